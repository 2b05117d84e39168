# SPDX-License-Identifier: GPL-2.0
#
# Rust bindings from C headers, for the crate's Kbuild and for a driver's. See uapi.rs.

v4l2-target-arm64 := aarch64-linux-gnu
v4l2-target-x86 := x86_64-linux-gnu

# libclang gets only the flags that change what the headers declare. Many of the others are gcc's
# alone.
v4l2-bindgen-keep := -D% -U% -I% -O% -std=% -m64 -m%-endian -fms-% -fshort-wchar -funsigned-char \
	-fexperimental-late-parse-attributes
v4l2-bindgen-cflags = -Wp,-MMD,$(depfile) $(NOSTDINC_FLAGS) $(LINUXINCLUDE) \
	-include $(srctree)/include/linux/compiler_types.h \
	$(filter $(v4l2-bindgen-keep),$(_c_flags) $(modkern_cflags)) \
	$(basename_flags) $(modname_flags) \
	--target=$(v4l2-target-$(SRCARCH)) -w -D__BINDGEN__

# Unless it is inline, each default() would be compiled and exported, used or not.
quiet_cmd_v4l2_bindgen = BINDGEN $@
      cmd_v4l2_bindgen = $(BINDGEN) $< -o $@ --rust-target 1.82 --ctypes-prefix kernel::ffi \
	$(if $(shell command -v $(RUSTFMT)),,--formatter none) \
	$(shell sed -n "s/^--.*/'&'/p" $(word 2,$^)) -- $(v4l2-bindgen-cflags); \
	sed -i 's/fn default *()/$(pound)[inline] &/g' $@

# v4l2-uapi OBJECT,DIRECTORY,VARIABLE: generates Rust from uapi.h and uapi.bindgen in DIRECTORY,
# which is empty or ends in a slash. The source of OBJECT includes the file named in VARIABLE.
define v4l2-uapi
$(obj)/$(2)uapi_generated.rs: $(src)/$(2)uapi.h $(src)/$(2)uapi.bindgen FORCE
	$$(call if_changed_dep,v4l2_bindgen)

$(obj)/$(1): $(obj)/$(2)uapi_generated.rs
$(obj)/$(1): private export $(3) := $(abspath $(obj)/$(2)uapi_generated.rs)
targets += $(2)uapi_generated.rs
endef
