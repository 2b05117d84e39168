# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# What a guest needs of a Debian kernel's modules. All of them would take too long to index.

# In the order of loading.
ROOT_MODULES=(virtio_mmio netfs 9pnet 9pnet_virtio 9p)
# The board's own, and the media controller, whose device number the guest needs at boot.
# shellcheck disable=SC2034
BOARD_MODULES=(mc fixed i2c-dev i2c-ocores phy-rockchip-dphy-rx0)
# Those that ours need, and the C drivers to compare them with.
# shellcheck disable=SC2034
MEDIA_MODULES=(configfs v4l2-cci v4l2-fwnode videobuf2-{v4l2,dma-contig,vmalloc}
	rockchip-isp1 dw9714 vivid)

# copy_debian_modules FROM TO MODULE...: those that FROM has, and what they need, uncompressed.
copy_debian_modules() {
	local from=$1 to=$2 files
	shift 2
	while (($#)); do
		mapfile -t files < <(printf '/%s.ko.xz\n' "$@" | sed 's/[-_]/[-_]/g' |
			grep -f - <(find "$from/kernel" -type f))
		((${#files[@]})) || break
		cp -t "$to" "${files[@]}"
		# shellcheck disable=SC2046
		set -- $(in_root modinfo -F depends "${files[@]}" | tr , '\n' | sort -u)
	done
	in_root unxz "$to"/*.xz
}

# write_root_mounter FILE MODULES: an initramfs that mounts the root by 9p, and runs its /init.
write_root_mounter() {
	local stage=$1.stage module
	mkdir -p "$stage"/{dev,new-root}
	ln -s usr/lib "$stage/lib"
	for module in "${ROOT_MODULES[@]}"; do cp "$2/$module.ko" "$stage"; done
	(cd "$GUEST" && { echo usr/bin/busybox usr/lib/ld-* && needed_libraries usr/bin/busybox; } |
		xargs cp -a --parents -t "$stage")
	cat >"$stage/init" <<-INIT
		#!/usr/bin/busybox sh
		for module in ${ROOT_MODULES[*]}; do busybox insmod /\$module.ko; done
		busybox mount -t 9p -o ro,trans=virtio,msize=512000,cache=loose root /new-root
		exec busybox switch_root /new-root /init
	INIT
	chmod +x "$stage/init"
	(cd "$stage" && find . | archive) >"$1"
}
