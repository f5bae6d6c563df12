#!/bin/bash
# SPDX-License-Identifier: MIT
# Every system in tmbench passes the checks on every structure, and a system
# with no synchronisation does not. A stuck run and bad input are reported.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"

bench=${BUILD_DIR:-$(dirname "$0")/../build}/bin/tmbench
tap_need "$bench"
tap_make_dir
workloads=bank,counter,btree-20,rbtree-50,hash,list,audit
[[ ! -d /run/tmvm ]] || workloads=bank,rbtree-50,audit

# exits STATUS TMBENCH-ARGUMENT...
exits()
{
	"$bench" --quiet --repeats 1 "${@:2}" >"$dir/out" 2>"$dir/err"
	[[ $? == "$1" ]]
}

# passes SYSTEM: the exit status covers the checks; the rows show that work was done.
passes()
{
	exits 0 -s "$1" -w "$workloads" -t 4 -d 0.02 --timeout 60 --csv - &&
		awk -F, 'NR > 1 { bad += $4 != "ok"; rate += $6 } END { exit bad || !rate }' \
			"$dir/out"
}

# caught WORKLOAD OUTCOMES TIMEOUT: a damaged structure may also crash or trap its threads.
caught()
{
	exits 1 -s racy -w "$1" -t 8 -d 0.1 -r 20 --timeout "$3" --csv - &&
		grep -Eq "^$1,racy,8,($2)," "$dir/out"
}

# The large tree takes longer than a millisecond to build and check.
survives_timeout()
{
	exits 1 -s mutex -w rbtree-64k -t 1,2 -d 0.001 --timeout 0.001 --csv - &&
		[[ $(grep -c '^rbtree-64k,mutex,.,hung,0,,' "$dir/out") == 2 ]]
}

reports()
{
	exits 0 -s tm,mutex -w bank -t 1,2 -d 0.01 --charts "$dir/c" --csv "$dir/c/r.csv" &&
		grep -Eq '^mutex( +[0-9.]+){4}$' "$dir/out" &&
		[[ $(wc -l <"$dir/c/r.csv") == 5 && -s $dir/c/charts.gp ]] &&
		{ ! command -v gnuplot >/dev/null || grep -q mutex "$dir/c/throughput.svg"; }
}

# scales BACKEND ACCESSES: the exit status covers the data, the bystanders and the switches.
scales()
{
	TM_BACKEND=$1 exits 0 --scaling --accesses "$2" -t 8 -d 0.002 --timeout 60 &&
		grep -q "^Scaling on the $1 backend" "$dir/out" &&
		awk '/^(snapshot |plain )?(load|store) / { rows += $(NF - 1) > 0 }
		     /^(alone|8 idle|8 suspended|unattached|attached) / { rows += $3 > 0 }
		     END { exit rows != 15 }' "$dir/out"
}

# All threads want one word, so there are conflicts and none is false. A lock counts none.
counts_false_hits()
{
	exits 0 -s tm,mutex -w counter -t 8 -d 0.1 --csv "$dir/r.csv" &&
		grep -A2 'false hits, % of conflicts' "$dir/out" | grep -Eq '^tm +0$' &&
		awk -F, '$2 == "tm" { good += $14 > 0 && $15 == "0" }
			 $2 == "mutex" { good += $14 $15 == "" }
			 END { exit good != 2 }' "$dir/r.csv"
}

refuses_bad_usage()
{
	local argument

	for argument in --threads={0,1025,2x,-1,'1,'} --duration={0,nan,} --repeats=100 \
			--systems=none --workloads=none --csv= --costs=1 --unknown operand \
			--scaling={,none} --accesses=100; do
		exits 2 "$argument" && [[ -s $dir/err && ! -s $dir/out ]] || return
	done
}

# GCC's library must not stand in for a replacement that is missing.
refuses_missing_libitm()
{
	exits 1 -s libitm-tm --itm-dir "$dir" && grep -q 'no usable libitm' "$dir/err"
}

# between LOW HIGH TEXT: the figures on the lines with TEXT, of which there are some.
between()
{
	awk -v low="$1" -v high="$2" -v text="$3" '
		index($0, text) { seen++; bad += $1 < low || $1 > high }
		END { exit bad || !seen }' "$dir/out"
}

# The lower bounds are one read signature and one undo record: less is a faulty reading.
costs_are_bounded()
{
	TM_BACKEND=kernel "$bench" --costs >"$dir/out" 2>"$dir/err" &&
		between 32 128 "KiB for an idle context" && between 16 32 "bytes of log"
}

refuses_costs_without_module()
{
	TM_BACKEND=local "$bench" --costs >"$dir/out" 2>"$dir/err"
	[[ $? == 1 && ! -s $dir/out ]] && grep -q 'needs /dev/tm' "$dir/err"
}

tap_start

for system in tm-kernel tm-ioctl; do
	if [[ -r /dev/tm && -w /dev/tm ]]; then
		tap_try "$system" passes "$system"
	else
		tap_skip "$system" "no /dev/tm"
	fi
done
if [[ -d /run/tmvm && -w /dev/tm ]]; then
	tap_try costs costs_are_bounded
else
	tap_skip costs "needs /dev/tm in a guest, where nothing else takes memory"
fi

if [[ -r /dev/tm && -w /dev/tm ]]; then
	tap_try scaling_kernel scales kernel 10
else
	tap_skip scaling_kernel "no /dev/tm"
fi

# The rest does not depend on the module, and a guest may be slow.
[[ ! -d /run/tmvm ]] || tap_finish

for system in tm tm-local mutex rwlock libitm libitm-ml_wt norec tl-lazy tl-eager tl2 dstm; do
	tap_try "$system" passes "$system"
done
if "$bench" --list | grep -q '^ *urcu '; then
	tap_try urcu passes urcu
else
	tap_skip urcu "built without liburcu"
fi

for workload in bank counter audit; do
	tap_try "racy_$workload" caught "$workload" wrong 60
done
for workload in btree-20 rbtree-50 hash list; do
	tap_try "racy_$workload" caught "$workload" 'wrong|crashed|hung' 1
done

tap_try costs_without_module refuses_costs_without_module
tap_try costs_with_options exits 2 --costs
tap_try scaling_local scales local 10000
tap_try scaling_with_systems exits 2 --scaling -s mutex
tap_try false_hits counts_false_hits
tap_try timeout survives_timeout
tap_try reports reports
tap_try bad_usage refuses_bad_usage
tap_try missing_libitm refuses_missing_libitm

tap_finish
