// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The time-critical CANopen layer of the cia309 gateway.
 *
 * The protocol is in core/. The files here give it a netdev, a clock, a lock
 * and a device file. Locks nest in this order:
 *
 *	admin mutex	attaching and detaching
 *	RTNL		which netdev a network has
 *	mapping mutex	which image a network has; also under mmap_lock
 *	net->lock	all of one network's protocol state
 *	events->lock, file->lock
 */
#include <linux/miscdevice.h>
#include <linux/module.h>

#include "file.h"
#include "network.h"
#include "platform.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static struct miscdevice cia309_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "cia309",
	.fops = &cia309_fops,
	.mode = 0660,
};

static int __init cia309_init(void)
{
	int err = cia309_networks_init();

	if (err)
		return err;
	err = cia309_platform_init();
	if (err)
		goto exit_networks;
	err = misc_register(&cia309_device);
	if (err)
		goto exit_platform;
	return 0;

exit_platform:
	cia309_platform_exit();
exit_networks:
	cia309_networks_exit();
	return err;
}
module_init(cia309_init);

static void __exit cia309_exit(void)
{
	misc_deregister(&cia309_device);
	cia309_platform_exit();
	cia309_networks_exit();
}
module_exit(cia309_exit);

MODULE_DESCRIPTION("CANopen layer of the cia309 gateway");
MODULE_LICENSE("GPL");
