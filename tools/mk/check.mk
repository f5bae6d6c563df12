# SPDX-License-Identifier: MIT
# make demo, make test and make lint. Each first installs what it needs, which
# may be the compiler, and so builds in a second make.

KERNELS		?= 6.1 6.12
JOBS		= $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

# A kernel tree for kselftest and checkpatch: KSRC, or else Debian's.
ksrc		= $(or $(abspath $(KSRC)),$(shell tools/vm/fetch-source), \
		       $(error No kernel source; set KSRC to a kernel tree))

# test_cflags KERNEL-TREE: for a compiler that runs in any directory.
test_cflags	= $(patsubst -I%,-I$(CURDIR)/%,$(TM_CFLAGS)) -DTM_INJECT -Wno-unused-parameter \
		  -isystem $(1)/tools/testing/selftests \
		  -DBUILD_DIR=\"$(abspath $(B))\"

.PHONY: demo test selftests lint run-lint

demo:
	$(Q)tools/setup build
	$(Q)$(MAKE) $(JOBS) $(B)/bin/tmdemo
	$(Q)if [ -r /dev/tm ] && [ -w /dev/tm ]; then \
		$(B)/bin/tmdemo; \
	else \
		echo "/dev/tm is not usable here, so the demo runs in a guest."; \
		tools/tmvm --timeout 300 -- $(B)/bin/tmdemo; \
	fi

test:
	$(Q)tools/setup build test
	$(Q)$(MAKE) $(JOBS) selftests
	$(Q)tools/test/run $(B) $(or $(PLACES),host $(KERNELS))

selftests: all lib-inject
	$(Q)$(foreach tree,$(ksrc),$(MAKE) -C selftests KSRC=$(tree) TESTS='$(TESTS)' \
		BUILD_DIR=$(abspath $(B)) TM_LIBS='$(TM_LIBS)' \
		TEST_CFLAGS='$(call test_cflags,$(tree)) $(CFLAGS)')

lint:
	$(Q)tools/setup build module lint
	$(Q)$(MAKE) run-lint

run-lint:
	$(Q)$(foreach tree,$(ksrc),KSRC=$(tree) KERNELS='$(KERNELS)' \
		TM_CFLAGS='$(filter-out -M%,$(TM_CFLAGS))' tools/lint $(CHECKS))
