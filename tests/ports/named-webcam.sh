# shellcheck shell=sh
# SPDX-License-Identifier: GPL-2.0
# Run in each x86 guest of scripts/test-ports: a named webcam and its feed, with v4l-utils alone.

modprobe vpipe pipeline=0 live=1
mount -t configfs none /sys/kernel/config
webcam=/sys/kernel/config/vpipe/door
mkdir $webcam
camera=$(cat $webcam/camera_node)
feed=$(cat $webcam/feed_node)
v4l2-compliance --device "$feed" --streaming=5
v4l2-ctl --device "$feed" --set-ctrl clear_picture=1
v4l2-compliance --device "$camera" --streaming=5

# convert FROM TO: feeds the frame in the file /FROM, and captures it into /TO. The count of fed
# frames must exceed v4l2-ctl's buffers, or it exits before it has started the stream.
convert() {
	size=width=854,height=480
	v4l2-ctl --device "$feed" --set-fmt-video-out "$size,pixelformat=$1" \
		--stream-out-mmap --stream-loop --stream-count=8 --stream-from="/$1"
	v4l2-ctl --device "$camera" --set-fmt-video "$size,pixelformat=$2" \
		--stream-mmap --stream-count=1 --stream-to="/$2"
}

# Each of these only moves bytes, so noise must come back as it was.
head -c $((854 * 480 * 3 / 2)) /dev/urandom >/noise
cp /noise /YU12
convert YU12 YUYV
convert YUYV NV12
rm /YU12
convert NV12 YU12
cmp /noise /YU12

rmdir $webcam
modprobe -r vpipe
