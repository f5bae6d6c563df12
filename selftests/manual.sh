#!/bin/bash
# SPDX-License-Identifier: MIT
# Each example in Documentation/composition.md compiles without a warning, and
# prints what the page says.  The page's first block goes in front of each.
set -u

src=${SRC_DIR:-$(dirname "$0")/..}
build=${BUILD_DIR:-$src/build}
count=0 failed=0

if [[ -d /run/tmvm ]]; then
	echo "1..0 # SKIP compiling is for the host"
	exit 4
fi

work=$(mktemp -d) || exit
trap 'rm -rf "$work"' EXIT

# Leaves NN-SECTION.c and NN-SECTION.expected for each example.
awk -v dir="$work" '
	/^```$/		{ if (file) close(file); file = ""; in_prologue = 0 }
	in_prologue	{ prologue = prologue $0 "\n" }
	file		{ print >file }
	/^## /		{ section = tolower(substr($0, 4)); gsub(/ /, "_", section) }
	/^```c$/ && !section { in_prologue = 1 }
	/^```c$/ && section {
		name = sprintf("%s/%02d-%s", dir, ++n, section)
		file = name ".c"
		printf "%s#line %d \"%s\"\n", prologue, NR + 1, FILENAME >file
	}
	/^```text$/	{ file = name ".expected" }
' "$src/Documentation/composition.md" || exit

# check EXAMPLE, named without its suffix
check()
{
	"${CC:-cc}" -O2 -Wall -Werror -pthread -I"$src/lib/include" -I"$src/uapi" "$1.c" \
		-L"$build/lib" -Wl,-rpath,"$(realpath "$build/lib")" -ltm -o "$1" &&
		timeout 60 "$1" >"$1.output" &&
		diff "$1.expected" "$1.output"
}

echo "TAP version 13"

# With no example, the pattern stands for itself and fails.
for example in "$work"/*.c; do
	name=$(basename "$example" .c)
	if check "$work/$name" >"$work/log" 2>&1; then
		echo "ok $((++count)) $name"
	else
		sed 's/^/# /' "$work/log"
		echo "not ok $((++count)) $name"
		failed=1
	fi
done

echo "1..$count"
((!failed))
