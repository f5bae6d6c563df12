#!/bin/bash
# SPDX-License-Identifier: MIT
# Transactions end when gdb steps through them, gdb shows the line of a bad access,
# and valgrind reports the program's errors and no others.
#
# Both tools are slow to emulate, so a guest runs this only if TM_TEST_DEBUGGERS is
# set. There single_step.c and segfault.c cover the module's backends.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$(realpath "$0")")/..}/selftests/lib/tap.sh"

here=$(dirname "$(realpath "$0")")
subject=${BUILD_DIR:-$here/../build}/debuggers/subject
tap_make_dir
out=$dir/out

debug()
{
	gdb -nx -batch -iex 'set debuginfod enabled off' -iex 'set startup-with-shell off' \
		-iex 'set auto-load off' -iex 'set debug-file-directory /nonexistent' \
		"$@" "$subject" >"$out" 2>&1
}

steps()
{
	debug -x "$here/debuggers/steps.gdb" &&
		grep -E '^returned 1 after [0-9]{3,} steps' "$out" | sed 's/^/# /' | grep . &&
		grep -qx "$TM_BACKEND: x 1" "$out" && grep -q 'exited normally' "$out"
}

# faults load|store
faults()
{
	local line

	line=$(grep -n "the bad $1" "$here/debuggers/subject.c")
	# shellcheck disable=SC2016 # a variable of gdb
	debug -ex "run $1" -ex backtrace -ex 'print $_siginfo._sifields._sigfault.si_addr' &&
		grep -q 'received signal SIGSEGV' "$out" && grep -q '(void \*) 0x1238$' "$out" &&
		grep -Eq "^#.* crash .*subject.c:${line%%:*}\$" "$out"
}

memcheck()
{
	timeout -s KILL 120 valgrind --sim-hints=lax-ioctls -q --error-exitcode=99 --leak-check=full \
		--errors-for-leak-kinds=definite --show-leak-kinds=definite \
		"$subject" "$1" >"$out" 2>&1
}

is_clean()
{
	memcheck threads && [[ $(<"$out") == "$TM_BACKEND: x 400, y 400, node 400, twelve bytes" ]]
}

finds_errors()
{
	memcheck use-after-free
	(($? == 99)) && grep -q 'Invalid read of size 8' "$out"
}

backends=(local)
[[ ! -r /dev/tm || ! -w /dev/tm ]] || backends+=(kernel ioctl)
[[ ! -d /run/tmvm ]] || backends=(kernel ioctl)

tap_start
if [[ -d /run/tmvm && -z ${TM_TEST_DEBUGGERS-} ]]; then
	echo "1..0 # SKIP slow in a guest: see make soak"
	exit 4
fi

for TM_BACKEND in "${backends[@]}"; do
	export TM_BACKEND
	tap_try "$TM_BACKEND.gdb_steps" steps
	tap_try "$TM_BACKEND.gdb_shows_bad_load" faults load
	tap_try "$TM_BACKEND.gdb_shows_bad_store" faults store
	tap_try "$TM_BACKEND.valgrind_is_clean" is_clean
	tap_try "$TM_BACKEND.valgrind_finds_errors" finds_errors
done

tap_finish
