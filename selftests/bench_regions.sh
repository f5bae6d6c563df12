#!/bin/bash
# SPDX-License-Identifier: MIT
# tmbench --regions passes its checks of the accounts, its victims hold what the
# survivors need, and the module's memory does not follow a region's size.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"

bench=${BUILD_DIR:-$(dirname "$0")/../build}/bin/tmbench
tap_need "$bench"
tap_make_dir

# exits STATUS TMBENCH-ARGUMENT...
exits()
{
	"$bench" --regions "${@:2}" >"$dir/out" 2>"$dir/err"
	[[ $? == "$1" ]]
}

# The exit status covers the accounts and the faults; the rows show that all trials ran.
passes()
{
	TM_BACKEND=kernel exits 0 -t 3 -d 0.05 -r 1 --large 64 --timeout 60 &&
		awk '/^(rate|kill|stop) / { rows += $3 > 0 } END { exit rows != 8 }' "$dir/out"
}

# Nobody gets a mutex while its owner is stopped: less means that the victim was outside.
mutex_waits_out_the_stop()
{
	awk '/a stop lasts/ { stop = $(NF - 1) } /^stop mutex / { wait = $3 }
	     END { exit !(stop > 0 && wait >= stop) }' "$dir/out"
}

# Less than one read signature is a faulty reading. A bit for each word would add 1 MiB.
memory_ignores_size()
{
	awk '/KiB for 1 MiB/ { small = $1 } /KiB for 64 MiB/ { large = $1 }
	     END { exit !(small >= 32 && large >= 32 && large < small + 512) }' "$dir/out"
}

refuses_without_module()
{
	TM_BACKEND=local exits 1 && [[ ! -s $dir/out ]] && grep -q 'cannot use a region' "$dir/err"
}

refuses_bad_usage()
{
	local argument

	for argument in --threads=2,1 --systems=mutex --csv=- --large=1 --costs; do
		exits 2 "$argument" && [[ -s $dir/err && ! -s $dir/out ]] || return
	done
}

tap_start

for name in passes mutex_waits_out_the_stop memory_ignores_size; do
	if [[ -d /run/tmvm && -w /dev/tm ]]; then
		tap_try "$name" "$name"
	else
		tap_skip "$name" "needs /dev/tm in a guest"
	fi
done
tap_try without_module refuses_without_module
tap_try bad_usage refuses_bad_usage

tap_finish
