// SPDX-License-Identifier: GPL-2.0-or-later
/* The JSON format: a retained topic for each thing. Documentation/mqtt.md has them. */
#include <stdio.h>

#include "base/text.h"
#include "mqtt/bridge.h"
#include "mqtt/broker.h"

/* Retained messages have no end that a broker announces. */
#define QUIET_NS (2 * (u64)NSEC_PER_SEC)
/* By default mosquitto queues so many packets for a client. It drops the rest, acknowledgements too. */
#define BROKER_QUEUE 1000
#define ALL "+/+/#"

/**
 * struct sweep - a connection's search for retained topics that are left over
 * @stage: how far it is
 * @heard: how many retained topics have come
 * @quiet_ns: when no more are expected
 * @listens: it is subscribed to all
 * @is_due: by network and node-ID: some topic has come, and the node has not been searched
 */
struct sweep {
	enum {
		SWEEP_NOT_BEGUN,
		SWEEP_ALL,
		SWEEP_BY_NODE,
		SWEEP_DONE
	} stage;
	size_t heard;
	u64 quiet_ns;
	bool listens, is_due[CIA309_MAX_NETWORKS + 1][CIA309_MAX_NODE + 1];
};

/**
 * struct topics - what the format keeps
 * @topic: the last that was made
 * @sweep: of this connection
 */
static struct topics {
	struct buf topic;
	struct sweep sweep;
} topics;

__printf(1, 2) static const char *topic_of(const char *format, ...)
{
	va_list args;

	buf_truncate(&topics.topic, 0);
	buf_printf(&topics.topic, "cia309/%s/", bridge.name);
	va_start(args, format);
	buf_vprintf(&topics.topic, format, args);
	va_end(args);
	return buf_text(&topics.topic);
}

static void send_text(const char *topic, const char *text, unsigned int flags)
{
	broker_publish(topic, text, strlen(text), flags | BROKER_RETAINED);
}

static void send_json(const char *topic, struct json_object *json,
		      unsigned int flags)
{
	send_text(topic, json_text_of(json), flags);
	json_object_put(json);
}

/* With a @reason it is offline. */
static void send_status(const char *reason)
{
	struct json_object *json = json_object_new_object();

	json_add_flag(json, "online", !reason);
	if (reason)
		json_add_string(json, "reason", reason);
	else
		json_object_object_add(json, "networks",
				       json_object_get(mirror.status));
	json_add_string(json, "version", CIA309_VERSION);
	json_add_number(json, "dropped", mirror.dropped);
	json_add_number(json, "time", wall_clock_ns() / NSEC_PER_MSEC);
	send_json(topic_of("status"), json, BROKER_CONFIRMED);
	publish_note_status();
}

static void set_will(void)
{
	static const char will[] =
		"{\"online\":false,\"reason\":\"connection lost\"}";

	broker_set_will(topic_of("status"), will, strlen(will),
			BROKER_RETAINED | BROKER_CONFIRMED);
}

static void start_session(void)
{
	topics.sweep = (struct sweep){ 0 };
}

/* Mosquitto sends what is retained before it answers the next request. */
static void ask_for(const char *filter)
{
	broker_subscribe(filter, 0);
	broker_unsubscribe(filter);
	topics.sweep.quiet_ns = now_ns() + QUIET_NS;
}

static bool ask_for_next_node(struct sweep *sweep)
{
	unsigned int number, id;

	for (number = 1; number <= CIA309_MAX_NETWORKS; number++) {
		for (id = 1; id <= CIA309_MAX_NODE; id++) {
			if (!sweep->is_due[number][id])
				continue;
			sweep->is_due[number][id] = false;
			ask_for(topic_of("%u/%u/+", number, id));
			return true;
		}
	}
	return false;
}

/*
 * A value may have been removed while the bridge was down. Then only the broker knows its topic.
 * Some brokers take their time, so the subscription to all stays until it is quiet. It also
 * brings back what we publish: if that could overflow the broker's queue, we wait so long.
 */
static void go_on_sweeping(struct sweep *sweep)
{
	bool is_quiet = now_ns() >= sweep->quiet_ns,
	     has_answer = is_quiet || !broker_is_unsubscribing();

	if (sweep->listens && is_quiet) {
		broker_unsubscribe(topic_of(ALL));
		sweep->listens = false;
	}
	if (!mirror.is_online || !has_answer)
		return;
	if (sweep->stage == SWEEP_NOT_BEGUN) {
		broker_subscribe(topic_of(ALL), 0);
		/* Only for its answer, which comes after the retained topics. */
		broker_unsubscribe(topic_of("status"));
		*sweep = (struct sweep){ SWEEP_ALL,
					 .quiet_ns = now_ns() + QUIET_NS,
					 .listens = true };
	} else if (sweep->stage == SWEEP_ALL && sweep->heard >= BROKER_QUEUE) {
		/* Some may have been dropped. */
		broker_unsubscribe(topic_of(ALL));
		sweep->listens = false;
		ask_for(topic_of("+/+"));
		sweep->stage = SWEEP_BY_NODE;
	} else if (sweep->stage == SWEEP_ALL) {
		if (is_quiet || mirror_count_values() < BROKER_QUEUE / 2)
			sweep->stage = SWEEP_DONE;
	} else if (sweep->stage == SWEEP_BY_NODE && !ask_for_next_node(sweep)) {
		sweep->stage = SWEEP_DONE;
	}
}

/* NETWORK/NODE, or that and one more level. Other topics below ours are somebody else's. */
static bool is_of_our_kind(const char *path)
{
	unsigned int level;

	for (level = 0; level < 2; level++) {
		size_t len = strspn(path, "0123456789");

		if (!len || *path == '0' || (path[len] && path[len] != '/'))
			return false;
		path += len + !!path[len];
	}
	return !strchr(path, '/');
}

static void take_retained(const char *topic, const void *payload, size_t len,
			  bool is_retained)
{
	size_t prefix = strlen(topic_of("%s", ""));
	struct sweep *sweep = &topics.sweep;
	unsigned int number, id;

	if (!is_retained || strncmp(topic, topics.topic.data, prefix) != 0)
		return;
	sweep->heard++;
	sweep->quiet_ns = now_ns() + QUIET_NS;
	topic += prefix;
	if (!is_of_our_kind(topic))
		return;
	if (!mirror_has(topic))
		mirror_add_removed(topic);
	/* The values of a node that is being searched must not make it due again. */
	if (sscanf(topic, "%2u/%3u", &number, &id) == 2 &&
	    number <= CIA309_MAX_NETWORKS && id <= CIA309_MAX_NODE &&
	    (sweep->stage == SWEEP_ALL ||
	     strchr(topic, '/') == strrchr(topic, '/')))
		sweep->is_due[number][id] = true;
}

static bool clear_removed(void)
{
	while (mirror.removed.len && broker_has_room()) {
		const char *path = mirror.removed.data;

		if (!mirror_has(path))
			send_text(topic_of("%s", path), "", 0);
		buf_consume(&mirror.removed, strlen(path) + 1);
	}
	return !mirror.removed.len;
}

/* Whoever trusts the values while the status is online must hear at once when it is not. */
static bool begin_round(void)
{
	if (!mirror.is_online && !bridge.is_stopping && publish_status_is_due())
		send_status("no daemon");
	go_on_sweeping(&topics.sweep);
	return (topics.sweep.stage != SWEEP_ALL || !mirror.is_online) &&
	       clear_removed();
}

static void send_node(struct node *node)
{
	send_text(topic_of("%u/%u", node->network, node->id),
		  json_text_of(node->facts), 0);
}

static void send_value(struct value *value)
{
	struct json_object *json = json_object_new_object();
	const struct sample *now = &value->now;

	json_object_object_add(
		json, "value",
		*now->text ? json_of_typed(value->type, now->text) : NULL);
	json_object_object_add(
		json, "unit",
		value->unit ? json_object_new_string(value->unit) : NULL);
	json_add_flag(json, "fresh", now->is_fresh);
	json_object_object_add(
		json, "time",
		*now->text ? json_object_new_uint64(now->time_ms) : NULL);
	send_json(topic_of("%u/%u/%s", value->node->network, value->node->id,
			   value->key),
		  json, 0);
}

static int send_event(const struct event *event)
{
	return broker_publish(topic_of("events"), event->json,
			      strlen(event->json), BROKER_CONFIRMED);
}

/* And it is not online before the old values have been replaced or cleared. */
static void end_round(void)
{
	if (mirror.is_online && topics.sweep.stage == SWEEP_DONE &&
	    publish_status_is_due() && !mirror_has_unsent())
		send_status(NULL);
}

static void leave(void)
{
	send_status("stopped");
}

static void stop(void)
{
	buf_free(&topics.topic);
}

const struct format format_json = {
	.name = "json",
	.connecting = set_will,
	.connected = start_session,
	.receive = take_retained,
	.begin = begin_round,
	.node = send_node,
	.value = send_value,
	.event = send_event,
	.end = end_round,
	.leave = leave,
	.stop = stop,
};
