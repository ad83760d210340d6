// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeps the wire free for our SYNC, and for the synchronous PDOs after it.
 *
 * No frame interrupts another, and a card sends its own in order. So a frame goes to
 * the driver only if it will be over before the next SYNC, and its answer either over
 * too, or not yet begun. One that has found no room in a whole cycle goes first in the
 * next, whether it fits or not, and so nothing starves.
 */
#include "bus.h"

/* An answer must not be ready before the SYNC is with the controller. */
#define WAKE_UP_NS (30 * NSEC_PER_USEC)
/* From our decision until the frame is with the controller. */
#define HAND_OVER_NS (10 * NSEC_PER_USEC)

bool co_gate_is_on(const struct co_bus *bus)
{
	return bus->link.bit_ns && co_sync_is_ours(bus) &&
	       bus->local.state != CIA309_STATE_STOPPED;
}

static u64 next_sync(const struct co_bus *bus)
{
	return bus->sync.timer.when;
}

void co_gate_close(struct co_bus *bus, u64 time)
{
	struct co_gate *gate = &bus->gate;
	u64 last = next_sync(bus) -
		   min_t(u64, co_sync_period_ns(bus),
			 CO_FULL_FRAME_BITS * bus->link.bit_ns);

	gate->opens = gate->burst_ns ? min_t(u64, time + gate->burst_ns, last) :
				       0;
}

static u64 opening_for(const struct co_bus *bus, const struct co_tx *tx)
{
	return tx->priority > CO_PRIORITY_SYNC_PDO ? bus->gate.opens : 0;
}

static struct co_span end_of(struct co_bus *bus, u64 start, u32 wire_ns)
{
	return (struct co_span){ start + wire_ns,
				 co_replies_let_pass(bus, start) + wire_ns };
}

/* Answers that are bound to be late anyway must not hold everything up. */
static bool fits(const struct co_bus *bus, u64 start, u32 wire_ns, u64 answer)
{
	u64 limit = next_sync(bus) - HAND_OVER_NS;
	u64 end = co_replies_end(bus, start + wire_ns, limit, answer);

	return end <= limit ||
	       end == co_replies_end(bus, start, limit, CO_NEVER);
}

/* The first time from now at which @tx may fit. */
static u64 next_chance(struct co_bus *bus, const struct co_tx *tx)
{
	u64 start = co_flights_end(bus), sync = next_sync(bus), past;
	u32 wire_ns = co_link_frame_ns(bus, &tx->frame);
	struct co_span end = end_of(bus, start, wire_ns);
	struct co_span answer = { CO_NEVER, CO_NEVER };

	if (end.latest + HAND_OVER_NS > sync)
		return sync;
	if (tx->reply)
		answer = co_reply_foresee(bus, tx->reply, end);

	past = sync + WAKE_UP_NS + bus->gate.burst_ns;
	if (answer.earliest >= past)
		return fits(bus, start, wire_ns, CO_NEVER) ? bus->now : sync;
	if (fits(bus, start, wire_ns, answer.latest))
		return bus->now;
	return min_t(u64, sync, start + (past - answer.earliest));
}

static bool period_has_room(const struct co_bus *bus, const struct co_tx *tx)
{
	return co_link_frame_ns(bus, &bus->sync.tx.frame) + bus->gate.burst_ns +
		       co_link_frame_ns(bus, &tx->frame) + HAND_OVER_NS <=
	       co_sync_period_ns(bus);
}

u64 co_gate_admit(struct co_bus *bus, const struct co_tx *tx)
{
	u64 *held_until = &bus->gate.held_until[tx->priority];
	u64 when = opening_for(bus, tx);

	if (!co_gate_is_on(bus))
		return bus->now;
	if (when > bus->now)
		return when;
	when = next_chance(bus, tx);
	if (when == bus->now && when < next_sync(bus))
		return when;
	if (!*held_until)
		*held_until = next_sync(bus) + (period_has_room(bus, tx) ?
							co_sync_period_ns(bus) :
							0);
	return max_t(u64, when, bus->now + 1);
}

bool co_gate_owes_turn(const struct co_bus *bus, const struct co_tx *tx)
{
	u64 held_until = bus->gate.held_until[tx->priority];

	return held_until && held_until < next_sync(bus) &&
	       opening_for(bus, tx) <= bus->now;
}

void co_gate_passed(struct co_bus *bus, const struct co_tx *tx)
{
	struct co_span end;
	u32 wire_ns;

	co_gate_forget(bus, tx->priority);
	if (!co_gate_is_on(bus) || tx->priority == CO_PRIORITY_SYNC)
		return;
	wire_ns = co_link_frame_ns(bus, &tx->frame);
	end = end_of(bus, co_flights_end(bus), wire_ns);
	if (end.earliest > next_sync(bus)) {
		bus->counters[CIA309_COUNT_SYNC_CROWDED]++;
		if (!period_has_room(bus, tx))
			co_bus_rare_alarm(bus, CIA309_ALARM_NO_ROOM);
	}
	if (tx->reply)
		co_reply_expect(bus, tx->reply, end);
}

void co_gate_forget(struct co_bus *bus, enum co_priority priority)
{
	bus->gate.held_until[priority] = 0;
}
