// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What has changed among the named values since a client last asked.
 *
 * Each PDO is looked at as it comes, so a short pulse is seen, with the time of its frame. All
 * the rest is compared when the client asks. One that asks too seldom misses values in between,
 * but never the last, and takes no more memory.
 */
#include "base/pace.h"
#include "plc/state.h"

#define MAX_CHANGES 8192
/* By then the event of a PDO has come, or is lost. */
#define SETTLED_NS (200 * NSEC_PER_MSEC)
#define TYPICAL_SIZE 256

struct sample {
	u64 value, time_ns;
	u32 place;
	bool is_live;
};

/* @next is the place of a further bit of its point, or 0. */
struct known {
	struct sample last;
	u32 next;
};

/**
 * struct follower - a client on one network
 * @observer: of the PDOs
 * @plc: of that network, while the observer is wanted
 * @replans: of that, when @known was made
 * @since_ns: when that was. An earlier PDO may have had another mapping.
 * @asked_ns: when it last asked
 * @known: of struct known, by place: what it has been told, or will be
 * @changes: of struct sample: what it will be
 */
struct follower {
	struct observer observer;
	struct plc *plc;
	u32 replans;
	u64 since_ns, asked_ns;
	struct buf known, changes;
};

struct followers {
	struct follower of[CIA309_MAX_NETWORKS];
};

static const char key;

static bool is_current(const struct follower *follower)
{
	return follower->observer.wanted &&
	       follower->replans == follower->plc->replans;
}

static bool is_full(const struct follower *follower)
{
	return follower->changes.len >= MAX_CHANGES * sizeof(struct sample);
}

static struct known *known_at(const struct follower *follower, u32 place)
{
	return (struct known *)follower->known.data + place;
}

/* @now is of a whole point. Calls @take for that, and for each of its named bits. */
static void split(struct follower *follower, struct sample now,
		  void (*take)(struct follower *follower,
			       const struct sample *part, struct buf *out),
		  struct buf *out)
{
	u64 whole = now.value;

	do {
		struct named named = named_at(follower->plc, now.place);
		struct known *known = known_at(follower, now.place);

		now.value = named_part(named, whole);
		if (named.bit || named.point->registers)
			take(follower, &now, out);
		known->last = now;
		now.place = known->next;
	} while (now.place);
}

static void add_if_changed(struct follower *follower, const struct sample *now,
			   struct buf *changes)
{
	const struct sample *last = &known_at(follower, now->place)->last;

	if (now->value != last->value || now->is_live != last->is_live)
		buf_add(changes, now, sizeof(*now));
}

static void note(struct follower *follower, struct sample now)
{
	split(follower, now, add_if_changed, &follower->changes);
}

static void take_pdo(struct observer *observer,
		     const struct cia309_event *event)
{
	struct follower *follower = container_of(observer, struct follower,
						 observer);
	const struct plc *plc = follower->plc;
	u64 data = co_get_le(event->pdo.data, sizeof(event->pdo.data));
	u32 i;

	if (!is_current(follower) || event->time_ns < follower->since_ns ||
	    plc->nodes[event->node].is_retired || is_full(follower))
		return;
	for_each_node_point(i, plc, event->node) {
		const struct point *point = &plc->points[i];

		if (!point->is_output && point->pdo == event->pdo.number &&
		    event->time_ns > known_at(follower, i)->last.time_ns)
			note(follower,
			     (struct sample){
				     data >> point->offset &
					     co_mask(point->bits),
				     event->time_ns, i,
				     point_is_fresh(plc, plc->image, point) });
	}
}

static struct sample look_at(const struct plc *plc, u32 place)
{
	const struct point *point = &plc->points[place];
	struct sample now;
	u32 sequence;

	do {
		sequence = plc_read_begin(plc);
		now = (struct sample){ point_now(plc, plc->image, point),
				       point_time(plc, plc->image, point),
				       place,
				       point_is_fresh(plc, plc->image, point) };
	} while (plc_read_retry(plc, sequence));
	return now;
}

/* The image can be ahead of the events, and must not hide what those have. */
static void compare_all(struct follower *follower)
{
	const struct plc *plc = follower->plc;
	u64 settled_ns = is_full(follower) ? CO_NEVER :
					     min_t(u64, follower->asked_ns,
						   now_ns() - SETTLED_NS);
	u32 i;

	follower->asked_ns = now_ns();
	for (i = 0; is_current(follower) && i < plc->point_count;
	     i++, give_way()) {
		struct sample now = look_at(plc, i);

		if (!plc->points[i].pdo || plc->points[i].is_output ||
		    now.time_ns < settled_ns ||
		    now.is_live != known_at(follower, i)->last.is_live)
			note(follower, now);
	}
}

static void add_time(const struct sample *sample, struct buf *out)
{
	buf_add_text(out, " time_us ");
	buf_add_decimal(out,
			sample->time_ns || sample->is_live ?
				wall_clock_at(sample->time_ns ?: now_ns()) /
					NSEC_PER_USEC :
				0);
}

static void list_news(struct follower *follower, struct buf *out)
{
	struct buf changes = follower->changes;
	const struct sample *sample;

	follower->changes = (struct buf){ .is_charged = true };
	out->failed |= changes.failed;
	buf_add_text(out, "all 0");
	buf_for_each(sample, &changes) {
		if (!is_current(follower))
			break;
		buf_add_text(out, " place ");
		buf_add_decimal(out, sample->place);
		named_describe_briefly(named_at(follower->plc, sample->place),
				       sample->value, sample->is_live, out);
		add_time(sample, out);
		give_way();
	}
	buf_free(&changes);
}

static void stop_following(struct gateway *gw, struct follower *follower)
{
	gateway_observe(gw, &follower->observer, 0);
	buf_free(&follower->known);
	buf_free(&follower->changes);
}

/* No PDO counts for a value until that has been listed. */
static bool start_following(struct follower *follower, struct plc *plc)
{
	u32 i;

	stop_following(plc->net->gw, follower);
	*follower = (struct follower){ .observer.event = take_pdo,
				       plc,
				       plc->replans,
				       now_ns(),
				       .known.is_charged = true,
				       .changes.is_charged = true };
	for (i = 0; i < named_count(plc); i++)
		buf_add(&follower->known,
			&(struct known){ .last.time_ns = CO_NEVER },
			sizeof(struct known));
	if (follower->known.failed)
		return false;
	for (i = named_count(plc); i-- > plc->point_count;) {
		struct known *whole = known_at(
			follower, named_at(plc, i).point - plc->points);

		known_at(follower, i)->next = whole->next;
		whole->next = i;
	}
	network_observe(plc->net, &follower->observer, CO_EVENT(PDO));
	return true;
}

static void describe(struct follower *follower, const struct sample *now,
		     struct buf *out)
{
	buf_printf(out, " place %u", now->place);
	named_describe(follower->plc, named_at(follower->plc, now->place),
		       now->value, now->is_live, out);
	add_time(now, out);
}

static void list_all(struct follower *follower, struct buf *out)
{
	const struct plc *plc = follower->plc;
	u32 i;

	buf_add_text(out, "all 1");
	for (i = 0; is_current(follower) && i < plc->point_count;
	     i++, give_way())
		split(follower, look_at(plc, i), describe, out);
}

FIBER_SERVICE(list_changes, SCOPE_NETWORK, 0)
{
	struct followers *all = client_state(call->client, key,
					     struct followers);
	struct follower *follower = all ? &all->of[call->network - 1] : NULL;
	struct plc *plc = plc_of(net_of(call));

	if (!plc->net)
		call_set_error(call, ERROR_STATE, "that needs the daemon");
	if (!plc->net || !call_check(call, follower ? 0 : -ENOMEM))
		return;
	outputs_refresh(plc, false);
	fiber_pace(call->fiber, true, NULL);
	if (is_current(follower)) {
		compare_all(follower);
		list_news(follower, &call->data);
	}
	while (!is_current(follower) && !call->error) {
		buf_free(&call->data);
		if (call_has_room(call, named_count(plc) * TYPICAL_SIZE) &&
		    call_check(call,
			       start_following(follower, plc) ? 0 : -ENOMEM))
			list_all(follower, &call->data);
	}
	/* This reply does not reach the client, so the next must have all. */
	if (call->error || call->cancelled || call->data.failed)
		stop_following(call->client->gw, follower);
}

void changes_forget(struct client *client)
{
	struct followers *all = state_find(client->states, &key);
	size_t i;

	for (i = 0; all && i < ARRAY_SIZE(all->of); i++)
		stop_following(client->gw, &all->of[i]);
}
