# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Lay out the guest's initramfs in the directory $stage:
#
#	init		first stage: see tools/vm/init
#	modules/	the drivers, numbered in load order
#	files/		the root file system, when the host's is not shared
#	tmvm/		becomes /run/tmvm: busybox, tm.ko, the second stage
#			("run"), its settings ("config") and the "command"

# Quote each argument for a POSIX shell.
quote()
{
	local word

	for word; do
		printf "'%s' " "${word//\'/\'\\\'\'}"
	done
}

stage_base()
{
	mkdir -p "${stage:?}"/{bin,dev,modules,proc,root,sys,tmvm}
	cp /bin/busybox "$stage/tmvm/"
	ln -s ../tmvm/busybox "$stage/bin/sh"
	cp "${top:?}/tools/vm/init" "$stage/"
	cp "$top/tools/vm/run" "$stage/tmvm/"
}

# stage_drivers KERNEL MODULE...: the modules and what they depend on.
stage_drivers()
{
	local kernel=$1 n=10 file name

	shift
	PATH=$PATH:/usr/sbin:/sbin modprobe -C /dev/null -d "$kernel" \
		-S "$(<"$kernel/release")" --show-depends -a "$@" |
		sed -n 's/^insmod \(.*[^ ]\) *$/\1/p' | awk '!seen[$0]++' |
		while read -r file; do
			name=$((n++))-${file##*/}
			xz -dcf "$file" >"$stage/modules/${name%.xz}"
		done
}

# stage_files PATH...: files and directories, and the libraries they load.
stage_files()
{
	local root=$stage/files path

	mkdir -p "$root"/{bin,dev,proc,run,sys,tmp} "$root$PWD"
	for path; do
		find -L "$(realpath -s -- "$path")" -type f
	done | while read -r path; do
		echo "$path"
		{ ldd "$path" 2>/dev/null || true; } |
			sed -n 's|^[^/]*\(/.*\) (0x[0-9a-f]*)$|\1|p'
	done | sort -u | xargs -rd '\n' cp -L --parents -t "$root"
	# glibc opens this one at the first pthread_cancel() or pthread_exit().
	cp -L --parents -t "$root" /lib/x86_64-linux-gnu/libgcc_s.so.1

	for path in $(/bin/busybox --list); do
		[[ -e $root/bin/$path ]] || echo "$path"
	done >"$stage/applets"
}

# stage_command WORD...: a script that runs the words in our environment.
stage_command()
{
	local name

	for name in $(compgen -e); do
		case $name in
		TMPDIR | TM_KO | PWD | OLDPWD | SHLVL | _ | MAKEFLAGS | MFLAGS | MAKELEVEL) ;;
		*) echo "export $(quote "$name=${!name}")" ;;
		esac
	done
	echo "cd $(quote "$PWD") && exec $(quote "$@")"
} >"$stage/tmvm/command"

# stage_config NAME...: hand these variables to the guest's scripts.
stage_config()
{
	local name

	for name; do
		echo "$name=$(quote "${!name}")"
	done
} >"$stage/tmvm/config"

pack_initramfs()
{
	(cd "$stage" && find . -print0 | cpio --quiet -0 -o -H newc -R 0:0)
}
