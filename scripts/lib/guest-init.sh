# shellcheck shell=sh
# SPDX-License-Identifier: GPL-2.0
# The guest's first process: loads the drivers, runs the command and powers off.
#
# scripts/vm leaves the command and the list of modules in /run/vm, and reads the outcome
# from the console.

export PATH=/usr/sbin:/usr/bin:/run/bin HOME=/tmp LANG=C.UTF-8
export PYTHONPYCACHEPREFIX=/var/cache/python

finish() {
	sync
	echo "<0>vm: $*" >/dev/kmsg
	poweroff -f
}

# mount_9p TAG DIRECTORY OPTIONS
mount_9p() { mount -t 9p -o "trans=virtio,msize=512000,$3" "$1" "$2"; }

busybox mkdir /run/bin
/bin/busybox --install -s /run/bin
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t debugfs debug /sys/kernel/debug
mount -t tmpfs tmp /tmp
mkdir /dev/pts /dev/shm
mount -t devpts pts /dev/pts
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
mount_9p src /src ro,cache=loose
mkdir /run/linux
mount_9p linux /run/linux ro,cache=loose
mount_9p pycache /var/cache/python/src cache=loose
[ -L /run/vm/share ] && mount_9p share /share cache=mmap
cp -a /run/vm/modules /run/vm/command /run
dmesg -n 7

# A port's name comes a moment after the port.
until [ -e /dev/board ] && [ -e /dev/host-stdout ] && [ -e /dev/host-stderr ]; do
	for port in /sys/class/virtio-ports/*; do
		read -r name 2>/dev/null <"$port/name" && ln -sf "${port##*/}" "/dev/$name"
	done
done

# libcamera lists only the devices that udev has a record of.
mkdir -p /run/udev/data
media=$(sed -n 's/ media$//p' /proc/devices)
for minor in $(seq 0 63); do
	: >"/run/udev/data/c81:$minor"
	: >"/run/udev/data/c$media:$minor"
done

while read -r module; do
	/usr/sbin/modprobe "$module" || finish "failed: the module $module did not load"
done </run/vm/load

cd /src || finish "failed: the checkout is not mounted"
if [ -s /run/command ]; then
	# A port has one opener at most, and a command may well open /dev/stdout again.
	mkfifo /run/stdout /run/stderr
	cat /run/stdout >/dev/host-stdout &
	cat /run/stderr >/dev/host-stderr &
	relays=$(jobs -p >/run/relays && cat /run/relays)
	sh /run/command </dev/null >/run/stdout 2>/run/stderr
	status=$?
	# What the command left running would hold the pipes open.
	for relay in $relays; do set -- "$@" -o "$relay"; done
	killall5 -9 "$@"
	wait
else
	setsid -c sh -l </dev/hvc0 >/dev/hvc0 2>&1
	status=$?
fi
finish "status $status"
