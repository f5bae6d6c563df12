#!/bin/bash
# SPDX-License-Identifier: MIT
# All that selftests/abi/ describes still holds; additions are free. "make abi"
# stores the present state. After a release, a break also needs a new soname or
# TM_ABI_VERSION.
set -u

# shellcheck source=selftests/lib/tap.sh
. "${SRC_DIR:?}/selftests/lib/tap.sh"
tap_host_only

stored=$SRC_DIR/selftests/abi
now=$(mktemp -d)
trap 'rm -rf "$now"' EXIT
tap_log=$now/log

# library_keeps DESCRIPTION
library_keeps()
{
	abidiff --no-default-suppression --no-added-syms "$1" "$now/libtm.xml"
}

# layout_keeps DESCRIPTION
layout_keeps()
{
	echo "No longer true:"
	grep -vxFf "$now/layout.txt" "$1"
	(($? == 1))
}

# notices COMPARISON FILE SED-SCRIPT WORD: it fails against an altered FILE, and names WORD.
notices()
{
	sed "$3" "$now/$2" >"$now/altered" &&
		! "$1" "$now/altered" >"$now/report" && grep "$4" "$now/report"
}

tap_start
tap_check describe "$SRC_DIR/tools/packaging/describe-abi" "${BUILD_DIR:?}/lib/libtm.so" "$now"
tap_check library library_keeps "$stored/libtm.xml"
tap_check layout layout_keeps "$stored/layout.txt"
tap_check notices_a_lost_call notices library_keeps libtm.xml \
	s/tm_commit/tm_finish/g tm_finish
tap_check notices_a_moved_field notices library_keeps libtm.xml \
	"/class-decl name='tm_stats'/,/<\/class-decl/s/in-bits='64'/in-bits='72'/" tm_stats
tap_check notices_a_changed_ioctl notices layout_keeps layout.txt \
	'/^TM_IOC_LOAD /s/$/0/' TM_IOC_LOAD
tap_finish
