// SPDX-License-Identifier: GPL-2.0-or-later
/* A simulated device's life: power, NMT, heartbeat and guarding. */
#include <stdlib.h>

#include "canopen/emergency.h"
#include "base/memory.h"
#include "canopen/lss.h"
#include "core/nmt.h"
#include "sim/device.h"

#define BOOT_UP_GAP_NS (100 * NSEC_PER_MSEC)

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
	u64 period = sim_get(&dev->dict, INDEX_HEARTBEAT, 0) * NSEC_PER_MSEC;
	struct sim *sim = dev->sim;

	co_timer_stop(sim->timers, &dev->heartbeat);
	if (period)
		sim_start_timer(sim, &dev->heartbeat, period);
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

	sim_set(&dev->dict, INDEX_ERROR_REGISTER, 0, frame.data[2]);
	dev->sim->send(dev->sim, &frame);
}

static void enter_state(struct sim_device *dev, u8 state)
{
	struct sim *sim = dev->sim;

	if (state == dev->state)
		return;
	if (dev->state == CIA309_STATE_OPERATIONAL)
		sim_drive_lose_master(dev);
	dev->state = state;
	if (state == CIA309_STATE_STOPPED)
		sim_sdo_reset(dev);
	co_timer_stop(sim->timers, &dev->drop_out);
	if (state == CIA309_STATE_OPERATIONAL) {
		dev->starts++;
		if (dev->options.drop_out_ns)
			sim_start_timer(sim, &dev->drop_out,
					dev->options.drop_out_ns);
	}
	if (dev->options.eager_heartbeat && !dev->is_dead &&
	    sim_get(&dev->dict, INDEX_HEARTBEAT, 0))
		send_state(dev, state);
	sim_pdo_restart(dev);
}

void sim_drop_out(struct sim_device *dev)
{
	if (dev->is_dead)
		return;
	dev->has_error = true;
	sim_send_emcy(dev, EMCY_LOST);
	if (dev->state == CIA309_STATE_OPERATIONAL)
		enter_state(dev, CIA309_STATE_PREOPERATIONAL);
}

static void drop_out_expired(struct co_timer *timer)
{
	struct sim_device *dev = container_of(timer, struct sim_device,
					      drop_out);

	dev->options.drop_out_ns = 0;
	sim_drop_out(dev);
}

static void life_expired(struct co_timer *timer)
{
	sim_drop_out(container_of(timer, struct sim_device, life));
}

static void consumer_expired(struct co_timer *timer)
{
	sim_drop_out(container_of(timer, struct sim_consumer, timer)->dev);
}

static void consume_heartbeat(struct sim_device *dev, u8 node)
{
	unsigned int i;

	for (i = 0; i < SIM_CONSUMERS; i++) {
		u32 entry = sim_get(&dev->dict, INDEX_CONSUMERS, i + 1);

		if (entry >> 16 == node && entry & 0xffff)
			sim_start_timer(dev->sim, &dev->consumers[i].timer,
					(entry & 0xffff) * NSEC_PER_MSEC);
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

/* Life guarding begins with the first request. */
static void answer_guarding(struct sim_device *dev)
{
	u64 life_ms = sim_get(&dev->dict, INDEX_GUARD_TIME, 0) *
		      sim_get(&dev->dict, INDEX_LIFE_FACTOR, 0);

	if (life_ms)
		sim_start_timer(dev->sim, &dev->life, life_ms * NSEC_PER_MSEC);
	send_state(dev, dev->state | dev->guard_toggle);
	if (!dev->options.bad_toggle)
		dev->guard_toggle ^= CO_GUARD_TOGGLE;
}

void sim_object_written(struct sim_device *dev, u16 index)
{
	switch (index) {
	case INDEX_GUARD_TIME:
	case INDEX_LIFE_FACTOR:
		co_timer_stop(dev->sim->timers, &dev->life);
		break;
	case INDEX_CONSUMERS:
		stop_consumers(dev);
		break;
	case INDEX_HEARTBEAT:
		if (sim_get(&dev->dict, index, 0))
			co_timer_stop(dev->sim->timers, &dev->life);
		schedule_heartbeat(dev);
		break;
	case 0x1400 ... 0x1bff:
		sim_pdo_restart(dev);
		break;
	default:
		sim_application_written(dev, index);
	}
}

void sim_power_off(struct sim_device *dev)
{
	dev->is_dead = true;
	co_timer_stop(dev->sim->timers, &dev->heartbeat);
	co_timer_stop(dev->sim->timers, &dev->life);
	co_timer_stop(dev->sim->timers, &dev->waking);
	co_timer_stop(dev->sim->timers, &dev->drive.tick);
	stop_consumers(dev);
	enter_state(dev, CIA309_STATE_STOPPED);
}

static void come_alive(struct sim_device *dev, u8 state)
{
	dev->is_dead = false;
	sim_drive_run(dev);
	enter_state(dev, state);
	schedule_heartbeat(dev);
}

static void wake(struct co_timer *timer)
{
	struct sim_device *dev = container_of(timer, struct sim_device, waking);
	struct sim *sim = dev->sim;

	if (!dev->options.no_boot_up)
		send_state(dev, CIA309_STATE_BOOT_UP);
	if (++dev->boot_ups < dev->options.boot_ups) {
		sim_start_timer(sim, timer, BOOT_UP_GAP_NS);
		return;
	}
	dev->deaf_until = sim->now() + dev->options.deaf_ns;
	come_alive(dev, dev->options.self_start ? CIA309_STATE_OPERATIONAL :
						  CIA309_STATE_PREOPERATIONAL);
}

static void boot(struct sim_device *dev, u16 last_index)
{
	u8 found_in = dev->resets++ ? 0 : dev->options.state;

	sim_power_off(dev);
	sim_dictionary_reset(&dev->dict, 0x1000, last_index);
	if (last_index >= DRIVE_CONTROLWORD)
		sim_drive_reset(dev);
	dev->guard_toggle = 0;
	dev->boot_ups = 0;
	dev->is_halted = false;
	dev->has_error = false;
	sim_program_show(dev);
	if (dev->node == LSS_UNCONFIGURED)
		dev->is_dead = false;
	else if (found_in)
		come_alive(dev, found_in);
	else if (dev->options.slow_boot_ns)
		sim_start_timer(dev->sim, &dev->waking,
				dev->options.slow_boot_ns);
	else
		wake(&dev->waking);
}

/* COB-IDs depend on the node-ID, so the dictionary is made anew. */
void sim_take_node_id(struct sim_device *dev, u8 node)
{
	struct sim *sim = dev->sim;

	sim_power_off(dev);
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

static void reset(struct sim_device *dev, u16 last_index)
{
	if (dev->lss.pending_node != dev->node || dev->forgets)
		sim_take_node_id(dev, dev->lss.pending_node);
	else
		boot(dev, last_index);
}

void sim_power_on(struct sim_device *dev)
{
	reset(dev, 0xffff);
}

static bool misses(u64 *count)
{
	if (!*count)
		return false;
	--*count;
	return true;
}

static void obey(struct sim_device *dev, u8 command)
{
	struct sim_options *options = &dev->options;
	u8 state = co_state_after(command);

	if (state == CIA309_STATE_UNKNOWN ||
	    dev->sim->now() < dev->busy_until || misses(&options->ignore_nmt))
		return;
	dev->busy_until = dev->sim->now() + options->nmt_gap_ns;
	if (state == CIA309_STATE_OPERATIONAL &&
	    (misses(&options->ignore_start) ||
	     (options->latch_error && dev->has_error)))
		return;
	if (state != CIA309_STATE_BOOT_UP)
		enter_state(dev, state);
	else if (!misses(&options->ignore_reset))
		reset(dev, command == CIA309_NMT_RESET_NODE ? 0xffff : 0x1fff);
}

static void device_receive(struct sim_device *dev,
			   const struct can_frame *frame)
{
	u8 producer = co_node_of(frame->can_id, CO_ID_HEARTBEAT);

	if (frame->can_id == CO_ID_LSS_REQUEST && frame->len == CAN_MAX_DLEN)
		sim_lss_receive(dev, frame->data);
	if (dev->node == LSS_UNCONFIGURED || dev->is_dead)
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
		if (!dev->is_dead)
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
	dev->life.expired = life_expired;
	dev->waking.expired = wake;
	dev->drop_out.expired = drop_out_expired;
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

void sim_remove_device(struct sim_device *dev)
{
	struct sim_device **link = &dev->sim->first;

	while (*link != dev)
		link = &(*link)->next;
	*link = dev->next;
	if (co_is_node(dev->node) && dev->sim->devices[dev->node] == dev)
		dev->sim->devices[dev->node] = NULL;
	sim_power_off(dev);
	sim_sdo_reset(dev);
	sim_dictionary_free(&dev->dict);
	free(dev);
}

void sim_destroy(struct sim *sim)
{
	while (sim->first)
		sim_remove_device(sim->first);
}
