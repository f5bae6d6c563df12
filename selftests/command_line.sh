#!/bin/bash
# SPDX-License-Identifier: MIT
# Every tool answers --help and --version on standard output with status 0, and
# bad usage on standard error with status 2.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"
tap_host_only

src=${SRC_DIR:-$(dirname "$0")/..}
bin=${BUILD_DIR:-$src/build}/bin
version=$(sed -n 's/^VERSION\s*:= //p' "$src/Makefile")
tap_make_dir

# exits STATUS COMMAND...
exits()
{
	timeout 60 "${@:2}" </dev/null >"$dir/out" 2>"$dir/err"
	[[ $? == "$1" ]]
}

# answers REGEX COMMAND...
answers()
{
	exits 0 "${@:2}" && [[ ! -s $dir/err ]] && head -n 1 "$dir/out" | grep -Eq "$1"
}

# refuses STATUS COMMAND...
refuses()
{
	exits "$@" && [[ -s $dir/err && ! -s $dir/out ]]
}

is_conventional()
{
	local name=${1##*/}

	answers "^Usage: (tools/)?$name\b" "$1" --help &&
		answers "^$name $version\$" "$1" --version &&
		refuses 2 "$1" --no-such-option
}

tmstat_checks_arguments()
{
	local words line

	for line in 0 nan 1e9 1s '1 0' '1 1.5' '1 1 1' -p '-p 0' '-p 4294967297'; do
		read -ra words <<<"$line"
		refuses 2 "$bin/tmstat" "${words[@]}" || return
	done
}

tmstat_stops_at_count()
{
	exits 0 "$bin/tmstat" --json 0.01 3 && [[ $(wc -l <"$dir/out") == 3 ]]
}

tmstat_reports_failure()
{
	# Above the kernel's limit for a process id.
	refuses 1 "$bin/tmstat" --pid 2147483647 || return
	"$bin/tmstat" >/dev/full 2>"$dir/err"
	[[ $? == 1 ]] && grep -q 'cannot write' "$dir/err"
}

tap_start
for tool in "$bin"/* "$src"/tools/* "$src/tools/examples/hotspot"; do
	[[ -d $tool ]] || tap_try "${tool##*/}" is_conventional "$tool"
done
for name in tmstat_checks_arguments tmstat_stops_at_count tmstat_reports_failure; do
	tap_try $name $name
done
tap_finish
