# shellcheck shell=sh
# SPDX-License-Identifier: GPL-2.0
# Run in the x86 guest that has ffmpeg: it records a clip, and plays that into a webcam.

ffmpeg() { /usr/bin/ffmpeg -nostdin -loglevel error "$@"; }

modprobe vpipe plain_camera=1
ffmpeg -f v4l2 -r 30 -i /dev/video0 -frames:v 30 \
	-fps_mode passthrough -c:v mpeg4 -q:v 2 /clip.mp4
ffmpeg -i /clip.mp4 -fps_mode passthrough -f framecrc /frames
[ "$(grep -c '^0,' /frames)" = 30 ]
stty -F /dev/ttyS1 raw
cat /clip.mp4 >/dev/ttyS1
modprobe -r vpipe

# The README's line, without its loop. The webcam must keep the last frame as ffmpeg decodes it.
modprobe vpipe webcams=1 feed=1 live=1
ffmpeg -re -i /clip.mp4 -vf scale=out_color_matrix=bt601:out_range=tv \
	-pix_fmt yuv420p -f v4l2 /dev/video1
ffmpeg -i /clip.mp4 -vf 'select=eq(n\,29)' -fps_mode passthrough /decoded.yuv
ffmpeg -f v4l2 -input_format yuv420p -i /dev/video0 -frames:v 1 /shown.yuv
cmp /decoded.yuv /shown.yuv
modprobe -r vpipe
