/* SPDX-License-Identifier: GPL-2.0 */
/* The headers that become the `uapi` module, in the kernel and in the host tests. */

#include <linux/media-bus-format.h>
#include <linux/media.h>
#include <linux/media/v4l2-isp.h>
#include <linux/v4l2-mediabus.h>
#include <linux/v4l2-subdev.h>
#include <linux/videodev2.h>
