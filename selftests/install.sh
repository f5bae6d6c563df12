#!/bin/bash
# SPDX-License-Identifier: MIT
# "make install" gives all that a program needs: with pkg-config's flags alone
# it builds as C11 and as C++17, links shared and static, and runs. The same comes
# of a tarball, the tools need no checkout, and "make uninstall" undoes it.
set -u
# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:?}/selftests/lib/tap.sh"
tap_host_only

tap_make_dir
cd "$dir" || exit
prefix=$dir/prefix
export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
unset MAKEFLAGS MFLAGS PKG_CONFIG_PATH LD_LIBRARY_PATH TM_BACKEND
strict=(-O2 -Wall -Wextra -Wshadow -Wpedantic -Werror)

# check FUNCTION: status 77 skips it.
check()
{
	local status=0

	"$1" >log 2>&1 || status=$?
	if ((status == 77)); then
		tap_skip "$1" "$(tail -n 1 log)"
	else
		tap_result $status "$1" log
	fi
}

make_in_checkout()
{
	local build

	build=$(realpath --relative-to="${SRC_DIR:?}" "${BUILD_DIR:?}")
	make -s -C "$SRC_DIR" B="$build" "$@"
}

# list DIRECTORY
list()
{
	find "$1" ! -type d -printf '%P\n' | sort
}

# build OUTPUT PKG-CONFIG-OPTION COMPILER...
build()
{
	local flags

	read -ra flags < <(pkg-config --cflags --libs "$2" libtm) &&
		"${@:3}" "${strict[@]}" app.c -o "$1" "${flags[@]}"
}

# struct tm_log ends in a flexible array, and clang++ overlooks its __extension__.
clang_cxx()
{
	clang++ -std=c++17 -x c++ "$@" -Wno-c99-extensions
}

# The first transfer commits, and the second finds too little and rolls back.
runs()
{
	local output

	output=$("$@") && echo "$output" && [[ $output == "0 7 30 70" ]]
}

cat >app.c <<'END'
#include <stdio.h>
#include <tm/tm.h>

static long from = 100, to;

static int transfer(long n)
{
	int err = tm_begin();

	if (err)
		return err;
	tm_store(&to, tm_load(&to) + n);
	if (tm_load(&from) < n)
		tm_abort(7);
	tm_store(&from, tm_load(&from) - n);
	tm_commit();
	return 0;
}

int main(void)
{
	int first = transfer(70), second = transfer(70);

	printf("%d %d %ld %ld\n", first, second, from, to);
	return 0;
}
END

prefix_has_the_files()
{
	make_in_checkout install PREFIX="$prefix" &&
		ls -L "$prefix"/lib/{libtm.a,libtm.so,libtm.so.1,pkgconfig/libtm.pc} \
			"$prefix"/include/{tm,linux}/tm.h "$prefix"/bin/tmbench
}

destdir_stages_the_same()
{
	make_in_checkout install PREFIX="$dir/final" DESTDIR="$dir/stage" &&
		[[ ! -e final ]] &&
		diff <(list "$prefix") <(list "stage$dir/final") &&
		! grep -rl "$dir/stage" stage &&
		[[ -z $(find stage -lname '/*') ]]
}

pkg_config_names_the_prefix()
{
	local flags

	flags=$(pkg-config --cflags --libs --static libtm) && echo "$flags" &&
		[[ $flags == *"-I$prefix/include"* && $flags == *"-L$prefix/lib"* ]] &&
		[[ $flags != *"$SRC_DIR"* ]] &&
		pkg-config --modversion libtm | grep -Ex '[0-9]+(\.[0-9]+)+'
}

shared_c11()
{
	build shared --shared gcc -std=c11 &&
		readelf -d shared | grep 'NEEDED.*\[libtm\.so\.1\]' &&
		runs env LD_LIBRARY_PATH="$prefix/lib" ./shared
}

shared_cxx17()
{
	build cxx --shared g++ -std=c++17 -x c++ &&
		runs env LD_LIBRARY_PATH="$prefix/lib" ./cxx
}

clang_c11_and_cxx17()
{
	build clang-c --shared clang -std=c11 &&
		runs env LD_LIBRARY_PATH="$prefix/lib" ./clang-c &&
		build clang-cxx --shared clang_cxx &&
		runs env LD_LIBRARY_PATH="$prefix/lib" ./clang-cxx
}

static_c11()
{
	build static --static gcc -std=c11 -static &&
		! readelf -d static | grep NEEDED &&
		runs ./static
}

# compile_each WARNING... <HEADERS
compile_each()
{
	local header files=() flags=("$@" -I"$prefix/include" -fsyntax-only)

	while read -r header; do
		files+=("${header//\//-}.c")
		echo "#include <$header>" >"${files[-1]}"
	done
	gcc -std=c11 "${flags[@]}" "${files[@]}" &&
		clang -std=c11 "${flags[@]}" "${files[@]}" &&
		g++ -std=c++17 -x c++ "${flags[@]}" "${files[@]}" &&
		clang_cxx "${flags[@]}" "${files[@]}"
}

# Programs include the first five. The last two are the protocol's inner parts.
headers_stand_alone()
{
	printf '%s\n' tm/{tm,region,itm}.h linux/tm{,_layout}.h | compile_each "${strict[@]}" &&
		printf '%s\n' linux/tm_{signature,protocol}.h | compile_each -Wall -Werror
}

wide_types_do_not_compile()
{
	local compiler

	echo '#include <tm/tm.h>
		void f(long double *p) { tm_store(p, 1); }' >wide.c
	for compiler in gcc g++; do
		"$compiler" -I"$prefix/include" -fsyntax-only wide.c 2>&1 |
			grep 'assertion failed.*1, 2, 4 or 8 bytes' || return
	done
}

exports_only_its_own_names()
{
	nm -D --defined-only "$prefix/lib/libtm.so" | awk '$2 != "A" { print $3 }' >symbols &&
		grep -q '^tm_begin\b' symbols &&
		! grep -Ev '^tm_' symbols &&
		! grep '^tm_inject' symbols
}

# The objects are copied, to save time; "make deb" compiles a tarball from nothing.
tarball_installs_the_same()
{
	mkdir -p unpacked/build &&
		make -s -C "$SRC_DIR" B="$dir/dist" SOURCE_DATE_EPOCH=1000000000 dist &&
		tar -xf dist/tm-*.tar.gz -C unpacked --strip-components=1 &&
		{ [[ ! -e $SRC_DIR/.git ]] || ! git -C "$SRC_DIR" ls-files | sort |
			comm -23 - <(list unpacked) | grep .; } &&
		cp -a "$BUILD_DIR"/{bin,lib,tools} unpacked/build/ &&
		make -s -C unpacked install PREFIX="$dir/from-tarball" &&
		diff <(list "$prefix") <(list from-tarball)
}

# without_checkout COMMAND...
without_checkout()
{
	# shellcheck disable=SC2016 # the inner shell expands these
	unshare --map-root-user --mount sh -ec 'mount -t tmpfs none "$BUILD_DIR"
		mount -t tmpfs none "$SRC_DIR"
		exec "$@"' - "$@"
}

tools_need_no_checkout()
{
	local tool

	without_checkout test ! -e "$SRC_DIR/Makefile" || { echo "needs a namespace"; return 77; }
	for tool in "$prefix"/bin/*; do
		without_checkout "$tool" --version | grep "^${tool##*/} [0-9]" || return
	done
	without_checkout ldd "$prefix/lib/tm/libitm.so.1" | grep "libtm.* => $prefix/" &&
		without_checkout "$prefix/bin/tmbench" -q -w bank -s libitm-tm -t 1 -r 1 -d 0.01
}

uninstall_removes_only_its_own()
{
	local other=stage$dir/final/include/linux/other.h

	touch "$other" &&
		make_in_checkout uninstall PREFIX="$dir/final" DESTDIR="$dir/stage" &&
		diff <(find stage ! -type d -o -name tm) - <<<"$other" &&
		[[ -e $prefix/lib/libtm.so ]] &&
		make_in_checkout uninstall PREFIX="$prefix" &&
		! list "$prefix" | grep .
}

checks=(prefix_has_the_files destdir_stages_the_same pkg_config_names_the_prefix
	shared_c11 shared_cxx17 clang_c11_and_cxx17 static_c11 headers_stand_alone
	wide_types_do_not_compile exports_only_its_own_names tarball_installs_the_same
	tools_need_no_checkout uninstall_removes_only_its_own)
tap_start
for name in "${checks[@]}"; do
	check "$name"
done
tap_finish
