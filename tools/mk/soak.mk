# SPDX-License-Identifier: MIT
# make soak: the random tests, for far longer than "make test" runs them, and
# the whole suite on the kernel where "make test" runs a part.

SOAK_ON_HOST	:= history model.sh
SOAK_IN_GUESTS	:= region_random limits_size debuggers.sh history
SOAK_ON_DEBUG	:= fuzz_abi fuzz_region

SOAK_ENV	:= TM_TEST_FAULTS=10000 TM_TEST_SIZE=100 TM_TEST_DEBUGGERS=1 TM_TEST_SECONDS=60 \
		   TM_TEST_MODEL=large TM_FUZZ_SECONDS=1800 TM_FUZZ_IMAGES=5000 TM_TEST_TIMEOUT=3600

# One target for each kind of place, so that "make -k" goes on after a failure.
.PHONY: soak soak-host soak-guests soak-debug
soak:
	$(Q)$(MAKE) -j1 soak-host soak-guests soak-debug

soak-host:
	$(Q)$(SOAK_ENV) $(MAKE) test TESTS='$(SOAK_ON_HOST)' PLACES=host

soak-guests:
	$(Q)$(SOAK_ENV) $(MAKE) test TESTS='$(SOAK_IN_GUESTS)' PLACES='$(KERNELS)'
	$(Q)$(MAKE) test PLACES=$(firstword $(KERNELS))

soak-debug:
	$(Q)$(SOAK_ENV) $(MAKE) test-debug TESTS='$(SOAK_ON_DEBUG)'
