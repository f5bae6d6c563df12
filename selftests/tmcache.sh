#!/bin/bash
# SPDX-License-Identifier: MIT
# tmcache from the shell: values come back byte for byte, the least recently used
# goes first, processes race without loss, and check finds damage. The cache
# scene of demo.sh kills and stops its users.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"

dir=$(mktemp -d)
export TMCACHE=tmcache-test.${dir##*.}
file=/dev/shm/$TMCACHE
trap 'rm -rf "$dir" "$file"' EXIT

# A guest starts a program faster from its own file system than from the host's.
tmcache=${BUILD_DIR:-$(dirname "$0")/../build}/bin/tmcache
if [[ -d /run/tmvm ]]; then
	cp "$tmcache" "$dir" || exit
	tmcache=$dir/tmcache
fi

# check_if CONDITION REASON CASE...: each starts with no cache.
check_if()
{
	local name

	for name in "${@:3}"; do
		if ! "$1"; then
			tap_skip "$name" "$2"
		elif rm -f "$file" && "$name"; then
			tap_result 0 "$name"
		else
			echo "# tmcache $last: status $status"
			head -c 500 "$dir/out" "$dir/err" | cat -v | awk '{ print "# " $0 }'
			tap_result 1 "$name"
		fi
	done
}

# exits STATUS ARGUMENT...
exits()
{
	last=${*:2}
	"$tmcache" "${@:2}" >"$dir/out" 2>"$dir/err"
	status=$?
	((status == $1))
}

# prints PATTERN ARGUMENT...
prints()
{
	local output

	exits 0 "${@:2}" || return
	IFS= read -rd '' output <"$dir/out"
	# shellcheck disable=SC2053
	[[ ${output//$'\n'/,} == $1 ]]
}

# refuses STATUS TEXT ARGUMENT...
refuses()
{
	exits "$1" "${@:3}" && [[ ! -s $dir/out && $(<"$dir/err") == *"$2"* ]]
}

# overwrite OFFSET BYTES
overwrite()
{
	printf '%b' "$2" | dd of="$file" bs=1 seek="$1" conv=notrunc status=none
}

describes_itself()
{
	prints 'Usage: tmcache*' --help && prints 'tmcache [0-9]*' --version
}

bad_usage()
{
	local size

	for size in '' 0 -1 1,5M 1.000 1e3 0x10 nan 12Q 1MM 99999999T; do
		refuses 2 "invalid size '$size'" --size "$size" set k v || return
	done
	refuses 2 'no command was given' && refuses 2 "'put'" put k v &&
		refuses 2 --help --unknown && refuses 2 'get KEY' get &&
		refuses 2 'set KEY [VALUE]' set k v w && refuses 2 '1 to 250' set '' v &&
		refuses 2 '1 to 250' get "$(printf '%251s' k)" &&
		refuses 2 'invalid mode' -m 68 set k v && refuses 2 'invalid cache' -c a/b stats &&
		[[ ! -e $file ]]
}

needs_the_module()
{
	TM_BACKEND=local refuses 2 '' set k v && grep -Eq '/dev/tm|module' "$dir/err" &&
		[[ ! -e $file ]]
}

life_cycle()
{
	exits 1 get k && refuses 2 'no such cache' stats && [[ ! -e $file ]] &&
		exits 0 --size '0.5 MiB' --mode 660 set k first &&
		[[ $(stat -c '%s %a' "$file") == '524288 660' ]] &&
		exits 0 set k -5 && prints -5 --cache "$file" get k &&
		exits 0 set empty '' && prints '' get empty &&
		exits 0 del k && exits 1 get k &&
		prints 'size 524288,entries 1,bytes 5,hits 2,misses 1,evictions 0,' stats &&
		exits 0 destroy && [[ ! -e $file ]]
}

binary_value()
{
	{ printf '\0\r\n'; head -c 20000 /dev/urandom; printf '\0\n\n'; } >"$dir/value"
	exits 0 -s 64k set $'a \xff\n' <"$dir/value" && exits 0 get $'a \xff\n' &&
		cmp -s "$dir/value" "$dir/out" || return
	"$tmcache" get $'a \xff\n' >/dev/full 2>"$dir/err"
	(($? == 2))
}

# Two such values fit. One that cannot fit evicts everything before it fails.
eviction()
{
	local value

	printf -v value '%8000s' v
	exits 0 -s 32K set a "a$value" && exits 0 set b "b$value" && exits 0 get a &&
		exits 0 set c "c$value" && exits 1 get b &&
		refuses 2 'would not fit' set a "$value$value$value$value" &&
		refuses 2 'would not fit' set a </dev/zero && prints "a$value" get a &&
		prints '*entries 2,*evictions 1,' stats && prints 'ok: entries 2, *' check
}

racing_creators()
{
	local i pids=()

	for i in 1 2 3 4; do
		"$tmcache" -s 64K set "k$i" "v$i" &
		pids+=($!)
	done
	for i in "${pids[@]}"; do
		wait "$i" || return
	done
	prints 'ok: entries 4, bytes 16,' check
}

damage()
{
	local at

	exits 0 -s 16K set key needle && at=$(grep -abo keyneedle "$file") || return
	at=${at%%:*}
	overwrite $((at + 3)) N && refuses 1 checksum check &&
		overwrite $((at + 3)) n && overwrite $((at - 48)) '\377\377\377\377' &&
		refuses 1 link check && refuses 2 damaged get key
}

foreign_file()
{
	echo 'not a cache' >"$file"
	refuses 2 'not a tm region' destroy && [[ $(<"$file") == 'not a cache' ]]
}

has_module()
{
	[[ -r /dev/tm && -w /dev/tm ]]
}

tap_start

# These do not depend on the module, and a guest may be slow.
[[ -d /run/tmvm ]] || check_if true "" describes_itself bad_usage needs_the_module
check_if has_module "no /dev/tm" life_cycle binary_value eviction racing_creators damage \
	foreign_file

tap_finish
