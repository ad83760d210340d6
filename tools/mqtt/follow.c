// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeps the mirror like the daemon. Every command here only reads. */
#include <fnmatch.h>
#include <stdio.h>

#include "base/memory.h"
#include "canopen/emergency.h"
#include "canopen/names.h"
#include "client/link.h"
#include "mqtt/bridge.h"
#include "mqtt/broker.h"

#define USEC_PER_MSEC 1000
#define ROUND_NS (50 * NSEC_PER_MSEC)
/* Most changes of a node's facts come with an event, and are then asked for at once. */
#define FACTS_NS ((u64)NSEC_PER_SEC)
#define LEAST_FACTS_NS (200 * NSEC_PER_MSEC)
#define LONGEST_PAUSE_NS (2 * (u64)NSEC_PER_SEC)
#define DAEMON_PATIENCE_MS 5000
#define ERROR_UNKNOWN_COMMAND 100
#define ERROR_NETWORK_IS_DOWN 102
#define ERROR_NO_SUCH_NETWORK 106
#define MAX_PLACE 0xffef

static struct {
	struct fiber *fiber;
	struct link link;
	u32 networks;
	u64 facts_ns;
	bool has_news, has_complained;
} follower;

static struct json_object *new_event(const char *kind,
				     const struct remote_event *event)
{
	struct json_object *json = json_object_new_object();

	json_add_string(json, "event", kind);
	json_add_number(json, "network", event->network);
	json_add_number(json, "node", event->node);
	return json;
}

static void take_emergency(const struct remote_event *event)
{
	struct json_object *data, *json = new_event("emergency", event);
	size_t i;

	json_add_number(json, "code", event->emergency.code);
	json_add_string(json, "text", emergency_meaning(event->emergency.code));
	json_add_number(json, "register", event->emergency.error_register);
	data = json_add_array(json, "data");
	for (i = 0; i < sizeof(event->emergency.data); i++)
		json_object_array_add(data, json_object_new_int(
						    event->emergency.data[i]));
	mirror_add_event(event->time_us / USEC_PER_MSEC, json);
}

static void take_boot(const struct remote_event *event)
{
	const char *status = remote_find(&event->values, "status").text ?: "";
	const char *boot = remote_find(&event->values, "boot").text ?: "";
	struct json_object *json;

	/* A node that has no section, or is left as it runs, has a status too. */
	if (!*status || !strcmp(boot, "unmanaged") || !strcmp(boot, "booted"))
		return;
	json = new_event("boot_failure", event);
	json_add_string(json, "status", status);
	json_add_string(json, "text", boot_status_meaning(*status));
	mirror_add_event(event->time_us / USEC_PER_MSEC, json);
}

static void take_event(struct remote *remote, const struct remote_event *event)
{
	if (event->type == REMOTE_EVENT_EMCY)
		take_emergency(event);
	else if (event->type == REMOTE_EVENT_BOOT)
		take_boot(event);
	else if (event->type == REMOTE_EVENT_LOST)
		mirror.dropped += event->number;
	else if (event->type == REMOTE_EVENT_REFUSED &&
		 !follower.has_complained)
		log_warning("the daemon refuses the connection: %s",
			    event->text);
	follower.has_news |= event->type != REMOTE_EVENT_EMCY &&
			     event->type != REMOTE_EVENT_TIME;
}

static struct sample sample_of(struct record record)
{
	u64 time_us = record_find(record, "time_us").number;
	struct sample sample = {
		.is_fresh = !strcmp(record_text(record, "quality"), "live"),
		time_us / USEC_PER_MSEC
	};

	if (time_us)
		snprintf(sample.text, sizeof(sample.text), "%s",
			 record_text(record, "value"));
	return sample;
}

/* The last that fits counts. A word of status bits must not get one by accident. */
static double deadband_of(const struct type *type, const char *path)
{
	const struct deadband *deadband;
	double width = 0;

	buf_for_each(deadband, &bridge.deadbands)
		if (deadband->pattern ? !fnmatch(deadband->pattern, path, 0) :
					type->kind == KIND_REAL)
			width = deadband->width;
	return type->kind > KIND_BOOLEAN && type->kind <= KIND_REAL ? width : 0;
}

static struct value value_of(unsigned int number, struct record record)
{
	struct value value = {
		.unit = *record_text(record, "unit") ?
				must_copy(record_text(record, "unit")) :
				NULL,
		.type = type_by_name(record_text(record, "type")) ?:
				type_by_name("vs"),
		.place = record.first->number,
		.now = sample_of(record),
		.is_unsent = true,
	};
	struct buf path = { 0 };

	buf_printf(&path, "%u/%s/%s", number, record_text(record, "node"),
		   record_text(record, "name"));
	value.deadband = deadband_of(value.type, buf_text(&path));
	buf_free(&path);
	return value;
}

static void take_all(unsigned int number, const struct remote_call *reply,
		     struct record record)
{
	struct buf values[CIA309_MAX_NODE + 1] = { 0 },
					    records[CIA309_MAX_NODE + 1] = {
						    0
					    };
	u64 id;

	while (record_next(reply, "place", &record)) {
		struct value value;

		id = record_find(record, "node").number;
		if (!id || id > CIA309_MAX_NODE ||
		    record.first->number > MAX_PLACE)
			continue;
		value = value_of(number, record);
		buf_add(&records[id], &record, sizeof(record));
		buf_add(&values[id], &value,
			records[id].failed ? 0 : sizeof(value));
	}
	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		keys_assign(&values[id], (const void *)records[id].data);
		buf_free(&records[id]);
	}
	mirror_set_values(number, values);
	/* Its nodes may be others too. */
	follower.facts_ns = 0;
}

static void take_changes(unsigned int number, const struct remote_call *reply,
			 struct record record)
{
	const struct buf *by_place = &mirror_network(number)->by_place;
	struct value *const *values = (const void *)by_place->data;

	while (record_next(reply, "place", &record)) {
		u64 place = record.first->number;

		if (place >= by_place->len / sizeof(*values) || !values[place])
			continue;
		values[place]->now = sample_of(record);
		publish_sample(values[place]);
	}
}

static const struct remote_call *ask(unsigned int number, const char *command)
{
	return link_wait(&follower.link,
			 remote_ask(&follower.link.remote, number,
				    REMOTE_NO_NODE, "%s", command));
}

/* A reload has removed it, is starting it anew, or has failed to. The other networks go on. */
static bool is_away(unsigned int number, const struct remote_call *reply)
{
	if (!reply || reply->outcome != REMOTE_ERROR ||
	    (reply->code != ERROR_NETWORK_IS_DOWN &&
	     reply->code != ERROR_NO_SUCH_NETWORK))
		return false;
	mirror_lose_network(number);
	follower.has_news = true;
	return true;
}

static bool follow_values(unsigned int number)
{
	const struct remote_call *reply = ask(number, "_changes");
	struct record head = { 0 };

	if (is_away(number, reply))
		return true;
	if (reply && reply->outcome && !follower.has_complained)
		log_warning("network %u: the daemon gives no values: %s",
			    number,
			    reply->code == ERROR_UNKNOWN_COMMAND ?
				    "it is older than this program" :
				    reply->text);
	if (!reply || reply->outcome || !record_next(reply, "place", &head))
		return false;
	(head.first->number ? take_all : take_changes)(number, reply, head);
	return true;
}

static void take_node(struct node *node, struct record record)
{
	static const char *const copied[] = { "name", "state", "health", "boot",
					      "text" };
	struct json_object *facts = json_object_new_object();
	const char *boot = record_text(record, "boot");
	size_t i;

	for (i = 0; i < ARRAY_SIZE(copied); i++)
		json_add_string(facts, copied[i],
				record_text(record, copied[i]));
	json_add_flag(facts, "working", record_find(record, "works").number);
	mirror_set_facts(node,
			 strcmp(record_text(record, "health"), "lost") != 0 &&
				 (!strcmp(boot, "booted") ||
				  (!strcmp(boot, "unmanaged") &&
				   strcmp(record_text(record, "state"),
					  "unknown") != 0)),
			 facts);
}

/* With no @reply there are none. */
static void take_nodes(unsigned int number, const struct remote_call *reply)
{
	struct network *net = mirror_network(number);
	bool is_there[CIA309_MAX_NODE + 1] = { 0 };
	struct record record = { 0 };
	u64 id;

	while (reply && record_next(reply, "node", &record)) {
		id = record.first->number;
		if (!id || id > CIA309_MAX_NODE)
			continue;
		take_node(&net->nodes[id], record);
		is_there[id] = true;
	}
	for (id = 1; id <= CIA309_MAX_NODE; id++)
		if (!is_there[id])
			mirror_set_facts(&net->nodes[id], false, NULL);
}

static bool add_pairs(struct json_object *facts, unsigned int number,
		      const char *command)
{
	const struct remote_call *reply = ask(number, command);

	if (!reply || reply->outcome)
		return is_away(number, reply);
	json_object_object_foreach(facts, name, fact) {
		const char *text = remote_find(&reply->values, name).text;

		if (text && json_object_is_type(fact, json_type_string))
			json_add_string(facts, name, text);
	}
	return true;
}

static bool follow_facts(unsigned int number, struct json_object *facts)
{
	const struct remote_call *nodes = ask(number, "_nodes");

	json_add_number(facts, "network", number);
	json_add_string(facts, "interface", "unknown");
	mirror_forget_status(facts);
	if (!nodes || nodes->outcome)
		return is_away(number, nodes);
	take_nodes(number, nodes);
	return add_pairs(facts, number, "_status") &&
	       add_pairs(facts, number, "_plc");
}

static bool follow_networks(void)
{
	const struct remote_call *info = link_ask(&follower.link, 0,
						  REMOTE_NO_NODE, "_info");
	u32 gone, networks = info ? remote_networks(info) : follower.networks;

	for (gone = follower.networks & ~networks; gone; gone &= gone - 1) {
		mirror_set_values(__ffs(gone) + 1,
				  (struct buf[CIA309_MAX_NODE + 1]){ 0 });
		take_nodes(__ffs(gone) + 1, NULL);
	}
	follower.networks = networks;
	return info;
}

#define for_each_network(number, rest)   \
	for ((rest) = follower.networks; \
	     (rest) && ((number) = __ffs(rest) + 1); (rest) &= (rest)-1)

static bool facts_are_due(void)
{
	return !follower.facts_ns ||
	       now_ns() - follower.facts_ns >=
		       (follower.has_news ? LEAST_FACTS_NS : FACTS_NS);
}

static bool do_round(void)
{
	struct json_object *status;
	unsigned int number;
	u32 rest;

	if (facts_are_due() && !follow_networks())
		return false;
	for_each_network(number, rest)
		if (!follow_values(number))
			return false;
	if (!facts_are_due())
		return true;

	follower.facts_ns = now_ns();
	follower.has_news = false;
	status = json_object_new_array();
	for_each_network(number, rest) {
		if (!follow_facts(number, json_append_object(status))) {
			json_object_put(status);
			return false;
		}
	}
	mirror_set_status(status);
	return true;
}

/* Returns whether the daemon has been followed at all. */
static bool follow_daemon(void)
{
	const struct remote *remote = &follower.link.remote;
	const struct remote_call *reply =
		ask(0, "_subscribe error boot_up emcy user times");

	follower.facts_ns = 0;
	if (reply && reply->outcome && !follower.has_complained)
		log_warning("the daemon is older than this program: %s",
			    reply->text);
	if (!reply || reply->outcome || !do_round())
		return false;
	log_info("connected to the daemon at %s", link_address());
	follower.has_complained = false;
	mirror_set_online(!bridge.is_stopping);
	do {
		u64 end_ns = now_ns() + ROUND_NS;

		broker_wake();
		while (!bridge.is_stopping && !remote->error &&
		       now_ns() < end_ns)
			fiber_wait(follower.fiber, end_ns);
	} while (!bridge.is_stopping && do_round());
	if (remote->error)
		log_warning("the daemon is gone: %s", strerror(-remote->error));
	return true;
}

static void follow(void *unused)
{
	u64 pause_ns = 0;
	int err;

	follower.link = (struct link){
		.remote = { take_event, .timeout_ms = DAEMON_PATIENCE_MS },
		.fiber = follower.fiber,
		.gives_up = &bridge.is_stopping,
	};
	while (!bridge.is_stopping) {
		err = link_open(&follower.link);
		if (err && err != -ECANCELED && !follower.has_complained)
			log_warning(
				"cannot reach the daemon, and will go on trying: %s",
				strerror(-err));
		if (!err && follow_daemon())
			pause_ns = 0;
		follower.has_complained = true;
		mirror_set_online(false);
		broker_wake();
		link_close(&follower.link);
		back_off(follower.fiber, &pause_ns, LONGEST_PAUSE_NS);
	}
}

static void has_ended(void *unused)
{
	follower.fiber = NULL;
}

int follow_start(void)
{
	follower.fiber = fiber_start(&bridge.loop, follow, has_ended, NULL);
	return follower.fiber ? 0 : log_error("out of memory");
}

void follow_stop(void)
{
	fiber_wake(follower.fiber);
	loop_run_while(&bridge.loop, follower.fiber);
}
