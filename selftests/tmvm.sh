#!/bin/bash
# SPDX-License-Identifier: MIT
# Every other test trusts tmvm: to pass a command's input, output and status
# through unchanged, to protect the host, and to notice a guest in trouble.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"
tap_host_only

tmvm=${SRC_DIR:?}/tools/tmvm
tap_make_dir
mkdir "$dir/work, here"
cd "$dir/work, here" || exit
quick=(--timeout 60 --cpus 1 --model "max,-erms" --memory 512M --append "mitigations=off norandmaps")

# ends STATUS MESSAGE TMVM-ARGUMENT...
ends()
{
	"$tmvm" "${quick[@]}" "${@:3}" </dev/null >/dev/null 2>"$dir/err"
	[[ $? == "$1" ]] && grep -q "^tmvm: .*$2" "$dir/err"
}

# The archive between a kernel's upload and its signing.
lists_newest_kernel()
{
	printf 'Package: linux-%s\nVersion: 1\nArchitecture: all\nDepends: %s\n\n' \
		headers-6.12-amd64 linux-headers-6.12.10-amd64 \
		headers-6.12.9-amd64 linux-kbuild-6.12.9 \
		headers-6.12.11-amd64 'linux-headers-6.12.11-common, linux-kbuild-6.12.11' \
		headers-6.12.11-rt-amd64 linux-kbuild-6.12.11 \
		headers-6.12.11-common make kbuild-6.12.11 make >"$dir/Packages"
	cat >"$dir/apt.conf" <<-END
		Dir "$dir";
		Dir::State::status "/dev/null";
		Dir::Cache "";
		APT::Sources::With { "$dir/Packages"; };
	END
	APT_CONFIG=$dir/apt.conf "$SRC_DIR/tools/vm/fetch-kernel" --list 6.12 \
		2>"$dir/err" | xargs -n 1 >"$dir/out"
	printf 'linux-%s\n' headers-6.12.11-amd64 image-6.12.11-amd64-unsigned \
		headers-6.12.11-common kbuild-6.12.11 | cmp -s - "$dir/out"
}

tap_start

tap_try newest_kernel lists_newest_kernel

head -c 1000000 /dev/urandom >"$dir/in"
# shellcheck disable=SC2016 # the guest expands these
WORD="it's" "$tmvm" "${quick[@]}" --no-module -- sh -c '
	cat
	cat /proc/cmdline >cmdline
	cat /proc/cpuinfo >cpuinfo
	printf "[%s]" "$WORD" "$@" >/dev/stderr
	mount -o remount,rw .. 2>/dev/null
	touch inside ../outside 2>/dev/null
	sleep 1000 &
	exit 42' sh "a 'b'" '' '$c"' <"$dir/in" >"$dir/out" 2>"$dir/err"
tap_try exit_status test $? = 42
tap_try stdin_to_stdout cmp -s "$dir/in" "$dir/out"
tap_try arguments_and_environment grep -qxF "[it's][a 'b'][][\$c\"]" "$dir/err"
tap_try working_directory_is_writable test -e inside
tap_try kernel_command_line grep -qw norandmaps cmdline
tap_try cpu_model test "$(grep -ow -e erms -e sse2 cpuinfo)" = sse2
tap_try host_is_read_only test ! -e ../outside

tap_try bad_option ends 2 "cpus takes" --cpus none -- true
tap_try timeout ends 124 "timed out" --no-module --timeout 1 -- sleep 1000
tap_try no_boot ends 125 "did not start" --no-module --memory 1M -- true
tap_try kernel_warning ends 125 "kernel complained: WARNING: test" --no-module -- \
	sh -c 'echo "<4>WARNING: test" >/dev/kmsg'
tap_try early_end ends 125 "stopped before" --no-module -- \
	sh -c 'echo b >/proc/sysrq-trigger'
tap_finish
