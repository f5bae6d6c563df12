#!/bin/bash
# SPDX-License-Identifier: MIT
# Every other test trusts tmvm: to pass a command's input, output and status
# through unchanged, to protect the host, and to notice a guest in trouble.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"
tap_host_only

tmvm=${SRC_DIR:?}/tools/tmvm
dir=$(mktemp -d)
trap 'rm -rf "$dir"' EXIT
mkdir "$dir/work, here"
cd "$dir/work, here" || exit
quick=(--timeout 60 --cpus 1 --memory 512M --append "mitigations=off norandmaps")

# check NAME COMMAND...
check()
{
	"${@:2}"
	tap_result $? "$1" "$dir/err"
}

# ends STATUS MESSAGE TMVM-ARGUMENT...
ends()
{
	"$tmvm" "${quick[@]}" "${@:3}" </dev/null >/dev/null 2>"$dir/err"
	[[ $? == "$1" ]] && grep -q "^tmvm: .*$2" "$dir/err"
}

tap_start

head -c 1000000 /dev/urandom >"$dir/in"
# shellcheck disable=SC2016 # the guest expands these
WORD="it's" "$tmvm" "${quick[@]}" --no-module -- sh -c '
	cat
	cat /proc/cmdline >cmdline
	printf "[%s]" "$WORD" "$@" >/dev/stderr
	mount -o remount,rw .. 2>/dev/null
	touch inside ../outside 2>/dev/null
	sleep 1000 &
	exit 42' sh "a 'b'" '' '$c"' <"$dir/in" >"$dir/out" 2>"$dir/err"
check exit_status test $? = 42
check stdin_to_stdout cmp -s "$dir/in" "$dir/out"
check arguments_and_environment grep -qxF "[it's][a 'b'][][\$c\"]" "$dir/err"
check working_directory_is_writable test -e inside
check kernel_command_line grep -qw norandmaps cmdline
check host_is_read_only test ! -e ../outside

check bad_option ends 2 "cpus takes" --cpus none -- true
check timeout ends 124 "timed out" --no-module --timeout 1 -- sleep 1000
check no_boot ends 125 "did not start" --no-module --memory 1M -- true
check kernel_warning ends 125 "kernel complained: WARNING: test" --no-module -- \
	sh -c 'echo "<4>WARNING: test" >/dev/kmsg'
check early_end ends 125 "stopped before" --no-module -- \
	sh -c 'echo b >/proc/sysrq-trigger'
tap_finish
