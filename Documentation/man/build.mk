# SPDX-License-Identifier: MIT
# The manual pages. Included by the top-level Makefile.

MAN_PAGES := $(wildcard Documentation/man/*.[1-8])

install: install-man

# In section 3, each further name in a page's NAME line becomes a link to it.
install-man:
	$(Q)$(foreach section,$(sort $(suffix $(MAN_PAGES))), \
		install -D -m 644 -t $(DESTDIR)$(MANDIR)/man$(section:.%=%) \
			$(filter %$(section),$(MAN_PAGES)) &&) true
	$(Q)awk -F ', | [^ ]*- .*' 'named { for (i = 2; i < NF; i++) print $$1 ".3", $$i ".3" } \
		{ named = /^\.SH NAME/ }' $(filter %.3,$(MAN_PAGES)) | \
		(cd $(DESTDIR)$(MANDIR)/man3 && xargs -n 2 ln -sf)

.PHONY: install-man
