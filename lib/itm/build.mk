# SPDX-License-Identifier: MIT
# The libitm replacement. Included by the top-level Makefile, after lib/build.mk.

ITM_OBJS := $(patsubst lib/itm/%,$(B)/lib/itm/%.o,$(wildcard lib/itm/*.c lib/itm/*.S))

$(ITM_OBJS): $(B)/lib/itm/%.o: lib/itm/% lib/itm/build.mk
	$(call lib_compile,-DTM_VERSION='"$(VERSION)"')

# It finds libtm in the directory above its own.
$(B)/lib/tm/libitm.so.1: $(ITM_OBJS) $(B)/lib/libtm.so lib/itm/libitm.map
	@mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -shared -pthread -o $@ $(ITM_OBJS) -L$(B)/lib -ltm \
		-Wl,-soname,libitm.so.1,--version-script=lib/itm/libitm.map \
		-Wl,-z,nodelete,-z,defs,-Bsymbolic-functions,-rpath,'$$ORIGIN/..'
	$(Q)ln -sf libitm.so.1 $(@D)/libitm.so

itm: $(B)/lib/tm/libitm.so.1

install-itm: itm
	$(Q)install -D -m 644 -t $(DESTDIR)$(LIBDIR)/tm $(B)/lib/tm/libitm.so.1
	$(Q)ln -sf libitm.so.1 $(DESTDIR)$(LIBDIR)/tm/libitm.so
	$(Q)$(call install_pc,lib/itm/libtm-itm.pc.in)

.PHONY: itm install-itm

-include $(ITM_OBJS:.o=.d)
