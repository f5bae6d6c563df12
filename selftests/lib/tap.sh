# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# TAP for the test scripts, which source this file.

tap_count=0 tap_failed=0

tap_start()
{
	echo "TAP version 13"
}

# Make the directory $dir, which lasts until the script ends.
tap_make_dir()
{
	dir=$(mktemp -d) || exit
	trap 'rm -rf "$dir"' EXIT
}

# tap_need PROGRAM
tap_need()
{
	if [[ ! -x $1 ]]; then
		echo "Bail out! $1 is not built"
		exit 1
	fi
}

# Skips the whole script in a guest.
tap_host_only()
{
	if [[ -d /run/tmvm ]]; then
		echo "1..0 # SKIP runs on the host only"
		exit 4
	fi
}

# tap_skip NAME REASON
tap_skip()
{
	echo "ok $((++tap_count)) $1 # SKIP $2"
}

# tap_result STATUS NAME [LOG...]: a failure shows the end of each LOG.
tap_result()
{
	if (($1 == 0)); then
		echo "ok $((++tap_count)) $2"
	else
		(($# == 2)) || tail -n 24 "${@:3}" | sed 's/^/# /'
		echo "not ok $((++tap_count)) $2"
		tap_failed=1
	fi
}

# tap_check NAME COMMAND...: a failure shows what COMMAND printed. It runs in
# this shell, and its output goes to the file $tap_log.
tap_check()
{
	"${@:2}" >"${tap_log:?}" 2>&1
	tap_result $? "$1" "$tap_log"
}

# tap_try NAME COMMAND...: a failure shows what COMMAND left in $dir/out and $dir/err.
tap_try()
{
	: >>"$dir/out" 2>>"$dir/err"
	"${@:2}"
	tap_result $? "$1" "$dir/out" "$dir/err"
}

tap_finish()
{
	echo "1..$tap_count"
	exit $((tap_failed || !tap_count))
}
