# SPDX-License-Identifier: GPL-2.0-or-later
# Installing and packaging. Both follow PROGRAMS and the contents of dist/ and Documentation/man/.
# Nothing here writes to /etc, which is the operator's.

BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
MANDIR ?= $(PREFIX)/share/man
DOCDIR ?= $(PREFIX)/share/doc/4map6
UNITDIR ?= $(PREFIX)/lib/systemd/system
HOOKDIR ?= $(PREFIX)/share/4map6/hooks
COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions

# The others go to sbin.
USER_PROGRAMS := 4map6-rpki
MAN_PAGES := $(patsubst Documentation/man/%.in,%,$(wildcard $(PROGRAMS:%=Documentation/man/%.*.in)))
SERVICES := $(patsubst dist/systemd/%.in,%,$(wildcard dist/systemd/*.in))
DKMS_DIR = $(DESTDIR)/usr/src/4map6-$(VERSION)

.PHONY: man install uninstall install-dkms deb

man: $(MAN_PAGES:%=$(O)/man/%)

$(O)/man/%: Documentation/man/%.in scripts/manpage scripts/help2roff.awk $(PROGRAMS:%=$(O)/%)
	$(call say,MAN,$@)
	$(Q)mkdir -p $(@D) && scripts/manpage $(O) $< > $@

# each_file ACTION: calls ACTION with the mode, source and destination of all that is installed.
define each_file
$(foreach p,$(filter $(USER_PROGRAMS),$(PROGRAMS)),$(call $1,755,$(O)/$p,$(BINDIR)/$p))
$(foreach p,$(filter-out $(USER_PROGRAMS),$(PROGRAMS)),$(call $1,755,$(O)/$p,$(SBINDIR)/$p))
$(foreach p,$(PROGRAMS),$(call $1,644,$(O)/dist/completion.bash,$(COMPLETIONDIR)/$p))
$(foreach f,$(MAN_PAGES),$(call $1,644,$(O)/man/$f,$(MANDIR)/man$(subst .,,$(suffix $f))/$f))
$(foreach f,$(SERVICES),$(call $1,644,$(O)/dist/$f,$(UNITDIR)/$f))
$(foreach f,$(wildcard dist/examples/*),$(call $1,644,$f,$(DOCDIR)/examples/$(notdir $f)))
$(foreach f,$(wildcard dist/hooks/*),$(call $1,644,$f,$(HOOKDIR)/$(notdir $f)))
$(foreach f,README.md CONTRIBUTING.md $(wildcard yang/* $(addprefix Documentation/,*.md *.svg netlink/specs/*)),$(call $1,644,$f,$(DOCDIR)/$f))
endef

define put_file
$(Q)install -D -m $1 $2 "$(DESTDIR)$3"

endef

define remove_file
$(Q)rm -f "$(DESTDIR)$3"

endef

# These depend on PREFIX, so they are made each time. What root makes goes to the tree's owner.
.PHONY: dist-files
dist-files: man
	$(Q)mkdir -p $(O)/dist
	$(Q)sed 's/@PROGRAMS@/$(PROGRAMS)/' dist/completion.bash > $(O)/dist/completion.bash
	$(Q)for unit in $(SERVICES); do \
		sed -e '/^@DAEMON@$$/{r dist/systemd/daemon.conf' -e 'd}' dist/systemd/$$unit.in | \
		sed -e '/^@SANDBOX@$$/{r dist/systemd/sandbox.conf' -e 'd}' \
			-e 's|@BINDIR@|$(BINDIR)|g; s|@SBINDIR@|$(SBINDIR)|g' \
			> $(O)/dist/$$unit || exit; \
	done
	$(Q)chown -R --reference=$(O) $(O)/dist $(O)/man 2>/dev/null || true

install: all dist-files
	$(call say,INST,"$(DESTDIR)$(PREFIX)")
	$(call each_file,put_file)

uninstall:
	$(call each_file,remove_file)
	$(Q)[ ! -d "$(DESTDIR)$(DOCDIR)" ] || find "$(DESTDIR)$(DOCDIR)" -type d -empty -delete
	$(Q)rmdir "$(DESTDIR)$(HOOKDIR)" "$(DESTDIR)$(dir $(HOOKDIR))" 2>/dev/null || true

install-dkms:
	install -d "$(DKMS_DIR)"
	cp --parents -t "$(DKMS_DIR)" dkms.conf Kbuild \
		$(filter-out %.mod.c,$(wildcard core/*.[ch] core/*/*.[ch] kmod/*.[ch] uapi/*.h))

# dpkg-buildpackage cleans the tree and writes beside it, so it gets a copy, and none of our flags.
deb:
	$(Q)scripts/setup deb
	$(Q)rm -rf $(O)/deb && mkdir -p $(O)/deb/4map6
	$(Q)cp -a $(filter-out build $(firstword $(subst /, ,$(O:$(CURDIR)/%=%))),$(wildcard *)) \
		$(O)/deb/4map6
	$(Q)cd $(O)/deb/4map6 && env -u MAKEFLAGS -u MAKELEVEL -u DESTDIR dpkg-buildpackage -b -us -uc
	$(Q)cp $(O)/deb/*.deb $(O)/
	$(Q)chown -R --reference=. $(O) 2>/dev/null || true
