// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The state of the interface. When it cannot send, every request fails at once
 * with the cause, and nothing is kept to be sent later.
 */
#include "bus.h"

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
	link->unclean = state == CIA309_LINK_BUS_OFF && co_txq_holds_harm(bus);
	link->state = state;
	co_image_publish_state(bus);
	event.link = state;
	co_bus_emit(bus, &event);

	co_timer_stop(&bus->timers, &link->restart);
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
		bus->ops->restart(bus);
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

void co_link_error_frame(struct co_bus *bus, const struct can_frame *frame)
{
	u8 controller = frame->can_id & CAN_ERR_CRTL ? frame->data[1] : 0;

	if (controller &
	    (CAN_ERR_CRTL_RX_OVERFLOW | CAN_ERR_CRTL_TX_OVERFLOW)) {
		bus->counters[CIA309_COUNT_OVERRUNS]++;
		co_bus_rare_alarm(bus, CIA309_ALARM_OVERRUN);
	}
	if (bus->link.state == CIA309_LINK_BUS_OFF &&
	    co_frame_tells_of_restart(frame))
		co_link_set(bus, CIA309_LINK_ACTIVE);

	/* A frame that was queued before the link failed must not revive it. */
	if (co_link_error(bus))
		return;

	if (frame->can_id & CAN_ERR_BUSOFF)
		co_link_set(bus, CIA309_LINK_BUS_OFF);
	else if (controller &
		 (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE))
		co_link_set(bus, CIA309_LINK_PASSIVE);
	else if (controller & (CAN_ERR_CRTL_ACTIVE | CAN_ERR_CRTL_RX_WARNING |
			       CAN_ERR_CRTL_TX_WARNING))
		co_link_set(bus, CIA309_LINK_ACTIVE);
}

static void restart_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, link.restart);

	bus->ops->restart(bus);
}

void co_link_init(struct co_bus *bus)
{
	bus->link.state = CIA309_LINK_ABSENT;
	bus->link.restart.expired = restart_expired;
}
