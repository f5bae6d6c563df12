# SPDX-License-Identifier: MIT
# make test-debug: the tests on the kernel that tools/vm/debug.config describes.

.PHONY: test-debug
test-debug:
	$(Q)tools/vm/build-kernel >/dev/null
	$(Q)$(MAKE) test PLACES=debug
