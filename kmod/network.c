// SPDX-License-Identifier: GPL-2.0-or-later
/* Attaching and detaching networks, and who owns them. */
#include <linux/capability.h>
#include <linux/delay.h>
#include <linux/mutex.h>
#include <linux/netdevice.h>
#include <linux/nsproxy.h>
#include <linux/rtnetlink.h>
#include <linux/vmalloc.h>

#include "event.h"
#include "mapping.h"
#include "netdev.h"
#include "request.h"

struct cia309_net cia309_nets[CIA309_MAX_NETWORKS];
static DEFINE_MUTEX(admin_mutex);

static const struct co_bus_ops bus_ops = {
	.transmit = cia309_netdev_transmit,
	.restart = cia309_netdev_restart,
	.store = cia309_request_store,
	.complete = cia309_request_complete,
	.event = cia309_event_publish,
	.wall_clock_ns = ktime_get_real_ns,
};

struct co_bus *cia309_net_enter(struct cia309_net *net) __acquires(&net->lock)
{
	spin_lock_bh(&net->lock);
	if (net->bus)
		co_bus_enter(net->bus, ktime_get_ns());
	return net->bus;
}

void cia309_net_leave(struct cia309_net *net) __releases(&net->lock)
{
	if (net->bus)
		cia309_clock_set(net, co_bus_leave(net->bus));
	spin_unlock_bh(&net->lock);
}

u32 cia309_networks_attached(void)
{
	struct cia309_net *net;
	u32 attached = 0;

	for_each_network(net)
		if (READ_ONCE(net->bus))
			attached |= BIT(cia309_net_number(net) - 1);
	return attached;
}

static void set_bus(struct cia309_net *net, struct co_bus *bus)
{
	spin_lock_bh(&net->lock);
	WRITE_ONCE(net->bus, bus);
	spin_unlock_bh(&net->lock);
}

static void set_owner(struct cia309_net *net, const struct cia309_file *file)
{
	net->owner = file;
	cia309_net_enter(net)->owner = file;
	cia309_net_leave(net);
}

static int create(struct cia309_net *net, const struct cia309_attach *attach)
{
	struct net *netns = current->nsproxy->net_ns;
	struct co_image image = {};
	struct net_device *dev;
	struct co_bus *bus;
	int err;

	/* kvmalloc() would round it up to a power of two. */
	bus = vmalloc(sizeof(*bus));
	if (!bus)
		return -ENOMEM;
	err = cia309_mapping_create(net, &image);
	if (err)
		goto free_bus;
	co_bus_init(bus, attach, &image, &bus_ops, net);
	err = cia309_clock_start(net);
	if (err)
		goto free_image;

	rtnl_lock();
	net->netns_cookie = netns->net_cookie;
	set_bus(net, bus);
	dev = __dev_get_by_name(netns, attach->interface);
	if (dev)
		err = cia309_netdev_bind(net, dev);
	else if (!(attach->flags & CIA309_ATTACH_WAIT))
		err = -ENODEV;
	if (err) {
		/* Another thread may have got a request in. */
		co_bus_close(cia309_net_enter(net));
		cia309_net_leave(net);
		set_bus(net, NULL);
	}
	rtnl_unlock();
	if (!err)
		return 0;

	cia309_clock_stop(net);
free_image:
	cia309_mapping_destroy(net);
free_bus:
	vfree(bus);
	return err;
}

static bool is_sending(struct cia309_net *net)
{
	bool busy = co_txq_is_busy(cia309_net_enter(net));

	cia309_net_leave(net);
	return busy;
}

static void destroy(struct cia309_net *net)
{
	struct co_bus *bus = cia309_net_enter(net);

	co_bus_close(bus);
	cia309_net_leave(net);

	/* The queue empties, or it stalls and the driver's is thrown away. */
	while (is_sending(net))
		usleep_range(USEC_PER_MSEC, 2 * USEC_PER_MSEC);
	flush_work(&net->restart);

	rtnl_lock();
	/* A last try, if a restart has left it down. */
	if (net->took_down)
		dev_open(net->dev, NULL);
	cia309_netdev_unbind(net);
	set_bus(net, NULL);
	rtnl_unlock();

	cia309_clock_stop(net);
	cancel_work_sync(&net->restart);
	cia309_mapping_destroy(net);
	net->owner = NULL;
	net->provided = false;
	vfree(bus);
}

static struct cia309_net *choose(const struct cia309_attach *attach)
{
	u64 cookie = current->nsproxy->net_ns->net_cookie;
	struct cia309_net *net, *wanted = NULL;

	if (attach->network)
		wanted = cia309_net_of(attach->network);

	for_each_network(net) {
		if (!net->bus || net->netns_cookie != cookie ||
		    strcmp(net->bus->interface, attach->interface) != 0)
			continue;
		return !wanted || wanted == net ? net : ERR_PTR(-EADDRINUSE);
	}
	if (wanted)
		return wanted->bus ? ERR_PTR(-EEXIST) : wanted;

	for_each_network(net)
		if (!net->bus)
			return net;
	return ERR_PTR(-ENOSPC);
}

static bool belongs_to_another(const struct cia309_net *net,
			       const struct cia309_file *file)
{
	return net->owner && net->owner != file;
}

static int attach_locked(struct cia309_file *file, struct cia309_attach *attach)
{
	struct cia309_net *net = choose(attach);
	int err;

	if (IS_ERR(net))
		return PTR_ERR(net);
	if (belongs_to_another(net, file))
		return -EBUSY;

	attach->network = cia309_net_number(net);
	attach->adopted = net->bus && !net->provided;
	net->provided = false;
	if (!net->bus) {
		err = create(net, attach);
		if (err)
			return err;
	}
	set_owner(net, file);
	net->transient = attach->flags & CIA309_ATTACH_TRANSIENT;
	return 0;
}

int cia309_net_attach(struct cia309_file *file, struct cia309_attach *attach)
{
	int err;

	if (attach->flags & ~(CIA309_ATTACH_TRANSIENT | CIA309_ATTACH_WAIT) ||
	    attach->network > CIA309_MAX_NETWORKS ||
	    attach->node_id > CIA309_MAX_NODE ||
	    !co_is_zero(attach->reserved) || !dev_valid_name(attach->interface))
		return -EINVAL;
	if (!capable(CAP_NET_ADMIN))
		return -EPERM;

	mutex_lock(&admin_mutex);
	err = attach_locked(file, attach);
	mutex_unlock(&admin_mutex);
	return err;
}

int cia309_net_provide(const struct cia309_attach *attach)
{
	struct cia309_net *net;
	int err;

	mutex_lock(&admin_mutex);
	net = choose(attach);
	err = PTR_ERR_OR_ZERO(net);
	if (!err && !net->bus) {
		err = create(net, attach);
		net->provided = !err;
	}
	mutex_unlock(&admin_mutex);
	return err;
}

/* The caller holds admin_mutex. */
static struct cia309_net *find_own(const struct cia309_file *file, u32 number)
{
	struct cia309_net *net;

	if (number < 1 || number > CIA309_MAX_NETWORKS)
		return ERR_PTR(-ENXIO);
	net = cia309_net_of(number);
	if (!net->bus)
		return ERR_PTR(-ENXIO);
	return belongs_to_another(net, file) ? ERR_PTR(-EBUSY) : net;
}

int cia309_net_detach(struct cia309_file *file,
		      const struct cia309_detach *detach)
{
	struct cia309_net *net;

	if (detach->flags || !co_is_zero(detach->reserved))
		return -EINVAL;
	if (!capable(CAP_NET_ADMIN))
		return -EPERM;

	mutex_lock(&admin_mutex);
	net = find_own(file, detach->network);
	if (!IS_ERR(net))
		destroy(net);
	mutex_unlock(&admin_mutex);
	return PTR_ERR_OR_ZERO(net);
}

int cia309_net_schedule(struct cia309_file *file,
			const struct cia309_schedule *schedule)
{
	struct cia309_net *net;
	int err;

	if (schedule->priority < 1 || schedule->priority >= MAX_RT_PRIO ||
	    schedule->spin_us > CIA309_MAX_SPIN_US ||
	    !co_is_zero(schedule->reserved))
		return -EINVAL;
	if (!capable(CAP_SYS_NICE))
		return -EPERM;

	mutex_lock(&admin_mutex);
	net = find_own(file, schedule->network);
	err = IS_ERR(net) ? PTR_ERR(net) : cia309_clock_place(net, schedule);
	mutex_unlock(&admin_mutex);
	return err;
}

void cia309_networks_disown(const struct cia309_file *file)
{
	struct cia309_net *net;

	mutex_lock(&admin_mutex);
	for_each_network(net) {
		if (net->owner != file)
			continue;
		set_owner(net, NULL);
		if (net->transient)
			destroy(net);
	}
	mutex_unlock(&admin_mutex);
}

int cia309_networks_init(void)
{
	struct cia309_net *net;

	cia309_clocks_init();
	for_each_network(net)
		spin_lock_init(&net->lock);
	return cia309_netdev_init();
}

void cia309_networks_exit(void)
{
	struct cia309_net *net;

	for_each_network(net)
		if (net->bus)
			destroy(net);
	cia309_netdev_exit();
}
