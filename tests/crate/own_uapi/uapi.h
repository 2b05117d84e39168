/* SPDX-License-Identifier: GPL-2.0 */
/* A real driver would include its header from include/uapi here. */

#include <linux/v4l2-controls.h>

enum { OWN_CID_BLOCKS = V4L2_CID_USER_BASE + 0x1f00 };

struct own_params {
	__u16 gains[4];
};
