# SPDX-License-Identifier: MIT
# tmdemo. Included by the top-level Makefile.

DEMO_OBJS := $(patsubst %.c,$(B)/%.o,$(wildcard tools/demo/*.c))

$(DEMO_OBJS): $(B)/%.o: %.c tools/demo/build.mk
	@mkdir -p $(@D)
	$(Q)$(CC) $(TM_CFLAGS) $(CFLAGS) -DTM_VERSION='"$(VERSION)"' -c -o $@ $<

$(B)/bin/tmdemo: $(DEMO_OBJS) $(CACHE_OBJS) $(B)/lib/libtm.a
	@mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(TM_LIBS)

tmdemo: $(B)/bin/tmdemo

install-demo: $(B)/bin/tmdemo
	$(Q)install -D -m 755 $< $(DESTDIR)$(BINDIR)/tmdemo

.PHONY: tmdemo install-demo

-include $(DEMO_OBJS:.o=.d)
