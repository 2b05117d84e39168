# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Guests on QEMU's PC, which run from an initramfs and have no camera but vpipe.

X86_ROOT=$WORK/ports-x86

# new_x86_guest ARCHITECTURE LIST RELEASE: sets directory, for the caller to put the modules in.
# ARCHITECTURE is that of user space, by Debian's name.
new_x86_guest() {
	local list=$TOP/scripts/config/$2.packages packages name
	packages=$CACHE/guest-$1-$(words "$list" | digest)
	need mmdebstrap:mmdebstrap
	cached "$packages" logged "Fetching the $1 guest's packages" "$packages.log" \
		bootstrap "$packages" "$list" --variant=extract --arch="$1"
	directory=$X86_ROOT/usr/lib/modules/$3
	rm -rf "$X86_ROOT"
	cp -al "$packages" "$X86_ROOT"
	mkdir -p "$X86_ROOT"/{dev,proc,sys} "$directory"
	for name in bin lib lib64 sbin; do ln -sfT "usr/$name" "$X86_ROOT/$name"; done
}

# boot_x86 IMAGE [FILE]: runs standard input in that guest. FILE gets what it writes to ttyS1.
boot_x86() {
	cat >"$X86_ROOT/command"
	cat >"$X86_ROOT/init" <<-'INIT'
		#!/bin/busybox sh
		export PATH=/usr/sbin:/usr/bin:/busybox
		# The packages' scripts have not linked these.
		export LD_LIBRARY_PATH=/usr/lib/x86_64-linux-gnu/blas:/usr/lib/x86_64-linux-gnu/lapack
		busybox mkdir /busybox
		/bin/busybox --install -s /busybox
		mount -t devtmpfs dev /dev
		mount -t proc proc /proc
		mount -t sysfs sys /sys
		modprobe() { /usr/sbin/modprobe "$@"; }
		(set -ex; . /command)
		echo "guest: status $?"
		sleep 1
		reboot -f
	INIT
	chmod +x "$X86_ROOT/init"
	in_root depmod -b "$X86_ROOT" "${directory##*/}"
	(cd "$X86_ROOT" && find .) | in_root env -C "$X86_ROOT" cpio --quiet -o -H newc >"$X86_ROOT.cpio"
	in_root timeout 900 qemu-system-x86_64 -nodefaults -display none -no-reboot -m 3G -smp 2 \
		-kernel "$1" -initrd "$X86_ROOT.cpio" \
		-append 'console=ttyS0 loglevel=5 panic=-1 panic_on_warn=1 oops=panic' \
		-serial "file:$X86_ROOT.console" -serial "file:${2:-/dev/null}" </dev/null
	grep -q 'guest: status 0' "$X86_ROOT.console" ||
		die "the guest failed. Its output is in $X86_ROOT.console"
	grep '^Grand Total' "$X86_ROOT.console"
}
