#!/bin/bash
# SPDX-License-Identifier: MIT
# The manual pages agree with the product: every call, macro, request and option
# has its place, the prototypes are the headers', and the examples work.
#
# In a page, an .EX block that starts with #include is a program, and the one
# after "It prints:" is its output.  Lines that start with "$ " are commands.
# After the comment "Needs the module", programs are only compiled.
set -u -o pipefail
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"
tap_host_only

src=$(realpath "${SRC_DIR:-$(dirname "$0")/..}")
build=$(realpath "${BUILD_DIR:-$src/build}")

work=$(mktemp -d) || exit
trap 'rm -rf "$work"' EXIT
cd "$work" || exit
tap_log=$work/log
pages=$src/Documentation/man
headers=$src/lib/include/tm
cc=("${CC:-cc}" -Wall -Werror -I"$src/lib/include" -I"$src/uapi")
unset MAKEFLAGS MFLAGS TM_BACKEND

# Leaves PAGE-N.c, .expected, .sh and .module for the examples, and PAGE.h for
# the prototypes.  Those with TYPE are not C.
awk '
	FNR == 1	{ page = FILENAME; sub(/.*\//, "", page); module = 0 }
	/^\.\\" Needs the module/ { module = 1 }
	/^\.SH/		{ synopsis = $2 == "SYNOPSIS" && page ~ /3$/ }
	/^\.EE/		{ inside = 0; file = "" }
			{ gsub(/\\-/, "-"); gsub(/\\&/, ""); gsub(/\\\(aq/, "\047"); gsub(/\\e/, "\\") }
	synopsis && !/TYPE/ && sub(/^\.BI? /, "") { gsub(/"/, ""); print >(page ".h") }
	inside && !file && /^#include/ {
		name = page "-" ++n[page]
		file = name ".c"
		if (module)
			print "" >(name ".module")
	}
	file		{ print >file }
	inside && !module && sub(/^\$ /, "") { print >(page ".sh") }
	/^It prints:$/	{ output = 1 }
	/^\.EX/		{ inside = 1; file = output ? name ".expected" : ""; output = 0 }
' "$pages"/*.[1-8] || exit

# all_in FILE: the input has lines, and FILE has each of them.
all_in()
{
	awk 'NR == FNR { has[$0]; next }
	     { seen = 1 }
	     !($0 in has) { print "missing:", $0; missing = 1 }
	     END { exit !seen || missing }' <(echo; cat "$1") -
}

# words PAGE...
words()
{
	sed 's/\\-/-/g; s/\\f[BIRP]/ /g' "$@" | grep -oE '[[:alnum:]_-]+'
}

# The names that lead, once installed, to a page with their prototype.
documented()
{
	grep '^\.BI\? ' man/man3/* | sed -En 's|^man/man3/(\w+)\.3:.*\b\1\(.*|\1|p'
}

# tm_fast and tm_slow_*() serve the inline barriers, tm_floor() the libitm replacement,
# and _ITM_*() the compiler.
functions()
{
	nm -D --defined-only "$build/lib/libtm.so" "$build/lib/tm/libitm.so.1" |
		sed -En 's/.* T (tm_\w+).*/\1/p' | grep -Ev '^tm_(slow_|floor)' |
		all_in <(documented)
}

macros()
{
	sed -En 's/^#define (tm_\w+).*/\1/p' "$headers"/{tm,generic,region,itm}.h |
		all_in <(documented)
}

constants()
{
	sed -En 's/^(#define |\t)(TM_\w+)[[:space:],].*/\2/p' "$headers"/{tm,region,itm}.h |
		all_in <(words "$pages"/*.3)
}

device()
{
	sed -En 's/^#define (TM_IOC_\w+)\s+_IO.*/\1/p; s/^module_param_named\((\w+).*/\1/p' \
		"$src/uapi/linux/tm.h" "$src/kmod/main.c" | all_in <(words "$pages/tm.4")
}

# options TOOL
options()
{
	"$build/bin/$1" --help | grep -oE -e '--[a-z][a-z-]+' | all_in <(words "$pages/$1.1")
}

references()
{
	grep -ohE '(^\.BR |\\fB)tm\w*( |\\fR)\([1-8]\)' "$pages"/*.[1-8] |
		sed -E 's/^(\.BR |\\fB)(\w+).*([1-8]).$/\2.\3/' |
		all_in <(find -L man -type f -printf '%f\n')
}

prototypes()
{
	cat ./*.3.h >prototypes.c && "${cc[@]}" -fsyntax-only prototypes.c
}

# program NAME
program()
{
	local itm=()

	! grep -q '<tm/itm.h>' "$1.c" || itm=(-fgnu-tm -L"$build/lib/tm")
	"${cc[@]}" -pthread "${itm[@]}" "$1.c" -L"$build/lib" -ltm -o "$1" || return
	[[ -e $1.module ]] || LD_LIBRARY_PATH=$build/lib timeout 60 "./$1" | diff "$1.expected" -
}

tap_start
tap_check install make -s -C "$src" B="$work/build" MANDIR=/man DESTDIR="$work" install-man
for name in functions macros constants device references prototypes; do
	tap_check $name $name
done
for tool in "$pages"/*.1; do
	tool=${tool##*/}
	tap_check "$tool-options" options "${tool%.1}"
done
# With no example, a pattern stands for itself and fails.
for example in *-*.c; do
	tap_check "${example%.c}" program "${example%.c}"
done
for example in *.sh; do
	tap_check "${example%.sh}" env PATH="$build/bin:$PATH" timeout 60 sh -e "$example"
done
tap_finish
