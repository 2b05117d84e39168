# SPDX-License-Identifier: GPL-2.0
#
# Kconfig's work, for a build outside the kernel's tree: chooses the modules, and refuses a
# kernel or a toolchain that cannot make them.

include $(src)/versions

all-drivers := imx219 rkisp1 vpipe
DRIVERS := $(all-drivers)

CONFIG_V4L2_RUST := m
CONFIG_VIDEO_IMX219_RUST := $(if $(filter imx219,$(DRIVERS)),m)
CONFIG_VIDEO_ROCKCHIP_ISP1_RUST := $(if $(filter rkisp1,$(DRIVERS)),m)
CONFIG_VIDEO_VPIPE := $(if $(filter vpipe,$(DRIVERS)),m)

# Cleaning reads this file too, without the kernel's configuration.
ifneq ($(filter %/Makefile.build,$(MAKEFILE_LIST)),)

$(foreach driver,$(filter-out $(all-drivers),$(DRIVERS)), \
	$(error no driver is called '$(driver)'. Choose DRIVERS from: $(all-drivers)))

ifneq ($(VERSION).$(PATCHLEVEL),$(SUPPORTED_LINUX))
$(error this kernel is Linux $(VERSION).$(PATCHLEVEL). Use Linux $(SUPPORTED_LINUX), or try it \
	anyway with SUPPORTED_LINUX=$(VERSION).$(PATCHLEVEL))
endif

kernel-arch := $(if $(CONFIG_ARM64),arm64,$(if $(CONFIG_X86_64),x86))
ifeq ($(kernel-arch),)
$(error this kernel's architecture is not supported. Use a kernel for arm64 or x86-64)
else ifneq ($(kernel-arch),$(SRCARCH))
$(error this kernel is for $(kernel-arch), not $(SRCARCH). Add ARCH=$(kernel-arch))
endif

ifndef CONFIG_RUST
$(error this kernel has no Rust support. Rebuild it with CONFIG_RUST=y)
endif
ifeq ($(wildcard $(objtree)/rust/libkernel.rmeta),)
$(error $(objtree) lacks the kernel's Rust metadata (rust/libkernel.rmeta), as packaged headers \
	often do. Set KDIR to the directory in which the kernel was built)
endif

rustc-text := $(shell $(RUSTC) --version 2>/dev/null)
cc-text := $(shell $(CC) --version 2>/dev/null | head -n 1)

# Rust's metadata suits only the very compiler that wrote it.
ifneq ($(rustc-text),$(CONFIG_RUSTC_VERSION_TEXT))
$(error this kernel was built by $(CONFIG_RUSTC_VERSION_TEXT), and '$(RUSTC)' is \
	$(or $(rustc-text),missing). Name the kernel's compiler in RUSTC)
endif
ifneq ($(findstring clang,$(cc-text)),$(if $(CONFIG_CC_IS_CLANG),clang))
$(error this kernel was built by $(CONFIG_CC_VERSION_TEXT), and '$(CC)' is \
	$(or $(cc-text),missing). $(if $(CONFIG_CC_IS_CLANG),Install clang and add,Leave out) LLVM=1)
endif
ifeq ($(shell command -v $(BINDGEN)),)
$(error '$(BINDGEN)' is missing. Install bindgen, or name it in BINDGEN)
endif

# need MODULE,OPTION,SETTING: most of these options have no prompt, so SETTING brings OPTION.
need = $(if $(CONFIG_$(2)),,$(error $(1) needs CONFIG_$(2), which this kernel lacks. Rebuild it \
	with CONFIG_$(3)$(if $(filter $(1),$(DRIVERS)),$(comma) or add DRIVERS="$(filter-out $(1),$(DRIVERS))")))

$(call need,v4l2_rust,MEDIA_CONTROLLER,MEDIA_CONTROLLER=y)
$(call need,v4l2_rust,VIDEO_V4L2_SUBDEV_API,VIDEO_CAMERA_SENSOR=y)
$(call need,v4l2_rust,V4L2_FWNODE,VIDEO_CAMERA_SENSOR=y)
$(call need,v4l2_rust,VIDEOBUF2_DMA_CONTIG,VIDEO_VIMC=m)
$(call need,v4l2_rust,VIDEOBUF2_VMALLOC,VIDEO_VIMC=m)
ifeq ($(CONFIG_I2C),m)
$(error Rust cannot use an I2C core that is a module. Rebuild this kernel with CONFIG_I2C=y)
endif
ifdef CONFIG_VIDEO_IMX219_RUST
$(call need,imx219,COMMON_CLK,COMMON_CLK=y)
$(call need,imx219,V4L2_CCI_I2C,VIDEO_IMX219=m)
endif
ifdef CONFIG_VIDEO_ROCKCHIP_ISP1_RUST
$(call need,rkisp1,COMMON_CLK,COMMON_CLK=y)
$(call need,rkisp1,GENERIC_PHY_MIPI_DPHY,VIDEO_ROCKCHIP_ISP1=m)
endif

endif
