// SPDX-License-Identifier: GPL-2.0-or-later
/* The TIME stamp object. One that is consumed is an event, and sets no clock. */
#include "bus.h"

#define DAYS_FROM_1970_TO_1984 5113

static void stamp_receive(struct co_bus *bus, struct co_listener *listener,
			  const struct can_frame *frame)
{
	struct cia309_event event = { .type = CIA309_EVENT_TIME };

	if (!(bus->params[CIA309_PARAM_TIME_COB] & CIA309_COB_CONSUME) ||
	    frame->can_id & CAN_RTR_FLAG || frame->len < CO_TIME_SIZE ||
	    bus->local.state == CIA309_STATE_STOPPED)
		return;
	event.time.ms = co_get_le(frame->data, 4) & CO_TIME_MS_MASK;
	event.time.days = co_get_le(frame->data + 4, 2);
	co_bus_emit(bus, &event);
}

static void timer_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, stamp.timer);
	u64 ms = div64_u64(bus->ops->wall_clock_ns(), NSEC_PER_MSEC);
	u64 days = div64_u64(ms, CO_MS_PER_DAY);
	struct co_tx *tx = &bus->stamp.tx;

	co_bus_repeat_timer(bus, timer,
			    co_param_ns(bus, CIA309_PARAM_TIME_PERIOD_MS));
	/* A clock that has never been set has no time to give. */
	if (days < DAYS_FROM_1970_TO_1984 || co_link_error(bus) ||
	    bus->closing || bus->local.state == CIA309_STATE_STOPPED)
		return;
	tx->frame.can_id = bus->stamp.listener.id;
	co_put_le(tx->frame.data, ms - days * CO_MS_PER_DAY, 4);
	co_put_le(tx->frame.data + 4, days - DAYS_FROM_1970_TO_1984, 2);
	co_tx_queue(bus, tx);
}

void co_stamp_changed(struct co_bus *bus)
{
	co_timer_stop(&bus->timers, &bus->stamp.timer);
	if (bus->params[CIA309_PARAM_TIME_COB] & CIA309_COB_PRODUCE &&
	    bus->params[CIA309_PARAM_TIME_PERIOD_MS])
		co_bus_start_timer(bus, &bus->stamp.timer, 0);
}

int co_stamp_prepare_cob(struct co_bus *bus, u32 cob)
{
	return co_listen(bus, &bus->stamp.listener, cob);
}

void co_stamp_init(struct co_bus *bus)
{
	struct co_stamp *stamp = &bus->stamp;

	stamp->listener.receive = stamp_receive;
	co_stamp_prepare_cob(bus, bus->params[CIA309_PARAM_TIME_COB]);
	co_tx_init(&stamp->tx, CO_PRIORITY_HEARTBEAT);
	stamp->tx.frame.len = CO_TIME_SIZE;
	stamp->timer.expired = timer_expired;
}
