# SPDX-License-Identifier: MIT
# The examples, of which only tmcache is installed. Included by the top-level Makefile.

EXAMPLE_OBJS	:= $(patsubst %.c,$(B)/%.o,$(wildcard tools/examples/*.c tools/examples/*/*.c))
EXAMPLES	:= $(B)/examples/bank $(B)/examples/ioctl $(B)/bin/tmcache
# The cache without its command line.
CACHE_OBJS	:= $(B)/tools/examples/tmcache/cache.o $(B)/tools/examples/tmcache/check.o

$(EXAMPLE_OBJS): $(B)/%.o: %.c tools/examples/build.mk
	@mkdir -p $(@D)
	$(Q)$(CC) $(TM_CFLAGS) $(CPPFLAGS) $(CFLAGS) -DTM_VERSION='"$(VERSION)"' -c -o $@ $<

$(B)/examples/bank: $(B)/tools/examples/bank.o $(B)/lib/libtm.a
$(B)/examples/ioctl: $(B)/tools/examples/ioctl.o
$(B)/bin/tmcache: $(filter $(B)/tools/examples/tmcache/%,$(EXAMPLE_OBJS)) $(B)/lib/libtm.a
$(EXAMPLES):
	@mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ $(if $(filter %.a,$^),$(TM_LIBS))

all examples: $(EXAMPLES)
install: install-tmcache

install-tmcache: $(B)/bin/tmcache
	$(Q)install -D -m 755 $< $(DESTDIR)$(BINDIR)/tmcache

.PHONY: examples install-tmcache

-include $(EXAMPLE_OBJS:.o=.d)
