// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The transmit queue.
 *
 * A driver's queue is short and first come, first served, so frames wait here
 * by priority. The next goes when flight.c has seen an earlier one leave, and
 * gate.c finds that it is not in the way of a SYNC.
 */
#include "bus.h"

/* Nothing tells us when a queue that others have filled has room again. */
#define RETRY_NS NSEC_PER_MSEC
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
	co_tx_withdraw(tx);
	co_flights_disown(bus, tx);
}

bool co_tx_is_active(const struct co_bus *bus, const struct co_tx *tx)
{
	return co_tx_is_waiting(tx) || co_flights_hold(bus, tx);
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

/* It counts from the echo, so that it holds on the wire. */
void co_txq_start_inhibit(struct co_bus *bus, enum co_priority priority)
{
	bus->txq.inhibited_until[priority] = bus->now +
					     inhibit_ns(bus, priority);
}

static bool is_inhibited(struct co_bus *bus, enum co_priority priority)
{
	const struct co_txq *q = &bus->txq;

	if (!inhibit_ns(bus, priority))
		return false;
	if (co_flights_have_priority(bus, priority))
		return true;
	if (bus->now >= q->inhibited_until[priority])
		return false;
	retry_by(bus, q->inhibited_until[priority]);
	return true;
}

/* The frame that @priority puts forward, if any. */
static struct co_tx *offer_of(struct co_bus *bus, enum co_priority priority)
{
	struct co_tx *tx = list_first_entry_or_null(&bus->txq.waiting[priority],
						    struct co_tx, node);

	if (!tx) {
		bus->txq.used &= ~BIT(priority);
		co_gate_forget(bus, priority);
		return NULL;
	}
	/* Signs of life that nobody acknowledges would pile up, and leave together. */
	if (is_inhibited(bus, priority) ||
	    (tx->harmless && co_flights_are_unheard(bus)))
		return NULL;
	return tx;
}

static struct co_tx *next_to_send(struct co_bus *bus)
{
	struct co_txq *q = &bus->txq;
	struct list_head *sync = &q->waiting[CO_PRIORITY_SYNC];
	struct co_tx *best = NULL;
	bool is_first = true;
	unsigned long rest;

	if (!list_empty(sync) && co_flights_have_room(bus, CO_TX_WINDOW + 1))
		return list_first_entry(sync, struct co_tx, node);
	if (!co_flights_have_room(bus, CO_TX_WINDOW))
		return NULL;

	for (rest = q->used & ~BIT(CO_PRIORITY_SYNC); rest; rest &= rest - 1) {
		struct co_tx *tx = offer_of(bus, __ffs(rest));
		u64 when;

		if (!tx)
			continue;
		if (co_gate_owes_turn(bus, tx))
			return tx;
		if (!is_first && q->overtaken[tx->priority] < MAX_OVERTAKEN &&
		    best)
			continue;

		when = co_gate_admit(bus, tx);
		if (when > bus->now)
			retry_by(bus, when);
		else if (is_first ||
			 q->overtaken[tx->priority] >= MAX_OVERTAKEN)
			best = tx;
		is_first = false;
	}
	return best;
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

	co_gate_passed(bus, tx);
	co_flights_add(bus, tx);
	if (tx->handed)
		tx->handed(bus, tx);
}

void co_txq_run(struct co_bus *bus)
{
	bool is_refused = false;
	struct co_tx *tx;

	while (!is_refused && !co_link_error(bus) && (tx = next_to_send(bus))) {
		is_refused = bus->ops->transmit(bus, &tx->frame);
		if (is_refused)
			retry_by(bus, bus->now + RETRY_NS);
		else
			take_off(bus, tx);
	}
	co_flights_watch(bus, is_refused);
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
	co_flights_flush(bus);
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
	return co_flights_hold_harm(bus);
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
	q->retry.expired = retry_expired;
}
