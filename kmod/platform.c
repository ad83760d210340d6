// SPDX-License-Identifier: GPL-2.0-or-later
/* Networks that a device tree describes: see dts/bindings. */
#include <linux/if_arp.h>
#include <linux/module.h>
#include <linux/netdevice.h>
#include <linux/nsproxy.h>
#include <linux/of.h>
#include <linux/platform_device.h>
#include <linux/rtnetlink.h>

#include "network.h"
#include "platform.h"

/* A card with several channels has a netdev for each, in their order. */
static bool find_interface(const struct device_node *controller, u32 channel,
			   char *name)
{
	struct net_device *dev;

	rtnl_lock();
	for_each_netdev(current->nsproxy->net_ns, dev) {
		if (dev->type == ARPHRD_CAN && dev->dev.parent &&
		    dev_of_node(dev->dev.parent) == controller && !channel--) {
			strscpy(name, dev->name, CIA309_NAME_SIZE);
			break;
		}
	}
	rtnl_unlock();
	return *name;
}

static int cia309_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct cia309_attach attach = {};
	struct device_node *controller;
	u32 network, node_id, channel = 0;
	bool found;
	int err;

	if (of_property_read_u32(dev_of_node(dev), "cia309,network",
				 &network) ||
	    of_property_read_u32(dev_of_node(dev), "cia309,node-id",
				 &node_id) ||
	    network < 1 || network > CIA309_MAX_NETWORKS ||
	    !co_is_node(node_id))
		return dev_err_probe(
			dev, -EINVAL,
			"needs a network from 1 to 32, and a node-ID from 1 to 127\n");
	of_property_read_u32(dev_of_node(dev), "cia309,channel", &channel);

	controller = of_parse_phandle(dev_of_node(dev), "cia309,controller", 0);
	if (!controller)
		return dev_err_probe(dev, -EINVAL, "needs a controller\n");
	found = find_interface(controller, channel, attach.interface);
	of_node_put(controller);
	if (!found)
		return dev_err_probe(dev, -EPROBE_DEFER,
				     "waiting for the CAN controller\n");

	attach.network = network;
	attach.node_id = node_id;
	err = cia309_net_provide(&attach);
	if (err)
		return dev_err_probe(dev, err,
				     "cannot attach %s as network %u\n",
				     attach.interface, network);
	return 0;
}

static const struct of_device_id cia309_of_match[] = {
	{ .compatible = "cia309,network" },
	{ /* the end */ },
};
MODULE_DEVICE_TABLE(of, cia309_of_match);

/* Nothing is undone with the device: like any other, its network lasts until it is detached. */
static struct platform_driver cia309_driver = {
	.probe = cia309_probe,
	.driver = {
		.name = "cia309",
		.of_match_table = cia309_of_match,
		.suppress_bind_attrs = true,
	},
};

int cia309_platform_init(void)
{
	return platform_driver_register(&cia309_driver);
}

void cia309_platform_exit(void)
{
	platform_driver_unregister(&cia309_driver);
}
