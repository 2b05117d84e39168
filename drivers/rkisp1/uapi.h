/* SPDX-License-Identifier: GPL-2.0 */
/* The header that becomes the driver's `uapi` module. */

#include <linux/videodev2.h>

/* This one relies on the control numbers above. */
#include <linux/rkisp1-config.h>
