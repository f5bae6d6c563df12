# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What the host-side scripts share: paths, messages and the download cache.

top=$(realpath "${BASH_SOURCE[0]%/*}/../..")
cache=$top/build/cache

note()
{
	echo "${0##*/}: $*" >&2
}

# 125, as in env(1) and timeout(1), tells our failure from the command's.
die()
{
	note "$@"
	exit 125
}

# A /dev/kvm without the CPU's support, such as PVM's, opens but boots no stock kernel.
have_kvm()
{
	[[ -r /dev/kvm && -w /dev/kvm ]] && grep -qwE '^flags.* (vmx|svm)' /proc/cpuinfo
}

# download LISTER: fetch the packages that the function LISTER names into the
# current directory. The package lists may be absent, or older than the mirror.
download()
{
	try_download "$1" && return
	note "refreshing the package lists"
	"$top/tools/setup" --update
	try_download "$1" || die "cannot download the packages; Debian 12's archive is needed"
}

try_download()
{
	local names

	names=$("$1") || return
	note "downloading ${names//$'\n'/ }"
	xargs apt-get -qq -o APT::Sandbox::User="$(id -un)" download <<<"$names" >&2
}

# cached NAME FILLER: print the path of the cache entry NAME. If it is absent,
# the function FILLER first makes it in the current directory, and is given the
# final path. An interrupted FILLER leaves no entry.
cached()
{
	local dir=$cache/$1

	mkdir -p "$cache"
	(
		flock 9
		[[ ! -d $dir ]] || exit 0
		rm -rf "$dir.part"
		mkdir "$dir.part"
		cd "$dir.part" || exit
		"$2" "$dir"
		mv "$dir.part" "$dir"
	) 9>"$dir.lock"
	echo "$dir"
}
