// SPDX-License-Identifier: GPL-2.0
/*
 * Wrappers for what bindgen cannot reach: macros, inline functions, and
 * functions that become inline stubs in some configurations.
 */

#include <linux/device.h>
#include <linux/freezer.h>
#include <linux/gpio/consumer.h>
#include <linux/i2c.h>
#include <linux/kmemleak.h>
#include <linux/leds.h>
#include <linux/mfd/syscon.h>
#include <linux/module.h>
#include <linux/phy/phy.h>
#include <linux/pinctrl/consumer.h>
#include <linux/platform_device.h>
#include <linux/pm_domain.h>
#include <linux/pm_runtime.h>
#include <linux/regmap.h>
#include <linux/rwsem.h>
#include <linux/suspend.h>
#include <media/v4l2-async.h>
#include <media/v4l2-cci.h>
#include <media/v4l2-ctrls.h>
#include <media/v4l2-device.h>
#include <media/v4l2-event.h>
#include <media/v4l2-fwnode.h>
#include <media/v4l2-ioctl.h>
#include <media/v4l2-mc.h>
#include <media/v4l2-subdev.h>
#include <media/videobuf2-dma-contig.h>
#include <media/videobuf2-v4l2.h>
#include <media/videobuf2-vmalloc.h>
#include <trace/events/vb2.h>

/* Constants whose macros bindgen cannot evaluate */

const unsigned int V4L2_RUST_DQEVENT = VIDIOC_DQEVENT;
const unsigned int V4L2_RUST_QUERYCTRL = VIDIOC_QUERYCTRL;
const unsigned int V4L2_RUST_QUERYMENU = VIDIOC_QUERYMENU;
const unsigned int V4L2_RUST_QUERY_EXT_CTRL = VIDIOC_QUERY_EXT_CTRL;
const unsigned int V4L2_RUST_LOG_STATUS = VIDIOC_LOG_STATUS;
const unsigned int V4L2_RUST_G_EXT_CTRLS = VIDIOC_G_EXT_CTRLS;
const unsigned int V4L2_RUST_TRY_EXT_CTRLS = VIDIOC_TRY_EXT_CTRLS;
const unsigned int V4L2_RUST_STREAMON = VIDIOC_STREAMON;
const unsigned int V4L2_RUST_VIDEO_S_SELECTION = VIDIOC_S_SELECTION;
const unsigned int V4L2_RUST_S_FMT = VIDIOC_SUBDEV_S_FMT;
const unsigned int V4L2_RUST_S_CROP = VIDIOC_SUBDEV_S_CROP;
const unsigned int V4L2_RUST_S_SELECTION = VIDIOC_SUBDEV_S_SELECTION;
const unsigned int V4L2_RUST_PCLK_SAMPLE_RISING = V4L2_MBUS_PCLK_SAMPLE_RISING;
const unsigned int V4L2_RUST_HSYNC_ACTIVE_LOW = V4L2_MBUS_HSYNC_ACTIVE_LOW;
const unsigned int V4L2_RUST_VSYNC_ACTIVE_LOW = V4L2_MBUS_VSYNC_ACTIVE_LOW;
const unsigned int V4L2_RUST_NONCONTINUOUS_CLOCK = V4L2_MBUS_CSI2_NONCONTINUOUS_CLOCK;
const unsigned int V4L2_RUST_CCI_WIDTH_SHIFT = CCI_REG_WIDTH_SHIFT;
const unsigned int V4L2_RUST_CCI_LITTLE_ENDIAN = CCI_REG_LE;

/* Media core */

bool v4l2_rust_video_is_registered(struct video_device *vdev)
{
	return video_is_registered(vdev);
}

bool v4l2_rust_file_is_nonblocking(struct file *file)
{
	return file->f_flags & O_NONBLOCK;
}

int v4l2_rust_wait_for_event(struct v4l2_fh *fh)
{
	return wait_event_interruptible(fh->wait, v4l2_event_pending(fh) ||
					!video_is_registered(fh->vdev));
}

bool v4l2_rust_link_is_enabled(struct media_link *link)
{
	return READ_ONCE(link->flags) & MEDIA_LNK_FL_ENABLED;
}

int v4l2_rust_subdev_get_fmt(struct v4l2_subdev *sd, struct v4l2_subdev_format *format)
{
	return v4l2_subdev_call_state_active(sd, pad, get_fmt, format);
}

/* Returns 0 unless the pad has a frame descriptor with exactly one entry. */
u8 v4l2_rust_subdev_data_type(struct v4l2_subdev *sd, unsigned int pad)
{
	struct v4l2_mbus_frame_desc desc;

	if (v4l2_subdev_call(sd, pad, get_frame_desc, pad, &desc) || desc.num_entries != 1)
		return 0;

	return desc.entry[0].bus.csi2.dt;
}

void v4l2_rust_subdev_command(struct v4l2_subdev *sd, unsigned int cmd, void *arg)
{
	v4l2_subdev_call(sd, core, command, cmd, arg);
}

/* Calls the driver as if a file without a node or a try state was opened, or closed. */
int v4l2_rust_lens_set_open(struct v4l2_subdev *sd, bool open)
{
	const struct v4l2_subdev_internal_ops *ops = sd->internal_ops;
	struct v4l2_subdev_fh fh = { };

	if (open)
		return ops && ops->open ? min(ops->open(sd, &fh), 0) : 0;

	return ops && ops->close ? ops->close(sd, &fh) : 0;
}

/*
 * Gives a node and its open files another control handler, or none. A file stays
 * subscribed to the controls that both handlers have. The caller keeps out every
 * open, ioctl and release.
 */
void v4l2_rust_replace_controls(struct video_device *vdev, struct v4l2_ctrl_handler *handler)
{
	struct v4l2_subscribed_event *sev, *next;
	struct v4l2_fh *fh;

	list_for_each_entry(fh, &vdev->fh_list, list) {
		list_for_each_entry_safe(sev, next, &fh->subscribed, list) {
			struct v4l2_event_subscription sub = { .type = sev->type, .id = sev->id };

			if (sub.type == V4L2_EVENT_CTRL &&
			    v4l2_ctrl_find(fh->ctrl_handler, sub.id) != v4l2_ctrl_find(handler, sub.id))
				v4l2_event_unsubscribe(fh, &sub);
		}
		fh->ctrl_handler = handler;
	}
	vdev->ctrl_handler = handler;
}

void v4l2_rust_privacy_led_off(struct v4l2_subdev *sd)
{
	if (IS_REACHABLE(CONFIG_LEDS_CLASS) && !IS_ERR_OR_NULL(sd->privacy_led))
		led_set_brightness(sd->privacy_led, 0);
}

dma_addr_t v4l2_rust_vb2_dma_address(struct vb2_buffer *vb, unsigned int plane)
{
	return vb2_dma_contig_plane_dma_addr(vb, plane);
}

bool v4l2_rust_vb2_is_busy(struct vb2_queue *q)
{
	return vb2_is_busy(q);
}

void v4l2_rust_vb2_write_immediately(struct vb2_queue *q, bool immediately)
{
	q->fileio_write_immediately = immediately;
}

struct vb2_buffer *v4l2_rust_vb2_buffer(struct vb2_queue *q, unsigned int index)
{
	return vb2_get_buffer(q, index);
}

bool v4l2_rust_vb2_wait_for_buffers(struct vb2_queue *q, unsigned int ms)
{
	if (!wait_event_timeout(q->done_wq, !atomic_read(&q->owned_by_drv_count),
				msecs_to_jiffies(ms)))
		return false;

	/*
	 * vb2_buffer_done() still uses the last buffer after it has decremented
	 * owned_by_drv_count: first under done_lock, and then in a tracepoint.
	 * The crate calls it in an RCU read-side section, so wait for both.
	 */
	spin_lock_irq(&q->done_lock);
	spin_unlock_irq(&q->done_lock);
	if (trace_vb2_buf_done_enabled())
		synchronize_rcu();

	return true;
}

void v4l2_rust_vb2_wake(struct vb2_queue *q)
{
	wake_up(&q->done_wq);
}

#if IS_ENABLED(CONFIG_V4L2_CCI_I2C)
struct regmap *v4l2_rust_regmap_init_i2c(struct i2c_client *client, int address_bits)
{
	return regmap_init_i2c(client, (&(struct regmap_config){
		.reg_bits = address_bits, .val_bits = 8 }));
}

int v4l2_rust_i2c_send(struct i2c_client *client, const u8 *data, u16 len)
{
	return i2c_master_send(client, data, len);
}
#endif

/* For workarounds/, whose files describe the faults in the core that these avoid */

const struct v4l2_file_operations *v4l2_rust_fops(struct video_device *vdev)
{
	return smp_load_acquire(&vdev->fops);
}

void v4l2_rust_set_fops(struct video_device *vdev, const struct v4l2_file_operations *fops)
{
	smp_store_release(&vdev->fops, fops);
}

void v4l2_rust_set_media_fops(struct media_devnode *node, const struct media_file_operations *fops)
{
	smp_store_release(&node->fops, fops);
}

/* Does the part of media_devnode_remove() that needs graph_mutex, which the caller holds. */
void v4l2_rust_unlist_interface(struct media_intf_devnode *node)
{
	__media_remove_intf_links(&node->intf);
	list_del_init(&node->intf.graph_obj.list);
}

/* Closes a file as far as the sub-device can tell. The file itself stays open. */
void v4l2_rust_subdev_forget_file(struct v4l2_subdev *sd, struct v4l2_fh *fh)
{
	v4l2_event_unsubscribe_all(fh);
	fh->ctrl_handler = NULL;
	if (sd->internal_ops && sd->internal_ops->close)
		sd->internal_ops->close(sd, to_v4l2_subdev_fh(fh));

	/* The next close() may call v4l2_fh_is_singular(), which must not count this file. */
	guard(spinlock_irqsave)(&fh->vdev->fh_lock);
	list_del_init(&fh->list);
}

/*
 * After a failed registration that has left connections behind, sets the
 * sub-device up so that v4l2_async_unregister_subdev() undoes them.
 */
void v4l2_rust_subdev_keep_track(struct v4l2_subdev *sd, struct module *owner)
{
	if (!sd->asc_list.next || list_empty(&sd->asc_list))
		return;

	INIT_LIST_HEAD(&sd->async_list);
	/* The failed call has put the LED. It has also cleared the owner, without putting it. */
	sd->privacy_led = NULL;
	sd->owner = owner;
}

void v4l2_rust_disable_debug_ioctls(struct video_device *vdev)
{
	v4l2_disable_ioctl(vdev, VIDIOC_DBG_G_CHIP_INFO);
	v4l2_disable_ioctl(vdev, VIDIOC_DBG_G_REGISTER);
	v4l2_disable_ioctl(vdev, VIDIOC_DBG_S_REGISTER);
}

bool v4l2_rust_subdev_is_in_use(struct v4l2_subdev *sd)
{
	return media_entity_pipeline(&sd->entity) || READ_ONCE(sd->enabled_pads) ||
	       READ_ONCE(sd->s_stream_enabled);
}

/* Calls buf_cleanup for a buffer that a failed QBUF or PREPARE_BUF has left without memory. */
void v4l2_rust_vb2_clean_up_refused(struct file *file, unsigned int index)
{
	struct vb2_queue *q = video_devdata(file)->queue;
	struct vb2_buffer *vb = vb2_get_buffer(q, index);

	if (vb && !vb->planes[0].mem_priv)
		q->ops->buf_cleanup(vb);
}

void v4l2_rust_pin_module(void)
{
	__module_get(THIS_MODULE);
}

void v4l2_rust_unpin_module(void)
{
	module_put(THIS_MODULE);
}

void v4l2_rust_not_a_leak(const void *allocation)
{
	kmemleak_not_leak(allocation);
}

/* Synchronisation */

void v4l2_rust_init_rwsem(struct rw_semaphore *sem)
{
	init_rwsem(sem);
}

void v4l2_rust_set_current_state(unsigned int state)
{
	set_current_state(state);
}

void v4l2_rust_cond_resched(void)
{
	cond_resched();
}

void v4l2_rust_set_freezable(void)
{
	set_freezable();
}

void v4l2_rust_synchronize_rcu(void)
{
	synchronize_rcu_expedited();
}

/* Logging */

void v4l2_rust_dev_dbg(struct device *dev, const void *args)
{
	dev_dbg(dev, "%pA", args);
}

void v4l2_rust_dev_warn_ratelimited(struct device *dev, const void *args)
{
	dev_warn_ratelimited(dev, "%pA", args);
}

void v4l2_rust_dev_err_ratelimited(struct device *dev, const void *args)
{
	dev_err_ratelimited(dev, "%pA", args);
}

/* Interrupts */

bool v4l2_rust_is_own_irq(struct device *dev, unsigned int irq)
{
	int found = 0;

	if (!dev_is_platform(dev))
		return false;

	/* Only -ENXIO ends the list: an earlier entry may fail with -EPROBE_DEFER. */
	for (unsigned int i = 0; i <= U8_MAX && found != -ENXIO && found != irq; i++)
		found = platform_get_irq_optional(to_platform_device(dev), i);

	return found == irq;
}

/* Power management */

/*
 * The I2C core opens a devres group before probe(), and releases the newest
 * group with that id right after remove(), while the Rust driver's data is still
 * alive. This adds an empty group for it to release instead. The real resources
 * are then left to the driver core, which calls post_unbind_rust() first.
 */
int v4l2_rust_i2c_postpone_devres(struct device *dev)
{
#if IS_REACHABLE(CONFIG_I2C)
	struct i2c_client *client = i2c_verify_client(dev);

	if (!client)
		return 0;

	if (!devres_open_group(dev, client->devres_group_id, GFP_KERNEL))
		return -ENOMEM;

	devres_close_group(dev, client->devres_group_id);
#endif
	return 0;
}

int v4l2_rust_register_pm_notifier(struct notifier_block *notifier)
{
	return register_pm_notifier(notifier);
}

void v4l2_rust_unregister_pm_notifier(struct notifier_block *notifier)
{
	unregister_pm_notifier(notifier);
}

bool v4l2_rust_pm_event_begins_sleep(unsigned long event)
{
	return event == PM_SUSPEND_PREPARE || event == PM_HIBERNATION_PREPARE ||
	       event == PM_RESTORE_PREPARE;
}

int v4l2_rust_pm_get(struct device *dev)
{
	int ret = pm_runtime_resume_and_get(dev);

	/* Clear power.runtime_error, or the PM core would refuse every later resume. */
	if (ret)
		pm_runtime_set_suspended(dev);

	return ret;
}

void v4l2_rust_pm_put(struct device *dev)
{
	pm_runtime_put_autosuspend(dev);
}

void v4l2_rust_pm_enable(struct device *dev)
{
	pm_runtime_enable(dev);
}

void v4l2_rust_pm_disable(struct device *dev)
{
	pm_runtime_dont_use_autosuspend(dev);
	pm_runtime_suspend(dev);
	pm_runtime_disable(dev);
	pm_runtime_set_suspended(dev);
}

void v4l2_rust_pm_autosuspend_after(struct device *dev, int ms)
{
	pm_runtime_set_autosuspend_delay(dev, ms);
	pm_runtime_use_autosuspend(dev);
}

int v4l2_rust_pm_force_suspend(struct device *dev)
{
	return pm_runtime_force_suspend(dev);
}

int v4l2_rust_pm_force_resume(struct device *dev)
{
	return pm_runtime_force_resume(dev);
}

int v4l2_rust_pm_attach_domains(struct device *dev, const char *const *names, u32 count)
{
	return devm_pm_domain_attach_list(dev, &(struct dev_pm_domain_attach_data){
		.pd_names = names, .num_pd_names = count }, &(struct dev_pm_domain_list *){ });
}

int v4l2_rust_pins_default(struct device *dev)
{
	return pinctrl_pm_select_default_state(dev);
}

int v4l2_rust_pins_sleep(struct device *dev)
{
	return pinctrl_pm_select_sleep_state(dev);
}

/* GPIO */

struct gpio_desc *v4l2_rust_gpio_get(struct device *dev, const char *name, bool active)
{
	return gpiod_get_optional(dev, name, active ? GPIOD_OUT_HIGH : GPIOD_OUT_LOW);
}

void v4l2_rust_gpio_put(struct gpio_desc *gpio)
{
	gpiod_put(gpio);
}

int v4l2_rust_gpio_set(struct gpio_desc *gpio, bool value)
{
	return gpiod_set_value_cansleep(gpio, value);
}

/* PHY */

#ifdef CONFIG_GENERIC_PHY_MIPI_DPHY
bool v4l2_rust_phy_is_registered(struct phy *phy)
{
	return device_is_registered(&phy->dev);
}

int v4l2_rust_phy_set_dphy_mode(struct phy *phy)
{
	return phy_set_mode(phy, PHY_MODE_MIPI_DPHY);
}

int v4l2_rust_phy_configure_dphy(struct phy *phy, u64 bit_rate, unsigned int lanes)
{
	union phy_configure_opts opts = { };

	return phy_mipi_dphy_get_default_config_for_hsclk(bit_rate, lanes, &opts.mipi_dphy) ?:
	       phy_configure(phy, &opts);
}
#endif

/* Syscon */

struct regmap *v4l2_rust_syscon_lookup(struct device *dev, const char *name, unsigned int *arg)
{
	return syscon_regmap_lookup_by_phandle_args(dev->of_node, name, 1, arg);
}

int v4l2_rust_regmap_update(struct regmap *map, u32 reg, u32 mask, u32 value)
{
	if (!IS_ENABLED(CONFIG_REGMAP))
		return -ENODEV;

	/* Unlike regmap_write(), regmap_update_bits() does not check the alignment. */
	if (!IS_ALIGNED(reg, regmap_get_reg_stride(map)))
		return -EINVAL;

	return regmap_update_bits(map, reg, mask, value);
}
