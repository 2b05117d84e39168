/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Names that drivers once took from `v4l2::uapi`, and that stay there for them.
 * Nothing in the crate uses these. Add none: a driver brings its own header.
 */

#include <linux/videodev2.h>

/* This one relies on the control numbers above. */
#include <linux/rkisp1-config.h>
