# shellcheck shell=sh
# SPDX-License-Identifier: GPL-2.0
# The guest's first process: loads the drivers, runs the command and powers off.
#
# scripts/vm leaves the command and the list of modules in /run/vm, and reads the outcome
# from the console.

export PATH=/usr/sbin:/usr/bin:/run/bin:/src/tools HOME=/tmp LANG=C.UTF-8
export PYTHONPYCACHEPREFIX=/var/cache/python

finish() {
	sync
	echo "<0>vm: $*" >/dev/kmsg
	poweroff -f
}

# mount_9p TAG DIRECTORY OPTIONS
mount_9p() { mount -t 9p -o "trans=virtio,msize=512000,$3" "$1" "$2"; }

kill_all_but() {
	for process in /proc/[0-9]*; do
		case " 1 $* " in
		*" ${process#/proc/} "*) ;;
		*) kill -9 "${process#/proc/}" 2>/dev/null ;;
		esac
	done
}

busybox mkdir /run/bin
/bin/busybox --install -s /run/bin
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t debugfs debug /sys/kernel/debug
mount -t tmpfs tmp /tmp
# The kernel mounts this itself, but not on an initramfs.
[ -c /dev/kmsg ] || mount -t devtmpfs dev /dev
mkdir /dev/pts /dev/shm
mount -t devpts pts /dev/pts
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ln -s fd/1 /dev/stdout
ln -s fd/2 /dev/stderr
cp -a /run/vm/modules /run/vm/command /run/vm/load /run
cp /run/vm/open-ports /run/vm/udev /run/bin
in_memory=false
if [ -e /run/vm/initramfs ]; then
	in_memory=true
	umount /run/vm
else
	mkdir /run/linux
	mount_9p src /src ro,cache=loose
	mount_9p linux /run/linux ro,cache=loose
	mount_9p pycache /var/cache/python/src cache=loose
	[ -L /run/vm/share ] && mount_9p share /share cache=mmap
fi
dmesg -n 7
open-ports

while read -r module; do
	/usr/sbin/modprobe "$module" || finish "failed: the module $module did not load"
done </run/load

# libcamera lists only the devices that udev has a record of, and v4l2-ctl finds an entity's node
# by udev's link to it. That many nodes cover two cameras, or one and vpipe. The Raspberry
# Pi 5 has more.
last_minor=23
[ ! -e /sys/bus/platform/devices/10020000.isp ] || last_minor=39
mkdir -p /run/udev/data /dev/char
media=$(sed -n 's/ media$//p' /proc/devices)
for minor in $(seq 0 $last_minor); do
	: >"/run/udev/data/c81:$minor"
	: >"/run/udev/data/c$media:$minor"
	mknod "/dev/char/81:$minor" c 81 "$minor"
done

cd /src || finish "failed: the checkout is not mounted"
if [ ! -s /run/command ]; then
	setsid -c sh -l </dev/hvc0 >/dev/hvc0 2>&1
	status=$?
elif $in_memory; then
	# System sleep cuts the ports off, so the output has to wait.
	sh /run/command </dev/null >>/run/stdout 2>>/run/stderr
	status=$?
	kill_all_but
	open-ports --again
	cat /run/stdout >/dev/host-stdout
	cat /run/stderr >/dev/host-stderr
else
	# A port has one opener at most, and a command may well open /dev/stdout again.
	mkfifo /run/stdout /run/stderr
	cat /run/stdout >/dev/host-stdout &
	stdout_relay=$!
	cat /run/stderr >/dev/host-stderr &
	sh /run/command </dev/null >/run/stdout 2>/run/stderr
	status=$?
	# What the command left running would hold the pipes open.
	kill_all_but "$stdout_relay" $!
	wait
fi
finish "status $status"
