# SPDX-License-Identifier: GPL-2.0-or-later
# Included by the Makefile at the top.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),,$(PREFIX))/etc
UNITDIR ?= $(PREFIX)/lib/systemd/system
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d

P := tools/packaging
ROOT = $(DESTDIR)$(PREFIX)
DKMS = $(ROOT)/src/cia309-$(VERSION)
DATA := install -D -m 644
install_filled = sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|' \
	-e 's|@SYSCONFDIR@|$(SYSCONFDIR)|' $(1) | $(DATA) /dev/stdin $(2)
# An installed manual has the examples beside it, and no source.
install_page = sed -e 's|](\.\./tools/examples/|](examples/|g' \
	-e 's|tools/examples|$(PREFIX)/share/doc/cia309/examples|g' \
	-e 's|\[\([^]]*\)](\.\./[^)]*)|\1|g' $(1) | $(DATA) /dev/stdin $(2)

.PHONY: install deb

install: all ## install everything under DESTDIR and PREFIX
	install -D -t $(ROOT)/sbin $(O)/cia309d
	install -D -t $(ROOT)/bin $(O)/cia309ctl $(O)/cia309sim $(O)/cia309-web $(O)/cia309-mqtt
	$(DATA) -t $(DESTDIR)$(LIBDIR) $(O)/libcia309.so.1
	ln -sf libcia309.so.1 $(DESTDIR)$(LIBDIR)/libcia309.so
	$(DATA) -t $(ROOT)/include tools/lib/cia309.h
	$(DATA) -t $(ROOT)/include/linux uapi/linux/cia309.h
	$(call install_filled,tools/lib/cia309.pc.in,$(DESTDIR)$(LIBDIR)/pkgconfig/cia309.pc)
	$(call install_filled,$(P)/cia309d.service.in,$(DESTDIR)$(UNITDIR)/cia309d.service)
	$(DATA) -t $(DESTDIR)$(UDEVDIR) $(P)/60-cia309.rules
	$(DATA) $(P)/sysusers.conf $(ROOT)/lib/sysusers.d/cia309.conf
	$(DATA) $(P)/modules-load.conf $(ROOT)/lib/modules-load.d/cia309.conf
	$(DATA) $(P)/cia309ctl.bash $(ROOT)/share/bash-completion/completions/cia309ctl
	mkdir -p -m 755 $(DESTDIR)$(SYSCONFDIR)/cia309 $(DESTDIR)$(SYSCONFDIR)/cia309/devices
	test -e $(DESTDIR)$(SYSCONFDIR)/cia309/cia309.conf || \
		$(DATA) -t $(DESTDIR)$(SYSCONFDIR)/cia309 $(P)/cia309.conf
	set -e; for name in web mqtt; do \
		$(call install_filled,$(P)/cia309-$$name.service.in,$(DESTDIR)$(UNITDIR)/cia309-$$name.service); \
		$(DATA) $(P)/sysusers-$$name.conf $(ROOT)/lib/sysusers.d/cia309-$$name.conf; \
		test -e $(DESTDIR)$(SYSCONFDIR)/default/cia309-$$name || \
			$(DATA) $(P)/cia309-$$name.default $(DESTDIR)$(SYSCONFDIR)/default/cia309-$$name; \
	done
	for n in 1 5 8; do $(DATA) -t $(ROOT)/share/man/man$$n Documentation/man/*.$$n; done
	set -e; for page in Documentation/*.md; do \
		$(call install_page,$$page,$(ROOT)/share/doc/cia309/$${page##*/}); \
	done
	$(DATA) -t $(ROOT)/share/doc/cia309/pictures Documentation/pictures/*
	$(DATA) -t $(ROOT)/share/doc/cia309/examples tools/examples/* dts/*/*
	$(DATA) -t $(DKMS)/kmod kmod/Kbuild* kmod/*.[ch]
	install -t $(DKMS)/kmod kmod/probe-uring
	$(DATA) -t $(DKMS)/kmod/core kmod/core/*.[ch]
	$(DATA) -t $(DKMS)/uapi/linux uapi/linux/cia309.h
	$(call install_filled,$(P)/dkms.conf.in,$(DKMS)/dkms.conf)
	@test -n '$(DESTDIR)' || echo 'Documentation/install.md has the three commands that come next.'

# dpkg wants debian/ at the top of a tree, so it gets a copy.
deb: ## Debian packages, in build/deb/
	@tools/setup deb
	rm -rf build/deb
	mkdir -p build/deb/source
	cp -r Makefile uapi kmod daemon tools tests dts Documentation $(P)/debian build/deb/source
	cd build/deb/source && env -u MAKEFLAGS -u MAKELEVEL dpkg-buildpackage --no-sign --build=binary
	rm -rf build/deb/source
