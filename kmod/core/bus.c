// SPDX-License-Identifier: GPL-2.0-or-later
/* One network: sets up its parts and deals frames and time out to them. */
#include "bus.h"

void co_bus_init(struct co_bus *bus, const struct cia309_attach *attach,
		 const struct co_bus_ops *ops, void *host)
{
	memset(bus, 0, sizeof(*bus));
	bus->ops = ops;
	bus->host = host;
	bus->number = attach->network;
	memcpy(bus->interface, attach->interface,
	       strnlen(attach->interface, sizeof(bus->interface) - 1));
	INIT_LIST_HEAD(&bus->requests);

	co_param_init(bus);
	co_link_init(bus);
	co_txq_init(bus);
	co_nmt_init(bus, attach->node_id);
	co_sdo_init(bus);
}

void co_bus_close(struct co_bus *bus)
{
	struct cia309_event event = { .type = CIA309_EVENT_DETACHED };

	bus->closing = true;
	co_request_end_all(bus, -ESHUTDOWN);
	co_bus_emit(bus, &event);
}

u64 co_bus_leave(struct co_bus *bus)
{
	while (co_timers_fire_one(&bus->timers, bus->now))
		;
	co_txq_run(bus);
	return co_timers_next(&bus->timers);
}

void co_bus_emit(struct co_bus *bus, struct cia309_event *event)
{
	event->time_ns = bus->now;
	event->network = bus->number;
	bus->ops->event(bus, event);
}

void co_bus_receive(struct co_bus *bus, const struct can_frame *frame)
{
	struct cia309_event event = { .type = CIA309_EVENT_FRAME };

	if (frame->can_id & CAN_ERR_FLAG) {
		co_link_error_frame(bus, frame);
		return;
	}
	bus->counters[CIA309_COUNT_RX_FRAMES]++;

	/* From here on, whatever is not the frame's content reads as zero. */
	event.frame.can_id = frame->can_id;
	event.frame.len = min_t(u8, frame->len, CAN_MAX_DLEN);
	if (!(frame->can_id & CAN_RTR_FLAG))
		memcpy(event.frame.data, frame->data, event.frame.len);

	co_bus_emit(bus, &event);
	co_sdo_receive(bus, &event.frame);
}

static int status_get(struct co_bus *bus, struct co_request *req)
{
	struct cia309_status *status = req->arg;

	memcpy(status->interface, bus->interface, sizeof(status->interface));
	status->link = bus->link.state;
	status->node_id = bus->nmt.node_id;
	memset(status->reserved, 0, sizeof(status->reserved));
	memcpy(status->counters, bus->counters, sizeof(status->counters));
	return 0;
}

const struct co_request_type co_status_request = {
	.op = CIA309_IOC_STATUS,
	.effect = CO_OBSERVES,
	.start = status_get,
};
