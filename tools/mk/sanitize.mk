# SPDX-License-Identifier: MIT
# The library under sanitizers and debuggers. Included by the top-level Makefile.

# In a loop with setjmp(), or tm_begin(), GCC 12 takes live variables to be out of scope.
SANITIZE	:= -fsanitize=address,undefined -fno-sanitize-recover=all \
		   -fno-sanitize-address-use-after-scope
# Tests expect their faults to end in signals, and the runner preloads stdbuf.
ASAN_SETTINGS	:= handle_segv=0:handle_sigbus=0:verify_asan_link_order=0
# Tests end threads with no destructor, and a reused stack would keep ASan's key.
GLIBC_SETTINGS	:= glibc.pthread.stack_cache_size=0
# heap.c watches glibc's allocator, which ASan replaces.
SANITIZE_TESTS	:= $(filter-out heap suspend,$(basename $(notdir $(wildcard selftests/*.c))))

# The program of debuggers.sh, with the library that users get.
$(B)/debuggers/subject: selftests/debuggers/subject.c $(B)/lib/libtm.a
	@mkdir -p $(@D)
	$(Q)$(CC) $(TM_CFLAGS) $(CPPFLAGS) $(CFLAGS) -g $(LDFLAGS) -o $@ $< $(B)/lib/libtm.a $(TM_LIBS)

selftests: $(B)/debuggers/subject

# GCC has no -fgnu-tm with sanitizers, so this leaves out the scripts and their tools.
.PHONY: test-sanitize
test-sanitize:
	$(Q)tools/setup build test
	$(Q)$(MAKE) $(JOBS) --assume-old=all lib tmstat selftests B=$(B)/sanitize \
		TESTS='$(or $(TESTS),$(SANITIZE_TESTS))' \
		CFLAGS='-O1 -g $(SANITIZE)' LDFLAGS='$(SANITIZE)'
	$(Q)ASAN_OPTIONS=$(ASAN_SETTINGS):suppressions=$(CURDIR)/selftests/debuggers/asan.supp \
		UBSAN_OPTIONS=print_stacktrace=1 GLIBC_TUNABLES=$(GLIBC_SETTINGS) \
		tools/test/run $(B)/sanitize $(or $(PLACES),host)

-include $(B)/debuggers/subject.d
