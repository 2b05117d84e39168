# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# The guest's root file system: Debian's packages unpacked, and what their scripts would add.

PACKAGES=$CACHE/guest-arm64-$(words "$TOP/scripts/config/guest.packages" | digest)
GUEST=$CACHE/guest-$({ echo "$PACKAGES" && cat "${BASH_SOURCE[0]}"; } | digest)
GUEST_LIBRARIES=usr/lib/aarch64-linux-gnu

# GStreamer loads every plugin when it first runs, which is slow under emulation. These stay.
GST_PLUGINS=(app avi coreelements debug imagefreeze isomp4 jpeg libcamera matroska multifile pbtypes
	playback png rawparse typefindfunctions video{4linux2,convertscale,crop,filter,rate,testsrc} y4menc)
# These load many libraries. A test that needs them names their directory in GST_PLUGIN_PATH.
GST_SLOW_PLUGINS=(libav pipewire)

fetch_guest() {
	need mmdebstrap:mmdebstrap
	cached "$PACKAGES" logged "Fetching the guest's packages (about a minute)" "$PACKAGES.log" \
		bootstrap "$PACKAGES" "$TOP/scripts/config/guest.packages" --variant=extract --arch=arm64
}

make_guest() {
	fetch_guest
	rm -rf "$GUEST"
	cp -al "$PACKAGES" "$GUEST"
	link_guest
	logged "Compiling the guest's Python library" "$GUEST.log" compile_python
}

link_guest() {
	local name
	mkdir -p "$GUEST"/{dev,proc,root,run,share,src,sys,tmp,usr/sbin,var/cache/python/src}
	for name in bin lib sbin; do
		ln -sfT "usr/$name" "$GUEST/$name"
	done
	prefer_busybox "$GUEST"
	ln -s busybox "$GUEST/usr/bin/sh"
	ln -s /run/modules "$GUEST/usr/lib/modules"
	ln -s blas/libblas.so.3 lapack/liblapack.so.3 "$GUEST/$GUEST_LIBRARIES"
	for name in "${GST_SLOW_PLUGINS[@]}"; do
		mkdir "$GUEST/$GUEST_LIBRARIES/gstreamer-$name"
		mv "$GUEST/$GUEST_LIBRARIES"/{gstreamer-1.0/"libgst$name.so","gstreamer-$name"}
	done
	for name in "$GUEST/$GUEST_LIBRARIES"/gstreamer-1.0/libgst*.so; do
		[[ " ${GST_PLUGINS[*]} " == *" $(basename "${name##*/libgst}" .so) "* ]] || rm "$name"
	done
	echo 'root:x:0:0:root:/root:/bin/sh' >"$GUEST/etc/passwd"
	printf '%s\n' root:x:0: video:x:44: >"$GUEST/etc/group"

	# Everything else that boots the guest comes with each run, so this root seldom changes.
	cat >"$GUEST/init" <<-'EOF'
		#!/bin/sh
		busybox mount -t tmpfs run /run
		busybox mkdir /run/vm
		busybox mount -t 9p -o trans=virtio,msize=512000 run /run/vm
		exec sh -c "$(busybox cat /run/vm/init)"
	EOF
	chmod +x "$GUEST/init"
}

# prefer_busybox ROOT: systemd comes with desktop packages. It does not run here, and these programs
# of its packages and util-linux's are slow to start.
prefer_busybox() { rm -f "$1"/usr/bin/{mount,umount} "$1"/usr/sbin/{halt,init,poweroff,reboot}; }

# Emulated, Python compiles ten times slower. The build root's is the same version.
compile_python() {
	in_root env PYTHONPYCACHEPREFIX="$GUEST/tmp" python3 -m compileall -q -j 0 -x '/tests?/[^/]*$' \
		--invalidation-mode unchecked-hash -s "$GUEST" -p / "$GUEST"/usr/lib/python3* &&
		mv "$GUEST/tmp$GUEST/usr" "$GUEST/var/cache/python"
}
