// SPDX-License-Identifier: GPL-2.0-or-later
/* The wire of --simulate: a bus in memory, with simulated devices on it. */
#include <stdlib.h>

#include "base/pace.h"
#include "base/buf.h"
#include "base/memory.h"
#include "canopen/lss.h"
#include "config/config.h"
#include "engine/user.h"
#include "sim/device.h"

#define LAST_NODE 5
#define UNCONFIGURED_SERIAL 4711
#define FRAMES_PER_TURN 256

struct on_wire {
	struct can_frame frame;
	bool from_gateway;
	u32 bitrate;
};

struct simulated {
	struct user_net *net;
	struct sim sim;
	struct sim_device
		*devices[CIA309_MAX_NODE + 1]; /* by their first node-IDs */
	struct buf frames; /* of struct on_wire */
	struct task carry;
	bool listen_only;
};

/* A node that has an EDS there is simulated as that device. */
static const struct config *plant;

static void put_on_wire(struct simulated *s, const struct can_frame *frame,
			bool from_gateway, u32 bitrate)
{
	const struct on_wire item = { *frame, from_gateway, bitrate };

	buf_add(&s->frames, &item, sizeof(item));
	loop_defer(s->net->engine->loop, &s->carry);
}

static void simulated_poll(struct user_net *net)
{
	struct simulated *s = net->wire;
	int budget = FRAMES_PER_TURN;
	struct on_wire item;

	while (budget-- && buf_take(&s->frames, &item, sizeof(item))) {
		if (item.bitrate != net->bus.link.bitrate ||
		    co_link_error(&net->bus))
			continue;
		user_net_receive(net, &item.frame, item.from_gateway);
		if (item.from_gateway && item.bitrate == s->sim.bitrate)
			sim_receive(&s->sim, &item.frame);
	}
	task_cancel(&s->carry);
	if (s->frames.len)
		loop_postpone(net->engine->loop, &s->carry);
}

static void carry(struct task *task)
{
	simulated_poll(container_of(task, struct simulated, carry)->net);
}

static int simulated_transmit(struct user_net *net,
			      const struct can_frame *frame)
{
	struct simulated *s = net->wire;

	if (!s->listen_only)
		put_on_wire(s, frame, true, net->bus.link.bitrate);
	return 0;
}

static void device_sends(struct sim *sim, const struct can_frame *frame)
{
	put_on_wire(container_of(sim, struct simulated, sim), frame, false,
		    sim->bitrate);
}

static void simulated_restart(struct user_net *net)
{
	user_net_set_link(net, CIA309_LINK_ACTIVE);
}

static int simulated_tune(struct user_net *net, const char *interface,
			  const struct tuning *tuning)
{
	if (!net)
		return 0;
	user_net_set_link(net, CIA309_LINK_DOWN);
	net->bus.link.bitrate = tuning->bitrate ?: net->bus.link.bitrate;
	((struct simulated *)net->wire)->listen_only = tuning->listen_only;
	if (tuning->up)
		user_net_set_link(net, CIA309_LINK_ACTIVE);
	return 0;
}

static void follow_node(struct simulated *s, u8 node)
{
	const struct node_config *config =
		plant->networks[s->net->bus.number - 1].nodes[node];
	const struct sim_options options = { .eds = node_file(config) };
	struct sim_device *dev = s->devices[node];
	const struct eds *old = dev ? dev->options.eds : NULL;

	if (dev && (old ? old->digest : 0) ==
			   (options.eds ? options.eds->digest : 0)) {
		dev->options.eds = options.eds;
		return;
	}
	if (dev)
		sim_remove_device(dev);
	s->devices[node] = (options.eds || node <= LAST_NODE) &&
					   !s->sim.devices[node] ?
				   sim_add_device(&s->sim, node, &options) :
				   NULL;
}

static void simulated_configure(struct user_net *net,
				const struct config *config)
{
	unsigned int node;

	plant = config;
	for (node = 1; net && node <= CIA309_MAX_NODE; node++, give_way())
		follow_node(net->wire, node);
}

static int simulated_open(struct user_net *net, u32 attach_flags)
{
	struct simulated *s = must_alloc(sizeof(*s));
	const struct sim_options spare = { .serial = UNCONFIGURED_SERIAL };

	net->wire = s;
	s->net = net;
	task_init(&s->carry, carry);
	sim_init(&s->sim, &net->engine->loop->timers, now_ns, device_sends);
	simulated_configure(net, plant);
	sim_add_device(&s->sim, LSS_UNCONFIGURED, &spare);
	/* It has a rate, but its frames take no time. */
	co_link_describe(&net->bus, 0, true);
	net->bus.link.bitrate = s->sim.bitrate;
	user_net_set_link(net, CIA309_LINK_ACTIVE);
	return 0;
}

static void simulated_close(struct user_net *net)
{
	struct simulated *s = net->wire;

	sim_destroy(&s->sim);
	task_cancel(&s->carry);
	buf_free(&s->frames);
	free(s);
}

struct engine *engine_open_simulated(struct loop *loop,
				     const struct config *config)
{
	static const struct wire_ops wire = {
		.open = simulated_open,
		.configure = simulated_configure,
		.transmit = simulated_transmit,
		.restart = simulated_restart,
		.poll = simulated_poll,
		.tune = simulated_tune,
		.close = simulated_close,
	};

	plant = config;
	return engine_open_user(loop, "simulated", &wire);
}
