# SPDX-License-Identifier: MIT
# tmstat. Included by the top-level Makefile.

TMSTAT_OBJS := $(patsubst %.c,$(B)/%.o,$(wildcard tools/tmstat/*.c))

$(TMSTAT_OBJS): $(B)/%.o: %.c tools/tmstat/build.mk
	@mkdir -p $(@D)
	$(Q)$(CC) $(TM_CFLAGS) $(CPPFLAGS) $(CFLAGS) -DTM_VERSION='"$(VERSION)"' -c -o $@ $<

$(B)/bin/tmstat: $(TMSTAT_OBJS)
	@mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

tmstat: $(B)/bin/tmstat

install-tmstat: $(B)/bin/tmstat
	$(Q)install -D -m 755 $< $(DESTDIR)$(BINDIR)/tmstat

.PHONY: tmstat install-tmstat

-include $(TMSTAT_OBJS:.o=.d)
