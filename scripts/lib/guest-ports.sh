#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# Usage, in the guest: open-ports [--again]
#
# Waits for the serial ports to the host, and gives them their names in /dev. After system
# sleep virtio_console no longer knows that the host is connected: --again probes it anew.
set -u

if [ "${1:-}" = --again ]; then
	driver=/sys/bus/virtio/drivers/virtio_console
	for device in "$driver"/virtio*; do
		echo "${device##*/}" >"$driver/unbind"
		rm /dev/board /dev/host-stdout /dev/host-stderr
		echo "${device##*/}" >"$driver/bind"
	done
fi

# A port's name comes a moment after the port.
until [ -e /dev/board ] && [ -e /dev/host-stdout ] && [ -e /dev/host-stderr ]; do
	for port in /sys/class/virtio-ports/*; do
		read -r name 2>/dev/null <"$port/name" && ln -sf "${port##*/}" "/dev/$name"
	done
done
