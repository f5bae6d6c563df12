#!/bin/bash
# SPDX-License-Identifier: MIT
# Programs built with gcc -fgnu-tm give the same results on GCC's libitm and on
# the replacement, with each backend. The programs are in itm/.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"

programs=${BUILD_DIR:?}/selftests/itm
ours=$BUILD_DIR/lib/tm
unset MAKEFLAGS MFLAGS PKG_CONFIG_PATH LD_LIBRARY_PATH TM_BACKEND ITM_DEFAULT_METHOD
ulimit -c 0
tap_make_dir
cd "$dir" || exit
tap_log=$dir/log

# check FUNCTION ARGUMENT...
check()
{
	tap_check "${*:1:3}" "$@"
}

# passes BACKEND PROGRAM [CASE]: leaves what it printed in $output.
passes()
{
	local status method=()

	if [[ $1 == libitm ]]; then
		# No one method of it passes both programs; see Documentation/itm.md.
		[[ $2 != */c ]] || method=(ITM_DEFAULT_METHOD=gl_wt)
		output=$(env "${method[@]}" "$programs/$2" "${@:3}")
	else
		output=$(TM_BACKEND=$1 LD_LIBRARY_PATH=$ours "$programs/$2" "${@:3}")
	fi
	status=$?
	echo "$output"
	[[ $status == 0 && $output == "$1"$'\n'* ]] || return $((status ? status : 1))
}

# agrees BACKEND PROGRAM
agrees()
{
	local expected=${2/\//-}.expected

	[[ -s $expected ]] ||
		{ passes libitm "$2" && grep '^both' <<<"$output" >"$expected"; } || return
	passes "$1" "$2" && grep '^both' <<<"$output" | diff "$expected" -
}

# stops PROGRAM CASE MESSAGE: by SIGABRT.
stops()
{
	local status

	passes "${backends[0]}" "$1" "$2" 2>message
	status=$?
	cat message
	[[ $status == 134 && $(<message) == *"$3"* ]]
}

# symbols LIBRARY
symbols()
{
	nm -D --defined-only "$1" | awk '{ print $3 }' | sort
}

same_symbols_and_versions()
{
	symbols "$(gcc -print-file-name=libitm.so)" >theirs &&
		grep -q '^_ITM_beginTransaction@@LIBITM_1.0$' theirs &&
		symbols "$ours/libitm.so.1" | grep -v TM_ITM_1 | diff theirs -
}

# The manual's example, built in both ways that it describes.
manual_example()
{
	local prefix=$dir/prefix build flags expected='from 30, to 70, on'

	build=$(realpath --relative-to="${SRC_DIR:?}" "$BUILD_DIR")
	make -s -C "$SRC_DIR" B="$build" install PREFIX="$prefix" || return
	awk '/^```/ { inside = /c$/; next } inside' "$SRC_DIR/Documentation/itm.md" >app.c
	read -ra flags < <(PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig \
			   pkg-config --cflags --libs libtm-itm) &&
		gcc -O2 -Wall -Werror app.c -o new "${flags[@]}" &&
		gcc -O2 -fgnu-tm app.c -o old &&
		./new | grep "^$expected tm " &&
		./old | grep "^$expected GNU libitm " &&
		LD_LIBRARY_PATH=$prefix/lib/tm ./old | grep "^$expected tm " &&
		gcc "$programs"/{O2/mixed,case}.o -o mixed "${flags[@]}" &&
		LD_LIBRARY_PATH=$prefix/lib ./mixed compiled_in_tm_begin
}

backends=(local)
[[ ! -r /dev/tm || ! -w /dev/tm ]] || backends=(kernel ioctl local)

tap_start
for backend in "${backends[@]}"; do
	for level in O0 O2; do
		check agrees "$backend" $level/c
		check agrees "$backend" $level/cxx
		check passes "$backend" $level/mixed
		[[ $backend == local ]] || check passes "$backend" $level/region
	done
done

if [[ ${backends[0]} == kernel ]]; then
	check stops O2/region uninstrumented_in_region 'refused in a region, since uninstrumented'
	check stops O2/region unsafe_call_in_region 'unsafe call in a __transaction_relaxed: refused'
fi
if [[ ! -d /run/tmvm ]]; then
	for level in O0 O2; do
		check stops $level/c drop_references '_ITM_dropReferences: not supported'
		check stops $level/c pointer_after_dlclose 'a function that has no clone'
		check stops $level/cxx throw_from_noexcept 'terminate called'
	done
	check same_symbols_and_versions
	check manual_example
fi

tap_finish
