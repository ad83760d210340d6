// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state of the interface. When it cannot send, every request fails at once
 * with the cause, and nothing is kept to be sent later.
 */
#include "bus.h"

#define FIRST_PATIENCE_NS (100 * (u64)NSEC_PER_MSEC)
#define MAX_PATIENCE_NS (5 * (u64)NSEC_PER_SEC)
#define MIN_BITRATE 1000

#define STATES_PASSIVE (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE)
#define STATES_ACTIVE                                    \
	(CAN_ERR_CRTL_ACTIVE | CAN_ERR_CRTL_RX_WARNING | \
	 CAN_ERR_CRTL_TX_WARNING)

void co_link_describe(struct co_bus *bus, u32 bitrate, bool echoes)
{
	struct co_link *link = &bus->link;

	/* slcan has all ones for a rate that was set behind its back. */
	if (bitrate == ~0U)
		bitrate = 0;
	link->bitrate = bitrate;
	link->bit_ns = bitrate >= MIN_BITRATE ? (u32)NSEC_PER_SEC / bitrate : 0;
	link->echo = echoes ? CIA309_ECHO_SENT : CIA309_ECHO_EARLY;
	bus->flights.early = 0;
}

u32 co_link_frame_ns(const struct co_bus *bus, const struct can_frame *frame)
{
	return bus->link.bit_ns ? co_exact_bits(frame) * bus->link.bit_ns : 0;
}

int co_link_error(const struct co_bus *bus)
{
	switch (bus->link.state) {
	case CIA309_LINK_ABSENT:
		return -ENODEV;
	case CIA309_LINK_DOWN:
		return -ENETDOWN;
	case CIA309_LINK_BUS_OFF:
		return -ENOLINK;
	case CIA309_LINK_STALLED:
		return -ECOMM;
	default:
		return 0;
	}
}

static void drop_everything(struct co_bus *bus, int error)
{
	co_sdo_link_failed(bus, error);
	co_request_end_all(bus, error);
	co_pdo_halt(bus);
	co_txq_flush(bus);
}

/* A safe action that the fault kept from the bus is made up for. */
static void resume(struct co_bus *bus)
{
	co_pdo_halt(bus);
	co_sdo_link_up(bus);
	if (bus->closing)
		return;
	co_nodes_link_up(bus);
	co_tpdo_resume_zeros(bus);
}

static void come_up(struct co_bus *bus)
{
	co_local_link_up(bus);
	resume(bus);
}

static void ask_for_restart(struct co_bus *bus)
{
	struct co_link *link = &bus->link;

	link->patience_ns = min_t(u64,
				  2 * link->patience_ns ?: FIRST_PATIENCE_NS,
				  MAX_PATIENCE_NS);
	co_bus_start_timer(bus, &link->restart, link->patience_ns);
	bus->ops->restart(bus);
}

void co_link_set(struct co_bus *bus, enum cia309_link state)
{
	struct cia309_event event = { .type = CIA309_EVENT_LINK };
	u64 restart_ns = co_param_ns(bus, CIA309_PARAM_RESTART_MS);
	struct co_link *link = &bus->link;
	bool was_working = !co_link_error(bus);

	/* A controller that restarts by itself keeps what its qdisc holds. */
	if (state >= CIA309_LINK_PASSIVE && link->unclean)
		state = CIA309_LINK_STALLED;
	if (state == link->state)
		return;
	link->unclean = state == CIA309_LINK_BUS_OFF &&
			co_flights_hold_harm(bus);
	link->state = state;
	co_image_publish_state(bus);
	event.link = state;
	co_bus_emit(bus, &event);

	/* An interface that is down may be so for a restart that has failed. */
	if (state != CIA309_LINK_DOWN || !link->patience_ns) {
		co_timer_stop(&bus->timers, &link->restart);
		link->patience_ns = 0;
	}
	if (state == CIA309_LINK_BUS_OFF) {
		bus->counters[CIA309_COUNT_BUS_OFFS]++;
		if (restart_ns)
			co_bus_start_timer(bus, &link->restart, restart_ns);
	}

	if (was_working && co_link_error(bus))
		drop_everything(bus, co_link_error(bus));
	else if (!was_working && !co_link_error(bus))
		come_up(bus);
	if (state == CIA309_LINK_BUS_OFF)
		co_local_communication_error(bus);
	if (state == CIA309_LINK_STALLED)
		ask_for_restart(bus);
}

void co_link_stalled(struct co_bus *bus, bool restart)
{
	if (restart) {
		co_link_set(bus, CIA309_LINK_STALLED);
		return;
	}
	drop_everything(bus, -ECOMM);
	resume(bus);
}

static u8 controller_news(const struct can_frame *frame)
{
	return frame->can_id & CAN_ERR_CRTL ? frame->data[1] : 0;
}

bool co_frame_tells_of_recovery(const struct can_frame *frame)
{
	return frame->can_id & CAN_ERR_FLAG &&
	       !(frame->can_id & CAN_ERR_BUSOFF) &&
	       (frame->can_id & CAN_ERR_RESTARTED ||
		controller_news(frame) & (STATES_ACTIVE | STATES_PASSIVE));
}

void co_link_error_frame(struct co_bus *bus, const struct can_frame *frame)
{
	u8 controller = controller_news(frame);

	if (controller &
	    (CAN_ERR_CRTL_RX_OVERFLOW | CAN_ERR_CRTL_TX_OVERFLOW)) {
		bus->counters[CIA309_COUNT_OVERRUNS]++;
		co_bus_rare_alarm(bus, CIA309_ALARM_OVERRUN);
	}
	if (bus->link.state == CIA309_LINK_BUS_OFF &&
	    co_frame_tells_of_recovery(frame))
		co_link_set(bus, CIA309_LINK_ACTIVE);

	/* A frame that was queued before the link failed must not revive it. */
	if (co_link_error(bus))
		return;

	if (frame->can_id & CAN_ERR_BUSOFF)
		co_link_set(bus, CIA309_LINK_BUS_OFF);
	else if (controller & STATES_PASSIVE)
		co_link_set(bus, CIA309_LINK_PASSIVE);
	else if (controller & STATES_ACTIVE)
		co_link_set(bus, CIA309_LINK_ACTIVE);
}

static void restart_expired(struct co_timer *timer)
{
	ask_for_restart(container_of(timer, struct co_bus, link.restart));
}

void co_link_init(struct co_bus *bus)
{
	bus->link.state = CIA309_LINK_ABSENT;
	bus->link.restart.expired = restart_expired;
}
