# SPDX-License-Identifier: MIT
# libtm. Included by the top-level Makefile.

SONAME		:= libtm.so.1
# What a program needs beside libtm.a.
TM_LIBS		:= -lurcu-bp -lurcu-common

LIB_CFLAGS	:= -fPIC -fvisibility=hidden -fno-semantic-interposition -fno-plt \
		   -fasynchronous-unwind-tables -ftls-model=initial-exec
LIB_NAMES	:= $(basename $(notdir $(wildcard lib/*.c lib/*.S)))
LIB_OBJS	:= $(LIB_NAMES:%=$(B)/lib/obj/%.o)
INJECT_OBJS	:= $(LIB_NAMES:%=$(B)/inject/obj/%.o)

define lib_compile
	@mkdir -p $(@D)
	$(Q)$(CC) $(TM_CFLAGS) $(LIB_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(1) -c -o $@ $<
endef

$(B)/lib/obj/%.o: lib/%.c lib/build.mk
	$(call lib_compile)
$(B)/lib/obj/%.o: lib/%.S lib/build.mk
	$(call lib_compile)
$(B)/inject/obj/%.o: lib/%.c lib/build.mk
	$(call lib_compile,-DTM_INJECT)
$(B)/inject/obj/%.o: lib/%.S lib/build.mk
	$(call lib_compile,-DTM_INJECT)

$(B)/lib/libtm.a: $(LIB_OBJS)
$(B)/inject/libtm.a: $(INJECT_OBJS)
$(B)/lib/libtm.a $(B)/inject/libtm.a:
	$(Q)rm -f $@
	$(Q)$(AR) rcs $@ $^

# Never unloaded: threads keep its exit handler and its rseq descriptors.
$(B)/lib/$(SONAME): $(LIB_OBJS) lib/libtm.map
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -shared -pthread -o $@ $(LIB_OBJS) $(TM_LIBS) \
		-Wl,-soname,$(SONAME),--version-script=lib/libtm.map \
		-Wl,-z,nodelete,-z,defs,-Bsymbolic-functions

$(B)/lib/libtm.so: $(B)/lib/$(SONAME)
	$(Q)ln -sf $(SONAME) $@

lib: $(B)/lib/libtm.a $(B)/lib/libtm.so
lib-inject: $(B)/inject/libtm.a

# install_pc TEMPLATE
install_pc	= install -d $(DESTDIR)$(LIBDIR)/pkgconfig && \
		  sed -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' \
		      -e 's|@VERSION@|$(VERSION)|' -e 's|@LIBS@|$(TM_LIBS)|' $(1) \
		      >$(DESTDIR)$(LIBDIR)/pkgconfig/$(basename $(notdir $(1)))

install-lib: lib
	$(Q)install -D -m 644 -t $(DESTDIR)$(LIBDIR) $(B)/lib/libtm.a $(B)/lib/$(SONAME)
	$(Q)ln -sf $(SONAME) $(DESTDIR)$(LIBDIR)/libtm.so
	$(Q)install -D -m 644 -t $(DESTDIR)$(INCLUDEDIR)/tm lib/include/tm/*.h
	$(Q)install -D -m 644 -t $(DESTDIR)$(INCLUDEDIR)/linux uapi/linux/*.h
	$(Q)$(call install_pc,lib/libtm.pc.in)

.PHONY: lib lib-inject install-lib

-include $(LIB_OBJS:.o=.d) $(INJECT_OBJS:.o=.d)
