# SPDX-License-Identifier: MIT
# tmbench. Included by the top-level Makefile; see Documentation/benchmark.md.
#
#   PEER         adapter headers of outside systems, each named after its file
#   PEER_CFLAGS  what compiling them needs
#   PEER_LIBS    what linking them needs
#   BENCH_ARGS   options for "make bench"

BENCH_SRC := tools/bench
BENCH_OUT := $(B)/tools/bench

BENCH_ADAPTERS := tm mutex rwlock libitm norec tl-lazy tl-eager tl2 dstm racy
BENCH_LIBS := -litm -lm

# liburcu is measured where it is installed.
ifeq ($(shell $(CC) -E -include urcu/urcu-memb.h -x c /dev/null >/dev/null 2>&1 && echo y),y)
BENCH_ADAPTERS += urcu
BENCH_LIBS += -lurcu-memb -lurcu-common
endif

# -Wclobbered names locals that are last written before the checkpoint.
BENCH_CFLAGS = $(TM_CFLAGS) $(CFLAGS) -Wno-clobbered -DTM_VERSION='"$(VERSION)"'

bench_name = $(basename $(notdir $(1)))

BENCH_SOURCES := $(filter-out %/instance.c, \
	$(wildcard $(BENCH_SRC)/*.c $(BENCH_SRC)/*/*.c))
BENCH_COMMON := $(BENCH_SOURCES:$(BENCH_SRC)/%.c=$(BENCH_OUT)/%.o)
BENCH_SYSTEMS := $(BENCH_ADAPTERS:%=$(BENCH_OUT)/systems/%.o)
BENCH_PEERS := $(foreach peer,$(PEER),$(BENCH_OUT)/peers/$(call bench_name,$(peer)).o)
BENCH_OBJS := $(BENCH_COMMON) $(BENCH_SYSTEMS) $(BENCH_PEERS)

$(BENCH_OBJS): $(BENCH_SRC)/build.mk

$(BENCH_COMMON): $(BENCH_OUT)/%.o: $(BENCH_SRC)/%.c
	@mkdir -p $(@D)
	$(Q)$(CC) $(BENCH_CFLAGS) -c -o $@ $<

$(BENCH_SYSTEMS): $(BENCH_OUT)/systems/%.o: $(BENCH_SRC)/instance.c
	@mkdir -p $(@D)
	$(Q)$(CC) $(BENCH_CFLAGS) -DADAPTER='"systems/$*.h"' -DADAPTER_NAME='"$*"' -c -o $@ $<

# Inside a transaction, GCC 12 crashes on the trap that it plants for a NULL
# path, and turns copy loops into calls to memmove() that have no barriers.
$(BENCH_OUT)/systems/libitm.o: BENCH_CFLAGS += -fgnu-tm \
	-fno-isolate-erroneous-paths-dereference -fno-tree-loop-distribute-patterns

define bench_peer_rule
$(BENCH_OUT)/peers/$(call bench_name,$(1)).o: $(BENCH_SRC)/instance.c $(1) $(BENCH_OUT)/config
	@mkdir -p $$(@D)
	$$(Q)$$(CC) $$(BENCH_CFLAGS) $$(PEER_CFLAGS) -DADAPTER='"$(abspath $(1))"' \
		-DADAPTER_NAME='"$(call bench_name,$(1))"' -c -o $$@ $$<
endef
$(foreach peer,$(PEER),$(eval $(call bench_peer_rule,$(peer))))

# Changes, and so causes a new link, when the set of systems does.
BENCH_CONFIG = $(BENCH_ADAPTERS) $(abspath $(PEER)) $(PEER_CFLAGS) $(PEER_LIBS)
$(BENCH_OUT)/config: bench-force
	@mkdir -p $(@D)
	@echo '$(BENCH_CONFIG)' | cmp -s - $@ || echo '$(BENCH_CONFIG)' > $@

$(B)/bin/tmbench: $(BENCH_OBJS) $(B)/lib/libtm.a $(BENCH_OUT)/config
	@mkdir -p $(@D)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $(BENCH_OBJS) $(B)/lib/libtm.a \
		$(TM_LIBS) $(PEER_LIBS) $(BENCH_LIBS)

tmbench: $(B)/bin/tmbench

# The second make sees liburcu if this one has just installed it.
bench:
	$(Q)tools/setup build bench
	$(Q)$(MAKE) $(JOBS) tmbench
	$(Q)$(B)/bin/tmbench --charts $(B)/bench --csv $(B)/bench/results.csv $(BENCH_ARGS)

install-bench: $(B)/bin/tmbench
	$(Q)install -D -m 755 $< $(DESTDIR)$(BINDIR)/tmbench

.PHONY: tmbench bench install-bench bench-force

-include $(BENCH_OBJS:.o=.d)
