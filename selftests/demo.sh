#!/bin/bash
# SPDX-License-Identifier: MIT
# tmdemo fits one screen and passes its checks with and without the module. With it
# its figures show switches, migrations and a short wait; without, it claims none.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:-$(dirname "$0")/..}/selftests/lib/tap.sh"

demo=${BUILD_DIR:-$(dirname "$0")/../build}/bin/tmdemo
tap_need "$demo"
tap_make_dir

# exits STATUS BACKEND TMDEMO-ARGUMENT...
exits()
{
	TM_BACKEND=$2 timeout 60 "$demo" "${@:3}" >"$dir/out" 2>"$dir/err"
	[[ $? == "$1" ]]
}

# figure TEXT: the whole part of the number that comes before TEXT, or -1.
figure()
{
	sed -En "s/^ +([0-9]+)[.0-9]* $1.*/\1/p" "$dir/out" | grep . || echo -1
}

plays()
{
	exits 0 "$1" && grep -q ", $1 backend," "$dir/out" &&
		awk 'length > 80 || NR > 24 || /FAILED/ { exit 1 }' "$dir/out" &&
		grep -Eq '^  ok +the total was ([0-9]+), and is \1$' "$dir/out" &&
		(($(figure commits) > 0 && $(figure 'ms .* with a mutex') > 500))
}

plays_with_module()
{
	local wait

	plays "$1" && ! grep -q skipped "$dir/out" || return
	wait=$(figure 'ms .* with tm')
	((wait >= 0 && wait < 500 && $(figure 'context switches') > 0)) &&
		(($(nproc) == 1 || $(figure migrations) > 0))
}

plays_without_module()
{
	plays local && grep -q 'skipped .* revoked' "$dir/out" &&
		(($(figure 'ms .* with tm') > 500 && $(figure 'context switches') < 0))
}

plays_one_scene()
{
	exits 0 local sleeper && grep -q '^A holder' "$dir/out" && ! grep -q '^A bank' "$dir/out"
}

describes_itself()
{
	exits 0 auto --help && grep -q '^Usage: tmdemo' "$dir/out" &&
		exits 0 auto --version && grep -Eqx 'tmdemo [0-9.]+' "$dir/out"
}

# refuses STATUS BACKEND TMDEMO-ARGUMENT...: with a message, before any scene.
refuses()
{
	exits "$@" && [[ -s $dir/err && ! -s $dir/out ]]
}

tap_start

if [[ -r /dev/tm && -w /dev/tm ]]; then
	tap_try kernel plays_with_module kernel
else
	tap_skip kernel "no /dev/tm"
fi
# The rest does not depend on the module, and a guest may be slow.
if [[ ! -d /run/tmvm ]]; then
	tap_try local plays_without_module
	tap_try one_scene plays_one_scene
	tap_try help_and_version describes_itself
	tap_try bad_option refuses 2 auto --unknown
	tap_try bad_scene refuses 2 auto bank none
	tap_try bad_backend refuses 1 none
fi

tap_finish
