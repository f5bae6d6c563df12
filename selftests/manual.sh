#!/bin/bash
# SPDX-License-Identifier: MIT
# Each example in Documentation/composition.md compiles without a warning, and
# prints what the page says.  The page's first block goes in front of each.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"
tap_host_only

src=${SRC_DIR:-$(dirname "$0")/..}
build=${BUILD_DIR:-$src/build}

work=$(mktemp -d) || exit
trap 'rm -rf "$work"' EXIT
tap_log=$work/log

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

tap_start

# With no example, the pattern stands for itself and fails.
for example in "$work"/*.c; do
	name=$(basename "$example" .c)
	tap_check "$name" check "$work/$name"
done

tap_finish
