#!/bin/bash
# SPDX-License-Identifier: MIT
# The bank example keeps its total through commits and aborts, and the ioctl
# example counts, stores in place and rolls back.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"

examples=${BUILD_DIR:-$(dirname "$0")/../build}/examples

# check NAME STATUS REGEX COMMAND...: REGEX matches all that COMMAND prints.
check()
{
	local output

	output=$(timeout 60 "${@:4}" 2>&1)
	[[ $? == "$2" && ${output//$'\n'/; } =~ ^$3$ ]]
	tap_result $? "$1" - <<<"$output"
}

books='[1-9][0-9]* transfers, [1-9][0-9]* refused, 0 accounts overdrawn, total 6400'

tap_start

# These do not depend on the module, and a guest may be slow.
if [[ ! -d /run/tmvm ]]; then
	check bank_local 0 "$books" env TM_BACKEND=local "$examples/bank"
	check bank_bad_backend 1 '.*TM_BACKEND.*' env TM_BACKEND=none "$examples/bank"
fi
if [[ -r /dev/tm && -w /dev/tm ]]; then
	check bank_kernel 0 "$books" env TM_BACKEND=kernel "$examples/bank"
	check ioctl 0 'committed: 2000; inside a transaction: 2001; after its abort: 2000' \
		"$examples/ioctl"
else
	check ioctl_without_module 1 'ioctl: cannot open /dev/tm: .*' "$examples/ioctl"
fi

tap_finish
