#!/bin/bash
# SPDX-License-Identifier: MIT
# "make install" gives all that a program needs: with pkg-config's flags alone
# it builds as C11 and as C++17, links shared and static, and runs.
set -u

if [[ -d /run/tmvm ]]; then
	echo "1..0 # SKIP runs on the host only"
	exit 4
fi

dir=$(mktemp -d)
trap 'rm -rf "$dir"' EXIT
cd "$dir" || exit
prefix=$dir/prefix
export PKG_CONFIG_LIBDIR=$prefix/lib/pkgconfig
unset MAKEFLAGS MFLAGS PKG_CONFIG_PATH LD_LIBRARY_PATH TM_BACKEND
strict=(-O2 -Wall -Wextra -Wshadow -Wpedantic -Werror)
count=0 failed=0

# check FUNCTION
check()
{
	if "$1" >log 2>&1; then
		echo "ok $((++count)) $1"
	else
		tail -n 20 log | sed 's/^/# /'
		echo "not ok $((++count)) $1"
		failed=1
	fi
}

make_install()
{
	local build

	build=$(realpath --relative-to="${SRC_DIR:?}" "${BUILD_DIR:?}")
	make -s -C "$SRC_DIR" B="$build" install "$@"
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
	make_install PREFIX="$prefix" &&
		ls -L "$prefix"/lib/{libtm.a,libtm.so,libtm.so.1,pkgconfig/libtm.pc} \
			"$prefix"/include/{tm,linux}/tm.h "$prefix"/bin/tmbench
}

destdir_stages_the_same()
{
	make_install PREFIX="$dir/final" DESTDIR="$dir/stage" &&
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

static_c11()
{
	build static --static gcc -std=c11 -static &&
		! readelf -d static | grep NEEDED &&
		runs ./static
}

headers_stand_alone()
{
	local header

	for header in tm/tm.h tm/region.h linux/tm.h linux/tm_layout.h; do
		echo "#include <$header>" >one.c
		gcc -std=c11 "${strict[@]}" -I"$prefix/include" -fsyntax-only one.c &&
			g++ -std=c++17 "${strict[@]}" -I"$prefix/include" -fsyntax-only \
				-x c++ one.c || return
	done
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

checks=(prefix_has_the_files destdir_stages_the_same pkg_config_names_the_prefix
	shared_c11 shared_cxx17 static_c11 headers_stand_alone wide_types_do_not_compile
	exports_only_its_own_names)
echo "TAP version 13"
echo "1..${#checks[@]}"
for name in "${checks[@]}"; do
	check "$name"
done
exit $failed
