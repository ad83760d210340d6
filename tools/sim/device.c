// SPDX-License-Identifier: GPL-2.0-or-later
/* A simulated device's life: NMT, heartbeat, and what its objects do. */
#include <stdlib.h>

#include "base/memory.h"
#include "core/canopen.h"
#include "core/nmt.h"
#include "device/lss.h"
#include "sim/device.h"

static void send_state(struct sim_device *dev, u8 state)
{
	const struct can_frame frame = {
		.can_id = CO_ID_HEARTBEAT + dev->node,
		.len = 1,
		.data = { state },
	};

	if (!dev->options.mute || state == CIA309_STATE_BOOT_UP)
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

void sim_send_emcy(struct sim_device *dev, u16 code)
{
	const struct can_frame frame = {
		.can_id = CO_ID_EMCY + dev->node,
		.len = CAN_MAX_DLEN,
		.data = { code & 0xff, code >> 8, !!code },
	};

	sim_set(&dev->dict, 0x1001, 0, frame.data[2]);
	dev->sim->send(dev->sim, &frame);
}

static void enter_state(struct sim_device *dev, u8 state)
{
	if (state == dev->state)
		return;
	dev->state = state;
	if (state == CIA309_STATE_STOPPED)
		sim_sdo_reset(dev);
	sim_pdo_restart(dev);
}

static void consumer_expired(struct co_timer *timer)
{
	struct sim_device *dev =
		container_of(timer, struct sim_consumer, timer)->dev;

	sim_send_emcy(dev, 0x8130);
	if (dev->state == CIA309_STATE_OPERATIONAL)
		enter_state(dev, CIA309_STATE_PREOPERATIONAL);
}

static void consume_heartbeat(struct sim_device *dev, u8 node)
{
	unsigned int i;

	for (i = 0; i < SIM_CONSUMERS; i++) {
		u32 entry = sim_get(&dev->dict, 0x1016, i + 1);

		if (entry >> 16 == node && entry & 0xffff)
			co_timer_start(dev->sim->timers,
				       &dev->consumers[i].timer,
				       dev->sim->now() + (entry & 0xffff) *
								 NSEC_PER_MSEC);
	}
}

static void stop_consumers(struct sim_device *dev)
{
	unsigned int i;

	for (i = 0; i < SIM_CONSUMERS; i++) {
		dev->consumers[i].dev = dev;
		dev->consumers[i].timer.expired = consumer_expired;
		co_timer_stop(dev->sim->timers, &dev->consumers[i].timer);
	}
}

static void answer_guarding(struct sim_device *dev)
{
	send_state(dev, dev->state | dev->guard_toggle);
	if (!dev->options.bad_toggle)
		dev->guard_toggle ^= CO_GUARD_TOGGLE;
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

/* As if the outputs of a CiA 401 module were wired to its inputs. */
static void loop_back(struct sim_dictionary *dict, u16 outputs, u16 inputs)
{
	u64 i;

	for (i = sim_get(dict, outputs, 0) & UINT8_MAX; i; i--)
		sim_set(dict, inputs, i, sim_get(dict, outputs, i));
}

void sim_object_written(struct sim_device *dev, u16 index)
{
	struct sim_dictionary *dict = &dev->dict;

	switch (index) {
	case 0x1016:
		stop_consumers(dev);
		break;
	case 0x1400 ... 0x1bff:
		sim_pdo_restart(dev);
		break;
	case 0x2004:
		if (!dev->options.eds)
			sim_send_emcy(dev, sim_get(dict, index, 0));
		break;
	case 0x6200:
		loop_back(dict, index, 0x6000);
		break;
	case 0x6411:
		loop_back(dict, index, 0x6401);
		break;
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

static void fall_silent(struct sim_device *dev)
{
	co_timer_stop(dev->sim->timers, &dev->heartbeat);
	stop_consumers(dev);
	enter_state(dev, CIA309_STATE_STOPPED);
}

static void boot(struct sim_device *dev, u16 last_index)
{
	fall_silent(dev);
	sim_dictionary_reset(&dev->dict, 0x1000, last_index);
	dev->guard_toggle = 0;
	dev->is_halted = false;
	sim_program_show(dev);
	if (dev->node == LSS_UNCONFIGURED)
		return;
	send_state(dev, CIA309_STATE_BOOT_UP);
	enter_state(dev, CIA309_STATE_PREOPERATIONAL);
	schedule_heartbeat(dev);
}

/* COB-IDs depend on the node-ID, so the dictionary is made anew. */
void sim_take_node_id(struct sim_device *dev, u8 node)
{
	struct sim *sim = dev->sim;

	fall_silent(dev);
	if (co_is_node(dev->node) && sim->devices[dev->node] == dev)
		sim->devices[dev->node] = NULL;
	if (co_is_node(node))
		sim->devices[node] = dev;
	dev->node = node;
	dev->lss.pending_node = node;
	dev->lss.configuring = false;
	dev->forgets = false;
	sim_dictionary_free(&dev->dict);
	sim_dictionary_fill(&dev->dict, node & CIA309_MAX_NODE, &dev->options);
	boot(dev, 0xffff);
}

static void obey(struct sim_device *dev, u8 command)
{
	u8 state = co_state_after(command);

	if (state == CIA309_STATE_BOOT_UP &&
	    (dev->lss.pending_node != dev->node || dev->forgets))
		sim_take_node_id(dev, dev->lss.pending_node);
	else if (state == CIA309_STATE_BOOT_UP)
		boot(dev, command == CIA309_NMT_RESET_NODE ? 0xffff : 0x1fff);
	else if (state != CIA309_STATE_UNKNOWN)
		enter_state(dev, state);
}

static void device_receive(struct sim_device *dev,
			   const struct can_frame *frame)
{
	u8 producer = co_node_of(frame->can_id, CO_ID_HEARTBEAT);

	if (frame->can_id == CO_ID_LSS_REQUEST && frame->len == CAN_MAX_DLEN)
		sim_lss_receive(dev, frame->data);
	if (dev->node == LSS_UNCONFIGURED)
		return;

	if (frame->can_id == CO_ID_NMT) {
		if (frame->len == 2 &&
		    (!frame->data[1] || frame->data[1] == dev->node))
			obey(dev, frame->data[0]);
	} else if (frame->can_id ==
		   ((CO_ID_HEARTBEAT + dev->node) | CAN_RTR_FLAG)) {
		if (!dev->heartbeat.pending)
			answer_guarding(dev);
	} else if (producer) {
		if (frame->data[0] != CIA309_STATE_BOOT_UP)
			consume_heartbeat(dev, producer);
	} else {
		sim_pdo_receive(dev, frame);
	}
}

void sim_receive(struct sim *sim, const struct can_frame *frame)
{
	unsigned int node = co_node_of(frame->can_id, CO_ID_SDO_REQUEST);
	struct sim_device *dev = sim->devices[node];

	if (node) {
		if (dev && dev->state != CIA309_STATE_STOPPED) {
			sim_sdo_receive(dev, frame);
			sim_pdo_update(dev);
		}
		return;
	}
	for (dev = sim->first; dev; dev = dev->next)
		device_receive(dev, frame);
}

struct sim_device *sim_add_device(struct sim *sim, u8 node,
				  const struct sim_options *options)
{
	struct sim_device *dev = must_alloc(sizeof(*dev)), **end = &sim->first;

	while (*end)
		end = &(*end)->next;
	*end = dev;
	dev->sim = sim;
	dev->options = *options;
	dev->options.serial = options->serial ?: 1000U + node;
	dev->software_id = options->software_id ?: 1;
	dev->heartbeat.expired = heartbeat_expired;
	sim_sdo_init(dev);
	sim_take_node_id(dev, node);
	return dev;
}

void sim_init(struct sim *sim, struct co_timers *timers, u64 (*now)(void),
	      void (*send)(struct sim *sim, const struct can_frame *frame))
{
	*sim = (struct sim){
		.timers = timers,
		.now = now,
		.send = send,
		.bitrate = 500000,
	};
}

void sim_destroy(struct sim *sim)
{
	while (sim->first) {
		struct sim_device *dev = sim->first;

		sim->first = dev->next;
		fall_silent(dev);
		sim_sdo_reset(dev);
		sim_dictionary_free(&dev->dict);
		free(dev);
	}
}
