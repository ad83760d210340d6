// SPDX-License-Identifier: GPL-2.0-or-later
/* When a TPDO is sent. Where its value comes from is in output.c. */
#include "bus.h"

static bool is_live(const struct co_tpdo *tpdo)
{
	return tpdo->pdo.quality == CIA309_QUALITY_LIVE;
}

/* A frame that still waits gets the newer value. */
void co_tpdo_send(struct co_tpdo *tpdo, u64 value)
{
	bool is_in_cycle = co_pdo_is_synchronous(&tpdo->pdo) &&
			   !tpdo->pdo.bus->closing;

	tpdo->tx.priority = is_in_cycle ? CO_PRIORITY_SYNC_PDO :
					  CO_PRIORITY_PDO;
	tpdo->tx.frame.can_id = tpdo->pdo.listener.id;
	tpdo->tx.frame.len = tpdo->pdo.len;
	co_put_le(tpdo->tx.frame.data, value, CAN_MAX_DLEN);
	co_tx_queue(tpdo->pdo.bus, &tpdo->tx);
}

/* For types 253 to 255: sends if it should and may, or waits for that. */
static void send_when_due(struct co_tpdo *tpdo)
{
	struct co_bus *bus = tpdo->pdo.bus;
	u64 when = tpdo->pending ? bus->now : tpdo->event_due;

	co_timer_stop(&bus->timers, &tpdo->timer);
	if (co_tx_is_waiting(&tpdo->tx))
		co_tpdo_send(tpdo, tpdo->pdo.value);
	if (co_tx_is_active(bus, &tpdo->tx) || when == CO_NEVER)
		return;

	if (when < tpdo->inhibited_until)
		when = tpdo->inhibited_until;
	if (when <= bus->now)
		co_tpdo_send(tpdo, tpdo->pdo.value);
	else
		co_timer_start(&bus->timers, &tpdo->timer, when);
}

static bool has_timers(const struct co_tpdo *tpdo)
{
	return tpdo->pdo.config.transmission >= CIA309_PDO_RTR;
}

void co_tpdo_trigger(struct co_tpdo *tpdo)
{
	const struct cia309_pdo_config *config = &tpdo->pdo.config;

	if (config->transmission != CIA309_PDO_RTR)
		tpdo->pending = true;
	else if (config->event_ms && tpdo->event_due == CO_NEVER)
		tpdo->event_due = tpdo->pdo.bus->now;
	if (has_timers(tpdo))
		send_when_due(tpdo);
}

static void timer_expired(struct co_timer *timer)
{
	struct co_tpdo *tpdo = container_of(timer, struct co_tpdo, timer);

	co_tpdo_scan(tpdo);
	send_when_due(tpdo);
}

static void tpdo_handed(struct co_bus *bus, struct co_tx *tx)
{
	struct co_tpdo *tpdo = container_of(tx, struct co_tpdo, tx);
	u64 event_ns = tpdo->pdo.config.event_ms * (u64)NSEC_PER_MSEC;
	struct co_request *req;

	/* A synchronous one may have been written again since its sample. */
	if (co_get_le(tx->frame.data, CAN_MAX_DLEN) == tpdo->pdo.value)
		tpdo->pending = false;
	tpdo->event_due = event_ns ? bus->now + event_ns : CO_NEVER;
	list_for_each_entry(req, &tpdo->pdo.waiters, wait)
		req->handed = true;
}

static void finish(struct co_tpdo *tpdo, int result)
{
	struct co_bus *bus = tpdo->pdo.bus;
	struct co_request *req, *next;

	list_for_each_entry_safe(req, next, &tpdo->pdo.waiters, wait)
		if (req->handed)
			co_request_complete(bus, req, result);

	if (has_timers(tpdo) && !bus->closing) {
		tpdo->inhibited_until = bus->now +
					tpdo->pdo.config.inhibit_100us * 100 *
						(u64)NSEC_PER_USEC;
		send_when_due(tpdo);
	}
}

static void tpdo_sent(struct co_bus *bus, struct co_tx *tx)
{
	bus->counters[CIA309_COUNT_TPDOS]++;
	finish(container_of(tx, struct co_tpdo, tx), 0);
}

static void tpdo_unconfirmed(struct co_bus *bus, struct co_tx *tx)
{
	struct co_tpdo *tpdo = container_of(tx, struct co_tpdo, tx);

	if (tpdo->zeroed && tpdo->may_repeat)
		co_tpdo_send(tpdo, 0);
	tpdo->may_repeat = false;
	finish(tpdo, -ENODATA);
}

static void tpdo_receive(struct co_bus *bus, struct co_listener *listener,
			 const struct can_frame *frame)
{
	struct co_tpdo *tpdo = container_of(listener, struct co_tpdo,
					    pdo.listener);
	const struct cia309_pdo_config *config = &tpdo->pdo.config;

	if (!(frame->can_id & CAN_RTR_FLAG) || config->cob & CIA309_COB_NO_RTR)
		return;
	co_tpdo_scan(tpdo);
	if (!is_live(tpdo))
		return;

	if (config->transmission != CIA309_PDO_RTR_SYNC)
		tpdo->pending = true;
	else if (tpdo->is_sampled)
		co_tpdo_send(tpdo, tpdo->sample);
	if (has_timers(tpdo))
		send_when_due(tpdo);
}

/* The count goes on while there is nothing to send, so the phase holds. */
static bool is_due(struct co_tpdo *tpdo, u8 counter)
{
	const struct cia309_pdo_config *config = &tpdo->pdo.config;

	if (config->transmission == CIA309_PDO_SYNC_ACYCLIC)
		return tpdo->pending;
	if (config->sync_start && counter && !tpdo->started) {
		tpdo->started = counter == config->sync_start;
		return tpdo->started;
	}
	tpdo->syncs = (tpdo->syncs + 1) % config->transmission;
	return !tpdo->syncs;
}

void co_tpdo_window_closed(struct co_bus *bus)
{
	struct co_tpdo *tpdo;

	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active) {
		if (co_pdo_is_synchronous(&tpdo->pdo) &&
		    co_tx_is_waiting(&tpdo->tx)) {
			bus->counters[CIA309_COUNT_PDO_LATE]++;
			co_tx_cancel(bus, &tpdo->tx);
		}
	}
}

u32 co_tpdo_sync(struct co_bus *bus, u8 counter)
{
	struct co_tpdo *tpdo;
	u32 bits = 0;

	if (co_pdo_error(bus))
		return 0;
	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active) {
		struct co_pdo *pdo = &tpdo->pdo;

		co_tpdo_scan(tpdo);
		tpdo->sample = pdo->value;
		tpdo->is_sampled = is_live(tpdo);
		if (!co_pdo_is_synchronous(pdo))
			continue;

		/* One that missed its cycle keeps its place, or it would starve. */
		if (co_tx_is_waiting(&tpdo->tx))
			bus->counters[CIA309_COUNT_PDO_LATE]++;
		if ((is_due(tpdo, counter) || co_tx_is_waiting(&tpdo->tx)) &&
		    is_live(tpdo)) {
			co_tpdo_send(tpdo, pdo->value);
			bits += co_usual_bits(pdo->listener.id, pdo->len);
		}
	}
	return bits;
}

void co_tpdo_halt(struct co_tpdo *tpdo, int error)
{
	struct co_pdo *pdo = &tpdo->pdo;
	struct co_bus *bus = pdo->bus;

	if (is_live(tpdo))
		pdo->quality = CIA309_QUALITY_STALE;
	tpdo->seen = co_image_skip(bus, pdo->config.number - 1);
	tpdo->stager = NULL;
	tpdo->pending = false;
	tpdo->is_sampled = false;
	tpdo->event_due = CO_NEVER;
	co_tx_cancel(bus, &tpdo->tx);
	co_timer_stop(&bus->timers, &tpdo->timer);
	co_request_complete_all(bus, &pdo->waiters, error);
}

void co_tpdo_init(struct co_tpdo *tpdo)
{
	tpdo->pdo.listener.receive = tpdo_receive;
	tpdo->event_due = CO_NEVER;
	tpdo->timer.expired = timer_expired;
	co_tx_init(&tpdo->tx, CO_PRIORITY_PDO);
	tpdo->tx.handed = tpdo_handed;
	tpdo->tx.sent = tpdo_sent;
	tpdo->tx.unconfirmed = tpdo_unconfirmed;
}
