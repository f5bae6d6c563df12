# SPDX-License-Identifier: MIT
# make soak: the random tests, for far longer than "make test" runs them.
# To add one, append its name to SOAK_TESTS and its settings to SOAK_ENV.

SOAK_TESTS	+= region_random
SOAK_ENV	+= TM_TEST_FAULTS=10000

SOAK_TESTS	+= fuzz_abi fuzz_region
SOAK_ENV	+= TM_FUZZ_SECONDS=1800 TM_FUZZ_IMAGES=5000

# Seconds for one program in one guest.
SOAK_TIMEOUT	?= 3600

.PHONY: soak
soak:
	$(Q)tools/setup build test
	$(Q)$(MAKE) $(JOBS) selftests TESTS='$(SOAK_TESTS)'
	$(Q)for series in $(KERNELS); do \
		for test in $(SOAK_TESTS); do \
			echo "== $$test on $$series"; \
			$(SOAK_ENV) tools/tmvm --kernel $$series --timeout $(SOAK_TIMEOUT) -- \
				$(B)/selftests/tm/$$test </dev/null || exit; \
		done; \
	done
