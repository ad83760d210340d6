// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sparkplug B 3.0, chapter 5. The gateway is an edge node, and each CANopen node a device.
 * The only command is that to be born again.
 */
#include <stdlib.h>

#include "base/memory.h"
#include "mqtt/bridge.h"
#include "mqtt/broker.h"
#include "mqtt/payload.h"

#define NAMESPACE "spBv1.0"
#define MAX_MESSAGE 4096
#define BATCH_SIZE (16 << 10)
/* Within a device, the aliases of its values come after those of its facts. */
#define MAX_FACTS 15
#define ALIAS_OF_EVENT 1

/**
 * struct edge - what the format keeps
 * @topic: the last that was made
 * @payload: the one that is being made
 * @batched: if that is a DDATA, its device
 * @batched_ms: and the time of its last metric
 * @birth_number: bdSeq, of this connection
 * @sequence: of the next message
 * @is_born: the births have been sent, and nobody has asked for them since
 * @layouts: the mirror's, then
 * @networks: those that they have announced
 * @born_ms: when that was
 * @has_host: the primary host is online
 * @host_time: of its latest word, also over connections
 */
static struct edge {
	struct buf topic, payload;
	const struct node *batched;
	u64 batched_ms;
	u8 birth_number, sequence;
	bool is_born;
	u32 layouts, networks;
	u64 born_ms;
	bool has_host;
	u64 host_time;
} edge;

static u64 now_ms(void)
{
	return wall_clock_ns() / NSEC_PER_MSEC;
}

static const char *topic_of(const char *verb, const struct node *node)
{
	buf_truncate(&edge.topic, 0);
	buf_printf(&edge.topic, NAMESPACE "/%s/%s/%s", bridge.group, verb,
		   bridge.name);
	if (node)
		buf_printf(&edge.topic, "/%u.%u", node->network, node->id);
	return buf_text(&edge.topic);
}

static const char *topic_of_host(void)
{
	buf_truncate(&edge.topic, 0);
	buf_printf(&edge.topic, NAMESPACE "/STATE/%s",
		   bridge.primary_host ?: "");
	return buf_text(&edge.topic);
}

static void send_payload(const char *verb, const struct node *node)
{
	payload_end(&edge.payload, edge.sequence++);
	if (edge.payload.failed)
		broker_hang_up("out of memory");
	else
		broker_publish(topic_of(verb, node), edge.payload.data,
			       edge.payload.len, 0);
	buf_free(&edge.payload);
}

static void send_batch(void)
{
	if (edge.batched)
		send_payload("DDATA", edge.batched);
	edge.batched = NULL;
}

static u64 alias_of(unsigned int network, unsigned int node,
		    unsigned int number)
{
	return ((u64)network * (CIA309_MAX_NODE + 1) + node) << 16 | number;
}

/* With no @name it goes by its alias. */
static void add_plain(const char *name, u64 alias, const char *type,
		      const char *text)
{
	payload_add(&edge.payload,
		    &(struct metric){ name, alias, type_by_name(type), text,
				      .time_ms = now_ms() });
}

static void add_number(const char *name, u64 alias, const char *type,
		       u64 number)
{
	struct buf text = { 0 };

	buf_add_decimal(&text, number);
	add_plain(name, alias, type, buf_text(&text));
	buf_free(&text);
}

/* Their aliases follow @alias. In a birth they are in @folder, which is else NULL. */
static void add_facts(struct json_object *facts, const char *folder, u64 alias)
{
	json_object_object_foreach(facts, key, fact) {
		struct buf name = { 0 };

		if (folder)
			buf_printf(&name, "%s/%s", folder, key);
		if (json_object_is_type(fact, json_type_boolean))
			add_number(name.data, ++alias, "b",
				   json_object_get_boolean(fact));
		else if (json_object_is_type(fact, json_type_string))
			add_plain(name.data, ++alias, "vs",
				  json_object_get_string(fact));
		buf_free(&name);
	}
}

/*
 * A host takes a sample that is older than the last for history. So a stale one has the time of
 * the news, and a good one is not older than that, unless the clock has been put back.
 */
static u64 time_of(const struct value *value, u64 present_ms)
{
	if (!value->now.is_fresh)
		return present_ms;
	return value->stale_ms > value->now.time_ms &&
			       value->stale_ms <= present_ms ?
		       value->stale_ms :
		       value->now.time_ms;
}

static void add_value(struct value *value, u64 time_ms, bool is_birth)
{
	const struct sample *now = &value->now;

	if (!now->is_fresh)
		value->stale_ms = time_ms;
	payload_add(&edge.payload,
		    &(struct metric){
			    .name = is_birth ? value->key : NULL,
			    .alias = alias_of(value->node->network,
					      value->node->id,
					      MAX_FACTS + 1 + value->place),
			    .type = value->type,
			    .text = *now->text ? now->text : NULL,
			    .unit = is_birth ? value->unit : NULL,
			    .time_ms = time_ms,
			    .has_quality = true,
			    .is_stale = !now->is_fresh,
		    });
}

struct timed {
	u64 time_ms;
	struct value *value;
};

static int compare_times(const void *first, const void *second)
{
	const struct timed *a = first, *b = second;

	return (a->time_ms > b->time_ms) - (a->time_ms < b->time_ms);
}

/* The metrics of a message must be in the order of their times. */
static void add_all_values(const struct node *node)
{
	struct value *values = (void *)node->values.data;
	size_t i, count = node->values.len / sizeof(*values);
	struct timed *timed = must_alloc((count + 1) * sizeof(*timed));
	u64 present_ms = now_ms();

	for (i = 0; i < count; i++)
		timed[i] = (struct timed){ time_of(&values[i], present_ms),
					   &values[i] };
	qsort(timed, count, sizeof(*timed), compare_times);
	for (i = 0; i < count; i++) {
		add_value(timed[i].value, timed[i].time_ms, true);
		publish_note_sent(timed[i].value);
	}
	free(timed);
}

static void send_node(struct node *node)
{
	bool is_birth = node->is_reachable && !node->is_born;

	send_batch();
	if (is_birth)
		add_all_values(node);
	if (node->is_reachable)
		add_facts(node->facts, is_birth ? "Node" : NULL,
			  alias_of(node->network, node->id, 0));
	if (node->is_reachable || node->is_born)
		send_payload(is_birth		? "DBIRTH" :
			     node->is_reachable ? "DDATA" :
						  "DDEATH",
			     node);
	node->is_born = node->is_reachable;
}

/* An earlier time begins a new message. Sorting could put a value's samples out of order. */
static void send_value(struct value *value)
{
	u64 time_ms = time_of(value, now_ms());

	if (!value->node->is_born)
		return;
	if (edge.batched != value->node || time_ms < edge.batched_ms ||
	    edge.payload.len > BATCH_SIZE)
		send_batch();
	edge.batched = value->node;
	edge.batched_ms = time_ms;
	add_value(value, time_ms, false);
}

static u32 networks_now(void)
{
	struct json_object *network;
	u32 networks = 0;

	if (mirror.status)
		json_for_each(network, mirror.status)
			networks |= BIT(json_number(network, "network") - 1);
	return networks;
}

static void add_status(bool is_birth)
{
	struct json_object *network;

	add_number(is_birth ? "Gateway/online" : NULL, ALIAS_OF_EVENT + 1, "b",
		   mirror.is_online);
	add_number(is_birth ? "Gateway/dropped" : NULL, ALIAS_OF_EVENT + 2,
		   "u64", mirror.dropped);
	if (mirror.status)
		json_for_each(network, mirror.status) {
			struct buf folder = { 0 };

			if (is_birth)
				buf_printf(&folder, "Network %s",
					   json_field(network, "network"));
			add_facts(network, folder.data,
				  alias_of(json_number(network, "network"), 0,
					   0));
			buf_free(&folder);
		}
	publish_note_status();
}

static void forget_batch(void)
{
	buf_free(&edge.payload);
	edge.batched = NULL;
}

/* A device that is gone for good must die before the birth that leaves it out. */
static void bury_removed(void)
{
	unsigned int number, id;

	for (number = 1; number <= CIA309_MAX_NETWORKS; number++) {
		for (id = 1; mirror.networks[number] && id <= CIA309_MAX_NODE;
		     id++) {
			struct node *node = &mirror.networks[number]->nodes[id];

			if (edge.is_born && node->is_born &&
			    !node->is_reachable)
				send_payload("DDEATH", node);
			node->is_born = false;
		}
	}
}

static void be_born(void)
{
	struct node *node;

	forget_batch();
	bury_removed();
	edge.sequence = 0;
	edge.is_born = true;
	edge.layouts = mirror.layouts;
	edge.networks = networks_now();
	edge.born_ms = now_ms();
	add_number("bdSeq", 0, "i64", edge.birth_number);
	add_number(REBIRTH, 0, "b", false);
	add_plain("Gateway/version", ALIAS_OF_EVENT + 3, "vs", CIA309_VERSION);
	add_plain("Gateway/event", ALIAS_OF_EVENT, "vs", NULL);
	add_status(true);
	send_payload("NBIRTH", NULL);
	for_each_node(node) {
		node->is_due = false;
		send_node(node);
	}
}

static bool begin_round(void)
{
	buf_free(&mirror.removed);
	if (bridge.primary_host && !edge.has_host)
		return false;
	if (!edge.is_born || edge.layouts != mirror.layouts ||
	    edge.networks != networks_now())
		be_born();
	send_batch();
	if (publish_status_is_due()) {
		add_status(false);
		send_payload("NDATA", NULL);
	}
	return true;
}

/* Its device may be dead, so it is the edge node's. */
static int send_event(const struct event *event)
{
	payload_add(&edge.payload,
		    &(struct metric){ .alias = ALIAS_OF_EVENT,
				      type_by_name("vs"),
				      event->json,
				      .time_ms = event->time_ms,
				      .is_historical = event->time_ms <
						       edge.born_ms });
	send_payload("NDATA", NULL);
	return 0;
}

static void make_death(void)
{
	forget_batch();
	add_number("bdSeq", 0, "i64", edge.birth_number);
	payload_end(&edge.payload, NO_SEQUENCE);
}

static void set_will(void)
{
	edge.birth_number = broker_connects;
	make_death();
	broker_set_will(topic_of("NDEATH", NULL), edge.payload.data,
			edge.payload.len, BROKER_CONFIRMED);
	forget_batch();
}

static void leave(void)
{
	make_death();
	broker_publish(topic_of("NDEATH", NULL), edge.payload.data,
		       edge.payload.len, BROKER_CONFIRMED);
	forget_batch();
}

static void start_session(void)
{
	edge.is_born = false;
	edge.has_host = false;
	broker_subscribe(topic_of("NCMD", NULL), BROKER_CONFIRMED);
	if (!bridge.primary_host)
		return;
	broker_subscribe(topic_of_host(), BROKER_CONFIRMED);
	log_info("waiting for the primary host %s", bridge.primary_host);
}

static void take_host_state(const void *payload, size_t len)
{
	struct json_object *state, *online, *time;
	struct buf text = { 0 };

	buf_add(&text, payload, len);
	state = json_tokener_parse(buf_text(&text));
	online = json_object_object_get(state, "online");
	time = json_object_object_get(state, "timestamp");
	if (!json_object_is_type(online, json_type_boolean) ||
	    !json_object_is_type(time, json_type_int)) {
		log_warning(
			"the primary host's state lacks online or timestamp, and is ignored");
	} else if (json_object_get_uint64(time) >= edge.host_time) {
		edge.host_time = json_object_get_uint64(time);
		if (edge.has_host && !json_object_get_boolean(online))
			broker_hang_up("the primary host is offline");
		edge.has_host = json_object_get_boolean(online);
	}
	json_object_put(state);
	buf_free(&text);
}

static void receive(const char *topic, const void *payload, size_t len,
		    bool is_retained)
{
	if (!len || len > MAX_MESSAGE)
		return;
	if (bridge.primary_host && !strcmp(topic, topic_of_host()))
		take_host_state(payload, len);
	else if (!strcmp(topic, topic_of("NCMD", NULL)) &&
		 payload_asks_for_rebirth(payload, len))
		edge.is_born = false;
}

static void stop(void)
{
	forget_batch();
	buf_free(&edge.topic);
}

const struct format format_sparkplug = {
	.name = "sparkplug",
	.connecting = set_will,
	.connected = start_session,
	.receive = receive,
	.begin = begin_round,
	.node = send_node,
	.value = send_value,
	.event = send_event,
	.end = send_batch,
	.leave = leave,
	.stop = stop,
};
