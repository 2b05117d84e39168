# SPDX-License-Identifier: GPL-2.0
#
# One file builds every crate, so that a driver can name the v4l2 crate as a prerequisite.
# The crate comes first: built in, its initcall has to run before the drivers'.

# Outside a kernel tree, build whatever the kernel has the parts for.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_V4L2_RUST := m
CONFIG_VIDEO_VPIPE := $(if $(CONFIG_VIDEOBUF2_VMALLOC),m)
CONFIG_VIDEO_IMX219_RUST := $(if $(CONFIG_V4L2_CCI_I2C),m)
CONFIG_VIDEO_ROCKCHIP_ISP1_RUST := $(if $(CONFIG_GENERIC_PHY_MIPI_DPHY),m)
endif

obj-$(CONFIG_V4L2_RUST) += v4l2_rust.o
v4l2_rust-y := $(addprefix drivers/v4l2/,v4l2.o helpers.o exports.o)

obj-$(CONFIG_VIDEO_IMX219_RUST) += imx219_rust.o
imx219_rust-y := drivers/imx219/imx219.o

obj-$(CONFIG_VIDEO_ROCKCHIP_ISP1_RUST) += rkisp1_rust.o
rkisp1_rust-y := drivers/rkisp1/rkisp1.o

v4l2-drivers := $(imx219_rust-y) $(rkisp1_rust-y)

obj-$(CONFIG_VIDEO_VPIPE) += vpipe.o
vpipe-y := drivers/vpipe/vpipe.o
v4l2-drivers += $(vpipe-y)

v4l2-src := $(src)/drivers/v4l2
v4l2-obj := $(obj)/drivers/v4l2

# Bindings

v4l2-target-arm64 := aarch64-linux-gnu
v4l2-target-x86 := x86_64-linux-gnu

# libclang needs the preprocessor's flags, and those that change a structure's layout.
v4l2-bindgen-cflags = $(filter-out -m% -f% -W% --param% asan-%,$(c_flags)) -Wp,-MMD,$(depfile) \
	$(filter -mlittle-endian -mbig-endian -m64 -funsigned-char -fshort-wchar -fms-%,$(c_flags)) \
	--target=$(v4l2-target-$(SRCARCH)) -w -D__BINDGEN__

quiet_cmd_v4l2_bindgen = BINDGEN $@
      cmd_v4l2_bindgen = $(BINDGEN) $< -o $@ --rust-target 1.82 --ctypes-prefix kernel::ffi \
	$(shell sed -n "s/^--.*/'&'/p" $(word 2,$^)) -- $(v4l2-bindgen-cflags)

$(v4l2-obj)/uapi_generated.rs: $(v4l2-src)/uapi.h $(v4l2-src)/uapi.bindgen FORCE
	$(call if_changed_dep,v4l2_bindgen)

$(v4l2-obj)/bindings_generated.rs: $(v4l2-src)/helpers.c $(v4l2-src)/bindings.bindgen FORCE
	$(call if_changed_dep,v4l2_bindgen)

# Only Rust calls the helpers.
CFLAGS_REMOVE_drivers/v4l2/helpers.o := -Wmissing-prototypes -Wmissing-declarations

# The crate

$(v4l2-obj)/v4l2.o: $(v4l2-obj)/uapi_generated.rs $(v4l2-obj)/bindings_generated.rs
$(v4l2-obj)/v4l2.o: private export V4L2_OBJ := $(abspath $(v4l2-obj))
RUSTFLAGS_drivers/v4l2/v4l2.o := --emit=metadata=$(v4l2-obj)/libv4l2.rmeta

quiet_cmd_v4l2_exports = EXPORTS $@
      cmd_v4l2_exports = $(NM) --defined-only --extern-only $< | \
	awk '$$3 ~ /^_R/ && $$3 !~ /(init|cleanup)_module|__(pfx|cfi|odr_asan)/ \
		{ print "EXPORT_RUST(" $$3 ");" }' > $@

$(v4l2-obj)/exports_generated.h: $(v4l2-obj)/v4l2.o FORCE
	$(call if_changed,v4l2_exports)

$(v4l2-obj)/exports.o: $(v4l2-obj)/exports_generated.h
CFLAGS_drivers/v4l2/exports.o := -I $(v4l2-obj)

ifdef CONFIG_MODVERSIONS
# exports.c calls every symbol an int. Their real types are in the crate's debug information.
$(v4l2-obj)/exports.o: private cmd_gensymtypes_c = $(call getexportsymbols,\1) | \
	$(objtree)/scripts/gendwarfksyms/gendwarfksyms $(v4l2-obj)/v4l2.o
endif

targets += $(addprefix drivers/v4l2/,uapi_generated.rs bindings_generated.rs exports_generated.h)
clean-files += drivers/v4l2/libv4l2.rmeta

# The drivers

$(addprefix $(obj)/,$(v4l2-drivers)): $(v4l2-obj)/v4l2.o
$(foreach driver,$(v4l2-drivers),$(eval RUSTFLAGS_$(driver) := -L $(v4l2-obj) --extern v4l2))
