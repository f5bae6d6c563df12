#!/bin/bash
# SPDX-License-Identifier: MIT
# The guests' test loop and the tally count every way in which a program can end.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"
tap_host_only

tools=${SRC_DIR:-$(dirname "$0")/..}/tools/test
tap_make_dir

# counts VERDICTS SCRIPT [SECONDS]
counts()
{
	printf '#!/bin/sh\n%s\n' "$2" >"$dir/program"
	chmod +x "$dir/program"
	"$tools/each" "$dir" "${3:-60}" program 2>"$dir/err" | tee "$dir/out" |
		awk -v place=here -v status=0 -f "$tools/tally.awk" | cut -d: -f1 | xargs |
		grep -qx "$1"
}

tap_start
tap_try success counts passed true
tap_try skip counts skipped 'exit 4'
tap_try failure counts failed false
tap_try cases counts "passed failed" 'echo 1..2; echo ok 1 a; echo not ok 2 b; exit 1'
tap_try missing_case counts "passed failed" 'echo 1..2; echo ok 1 a'
tap_try killed counts "passed failed" 'echo ok 1 a; kill -KILL $$'
tap_try timeout counts failed 'sleep 1000 & sleep 1000' 0.1
tap_finish
