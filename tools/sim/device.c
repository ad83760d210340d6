// SPDX-License-Identifier: GPL-2.0-or-later
/* A simulated device's life: NMT, heartbeat, and what its objects do. */
#include <stdlib.h>

#include "base/log.h"
#include "core/canopen.h"
#include "sim/device.h"

static void send_state(struct sim_device *dev, u8 state)
{
	const struct can_frame frame = {
		.can_id = CO_ID_HEARTBEAT + dev->node,
		.len = 1,
		.data = { state },
	};

	dev->sim->send(dev->sim, &frame);
}

static void schedule_heartbeat(struct sim_device *dev)
{
	u64 period = sim_get(&dev->dict, 0x1017, 0) * NSEC_PER_MSEC;
	struct sim *sim = dev->sim;

	co_timer_stop(sim->timers, &dev->heartbeat);
	if (period)
		co_timer_start(sim->timers, &dev->heartbeat,
			       sim->now() + period);
}

static void heartbeat_expired(struct co_timer *timer)
{
	struct sim_device *dev = container_of(timer, struct sim_device,
					      heartbeat);

	send_state(dev, dev->state);
	schedule_heartbeat(dev);
}

/* The power states of CiA 402, without their transitions. */
static u16 statusword_for(u16 controlword)
{
	if ((controlword & 0x0f) == 0x0f)
		return 0x0437; /* operation enabled */
	if ((controlword & 0x07) == 0x07)
		return 0x0433; /* switched on */
	if ((controlword & 0x06) == 0x06)
		return 0x0431; /* ready to switch on */
	return 0x0440; /* switch on disabled */
}

void sim_object_written(struct sim_device *dev, u16 index)
{
	struct sim_dictionary *dict = &dev->dict;

	sim_set(dict, 0x2002, 0, sim_get(dict, 0x2002, 0) + 1);
	switch (index) {
	case 0x1017:
		schedule_heartbeat(dev);
		break;
	case 0x6040:
		sim_set(dict, 0x6041, 0,
			statusword_for(sim_get(dict, index, 0)));
		break;
	case 0x6060:
		sim_set(dict, 0x6061, 0, sim_get(dict, index, 0));
		break;
	case 0x607a:
		sim_set(dict, 0x6064, 0, sim_get(dict, index, 0));
		break;
	}
}

static void boot(struct sim_device *dev, u16 last_index)
{
	sim_dictionary_reset(&dev->dict, 0x1000, last_index);
	sim_sdo_reset(dev);
	send_state(dev, CO_STATE_BOOT_UP);
	dev->state = CO_STATE_PREOPERATIONAL;
	schedule_heartbeat(dev);
}

static void obey(struct sim_device *dev, u8 command)
{
	switch (command) {
	case CIA309_NMT_START:
		dev->state = CO_STATE_OPERATIONAL;
		break;
	case CIA309_NMT_STOP:
		dev->state = CO_STATE_STOPPED;
		sim_sdo_reset(dev);
		break;
	case CIA309_NMT_PREOPERATIONAL:
		dev->state = CO_STATE_PREOPERATIONAL;
		break;
	case CIA309_NMT_RESET_NODE:
		boot(dev, 0xffff);
		break;
	case CIA309_NMT_RESET_COMMUNICATION:
		boot(dev, 0x1fff);
		break;
	}
}

void sim_receive(struct sim *sim, const struct can_frame *frame)
{
	unsigned int node = frame->can_id - CO_ID_SDO_REQUEST;

	if (node <= CIA309_MAX_NODE && sim->devices[node]) {
		if (sim->devices[node]->state != CO_STATE_STOPPED)
			sim_sdo_receive(sim->devices[node], frame);
	} else if (frame->can_id == CO_ID_NMT && frame->len == 2) {
		for (node = 1; node <= CIA309_MAX_NODE; node++)
			if (sim->devices[node] &&
			    (!frame->data[1] || frame->data[1] == node))
				obey(sim->devices[node], frame->data[0]);
	}
}

struct sim_device *sim_add_device(struct sim *sim, u8 node,
				  const struct sim_options *options)
{
	struct sim_device *dev = must_alloc(sizeof(*dev));

	sim->devices[node] = dev;
	dev->sim = sim;
	dev->node = node;
	dev->options = *options;
	dev->heartbeat.expired = heartbeat_expired;
	sim_dictionary_fill(&dev->dict, node,
			    options->heartbeat_ns / NSEC_PER_MSEC);
	sim_sdo_init(dev);
	boot(dev, 0xffff);
	return dev;
}

void sim_init(struct sim *sim, struct co_timers *timers, u64 (*now)(void),
	      void (*send)(struct sim *sim, const struct can_frame *frame))
{
	*sim = (struct sim){ .timers = timers, .now = now, .send = send };
}

void sim_destroy(struct sim *sim)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		struct sim_device *dev = sim->devices[node];

		if (!dev)
			continue;
		co_timer_stop(sim->timers, &dev->heartbeat);
		sim_sdo_reset(dev);
		sim_dictionary_free(&dev->dict);
		free(dev);
	}
}
