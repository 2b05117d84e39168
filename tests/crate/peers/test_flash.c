// SPDX-License-Identifier: GPL-2.0
/* A flash without hardware, which frees its controls before it unregisters. */

#include <linux/module.h>
#include <linux/platform_device.h>
#include <media/v4l2-async.h>
#include <media/v4l2-ctrls.h>
#include <media/v4l2-subdev.h>

struct flash {
	struct v4l2_subdev sd;
	struct v4l2_ctrl_handler ctrls;
	atomic_t files;
};

static int flash_open(struct v4l2_subdev *sd, struct v4l2_subdev_fh *fh)
{
	atomic_inc(&container_of(sd, struct flash, sd)->files);
	return 0;
}

static int flash_close(struct v4l2_subdev *sd, struct v4l2_subdev_fh *fh)
{
	int left = atomic_dec_return(&container_of(sd, struct flash, sd)->files);

	/* A real flash gives its LED back at the last close. */
	WARN_ON(v4l2_fh_is_singular(&fh->vfh) != !left);
	return 0;
}

static const struct v4l2_subdev_ops flash_ops;
static const struct v4l2_subdev_internal_ops flash_internal_ops = {
	.open = flash_open,
	.close = flash_close,
};

static int flash_probe(struct platform_device *pdev)
{
	struct flash *flash = devm_kzalloc(&pdev->dev, sizeof(*flash), GFP_KERNEL);
	int ret;

	if (!flash)
		return -ENOMEM;

	v4l2_subdev_init(&flash->sd, &flash_ops);
	strscpy(flash->sd.name, "test flash");
	flash->sd.dev = &pdev->dev;
	flash->sd.internal_ops = &flash_internal_ops;
	flash->sd.flags = V4L2_SUBDEV_FL_HAS_DEVNODE | V4L2_SUBDEV_FL_HAS_EVENTS;
	flash->sd.entity.function = MEDIA_ENT_F_FLASH;
	flash->sd.ctrl_handler = &flash->ctrls;
	platform_set_drvdata(pdev, flash);

	v4l2_ctrl_handler_init(&flash->ctrls, 1);
	v4l2_ctrl_new_std(&flash->ctrls, NULL, V4L2_CID_FLASH_INTENSITY, 0, 100, 1, 0);
	ret = flash->ctrls.error ?: v4l2_async_register_subdev(&flash->sd);
	if (ret)
		v4l2_ctrl_handler_free(&flash->ctrls);

	return ret;
}

static void flash_remove(struct platform_device *pdev)
{
	struct flash *flash = platform_get_drvdata(pdev);

	WARN_ON(atomic_read(&flash->files));
	v4l2_ctrl_handler_free(&flash->ctrls);
	v4l2_async_unregister_subdev(&flash->sd);
	WARN_ON(flash->sd.internal_ops != &flash_internal_ops || flash->sd.host_priv);
}

static const struct of_device_id flash_ids[] = { { .compatible = "test,flash" }, { } };

static struct platform_driver flash_driver = {
	.probe = flash_probe,
	.remove = flash_remove,
	.driver = { .name = "test_flash", .of_match_table = flash_ids },
};
module_platform_driver(flash_driver);

MODULE_DESCRIPTION("A flash for the tests of the v4l2 crate");
MODULE_LICENSE("GPL");
