// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The frames that the driver has, until they have left.
 *
 * The echo says when that is, but an echo can be lost, and some interfaces give it as
 * soon as they have taken the frame. Drivers do keep the order of frames. So one that
 * a later one overtakes is gone, sent or dropped; and the interface has stalled only
 * if the later one has no echo either.
 */
#include "bus.h"

/* How much later than the next frame's an echo can still come. */
#define ECHO_GRACE_NS (10 * NSEC_PER_MSEC)
/* If no later frame has come by then, we make one. */
#define PROBE_AFTER_NS (100 * NSEC_PER_MSEC)
#define PROBE_AFTER_BITS (20 * CO_FULL_FRAME_BITS)
/* CiA 301, 7.3.5, keeps it from every object. */
#define PROBE_ID 0x7ff
/* A single one may be the late echo of a frame that looked the same. */
#define EARLY_IN_A_ROW 3

#define for_each_flight(flight, flights) \
	for ((flight) = (flights)->all;  \
	     (flight) < (flights)->all + (flights)->count; (flight)++)

static bool is_paced(const struct co_bus *bus)
{
	return bus->link.echo == CIA309_ECHO_EARLY && bus->link.bit_ns;
}

void co_flights_add(struct co_bus *bus, struct co_tx *tx)
{
	struct co_flights *flights = &bus->flights;
	bool is_timed = is_paced(bus) || co_gate_is_on(bus);

	flights->refused_since = CO_NEVER;
	flights->all[flights->count++] = (struct co_flight){
		.frame = tx->frame,
		.tx = tx,
		.reply = tx->reply,
		.priority = tx->priority,
		.harmless = tx->harmless,
		.wire_ns = is_timed ? co_link_frame_ns(bus, &tx->frame) : 0,
		.since = bus->now,
	};
}

void co_flights_disown(struct co_bus *bus, const struct co_tx *tx)
{
	struct co_flight *flight;

	for_each_flight(flight, &bus->flights)
		if (flight->tx == tx)
			flight->tx = NULL;
}

void co_flights_flush(struct co_bus *bus)
{
	bus->flights.count = 0;
	bus->flights.refused_since = CO_NEVER;
	bus->flights.unproven_since = CO_NEVER;
	bus->flights.is_backed_up = false;
	bus->flights.doubt_ends = CO_NEVER;
}

bool co_flights_hold(const struct co_bus *bus, const struct co_tx *tx)
{
	const struct co_flight *flight;

	for_each_flight(flight, &bus->flights)
		if (flight->tx == tx)
			return true;
	return false;
}

bool co_flights_have_priority(const struct co_bus *bus,
			      enum co_priority priority)
{
	const struct co_flight *flight;

	for_each_flight(flight, &bus->flights)
		if (flight->priority == priority)
			return true;
	return false;
}

/* How many of the oldest have been overtaken. */
static unsigned int count_gone(const struct co_flights *flights)
{
	unsigned int count = 0;

	while (count < flights->count && flights->all[count].overtaken)
		count++;
	return count;
}

bool co_flights_have_room(const struct co_bus *bus, unsigned int window)
{
	const struct co_flights *flights = &bus->flights;

	return flights->count < CO_MAX_FLIGHTS &&
	       flights->count - count_gone(flights) < window;
}

bool co_flights_hold_harm(const struct co_bus *bus)
{
	const struct co_flight *flight;

	for_each_flight(flight, &bus->flights)
		if (!flight->harmless)
			return true;
	return false;
}

bool co_flights_are_unheard(const struct co_bus *bus)
{
	const struct co_flights *flights = &bus->flights;
	unsigned int gone = count_gone(flights);

	if (flights->is_backed_up || bus->link.state != CIA309_LINK_PASSIVE)
		return flights->is_backed_up;
	if (is_paced(bus) && flights->heard < flights->landed)
		return true;
	return gone < flights->count &&
	       flights->heard < flights->all[gone].since;
}

u64 co_flights_end(const struct co_bus *bus)
{
	const struct co_flight *flight;
	u64 end = bus->flights.ended;

	for_each_flight(flight, &bus->flights)
		if (!flight->overtaken)
			end = max_t(u64, end, flight->since) + flight->wire_ns;
	return max_t(u64, end, bus->now);
}

u64 co_flights_earliest_end(const struct co_bus *bus, const struct co_tx *tx)
{
	const struct co_flight *flight;
	u64 end = 0;

	for_each_flight(flight, &bus->flights) {
		end = max_t(u64, end, flight->since) + flight->wire_ns;
		if (flight->tx == tx)
			return end;
	}
	return CO_NEVER;
}

static struct co_flight take_out(struct co_flights *flights,
				 struct co_flight *flight)
{
	const struct co_flight taken = *flight;

	for (flights->count--; flight < flights->all + flights->count; flight++)
		flight[0] = flight[1];
	return taken;
}

/* The sender hears of the last of its frames. */
static bool has_listener(const struct co_bus *bus,
			 const struct co_flight *flight)
{
	return flight->tx && !co_tx_is_active(bus, flight->tx);
}

static void land(struct co_bus *bus, struct co_flight *place)
{
	struct co_flights *flights = &bus->flights;
	const struct co_flight flight = take_out(flights, place);

	co_replies_see(bus, flight.wire_ns, flight.priority == CO_PRIORITY_SDO);
	if (flight.reply)
		co_reply_asked(bus, flight.reply);
	flights->ended = bus->now;
	flights->landed = bus->now;
	flights->refused_since = CO_NEVER;
	if (is_paced(bus) && !flight.harmless)
		flights->unproven_since = min_t(u64, flights->unproven_since,
						bus->now);

	co_tx_withdraw(&flights->probe);
	co_txq_start_inhibit(bus, flight.priority);
	if (has_listener(bus, &flight) && flight.tx->sent)
		flight.tx->sent(bus, flight.tx);
}

static void give_up(struct co_bus *bus, struct co_flight *place)
{
	const struct co_flight flight = take_out(&bus->flights, place);

	bus->counters[CIA309_COUNT_ECHOES_LOST]++;
	co_txq_start_inhibit(bus, flight.priority);
	if (!has_listener(bus, &flight))
		return;
	if (flight.tx->unconfirmed)
		flight.tx->unconfirmed(bus, flight.tx);
	else if (flight.tx->sent)
		flight.tx->sent(bus, flight.tx);
}

/* A frame that wins the wire waits for one other at most. */
static bool is_alone_overdue(const struct co_bus *bus,
			     const struct co_flight *flight)
{
	const struct co_flights *flights = &bus->flights;

	return flights->count - count_gone(flights) == 1 &&
	       bus->now >= max_t(u64, flight->since, flights->landed) +
				   CO_FULL_FRAME_BITS * bus->link.bit_ns +
				   flight->wire_ns;
}

bool co_flights_write_off(struct co_bus *bus, const struct co_tx *tx)
{
	struct co_flights *flights = &bus->flights;
	struct co_flight *flight;

	for_each_flight(flight, flights) {
		if (flight->tx != tx)
			continue;
		if (!flight->overtaken && !is_alone_overdue(bus, flight))
			return false;
		flight->tx = NULL;
		give_up(bus, flight);
		return true;
	}
	return false;
}

static bool same_frame(const struct can_frame *a, const struct can_frame *b)
{
	return a->can_id == b->can_id && a->len == b->len &&
	       (a->can_id & CAN_RTR_FLAG || !memcmp(a->data, b->data, a->len));
}

static struct co_flight *find(struct co_flights *flights,
			      const struct can_frame *frame)
{
	struct co_flight *flight, *found = NULL;

	for_each_flight(flight, flights)
		if (!flight->echoed && same_frame(&flight->frame, frame) &&
		    (!found || found->overtaken))
			found = flight;
	return found;
}

/* A SYNC is left out, for it is sent again without its echo. */
static void judge_echo(struct co_bus *bus, const struct co_flight *flight)
{
	const struct can_frame *frame = &flight->frame;
	u32 least_ns = co_bits_before_stuffing(frame->can_id, frame->len) *
		       bus->link.bit_ns;

	if (flight->priority == CO_PRIORITY_SYNC)
		return;
	if (bus->now - flight->since >= least_ns)
		bus->flights.early = 0;
	else if (++bus->flights.early == EARLY_IN_A_ROW)
		bus->link.echo = CIA309_ECHO_EARLY;
}

void co_flights_echo(struct co_bus *bus, const struct can_frame *frame)
{
	struct co_flight *flight, *found;

	co_status_count(bus, frame, CIA309_COUNT_TX_FRAMES);
	co_nmt_seen(bus, frame);
	bus->flights.is_backed_up = false;
	found = find(&bus->flights, frame);
	if (!found)
		return;
	judge_echo(bus, found);

	for (flight = bus->flights.all; flight < found; flight++) {
		if (flight->overtaken || flight->echoed)
			continue;
		flight->overtaken = bus->now;
		if (flight->tx == &bus->sync.tx)
			co_sync_has_left(bus);
	}
	if (is_paced(bus))
		found->echoed = true;
	else
		land(bus, found);
}

void co_flights_heard(struct co_bus *bus, const struct can_frame *frame)
{
	struct co_flights *flights = &bus->flights;

	if (co_gate_is_on(bus))
		co_replies_see(bus, co_link_frame_ns(bus, frame), false);
	flights->ended = bus->now;
	flights->heard = bus->now;
	flights->unproven_since = CO_NEVER;
	flights->doubt_ends = CO_NEVER;
	flights->is_backed_up = false;
}

void co_flights_answered(struct co_bus *bus, struct co_reply *reply)
{
	struct co_flight *flight;

	for_each_flight(flight, &bus->flights) {
		if (flight->reply != reply)
			continue;
		flight->reply = NULL;
		if (flight->echoed)
			land(bus, flight);
		return;
	}
}

/*
 * If the bus has been dead since, the write may still be in the interface. A restart stops
 * the outputs, so a node that was alive gets its time to show that the bus is not.
 */
void co_flights_doubt(struct co_bus *bus, u64 since)
{
	struct co_flights *flights = &bus->flights;

	if (flights->unproven_since <= since)
		flights->doubt_ends = min_t(u64, flights->doubt_ends,
					    co_nodes_heard_by(bus));
}

/* When it is taken to have left, or its echo to be lost. */
static u64 end_of(const struct co_flights *flights,
		  const struct co_flight *flight)
{
	if (flight->echoed)
		return max_t(u64, flights->ended, flight->since) +
		       flight->wire_ns;
	return flight->overtaken ? flight->overtaken + ECHO_GRACE_NS : CO_NEVER;
}

static struct co_flight *first_to_end(struct co_flights *flights)
{
	struct co_flight *flight, *first = NULL;

	for_each_flight(flight, flights) {
		if (!first || end_of(flights, flight) < end_of(flights, first))
			first = flight;
		if (flight->echoed)
			break;
	}
	return first;
}

static u64 probe_time(const struct co_bus *bus)
{
	const struct co_flights *flights = &bus->flights;
	const struct co_flight *last = &flights->all[count_gone(flights)];

	if (last + 1 != flights->all + flights->count || last->harmless ||
	    last->echoed || co_tx_is_waiting(&flights->probe))
		return CO_NEVER;
	return last->since + PROBE_AFTER_NS +
	       (u64)PROBE_AFTER_BITS * bus->link.bit_ns;
}

/* A harmless frame may wait for the first device to be switched on. */
static u64 stall_time(const struct co_bus *bus)
{
	const struct co_flights *flights = &bus->flights;
	unsigned int first = count_gone(flights);
	u64 since = flights->refused_since;

	if (bus->link.state == CIA309_LINK_PASSIVE)
		since = min_t(u64, since, flights->unproven_since);
	if (first < flights->count && flights->all[first].harmless)
		first++;
	if (first < flights->count)
		since = min_t(u64, since, flights->all[first].since);
	return since == CO_NEVER ?
		       flights->doubt_ends :
		       min_t(u64, flights->doubt_ends, since + CO_TX_STALL_NS);
}

void co_flights_watch(struct co_bus *bus, bool is_refused)
{
	struct co_flights *flights = &bus->flights;
	const struct co_flight *first = first_to_end(flights);
	u64 when;

	flights->refused_since = is_refused ? min_t(u64, flights->refused_since,
						    bus->now) :
					      CO_NEVER;
	when = min_t(u64, stall_time(bus), probe_time(bus));
	if (first)
		when = min_t(u64, when, end_of(flights, first));
	if (when == CO_NEVER)
		co_timer_stop(&bus->timers, &flights->timer);
	else if (!flights->timer.pending || flights->timer.when != when)
		co_timer_start(&bus->timers, &flights->timer, when);
}

static void stall(struct co_bus *bus)
{
	struct co_flights *flights = &bus->flights;
	bool holds_harm = co_flights_hold_harm(bus) ||
			  flights->unproven_since != CO_NEVER;
	bool holds_any = flights->count;

	bus->counters[CIA309_COUNT_TX_STALLS]++;
	co_link_stalled(bus, holds_harm);
	flights->is_backed_up = holds_any && !holds_harm;
}

static void timer_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, flights.timer);
	struct co_flights *flights = &bus->flights;
	struct co_flight *first = first_to_end(flights);

	if (first && end_of(flights, first) <= bus->now)
		(first->echoed ? land : give_up)(bus, first);
	else if (probe_time(bus) <= bus->now)
		co_tx_queue(bus, &flights->probe);
	else if (stall_time(bus) <= bus->now)
		stall(bus);
}

void co_flights_init(struct co_bus *bus)
{
	struct co_flights *flights = &bus->flights;

	co_flights_flush(bus);
	flights->timer.expired = timer_expired;
	co_tx_init(&flights->probe, CO_PRIORITY_HEARTBEAT);
	flights->probe.frame.can_id = PROBE_ID;
	flights->probe.harmless = true;
}
