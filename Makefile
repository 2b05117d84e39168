# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: help demo test test-ports lint bench soak docs dist modules modules_install overlays clean

# Kbuild runs its own jobs in parallel. Installing must wait for building.
.NOTPARALLEL:

help:
	@echo 'make demo        capture out/demo.png on the emulated board'
	@echo 'make test        run the linters and the tests'
	@echo 'make test-ports  build two more kernels, x86-64 and MODVERSIONS, and test on them'
	@echo 'make lint        run the linters'
	@echo 'make bench       measure the Rust drivers beside the C ones'
	@echo 'make soak        fuzz, unbind and stream at length on the debug kernel'
	@echo "make docs        write the manual and the crate's documentation to out/docs"
	@echo 'make dist        write a release tarball of the last commit to out/'
	@echo 'make KDIR=<built kernel> [ARCH=... LLVM=1] modules | modules_install | overlays | clean'

demo test test-ports lint bench soak docs dist:
	@scripts/$@

kbuild = $(if $(wildcard $(KDIR)/include/config/auto.conf),$(MAKE) -C $(KDIR),$(error \
	there is no built kernel at '$(KDIR)'. Set KDIR to the directory in which yours was built))

modules modules_install clean:
	+@$(kbuild) M=$(CURDIR) $@

overlays:
	+@$(kbuild) M=$(CURDIR)/dt-bindings/overlays
