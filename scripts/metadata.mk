# SPDX-License-Identifier: GPL-2.0
#
# A goal to add to the kernel's own Makefile: its Rust crates, and nothing else of `prepare`.

.PHONY: rust-metadata
rust-metadata:
	$(Q)$(if $(CONFIG_X86_64),$(MAKE) $(build)=scripts scripts/target.json)
	$(Q)$(MAKE) $(build)=rust rust/kernel.o
