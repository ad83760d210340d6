/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_NETWORK_H
#define CIA309_NETWORK_H

#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include "clock.h"

struct cia309_file;

/**
 * struct cia309_net - the place of one network number
 * @lock: held around every use of @bus
 * @bus: NULL unless attached; set under the admin mutex, the RTNL and @lock
 * @owner: the file that attached it, while that is open; under the admin mutex
 * @transient: it ends with its owner; under the admin mutex
 * @provided: the device tree made it, and it has had no owner; under the admin mutex
 * @inputs: the process image; under the mapping mutex
 * @outputs: likewise
 * @netns_cookie: the namespace in which its interface is looked for
 * @dev: that interface, if it exists; set under the RTNL and @lock
 * @restart: takes @dev down and up
 * @took_down: that has not got it up again; under the RTNL
 * @clock: runs @bus at its deadlines
 *
 * These live as long as the module, so requests and late callbacks need no
 * reference: they take @lock and look at what is there.
 */
struct cia309_net {
	spinlock_t lock;
	struct co_bus *bus;
	const struct cia309_file *owner;
	bool transient, provided;
	struct cia309_inputs *inputs;
	struct cia309_outputs *outputs;

	u64 netns_cookie;
	struct net_device *dev;
	struct work_struct restart;
	bool took_down;

	struct cia309_clock clock;
};

extern struct cia309_net cia309_nets[CIA309_MAX_NETWORKS];

#define for_each_network(net)                                                \
	for ((net) = cia309_nets; (net) < cia309_nets + CIA309_MAX_NETWORKS; \
	     (net)++)

static inline unsigned int cia309_net_number(const struct cia309_net *net)
{
	return net - cia309_nets + 1;
}

/* @number must be in range. */
static inline struct cia309_net *cia309_net_of(unsigned int number)
{
	return &cia309_nets[array_index_nospec(number - 1,
					       CIA309_MAX_NETWORKS)];
}

/*
 * The bracket around every call into the core; any context but hard irq. Enter
 * locks the network and returns its bus, or NULL if it is not attached. Leave
 * must follow in either case.
 */
struct co_bus *cia309_net_enter(struct cia309_net *net) __acquires(&net->lock);
void cia309_net_leave(struct cia309_net *net) __releases(&net->lock);

/* These sleep. */
int cia309_networks_init(void);
void cia309_networks_exit(void);
int cia309_net_attach(struct cia309_file *file, struct cia309_attach *attach);
int cia309_net_provide(const struct cia309_attach *attach);
int cia309_net_detach(struct cia309_file *file,
		      const struct cia309_detach *detach);
int cia309_net_schedule(struct cia309_file *file,
			const struct cia309_schedule *schedule);
void cia309_networks_disown(const struct cia309_file *file);

/* Bit 0 is network 1. */
u32 cia309_networks_attached(void);

#endif
