#!/bin/bash
# SPDX-License-Identifier: MIT
# The bank example keeps its total through commits and aborts, and the ioctl
# example counts, stores in place and rolls back.
set -u

examples=${BUILD_DIR:-$(dirname "$0")/../build}/examples
count=0 failed=0

# check NAME STATUS REGEX COMMAND...: REGEX matches all that COMMAND prints.
check()
{
	local output

	output=$(timeout 60 "${@:4}" 2>&1)
	if [[ $? == "$2" && ${output//$'\n'/; } =~ ^$3$ ]]; then
		echo "ok $((++count)) $1"
	else
		echo "# ${output//$'\n'/; }"
		echo "not ok $((++count)) $1"
		failed=1
	fi
}

books='[1-9][0-9]* transfers, [1-9][0-9]* refused, 0 accounts overdrawn, total 6400'

echo "TAP version 13"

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

echo "1..$count"
((!failed))
