# SPDX-License-Identifier: MIT
# make soak: the random tests, for far longer than "make test" runs them.
# To add one, append its name to SOAK_TESTS and its settings to SOAK_ENV.

SOAK_TESTS	+= region_random
SOAK_ENV	+= TM_TEST_FAULTS=10000

SOAK_TESTS	+= limits_size debuggers.sh
SOAK_ENV	+= TM_TEST_SIZE=100 TM_TEST_DEBUGGERS=1 BUILD_DIR=$(abspath $(B))

SOAK_TESTS	+= fuzz_abi fuzz_region
SOAK_ENV	+= TM_FUZZ_SECONDS=1800 TM_FUZZ_IMAGES=5000

SOAK_TESTS	+= history
SOAK_ENV	+= TM_TEST_SECONDS=60

# These run on the host too, or only there.
SOAK_HOST_TESTS	+= history model.sh
SOAK_ENV	+= TM_TEST_MODEL=large

# Seconds for one program in one guest.
SOAK_TIMEOUT	?= 3600

.PHONY: soak
soak:
	$(Q)tools/setup build test
	$(Q)$(MAKE) $(JOBS) selftests TESTS='$(SOAK_TESTS) $(SOAK_HOST_TESTS)'
	$(Q)for test in $(SOAK_HOST_TESTS); do \
		echo "== $$test on the host"; \
		$(SOAK_ENV) $(B)/selftests/tm/$$test </dev/null || exit; \
	done
	$(Q)for series in $(KERNELS); do \
		for test in $(SOAK_TESTS); do \
			echo "== $$test on $$series"; \
			$(SOAK_ENV) tools/tmvm --kernel $$series --timeout $(SOAK_TIMEOUT) -- \
				$(B)/selftests/tm/$$test </dev/null || exit; \
		done; \
	done
