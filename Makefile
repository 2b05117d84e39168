# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build
PREFIX ?= /usr/local

.PHONY: help demo test test-all test-long test-ports lint bench soak docs dist deb
.PHONY: try-sensor rust-analyzer
.PHONY: modules modules_install overlays clean install uninstall

# Kbuild runs its own jobs in parallel. Installing must wait for building.
.NOTPARALLEL:

help:
	@echo 'make demo        capture out/demo.png on the emulated board'
	@echo 'make test        run the linters and the quick tests, which compile no kernel'
	@echo 'make test-all    run those and the full tests, which compile three kernels'
	@echo 'make test-long   run the suites that are too long for test-all'
	@echo 'make test-ports  build for other kernels and compilers, and test on x86-64'
	@echo 'make lint        run the linters'
	@echo 'make bench       measure the Rust drivers beside the C ones'
	@echo 'make soak        fuzz, unbind and stream at length on the debug kernel'
	@echo "make docs        write the manual and the crate's documentation to out/docs"
	@echo 'make dist        write a release tarball of the last commit to out/'
	@echo "make deb         write Debian packages of the modules' source and the tools to out/"
	@echo 'make try-sensor DRIVER=DIR [OVERLAY=FILE] [COMPARE=NAME]'
	@echo '                 build the sensor driver in DIR, and try it on the emulated board'
	@echo 'make rust-analyzer [DRIVER=DIR]'
	@echo '                 write rust-project.json, here or for the driver in DIR'
	@echo 'make [KDIR=... ARCH=... LLVM=1] modules | modules_install | overlays | clean'
	@echo 'make [PREFIX=... DESTDIR=...] install | uninstall    the tools, and the udev rules'

demo test-ports lint bench soak docs dist deb:
	@scripts/$@

try-sensor:
	@scripts/$@ $(if $(OVERLAY),--overlay '$(OVERLAY)') $(if $(COMPARE),--compare '$(COMPARE)') \
		'$(or $(DRIVER),$(error name the driver's directory, as in DRIVER=samples/sensor))'

rust-analyzer:
	@scripts/$@ $(if $(DRIVER),'$(DRIVER)')

test:
	@scripts/test --tier quick

test-all:
	@scripts/test --tier quick --tier full

test-long:
	@scripts/test --tier long

kdir = $(if $(wildcard $(KDIR)/include/config/auto.conf),$(KDIR),$(error there is no built kernel \
	at '$(KDIR)'. Install its headers. Set KDIR if they, or the built kernel, are elsewhere))

modules:
	+@headers=$$(scripts/rust-headers $(kdir)) && $(MAKE) -C "$$headers" M=$(CURDIR) modules

# Packaged headers have no key to sign with, and no System.map, without which Kbuild skips depmod.
install-options = $(if $(wildcard $(KDIR)/certs/signing_key.x509),,CONFIG_MODULE_SIG_ALL=) \
	$(if $(wildcard $(KDIR)/System.map),,cmd_depmod='depmod -b "$$(INSTALL_MOD_PATH)/" $$(KERNELRELEASE)')

modules_install:
	+@$(MAKE) -C $(kdir) M=$(CURDIR) $(install-options) $@

clean:
	+@$(MAKE) -C $(kdir) M=$(CURDIR) $@

overlays:
	+@$(MAKE) -C $(kdir) M=$(CURDIR)/dt-bindings/overlays

# The tools stay together with their library, and bin/ gets links to them.
programs := $(notdir $(wildcard tools/rkisp1-* tools/v4l2-*))
bindir = $(DESTDIR)$(PREFIX)/bin
datadir = $(DESTDIR)$(PREFIX)/share/v4l2-rust
mandir = $(DESTDIR)$(PREFIX)/share/man/man1
rulesdir = $(DESTDIR)$(PREFIX)/lib/udev/rules.d

install: uninstall
	install -D -m 644 -t '$(datadir)' versions
	find tools -type f ! -name '*.pyc' -exec install -D -m 644 {} '$(datadir)'/{} \;
	cd '$(datadir)/tools' && chmod 755 $(programs)
	install -d '$(bindir)'
	ln -s -t '$(bindir)' $(addprefix ../share/v4l2-rust/tools/,$(programs))
	install -D -m 644 -t '$(mandir)' $(programs:%=Documentation/man/%.1)
	install -D -m 644 -t '$(rulesdir)' packaging/60-vpipe.rules

uninstall:
	rm -rf '$(datadir)' $(patsubst %,'$(bindir)'/%,$(programs)) $(programs:%='$(mandir)'/%.1)
	rm -f '$(rulesdir)/60-vpipe.rules'
