/* SPDX-License-Identifier: GPL-2.0 */
/* The headers that ./cc parses once for a whole kernel. */

/* Each file has its own name, which some inline functions print. */
#define KBUILD_MODNAME "kernel"

#include <linux/cpu.h>
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/device.h>
#include <linux/dma-mapping.h>
#include <linux/fs.h>
#include <linux/highmem.h>
#include <linux/interrupt.h>
#include <linux/io.h>
#include <linux/irq.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/pagemap.h>
#include <linux/platform_device.h>
#include <linux/sched/signal.h>
#include <linux/security.h>
#include <linux/suspend.h>
#include <linux/syscalls.h>
#include <net/sock.h>

#undef KBUILD_MODNAME
