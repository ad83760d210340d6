// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * SYNC, produced or consumed.
 *
 * Ours lie on a grid that nothing shifts. One that would be more than half a
 * period late is left out, and never made up for. A cycle begins when
 * its SYNC has been on the wire. For ours that is at the echo, unless something else
 * shows it first.
 */
#include "bus.h"

u64 co_sync_period_ns(const struct co_bus *bus)
{
	return co_param_ns(bus, CIA309_PARAM_SYNC_PERIOD_US);
}

static bool is_producer(const struct co_bus *bus)
{
	return bus->params[CIA309_PARAM_SYNC_COB] & CIA309_COB_PRODUCE &&
	       co_sync_period_ns(bus);
}

bool co_sync_is_ours(const struct co_bus *bus)
{
	return is_producer(bus) && bus->sync.timer.pending;
}

static void begin_cycle(struct co_bus *bus, u8 counter, u32 lateness_ns)
{
	u64 window_ns = co_param_ns(bus, CIA309_PARAM_SYNC_WINDOW_US);
	struct cia309_event event = { .type = CIA309_EVENT_SYNC };
	struct co_sync *sync = &bus->sync;
	struct co_request *req;
	u32 bits;

	event.sync.cycle = ++bus->counters[CIA309_COUNT_SYNCS];
	event.sync.lateness_ns = lateness_ns;
	event.sync.counter = counter;

	sync->window_closed = false;
	co_timer_stop(&bus->timers, &sync->window);
	if (window_ns)
		co_bus_start_timer(bus, &sync->window, window_ns);

	bits = co_rpdo_sync(bus, event.sync.cycle);
	bits += co_tpdo_sync(bus, counter);
	bus->gate.burst_ns = (u64)bits * bus->link.bit_ns;
	co_gate_close(bus, bus->now);
	co_bus_emit(bus, &event);

	list_for_each_entry(req, &sync->waiters, wait)
		((struct cia309_cycle *)req->arg)->cycle = event.sync.cycle;
	co_request_complete_all(bus, &sync->waiters, 0);
}

static void window_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, sync.window);

	bus->sync.window_closed = true;
	co_tpdo_window_closed(bus);
}

static void sync_receive(struct co_bus *bus, struct co_listener *listener,
			 const struct can_frame *frame)
{
	if (frame->can_id & CAN_RTR_FLAG || is_producer(bus) ||
	    bus->local.state == CIA309_STATE_STOPPED)
		return;
	if (co_sync_period_ns(bus))
		co_bus_start_timer(bus, &bus->sync.timer,
				   co_sync_period_ns(bus) +
					   co_sync_period_ns(bus) / 2);
	begin_cycle(bus, frame->data[0], 0);
}

static void queue_sync(struct co_bus *bus)
{
	u32 overflow = bus->params[CIA309_PARAM_SYNC_OVERFLOW];
	struct co_sync *sync = &bus->sync;

	sync->tx.frame.can_id = sync->listener.id;
	sync->tx.frame.len = !!overflow;
	sync->tx.frame.data[0] = overflow ? sync->counter % overflow + 1 : 0;
	co_tx_queue(bus, &sync->tx);
}

/* A lost echo must not cost a cycle, and SYNCs that cannot leave must not pile up. */
static bool is_in_the_way(struct co_bus *bus)
{
	struct co_sync *sync = &bus->sync;

	if (!co_tx_is_active(bus, &sync->tx)) {
		sync->is_second = false;
		return false;
	}
	if (sync->is_pending &&
	    (sync->is_second || bus->link.state != CIA309_LINK_ACTIVE))
		return true;
	if (!co_flights_write_off(bus, &sync->tx))
		return true;
	sync->is_second = sync->is_pending;
	return false;
}

static void produce(struct co_bus *bus)
{
	u64 *missed = &bus->counters[CIA309_COUNT_SYNC_MISSED];
	struct co_sync *sync = &bus->sync;
	u64 period = co_sync_period_ns(bus), due;
	u64 skipped = co_bus_repeat_timer(bus, &sync->timer, period);

	if (bus->local.state == CIA309_STATE_STOPPED) {
		sync->counter = 0;
		return;
	}
	*missed += skipped;
	due = sync->timer.when - period;
	if (bus->now - due > period / 2 || co_link_error(bus) ||
	    is_in_the_way(bus)) {
		++*missed;
		return;
	}
	sync->due = due;
	co_timer_start(&bus->timers, &sync->expiry, due + period / 2 + 1);
	queue_sync(bus);
	co_gate_close(bus, bus->now + co_link_frame_ns(bus, &sync->tx.frame));
}

static void expiry_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, sync.expiry);

	bus->counters[CIA309_COUNT_SYNC_MISSED]++;
	co_tx_cancel(bus, &bus->sync.tx);
}

static void timer_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, sync.timer);

	if (is_producer(bus)) {
		produce(bus);
		return;
	}
	co_rpdo_drop_latched(bus);
	if (bus->local.state != CIA309_STATE_STOPPED)
		co_bus_alarm(bus, CIA309_ALARM_SYNC_LOST, NULL);
}

static void sync_handed(struct co_bus *bus, struct co_tx *tx)
{
	struct co_sync *sync = &bus->sync;

	co_timer_stop(&bus->timers, &sync->expiry);
	sync->counter = tx->frame.data[0];
	sync->lateness_ns = min_t(u64, bus->now - sync->due, ~0U);
	sync->is_pending = true;
}

/* A frame that has held it up ends a whole SYNC sooner than one that follows it. */
bool co_sync_may_precede(const struct co_bus *bus,
			 const struct can_frame *frame)
{
	u64 end = co_flights_earliest_end(bus, &bus->sync.tx);

	return end != CO_NEVER &&
	       bus->now + co_link_frame_ns(bus, &bus->sync.tx.frame) / 2 >=
		       end + co_link_frame_ns(bus, frame);
}

void co_sync_has_left(struct co_bus *bus)
{
	struct co_sync *sync = &bus->sync;

	if (!sync->is_pending)
		return;
	sync->is_pending = false;
	sync->is_second = false;
	begin_cycle(bus, sync->counter, sync->lateness_ns);
}

static void sync_sent(struct co_bus *bus, struct co_tx *tx)
{
	u64 *worst = &bus->counters[CIA309_COUNT_SYNC_WORST_NS];
	struct co_sync *sync = &bus->sync;
	/* The echo comes before the gap. */
	u64 punctual = sync->due + co_link_frame_ns(bus, &tx->frame) -
		       CO_GAP_BITS * bus->link.bit_ns;
	unsigned int bin;

	if (bus->now > punctual + sync->lateness_ns)
		sync->lateness_ns = min_t(u64, bus->now - punctual, ~0U);
	bin = fls64(sync->lateness_ns / (u32)NSEC_PER_USEC);
	bin = min_t(unsigned int, bin, CIA309_LATENESS_BINS - 1);
	bus->counters[CIA309_COUNT_SYNC_LATENESS + bin]++;
	if (sync->lateness_ns > *worst)
		*worst = sync->lateness_ns;
	co_sync_has_left(bus);
}

/* When it left is not known, so it is not measured. */
static void sync_unconfirmed(struct co_bus *bus, struct co_tx *tx)
{
	co_sync_has_left(bus);
}

static void stop(struct co_bus *bus)
{
	co_timer_stop(&bus->timers, &bus->sync.timer);
	co_timer_stop(&bus->timers, &bus->sync.expiry);
	co_tx_cancel(bus, &bus->sync.tx);
	bus->sync.is_pending = false;
	bus->sync.is_second = false;
	memset(&bus->gate, 0, sizeof(bus->gate));
}

void co_sync_changed(struct co_bus *bus)
{
	stop(bus);
	co_rpdo_drop_latched(bus);
	bus->sync.counter = 0;
	if (is_producer(bus))
		co_bus_start_timer(bus, &bus->sync.timer,
				   co_sync_period_ns(bus));
}

int co_sync_prepare_cob(struct co_bus *bus, u32 cob)
{
	return co_listen(bus, &bus->sync.listener, cob);
}

void co_sync_close(struct co_bus *bus, bool once_more)
{
	stop(bus);
	co_timer_stop(&bus->timers, &bus->sync.window);
	if (once_more && is_producer(bus)) {
		co_tx_init(&bus->sync.tx, CO_PRIORITY_PDO);
		queue_sync(bus);
	}
}

static int wait_check(const void *arg)
{
	const struct cia309_cycle *wait = arg;

	if (wait->reserved || !wait->timeout_ms ||
	    wait->timeout_ms > CO_MAX_WAIT_MS)
		return -EINVAL;
	return 0;
}

/* All of them are completed between a SYNC and its PDOs. */
static bool has_room_to_wait(const struct co_sync *sync)
{
	const struct co_request *req;
	unsigned int count = 0;

	list_for_each_entry(req, &sync->waiters, wait)
		count++;
	return count < CIA309_MAX_CYCLE_WAITS;
}

static int wait_start(struct co_bus *bus, struct co_request *req)
{
	struct cia309_cycle *wait = req->arg;

	if (wait->cycle != bus->counters[CIA309_COUNT_SYNCS]) {
		wait->cycle = bus->counters[CIA309_COUNT_SYNCS];
		return 0;
	}
	if (!has_room_to_wait(&bus->sync))
		return -ENOBUFS;
	return co_request_wait(bus, req, &bus->sync.waiters,
			       wait->timeout_ms * (u64)NSEC_PER_MSEC);
}

const struct co_request_type co_wait_cycle_request = {
	.op = CIA309_IOC_WAIT_CYCLE,
	.effect = CO_OBSERVES,
	.check = wait_check,
	.start = wait_start,
};

void co_sync_init(struct co_bus *bus)
{
	struct co_sync *sync = &bus->sync;

	sync->listener.receive = sync_receive;
	co_sync_prepare_cob(bus, bus->params[CIA309_PARAM_SYNC_COB]);
	co_tx_init(&sync->tx, CO_PRIORITY_SYNC);
	sync->tx.handed = sync_handed;
	sync->tx.sent = sync_sent;
	sync->tx.unconfirmed = sync_unconfirmed;
	sync->timer.expired = timer_expired;
	sync->expiry.expired = expiry_expired;
	sync->window.expired = window_expired;
	INIT_LIST_HEAD(&sync->waiters);
}
