#!/bin/bash
# SPDX-License-Identifier: MIT
# Spin searches every state of the protocol's model, in each of model/scenarios.
# TM_TEST_MODEL=large takes the scenarios that are too slow for every run.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$(realpath "$0")")/..}/selftests/lib/tap.sh"
tap_host_only

model=$(dirname "$(realpath "$0")")/model
size=${TM_TEST_MODEL:-small}
tap_make_dir
cd "$dir" || exit

flags=(-O1) hash_bits=21
[[ $size == small ]] || flags=(-O2 -DCOLLAPSE -DMEMLIM=8192) hash_bits=26
spin -a "$model/tm.pml" &&
	"${CC:-cc}" -w "${flags[@]}" -DSAFETY -DNOREDUCE -o pan pan.c || exit

# search PROGRAMS EVENTS [STEP]: leave the verifier's output in the file "log".
search()
{
	local step=0

	: >log
	[[ -z ${3-} ]] || step=$(awk -v name="$3" '$2 == name { print $3 }' "$model/scenario.pml")
	[[ $step ]] && PROGRAMS=$1 EVENTS=$2 STEP=$step ./pan -E -n -m100000 -w"$hash_bits" >log
}

holds()
{
	search "$@" && grep -q 'errors: 0$' log && ! grep -qE 'not completed|too small' log
}

fails()
{
	search "$@"
	grep -q '^pan:1: assertion violated' log
}

# check DESCRIPTION COMMAND...
check()
{
	local status=0

	"${@:2}" || status=$?
	tap_result $status "$1 ($(awk '/states, stored/ { print $1 }' log) states)" log
}

tap_start

last=
while read -r kind programs events steps; do
	[[ $kind == "$size" ]] || continue
	[[ "$programs $events" == "$last" ]] || check "$programs $events holds" holds "$programs" "$events"
	last="$programs $events"
	for step in $steps; do
		case $step in
		+*) check "$last holds without ${step#+}" holds "$programs" "$events" "${step#+}" ;;
		*) check "$last fails without $step" fails "$programs" "$events" "$step" ;;
		esac
	done
done <"$model/scenarios"

tap_finish
