// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When the devices' answers will be on the wire, going by how long they have taken.
 *
 * On a busy wire a delay cannot be seen, only bounded: the answer was ready when it
 * began, and was not when the wire was last open to it. For a steady device the two
 * bounds close in on its delay; for an unsteady one they cross, and span its delays.
 * Nothing but the punctuality of SYNC depends on these guesses.
 */
#include "bus.h"

/* A bound moves this part of the way to each delay that is not beyond it. */
#define FORGETTING 64
/* A shorter pause may only be that one interrupt took longer than another. */
#define JITTER_NS (50 * NSEC_PER_USEC)
#define LONGEST_NS NSEC_PER_SEC
/* Making room for all of a wider spread would cost more than one frame of jitter. */
#define MAX_SPREAD_NS (2 * NSEC_PER_MSEC)
#define MAX_SPREADS_IN_PERIOD 4

void co_reply_init(struct co_reply *reply)
{
	INIT_LIST_HEAD(&reply->node);
}

static u32 length_ns(const struct co_bus *bus)
{
	return CO_FULL_FRAME_BITS * bus->link.bit_ns;
}

struct co_span co_reply_foresee(const struct co_bus *bus,
				const struct co_reply *reply,
				struct co_span question)
{
	u64 least = min_t(u32, reply->at_most_ns, reply->at_least_ns);
	u64 most = max_t(u32, reply->at_most_ns, reply->at_least_ns);
	u64 spread = min_t(u64, MAX_SPREAD_NS,
			   co_sync_period_ns(bus) / MAX_SPREADS_IN_PERIOD);

	/* One that has been seen to waver will go further than it has yet. */
	if (reply->at_least_ns > reply->at_most_ns) {
		u32 margin = (reply->at_least_ns - reply->at_most_ns) / 3;

		least -= min_t(u64, least, margin);
		most += margin;
	}
	if (reply->is_known)
		spread = min_t(u64, spread, most - least);
	return (struct co_span){ question.earliest + least,
				 question.latest + least + spread };
}

void co_reply_expect(struct co_bus *bus, struct co_reply *reply,
		     struct co_span question)
{
	struct list_head *after = &bus->replies.expected;
	struct co_reply *other;

	list_del_init(&reply->node);
	reply->asked = 0;
	reply->ready = co_reply_foresee(bus, reply, question);
	list_for_each_entry_reverse(other, &bus->replies.expected, node) {
		if (other->ready.latest <= reply->ready.latest) {
			after = &other->node;
			break;
		}
	}
	list_add(&reply->node, after);
}

void co_reply_asked(struct co_bus *bus, struct co_reply *reply)
{
	if (!co_gate_is_on(bus))
		return;
	co_reply_expect(bus, reply, (struct co_span){ bus->now, bus->now });
	reply->asked = bus->now;
}

static u32 delay_until(const struct co_reply *reply, u64 time)
{
	return time > reply->asked ?
		       min_t(u64, time - reply->asked, LONGEST_NS) :
		       0;
}

static void learn(struct co_reply *reply, u32 least, u32 most)
{
	if (!reply->is_known || most < reply->at_most_ns)
		reply->at_most_ns = most;
	if (!reply->is_known || least > reply->at_least_ns)
		reply->at_least_ns = least;
	reply->at_most_ns += (most - reply->at_most_ns) / FORGETTING;
	reply->at_least_ns -= (reply->at_least_ns - least) / FORGETTING;
	reply->is_known = true;
}

void co_reply_came(struct co_bus *bus, struct co_reply *reply)
{
	if (reply->asked && co_gate_is_on(bus))
		learn(reply, delay_until(reply, bus->replies.none_ready),
		      delay_until(reply, bus->replies.started));
	reply->asked = 0;
	list_del_init(&reply->node);
	co_flights_answered(bus, reply);
}

void co_replies_see(struct co_bus *bus, u32 wire_ns, bool yields)
{
	struct co_replies *replies = &bus->replies;

	replies->started = bus->now - min_t(u64, wire_ns, bus->now);
	if (yields || replies->started > bus->flights.ended + JITTER_NS)
		replies->none_ready = replies->started;
}

/* It has had its chance at the wire. */
static bool is_overdue(const struct co_bus *bus, const struct co_reply *reply)
{
	u64 due = reply->ready.latest + length_ns(bus);

	return due < bus->replies.none_ready ||
	       max_t(u64, due, bus->flights.ended) + length_ns(bus) < bus->now;
}

u64 co_replies_let_pass(struct co_bus *bus, u64 time)
{
	struct co_reply *reply, *next;

	list_for_each_entry_safe(reply, next, &bus->replies.expected, node) {
		if (is_overdue(bus, reply))
			list_del_init(&reply->node);
		else if (reply->ready.earliest <= time)
			time += length_ns(bus);
	}
	return time;
}

u64 co_replies_end(const struct co_bus *bus, u64 time, u64 limit, u64 extra)
{
	u64 last_chance = limit - length_ns(bus);
	const struct co_reply *reply;

	list_for_each_entry(reply, &bus->replies.expected, node) {
		u64 ready = min_t(u64, reply->ready.latest, last_chance);

		if (reply->ready.earliest > limit)
			continue;
		if (extra <= ready) {
			time = max_t(u64, time, extra) + length_ns(bus);
			extra = CO_NEVER;
		}
		time = max_t(u64, time, ready) + length_ns(bus);
	}
	return extra == CO_NEVER ? time :
				   max_t(u64, time, extra) + length_ns(bus);
}
