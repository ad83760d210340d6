// SPDX-License-Identifier: GPL-2.0-or-later
/* The JSON format: a retained topic for each thing. Documentation/mqtt.md has them. */
#include "base/text.h"
#include "mqtt/bridge.h"
#include "mqtt/broker.h"

/* Retained messages have no end that a broker announces. */
#define QUIET_NS (2 * (u64)NSEC_PER_SEC)
#define LEAST_STATUS_NS ((u64)NSEC_PER_SEC)
#define MAX_STRAYS (4 << 20)

/**
 * struct topics - what the format keeps
 * @topic: the last that was made
 * @is_swept: this connection has asked for what the broker has retained
 * @sweep_ends_ns: when it stops listening to that, or 0
 * @dropped: as the status had it
 * @status_ns: when that was sent
 */
static struct topics {
	struct buf topic;
	bool is_swept;
	u64 sweep_ends_ns, dropped, status_ns;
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
	mirror.is_status_due = false;
	topics.dropped = mirror.dropped;
	topics.status_ns = now_ns();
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
	topics.is_swept = false;
	topics.sweep_ends_ns = 0;
	topics.status_ns = 0;
}

/* A value may have been removed while the bridge was down. Then only the broker knows its topic. */
static void sweep(void)
{
	if (!topics.is_swept && mirror.is_online) {
		broker_subscribe(topic_of("+/+/#"), 0);
		topics.is_swept = true;
		topics.sweep_ends_ns = now_ns() + QUIET_NS;
	} else if (topics.sweep_ends_ns && now_ns() >= topics.sweep_ends_ns) {
		broker_unsubscribe(topic_of("+/+/#"));
		topics.sweep_ends_ns = 0;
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

	if (!is_retained || !topics.sweep_ends_ns ||
	    strncmp(topic, topics.topic.data, prefix) != 0)
		return;
	topics.sweep_ends_ns = now_ns() + QUIET_NS;
	if (is_of_our_kind(topic + prefix) && !mirror_has(topic + prefix) &&
	    mirror.removed.len < MAX_STRAYS)
		mirror_add_removed(topic + prefix);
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

static bool status_is_due(void)
{
	return mirror.is_status_due ||
	       (mirror.dropped != topics.dropped &&
		now_ns() - topics.status_ns >= LEAST_STATUS_NS);
}

/* Whoever trusts the values while the status is online must hear at once when it is not. */
static bool begin_round(void)
{
	if (!mirror.is_online && !bridge.is_stopping && status_is_due())
		send_status("no daemon");
	sweep();
	return clear_removed();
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

/* And it is not online before the old values have been replaced. */
static void end_round(void)
{
	if (mirror.is_online && status_is_due() && !mirror_has_unsent())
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
