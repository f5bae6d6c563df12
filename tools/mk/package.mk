# SPDX-License-Identifier: MIT
# make uninstall, dist, deb, test-install and abi.

TARBALL		:= $(B)/tm-$(VERSION).tar.gz
DIST_FILES	:= .ci .clang-tidy .gitignore .shellcheckrc Documentation Kbuild LICENSE Makefile \
		   README.md kmod lib selftests tools uapi
# The time of the last commit; in an unpacked tarball, the time that its files have.
DIST_TIME	= $(or $(SOURCE_DATE_EPOCH),$(if $(wildcard .git),$(shell git log -1 --format=%ct)), \
		       $(shell stat -c %Y Makefile))

.PHONY: uninstall dist deb test-install abi

# Installs into a scratch directory to learn the names. Of the directories, only tm's own go.
uninstall:
	$(Q)stage=$$(mktemp -d) && trap 'rm -rf "$$stage"' EXIT && \
	$(MAKE) install DESTDIR="$$stage" && \
	find "$$stage" ! -type d -printf '$(DESTDIR)/%P\0' | xargs -0 rm -f
	$(Q)for dir in $(DESTDIR)$(INCLUDEDIR)/tm $(DESTDIR)$(LIBDIR)/tm; do \
		[ ! -d $$dir ] || rmdir --ignore-fail-on-non-empty $$dir; \
	done

dist:
	@mkdir -p $(B)
	$(Q)tar -czf $(TARBALL) --transform 's,^,tm-$(VERSION)/,S' --sort=name \
		--owner=0 --group=0 --numeric-owner --mode=go=rX --mtime=@$(strip $(DIST_TIME)) \
		--exclude='*.o' --exclude='.*.cmd' --exclude='.*.d' $(DIST_FILES)

deb: dist
	$(Q)tools/setup build package
	$(Q)tools/packaging/build-debs $(TARBALL) $(B)/deb

test-install: deb
	$(Q)tools/packaging/test-install $(B)/deb

# Accept the present ABI as the one that selftests/abi.sh guards.
abi: lib
	$(Q)tools/setup build test
	$(Q)tools/packaging/describe-abi $(B)/lib/$(SONAME) selftests/abi
