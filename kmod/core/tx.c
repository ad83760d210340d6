// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The transmit queue.
 *
 * A driver's queue is short and first come, first served, so frames wait here
 * by priority and the next goes when an earlier one has echoed. The echo is
 * also the only proof that a frame has left.
 */
#include "bus.h"

/* Nothing tells us when a queue that others have filled has room again. */
#define RETRY_NS NSEC_PER_MSEC
/* How much later than the next frame's an echo can still come. */
#define ECHO_GRACE_NS (10 * NSEC_PER_MSEC)
/* A priority gets one turn after this many, so every request has an end. */
#define MAX_OVERTAKEN 32

void co_tx_init(struct co_tx *tx, enum co_priority priority)
{
	memset(tx, 0, sizeof(*tx));
	tx->priority = priority;
	INIT_LIST_HEAD(&tx->node);
}

void co_tx_queue(struct co_bus *bus, struct co_tx *tx)
{
	if (!co_tx_is_waiting(tx))
		list_add_tail(&tx->node, &bus->txq.waiting[tx->priority]);
	bus->txq.used |= BIT(tx->priority);
}

void co_tx_cancel(struct co_bus *bus, struct co_tx *tx)
{
	struct co_txq *q = &bus->txq;
	unsigned int i;

	co_tx_withdraw(tx);
	for (i = 0; i < q->in_flight; i++)
		if (q->flights[i].tx == tx)
			q->flights[i].tx = NULL;
}

static u64 inhibit_ns(const struct co_bus *bus, enum co_priority priority)
{
	if (priority == CO_PRIORITY_NMT && !bus->closing)
		return co_param_ns(bus, CIA309_PARAM_NMT_INHIBIT_100US);
	if (priority == CO_PRIORITY_EMCY)
		return co_param_ns(bus, CIA309_PARAM_EMCY_INHIBIT_100US);
	return 0;
}

static void retry_by(struct co_bus *bus, u64 when)
{
	struct co_timer *retry = &bus->txq.retry;

	if (!retry->pending || when < retry->when)
		co_timer_start(&bus->timers, retry, when);
}

/* An inhibit time counts from the echo, so that it holds on the wire. */
static bool is_inhibited(struct co_bus *bus, enum co_priority priority)
{
	const struct co_txq *q = &bus->txq;
	unsigned int i;

	if (!inhibit_ns(bus, priority))
		return false;
	for (i = 0; i < q->in_flight; i++)
		if (q->flights[i].priority == priority)
			return true;
	if (bus->now >= q->inhibited_until[priority])
		return false;
	retry_by(bus, q->inhibited_until[priority]);
	return true;
}

static struct co_tx *next_to_send(struct co_bus *bus)
{
	struct co_txq *q = &bus->txq;
	struct list_head *best = &q->waiting[CO_PRIORITY_SYNC];
	unsigned long rest;

	if (q->in_flight < ARRAY_SIZE(q->flights) && !list_empty(best))
		return list_first_entry(best, struct co_tx, node);
	if (q->in_flight >= CO_TX_WINDOW)
		return NULL;

	best = NULL;
	for (rest = q->used & ~BIT(CO_PRIORITY_SYNC); rest; rest &= rest - 1) {
		unsigned int i = __ffs(rest);

		if (list_empty(&q->waiting[i]))
			q->used &= ~BIT(i);
		else if (!is_inhibited(bus, i) &&
			 (!best || q->overtaken[i] >= MAX_OVERTAKEN))
			best = &q->waiting[i];
	}
	return best ? list_first_entry(best, struct co_tx, node) : NULL;
}

static void take_off(struct co_bus *bus, struct co_tx *tx)
{
	struct co_txq *q = &bus->txq;
	unsigned int i;

	list_del_init(&tx->node);
	q->overtaken[tx->priority] = 0;
	for (i = tx->priority + 1; i < CO_PRIORITIES; i++)
		if (!list_empty(&q->waiting[i]))
			q->overtaken[i]++;

	q->flights[q->in_flight++] = (struct co_flight){
		.frame = tx->frame,
		.tx = tx,
		.priority = tx->priority,
		.harmless = tx->harmless,
		.since = bus->now,
	};
	if (tx->handed)
		tx->handed(bus, tx);
}

/*
 * Drivers keep the order of frames, so one that is overtaken has left and lost its
 * echo, or was dropped. Only a sender whose result is that frame needs the truth.
 */
static bool may_be_given_up(const struct co_flight *flight)
{
	return flight->overtaken &&
	       (!flight->tx || (flight->priority != CO_PRIORITY_NMT &&
				flight->priority != CO_PRIORITY_EMCY &&
				flight->priority != CO_PRIORITY_FRAME));
}

static void watch_for_stall(struct co_bus *bus)
{
	struct co_txq *q = &bus->txq;
	u64 when = q->refused_since;

	if (q->in_flight)
		when = min_t(u64, when, q->flights[0].since);
	if (when == CO_NEVER) {
		co_timer_stop(&bus->timers, &q->stall);
		return;
	}

	when += CO_TX_STALL_NS;
	if (q->in_flight && may_be_given_up(&q->flights[0]))
		when = q->flights[0].overtaken + ECHO_GRACE_NS;
	if (!q->stall.pending || q->stall.when != when)
		co_timer_start(&bus->timers, &q->stall, when);
}

void co_txq_run(struct co_bus *bus)
{
	struct co_txq *q = &bus->txq;

	while (!co_link_error(bus)) {
		struct co_tx *tx = next_to_send(bus);

		if (tx && bus->ops->transmit(bus, &tx->frame)) {
			q->refused_since = min_t(u64, q->refused_since,
						 bus->now);
			retry_by(bus, bus->now + RETRY_NS);
			break;
		}
		q->refused_since = CO_NEVER;
		if (!tx)
			break;
		take_off(bus, tx);
	}
	watch_for_stall(bus);
}

static bool same_frame(const struct can_frame *a, const struct can_frame *b)
{
	return a->can_id == b->can_id && a->len == b->len &&
	       (a->can_id & CAN_RTR_FLAG || !memcmp(a->data, b->data, a->len));
}

bool co_tx_is_active(const struct co_bus *bus, const struct co_tx *tx)
{
	unsigned int i;

	for (i = 0; i < bus->txq.in_flight; i++)
		if (bus->txq.flights[i].tx == tx)
			return true;
	return co_tx_is_waiting(tx);
}

static void land(struct co_txq *q, unsigned int i)
{
	for (q->in_flight--; i < q->in_flight; i++)
		q->flights[i] = q->flights[i + 1];
}

static void arrive(struct co_bus *bus, unsigned int i)
{
	struct co_txq *q = &bus->txq;
	const struct co_flight flight = q->flights[i];

	land(q, i);
	q->inhibited_until[flight.priority] = bus->now +
					      inhibit_ns(bus, flight.priority);
	q->refused_since = CO_NEVER;
	watch_for_stall(bus);
	if (flight.tx && flight.tx->sent && !co_tx_is_active(bus, flight.tx))
		flight.tx->sent(bus, flight.tx);
}

void co_txq_echo(struct co_bus *bus, const struct can_frame *frame)
{
	struct co_txq *q = &bus->txq;
	unsigned int i, found;

	co_status_count(bus, frame, CIA309_COUNT_TX_FRAMES);
	co_nmt_seen(bus, frame);
	for (found = q->in_flight, i = 0; i < q->in_flight; i++)
		if (same_frame(&q->flights[i].frame, frame) &&
		    (found == q->in_flight || q->flights[found].overtaken))
			found = i;
	if (found == q->in_flight)
		return;

	for (i = 0; i < found; i++)
		q->flights[i].overtaken = q->flights[i].overtaken ?: bus->now;
	arrive(bus, found);
}

void co_txq_flush(struct co_bus *bus)
{
	struct co_txq *q = &bus->txq;
	unsigned int i;

	for (i = 0; i < CO_PRIORITIES; i++) {
		while (!list_empty(&q->waiting[i]))
			list_del_init(q->waiting[i].next);
		q->overtaken[i] = 0;
	}
	q->in_flight = 0;
	q->refused_since = CO_NEVER;
}

bool co_txq_holds_harm(const struct co_bus *bus)
{
	const struct co_txq *q = &bus->txq;
	unsigned int i;

	for (i = 0; i < q->in_flight; i++)
		if (!q->flights[i].harmless)
			return true;
	return false;
}

bool co_txq_is_busy(const struct co_bus *bus)
{
	const struct co_txq *q = &bus->txq;
	const struct co_tx *tx;
	unsigned int i;

	for (i = 0; i < CO_PRIORITIES; i++)
		list_for_each_entry(tx, &q->waiting[i], node)
			if (!tx->harmless)
				return true;
	return co_txq_holds_harm(bus);
}

static void stall_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, txq.stall);
	struct co_txq *q = &bus->txq;

	if (q->in_flight && may_be_given_up(&q->flights[0])) {
		arrive(bus, 0);
		return;
	}
	bus->counters[CIA309_COUNT_TX_STALLS]++;
	co_link_stalled(bus, co_txq_holds_harm(bus));
}

static void retry_expired(struct co_timer *timer)
{
	co_txq_run(container_of(timer, struct co_bus, txq.retry));
}

void co_txq_init(struct co_bus *bus)
{
	struct co_txq *q = &bus->txq;
	unsigned int i;

	for (i = 0; i < CO_PRIORITIES; i++)
		INIT_LIST_HEAD(&q->waiting[i]);
	q->refused_since = CO_NEVER;
	q->retry.expired = retry_expired;
	q->stall.expired = stall_expired;
}
