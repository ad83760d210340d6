// SPDX-License-Identifier: GPL-2.0-or-later
/* A network's CAN interface: frames in and out, and its comings and goings. */
#include <linux/can/can-ml.h>
#include <linux/can/core.h>
#include <linux/can/dev.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>

#include "netdev.h"

/*
 * The mark survives the echo, and so tells our frames from others'. It also
 * reaches a vxcan peer, which is why each network has its own.
 */
static u32 mark_of(const struct cia309_net *net)
{
	return 0xc1a30900 | cia309_net_number(net);
}

int cia309_netdev_transmit(struct co_bus *bus, const struct can_frame *frame)
{
	struct cia309_net *net = bus->host;
	struct can_frame *payload;
	struct sk_buff *skb;

	/* Its qdisc would keep the frame until it is back. */
	if (!netif_device_present(net->dev))
		return -ENODEV;
	skb = alloc_can_skb(net->dev, &payload);
	if (!skb)
		return -ENOMEM;
	*payload = *frame;
	skb->mark = mark_of(net);
	return can_send(skb, 1);
}

static enum cia309_link link_of(struct net_device *dev)
{
	const struct can_priv *controller;

	if (!dev)
		return CIA309_LINK_ABSENT;
	if (!netif_running(dev))
		return CIA309_LINK_DOWN;
	controller = safe_candev_priv(dev);
	if (!controller)
		return netif_carrier_ok(dev) ? CIA309_LINK_ACTIVE :
					       CIA309_LINK_DOWN;

	/*
	 * Some drivers keep the carrier in bus-off. The others get it back only after
	 * the restart has been announced, and until then drop frames without a word.
	 */
	if (!netif_carrier_ok(dev) ||
	    READ_ONCE(controller->state) == CAN_STATE_BUS_OFF)
		return CIA309_LINK_BUS_OFF;
	return READ_ONCE(controller->state) == CAN_STATE_ERROR_PASSIVE ?
		       CIA309_LINK_PASSIVE :
		       CIA309_LINK_ACTIVE;
}

/* A controller knows best whether bus-off is over, for the news can be early or lost. */
static void take_frame(struct co_bus *bus, struct net_device *dev,
		       const struct can_frame *frame)
{
	if (bus->link.state == CIA309_LINK_BUS_OFF && safe_candev_priv(dev)) {
		enum cia309_link link = link_of(dev);

		if (link >= CIA309_LINK_PASSIVE)
			co_link_set(bus, link);
		else if (co_frame_tells_of_recovery(frame))
			return;
	}
	co_bus_receive(bus, frame);
}

/* In softirq, on any CPU, and for a while after unbinding. */
static void receive(struct sk_buff *skb, void *data)
{
	const struct can_frame *frame = (const struct can_frame *)skb->data;
	struct cia309_net *net = data;
	struct co_bus *bus;

	if (!can_is_can_skb(skb))
		return;

	bus = cia309_net_enter(net);
	if (bus && skb->dev == net->dev) {
		if (skb->mark == mark_of(net))
			co_flights_echo(bus, frame);
		else
			take_frame(bus, skb->dev, frame);
	}
	cia309_net_leave(net);
}

static void set_link(struct cia309_net *net, struct net_device *dev,
		     enum cia309_link link)
{
	const struct can_priv *controller = dev ? safe_candev_priv(dev) : NULL;
	struct co_bus *bus = cia309_net_enter(net);

	if (link != CIA309_LINK_DOWN)
		net->took_down = false;
	co_link_describe(bus, controller ? controller->bittiming.bitrate : 0,
			 dev && dev->flags & IFF_ECHO);
	net->dev = dev;
	co_link_set(bus, link);
	cia309_net_leave(net);
}

void cia309_netdev_restart(struct co_bus *bus)
{
	struct cia309_net *net = bus->host;

	schedule_work(&net->restart);
}

static bool needs_restart(struct cia309_net *net)
{
	struct co_bus *bus = cia309_net_enter(net);
	bool needed = bus && (net->took_down ||
			      bus->link.state == CIA309_LINK_STALLED ||
			      bus->link.state == CIA309_LINK_BUS_OFF);

	cia309_net_leave(net);
	return needed;
}

/* The one way to take frames back from both the qdisc and the controller. */
static void restart(struct cia309_net *net)
{
	bool has_failed = net->took_down;
	int err;

	net->took_down = true;
	dev_close(net->dev);
	err = dev_open(net->dev, NULL);
	if (err && !has_failed)
		netdev_err(
			net->dev,
			"cia309: cannot restart, and will keep trying: %pe\n",
			ERR_PTR(err));
}

/* A suspended device could be closed, but not opened. The core will ask again. */
static void restart_work(struct work_struct *work)
{
	struct cia309_net *net = container_of(work, struct cia309_net, restart);

	rtnl_lock();
	if (needs_restart(net) && netif_device_present(net->dev))
		restart(net);
	rtnl_unlock();
}

int cia309_netdev_bind(struct cia309_net *net, struct net_device *dev)
{
	struct net *netns = dev_net(dev);
	struct cia309_net *other;
	int err;

	if (dev->type != ARPHRD_CAN || !can_get_ml_priv(dev))
		return -EMEDIUMTYPE;
	/* An interface can have several names. */
	for_each_network(other)
		if (other->dev == dev)
			return -EADDRINUSE;

	err = can_rx_register(netns, dev, 0, 0, receive, net, "cia309", NULL);
	if (err)
		return err;
	err = can_rx_register(netns, dev, 0, CAN_ERR_MASK | CAN_ERR_FLAG,
			      receive, net, "cia309", NULL);
	if (err) {
		can_rx_unregister(netns, dev, 0, 0, receive, net);
		return err;
	}
	dev_hold(dev);
	set_link(net, dev, link_of(dev));
	return 0;
}

void cia309_netdev_unbind(struct cia309_net *net)
{
	struct net_device *dev = net->dev;

	if (!dev)
		return;
	set_link(net, NULL, CIA309_LINK_ABSENT);
	can_rx_unregister(dev_net(dev), dev, 0, 0, receive, net);
	can_rx_unregister(dev_net(dev), dev, 0, CAN_ERR_MASK | CAN_ERR_FLAG,
			  receive, net);
	dev_put(dev);
}

static void follow_name(struct cia309_net *net, struct net_device *dev)
{
	int err;

	if (!net->bus || net->netns_cookie != dev_net(dev)->net_cookie)
		return;
	if (__dev_get_by_name(dev_net(dev), net->bus->interface) != dev) {
		if (net->dev == dev)
			cia309_netdev_unbind(net);
	} else if (!net->dev) {
		err = cia309_netdev_bind(net, dev);
		if (err)
			netdev_err(dev, "cia309: cannot attach: %pe\n",
				   ERR_PTR(err));
	}
}

static void notify(struct cia309_net *net, struct net_device *dev,
		   unsigned long event)
{
	if (event == NETDEV_REGISTER || event == NETDEV_CHANGENAME)
		follow_name(net, dev);
	if (net->dev != dev)
		return;

	switch (event) {
	case NETDEV_UNREGISTER:
		cia309_netdev_unbind(net);
		break;
	case NETDEV_GOING_DOWN:
		set_link(net, dev, CIA309_LINK_DOWN);
		break;
	case NETDEV_UP:
		set_link(net, dev, link_of(dev));
		break;
	case NETDEV_CHANGE:
		/* Only the restart ends a stall. */
		if (READ_ONCE(net->bus->link.state) != CIA309_LINK_STALLED)
			set_link(net, dev, link_of(dev));
		break;
	}
}

static int netdev_event(struct notifier_block *block, unsigned long event,
			void *info)
{
	struct net_device *dev = netdev_notifier_info_to_dev(info);
	struct cia309_net *net;

	if (dev->type == ARPHRD_CAN)
		for_each_network(net)
			notify(net, dev, event);
	return NOTIFY_DONE;
}

static struct notifier_block notifier = { .notifier_call = netdev_event };

int cia309_netdev_init(void)
{
	struct cia309_net *net;

	for_each_network(net)
		INIT_WORK(&net->restart, restart_work);
	return register_netdevice_notifier(&notifier);
}

void cia309_netdev_exit(void)
{
	unregister_netdevice_notifier(&notifier);
	/* can_rx_unregister() does not wait for callbacks under way. */
	synchronize_rcu();
}
