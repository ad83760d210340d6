// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One connection follows the daemon for all event streams, so their number costs the daemon
 * nothing. With none, it asks only for the history.
 */
#include <stdlib.h>

#include "base/digest.h"
#include "canopen/decode.h"
#include "web/stream.h"
#include "web/view.h"

#define ROUND_NS (100 * NSEC_PER_MSEC)
/* However long a round takes, the daemon gets a rest. */
#define LEAST_REST_NS (20 * NSEC_PER_MSEC)
#define STATUS_NS ((u64)NSEC_PER_SEC)
#define RETRY_NS (500 * NSEC_PER_MSEC)
#define DAEMON_PATIENCE_MS 5000
#define MAX_FRAME_TEXT (MIB / 4)

/**
 * struct followed - what is kept of a network
 * @layout: a digest of what its values are
 * @digests: of u64: and of what each holds
 * @frames: the items of the next such event
 * @lost: frames since the last
 * @percent: of the last progress that was sent
 */
struct followed {
	u64 layout;
	struct buf digests, frames;
	u64 lost, percent;
};

static struct {
	struct fiber *fiber;
	struct link link;
	bool is_stopping, is_woken;
	u32 networks, traced;
	u64 status_due_ns, log_sequence;
	struct followed followed[CIA309_MAX_NETWORKS + 1];
} live;

static void send_json(unsigned int audience, const char *name,
		      struct json_object *json)
{
	streams_send(audience, name, json_text_of(json));
	json_object_put(json);
}

static void take_frame(const struct remote_event *event)
{
	struct followed *net = &live.followed[event->network];
	struct buf text = { 0 };
	struct json_object *json;

	if (!event->network || !(live.traced & BIT(event->network - 1)))
		return;
	if (net->frames.len > MAX_FRAME_TEXT) {
		net->lost++;
		return;
	}
	json = json_object_new_object();
	json_add_number(json, "time_us", event->number);
	frame_format(&event->frame, &text);
	json_add_text(json, "frame", &text);
	json_add_string(json, "text", event->text);
	json_append_text(&net->frames, json);
}

/* The daemon tells of each kilobyte. */
static void take_progress(const struct remote_event *event)
{
	struct followed *net = &live.followed[event->network];
	u64 percent = 100ULL * event->progress.done /
		      (event->progress.total ?: 1);
	struct json_object *json;

	if (percent == net->percent && percent != 100)
		return;
	net->percent = percent;
	json = json_object_new_object();
	json_add_number(json, "network", event->network);
	json_add_number(json, "node", event->node);
	json_add_number(json, "done", event->progress.done);
	json_add_number(json, "total", event->progress.total);
	send_json(AUDIENCE_ALL, "progress", json);
}

static void take_event(struct remote *remote, const struct remote_event *event)
{
	u32 traced;

	if (event->type == REMOTE_EVENT_FRAME) {
		take_frame(event);
	} else if (event->type == REMOTE_EVENT_LOST) {
		for (traced = live.traced; traced; traced &= traced - 1)
			live.followed[__ffs(traced) + 1].lost += event->number;
	} else if (event->type == REMOTE_EVENT_PROGRESS &&
		   !event->progress.upload) {
		take_progress(event);
	}
}

static void send_frames(unsigned int number)
{
	struct followed *net = &live.followed[number];
	struct buf json = { 0 };

	if (!net->frames.len && !net->lost)
		return;
	buf_printf(&json, "{\"lost\":%llu,\"frames\":[%s]}", net->lost,
		   buf_text(&net->frames));
	if (!json.failed && !net->frames.failed)
		streams_send(number, "frames", json.data);
	buf_free(&json);
	buf_free(&net->frames);
	net->lost = 0;
}

static u64 digest_of(u64 digest, const struct remote_value *pair)
{
	return digest_add(digest, pair->text, strlen(pair->text) + 1);
}

/* Returns the digest of what they are, and fills @digests with those of what they hold. */
static u64 digest_values(const struct remote_call *reply, struct buf *digests)
{
	const struct remote_value *pair;
	struct record record = { 0 };
	u64 layout = DIGEST_START;

	while (record_next(reply, "node", &record)) {
		u64 digest = DIGEST_START;

		if (!record_find(record, "address").text)
			continue;
		for (pair = record.first; pair < record.end; pair++) {
			if (!strcmp(pair->name, "value") ||
			    !strcmp(pair->name, "quality") ||
			    !strcmp(pair->name, "state"))
				digest = digest_of(digest, pair);
			else
				layout = digest_of(layout, pair);
		}
		buf_add(digests, &digest, sizeof(digest));
	}
	return layout;
}

/* With no @before it sends all. */
static void send_values(unsigned int audience, unsigned int number,
			const struct remote_call *reply, const u64 *before)
{
	const u64 *now = (const void *)buf_text(&live.followed[number].digests);
	struct buf values = { 0 }, places = { 0 }, json = { 0 };
	struct record record = { 0 };
	size_t place = 0;

	while (record_next(reply, "node", &record)) {
		if (!record_find(record, "address").text)
			continue;
		if (!before || before[place] != now[place])
			json_append_text(&values, view_value(number, record));
		if (before && before[place] != now[place])
			buf_printf(&places, places.len ? ",%zu" : "%zu", place);
		place++;
	}
	buf_printf(
		&json,
		"{\"network\":%u,\"is_complete\":%s,\"places\":[%s],\"values\":[",
		number, before ? "false" : "true", buf_text(&places));
	buf_add(&json, buf_text(&values), values.len);
	buf_add_text(&json, "]}");
	if ((values.len || !before) && !json.failed)
		streams_send(audience, "values", json.data);
	buf_free(&values);
	buf_free(&places);
	buf_free(&json);
}

static void follow_values(unsigned int number, unsigned int audiences)
{
	const struct remote_call *reply = link_ask(&live.link, number,
						   REMOTE_NO_NODE, "_values");
	struct followed *net = &live.followed[number];
	struct buf before = net->digests;
	u64 layout = net->layout;

	/* The page must not take the last values for current. */
	if (!reply) {
		if (net->layout || audiences & AUDIENCE_NEWCOMERS)
			send_values(AUDIENCE_ALL, number,
				    &(struct remote_call){ 0 }, NULL);
		net->layout = 0;
		return;
	}
	net->digests = (struct buf){ 0 };
	net->layout = digest_values(reply, &net->digests);
	if (net->layout != layout || net->digests.len != before.len ||
	    net->digests.failed) {
		send_values(AUDIENCE_ALL, number, reply, NULL);
	} else {
		if (!buf_equal(&net->digests, &before))
			send_values(AUDIENCE_INFORMED, number, reply,
				    (const void *)before.data);
		if (audiences & AUDIENCE_NEWCOMERS)
			send_values(AUDIENCE_NEWCOMERS, number, reply, NULL);
	}
	buf_free(&before);
}

static void follow_status(unsigned int number, bool is_due,
			  unsigned int audiences)
{
	const struct remote_call *reply = link_ask(&live.link, number,
						   REMOTE_NO_NODE, "_status");
	struct json_object *network = reply ? view_status(reply) : NULL;

	if (network && is_due)
		history_add_sample(number, network);
	if (network && audiences && view_add_nodes(&live.link, network))
		streams_send(AUDIENCE_ALL, "network", json_text_of(network));
	json_object_put(network);
}

/* A newcomer asks for the earlier lines itself, and may so get some twice. */
static void follow_log(void)
{
	const struct remote_call *reply = link_ask(
		&live.link, 0, REMOTE_NO_NODE, "_log %llu", live.log_sequence);
	struct json_object *lines = reply && reply->values.len ?
					    view_log(reply) :
					    NULL;

	if (!lines)
		return;
	live.log_sequence = json_number(
		json_object_array_get_idx(lines,
					  json_object_array_length(lines) - 1),
		"sequence");
	send_json(AUDIENCE_ALL, "log", lines);
}

static bool follow_networks(void)
{
	const struct remote_call *reply = link_ask(&live.link, 0,
						   REMOTE_NO_NODE, "_info");

	if (reply) {
		live.networks = remote_networks(reply);
		streams_set_gateway(true, live.networks);
	}
	return reply;
}

/* Returns whether anybody listens. */
static bool do_round(void)
{
	u32 networks, traced = streams_wanting_frames();
	bool is_due = now_ns() >= live.status_due_ns;
	unsigned int audiences;

	if (is_due) {
		live.status_due_ns = max_t(u64, live.status_due_ns + STATUS_NS,
					   now_ns() + STATUS_NS / 2);
		follow_networks();
	}
	if (!traced != !live.traced)
		link_ask(&live.link, 0, REMOTE_NO_NODE, "_subscribe progress%s",
			 traced ? " frame" : "");
	live.traced = traced;
	audiences = streams_begin_round();
	for (networks = live.networks; networks; networks &= networks - 1) {
		unsigned int number = __ffs(networks) + 1;

		if (is_due || audiences & AUDIENCE_NEWCOMERS)
			follow_status(number, is_due, audiences);
		if (audiences)
			follow_values(number, audiences);
		send_frames(number);
	}
	if (audiences)
		follow_log();
	return audiences || traced;
}

static void rest_until(u64 end_ns, bool may_be_woken)
{
	while (now_ns() < end_ns && !live.is_stopping &&
	       !(may_be_woken && live.is_woken) &&
	       !(live.link.is_open && live.link.remote.error))
		fiber_wait(live.fiber, end_ns);
}

static void follow_daemon(void)
{
	live.traced = 0;
	live.status_due_ns = 0;
	live.log_sequence = 0;
	if (!link_ask(&live.link, 0, REMOTE_NO_NODE, "_subscribe progress") ||
	    !follow_networks())
		return;
	log_info("connected to the daemon at %s", link_address());
	while (!live.is_stopping && !live.link.remote.error) {
		u64 start_ns = now_ns();

		live.is_woken = false;
		if (do_round())
			rest_until(max_t(u64, start_ns + ROUND_NS,
					 now_ns() + LEAST_REST_NS),
				   false);
		else
			rest_until(live.status_due_ns, true);
	}
	if (live.link.remote.error)
		log_warning("the daemon is gone: %s",
			    strerror(-live.link.remote.error));
}

static void follow(void *unused)
{
	int err, last = 0;

	live.link = (struct link){
		.remote = { take_event, .timeout_ms = DAEMON_PATIENCE_MS },
		.fiber = live.fiber
	};
	while (!live.is_stopping) {
		err = link_open(&live.link);
		if (!err)
			follow_daemon();
		else if (!last)
			log_warning(
				"cannot reach the daemon, and will go on trying: %s",
				strerror(-err));
		last = err;
		link_close(&live.link);
		streams_set_gateway(false, 0);
		rest_until(now_ns() + RETRY_NS, false);
	}
}

static void has_ended(void *unused)
{
	live.fiber = NULL;
}

int live_start(void)
{
	live.fiber = fiber_start(&web.loop, follow, has_ended, NULL);
	return live.fiber ? 0 : log_error("out of memory");
}

bool live_lacks_network(unsigned int number)
{
	return live.networks && !(live.networks & BIT(number - 1));
}

void live_wake(void)
{
	live.is_woken = true;
	if (live.fiber)
		fiber_wake(live.fiber);
}

void live_stop(void)
{
	size_t i;

	live.is_stopping = true;
	live_wake();
	loop_run_while(&web.loop, live.fiber);
	histories_free();
	for (i = 0; i < ARRAY_SIZE(live.followed); i++) {
		buf_free(&live.followed[i].digests);
		buf_free(&live.followed[i].frames);
	}
}
