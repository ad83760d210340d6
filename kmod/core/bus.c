// SPDX-License-Identifier: GPL-2.0-or-later
/* One network: sets up its parts and deals frames and time out to them. */
#include "bus.h"

#define RARE_ALARM_NS (10 * (u64)NSEC_PER_SEC)

void co_bus_init(struct co_bus *bus, const struct cia309_attach *attach,
		 const struct co_image *image, const struct co_bus_ops *ops,
		 void *host)
{
	memset(bus, 0, sizeof(*bus));
	bus->ops = ops;
	bus->host = host;
	bus->image = *image;
	bus->number = attach->network;
	memcpy(bus->interface, attach->interface,
	       strnlen(attach->interface, sizeof(bus->interface) - 1));
	INIT_LIST_HEAD(&bus->requests);
	INIT_LIST_HEAD(&bus->replies.expected);

	co_param_init(bus);
	bus->params[CIA309_PARAM_NODE_ID] = attach->node_id;
	co_link_init(bus);
	co_txq_init(bus);
	co_flights_init(bus);
	co_reply_init(&bus->lss_reply);
	co_local_init(bus);
	co_watchdog_init(bus);
	co_sync_init(bus);
	co_stamp_init(bus);
	co_sdo_init(bus);
	co_nodes_init(bus);
	co_pdo_init(bus);
	co_image_publish_state(bus);
}

void co_bus_outputs_mapped(struct co_bus *bus)
{
	bus->image.mapped = true;
	co_tpdo_scan_changed(bus);
}

void co_bus_close(struct co_bus *bus)
{
	struct cia309_event event = { .type = CIA309_EVENT_DETACHED };

	bus->closing = true;
	co_request_end_all(bus, -ESHUTDOWN);
	co_sdo_abandon(bus, NULL);
	co_pdo_halt(bus);
	co_local_fall_silent(bus);
	co_timer_stop(&bus->timers, &bus->watchdog.timer);
	co_sync_close(bus, co_tpdo_make_all_safe(bus));
	co_image_publish_state(bus);
	co_bus_emit(bus, &event);
}

u64 co_bus_leave(struct co_bus *bus)
{
	/* The queue may find that a frame whose sender has left is overdue. */
	do {
		while (co_timers_fire_one(&bus->timers, bus->now))
			;
		co_txq_run(bus);
	} while (co_timers_next(&bus->timers) <= bus->now);
	return co_timers_next(&bus->timers);
}

u64 co_bus_repeat_timer(struct co_bus *bus, struct co_timer *timer,
			u64 period_ns)
{
	u64 skipped = div64_u64(bus->now - timer->when, period_ns);

	co_timer_start(&bus->timers, timer,
		       timer->when + (skipped + 1) * period_ns);
	return skipped;
}

void co_bus_emit(struct co_bus *bus, struct cia309_event *event)
{
	event->time_ns = bus->now;
	event->network = bus->number;
	bus->ops->event(bus, event);
}

void co_bus_alarm(struct co_bus *bus, enum cia309_alarm alarm,
		  const struct co_pdo *pdo)
{
	struct cia309_event event = { .type = CIA309_EVENT_ALARM };

	event.node = pdo ? pdo->node : co_node_id(bus);
	event.alarm.alarm = alarm;
	event.alarm.pdo = pdo ? pdo->config.number : 0;
	co_bus_emit(bus, &event);
}

void co_bus_rare_alarm(struct co_bus *bus, enum cia309_alarm alarm)
{
	if (bus->now < bus->quiet_until[alarm])
		return;
	bus->quiet_until[alarm] = bus->now + RARE_ALARM_NS;
	co_bus_alarm(bus, alarm, NULL);
}

static void deal(struct co_bus *bus, const struct can_frame *frame)
{
	canid_t id = frame->can_id & ~CAN_RTR_FLAG;
	struct co_listener *listener = co_listener_of(bus, id);
	u8 node = co_node_of(id, CO_ID_HEARTBEAT);

	if (listener)
		listener->receive(bus, listener, frame);
	else if (frame->can_id == CO_ID_NMT)
		co_local_receive_nmt(bus, frame);
	else if (frame->can_id == CO_ID_LSS_RESPONSE)
		co_reply_came(bus, &bus->lss_reply);
	else if (node && node == co_node_id(bus))
		co_local_receive_own(bus, frame);
	else if (node && frame->can_id == id)
		co_node_receive(co_node(bus, node), frame);
	co_nmt_seen(bus, frame);
	co_sdo_receive(bus, frame);
}

void co_bus_receive(struct co_bus *bus, const struct can_frame *frame)
{
	struct cia309_event event = { .type = CIA309_EVENT_FRAME };

	if (frame->can_id & CAN_ERR_FLAG) {
		co_link_error_frame(bus, frame);
		return;
	}
	co_status_count(bus, frame, CIA309_COUNT_RX_FRAMES);

	/* From here on, whatever is not the frame's content reads as zero. */
	event.frame.can_id = frame->can_id;
	event.frame.len = min_t(u8, frame->len, CAN_MAX_DLEN);
	if (!(frame->can_id & CAN_RTR_FLAG))
		memcpy(event.frame.data, frame->data, event.frame.len);

	co_flights_heard(bus, &event.frame);
	co_bus_emit(bus, &event);
	if (!bus->closing)
		deal(bus, &event.frame);
}
