# SPDX-License-Identifier: GPL-2.0

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: help demo test lint bench modules modules_install clean

help:
	@echo 'make demo     capture out/demo.png on the emulated board'
	@echo 'make test     run the linters and every test'
	@echo 'make lint     run the linters'
	@echo 'make bench    measure the Rust drivers beside the C ones'
	@echo 'make KDIR=<built kernel> [ARCH=... LLVM=1] modules | modules_install | clean'

demo test lint bench:
	@scripts/$@

modules modules_install clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) $@
