# SPDX-License-Identifier: MIT
# Everything but tm.ko, which the kernel builds through Kbuild.

VERSION		:= 0.1.0
B		:= build

PREFIX		?= /usr/local
BINDIR		?= $(PREFIX)/bin
LIBDIR		?= $(PREFIX)/lib
INCLUDEDIR	?= $(PREFIX)/include
MANDIR		?= $(PREFIX)/share/man

CFLAGS		?= -O2 -g
TM_CFLAGS	:= -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -pthread \
		   -Iuapi -Ilib/include -MMD -MP

# V=1 shows the commands.
Q		:= $(if $(filter 1,$(V)),,@)
MAKEFLAGS	+= --no-print-directory
.DELETE_ON_ERROR:

.PHONY: all install clean distclean
all: lib itm tmbench tmdemo tmstat
install: install-lib install-itm install-bench install-demo install-tmstat

include lib/build.mk
include lib/itm/build.mk
include tools/bench/build.mk
include tools/examples/build.mk
include tools/demo/build.mk
include tools/tmstat/build.mk
include Documentation/man/build.mk
include tools/mk/check.mk
include tools/mk/debug.mk
include tools/mk/package.mk
include tools/mk/sanitize.mk
include tools/mk/soak.mk

# Keeps what was downloaded.
clean:
	$(Q)rm -rf $(filter-out $(B)/cache,$(wildcard $(B)/*))

distclean:
	$(Q)rm -rf $(B)
