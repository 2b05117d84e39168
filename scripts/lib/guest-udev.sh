#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Usage, in the guest: udev start | stop
#
# Runs the real udevd, with Debian's rules and ours. A boot does without it, since it is slow under
# emulation and would load drivers behind a test's back. While it runs, its records hide the ones
# that the guest's first process has made.
set -eu

case ${1:-} in
start)
	mount -t tmpfs udev /run/udev
	mount -t tmpfs char /dev/char
	mkdir /run/udev/rules.d
	cp /src/packaging/*.rules /run/udev/rules.d
	# It would warn in the kernel's log of each group that the guest lacks.
	SYSTEMD_LOG_TARGET=null /usr/lib/systemd/systemd-udevd --daemon
	udevadm trigger --settle --action=add --subsystem-match=video4linux --subsystem-match=media
	;;
stop)
	udevadm control --exit
	umount -l /run/udev /dev/char
	;;
*)
	echo 'Usage: udev start | stop' >&2
	exit 2
	;;
esac
