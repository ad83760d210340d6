// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "base/text.h"
#include "canopen/names.h"
#include "web/view.h"

static void copy_as(struct json_object *object, const char *key,
		    struct remote_value value)
{
	if (value.text)
		json_add_value(object, key, &value);
}

static void copy(struct json_object *object, struct record record,
		 const char *const *keys)
{
	for (; *keys; keys++)
		copy_as(object, *keys, record_find(record, *keys));
}

#define COPY(object, record, ...) \
	copy(object, record, (const char *const[]){ __VA_ARGS__, NULL })

struct json_object *view_network_numbers(u32 networks)
{
	struct json_object *numbers = json_object_new_array();

	for (; networks; networks &= networks - 1)
		json_object_array_add(numbers,
				      json_object_new_int(__ffs(networks) + 1));
	return numbers;
}

struct json_object *view_status(const struct remote_call *status)
{
	struct json_object *network = json_object_new_object(),
			   *counters = json_object_new_object();
	struct record record = { 0 };
	unsigned int i;

	record_next(status, "node", &record);
	COPY(network, record, "network", "interface", "link", "node_id",
	     "state", "bitrate", "bits_per_second", "load_percent");
	/* On a simulated bus, frames take no time. */
	if (json_number(network, "load_percent") > 100)
		json_add_number(network, "load_percent", 100);
	for (i = 0; i < CIA309_MAX_COUNTERS; i++)
		if (counter_name(i))
			COPY(counters, record, counter_name(i));
	COPY(counters, record, "watchdog_expired");
	json_object_object_add(network, "counters", counters);
	return network;
}

static void add_node(struct json_object *network, struct record record,
		     struct json_object *node)
{
	bool is_gateway = record.first->number ==
			  json_number(network, "node_id");

	COPY(node, record, "node", "name", "state", "health", "boot");
	copy_as(node, "boot_status", record_find(record, "status"));
	copy_as(node, "boot_text", record_find(record, "text"));
	json_add_flag(node, "is_working",
		      is_gateway || record_find(record, "works").number);
	json_add_flag(node, "is_gateway", is_gateway);
	copy_as(node, "emergency_count", record_find(record, "emergencies"));
	add_node_problem(network, node,
			 record_find(record, "last_emergency").number,
			 record_find(record, "drive_fault").number);
}

bool view_add_nodes(struct link *link, struct json_object *network)
{
	unsigned int number = json_number(network, "network");
	const struct remote_call *reply = link_ask(link, number, REMOTE_NO_NODE,
						   "_plc");
	struct record record = { 0 };
	struct json_object *nodes;

	if (!reply)
		return false;
	json_add_pairs(network, reply);
	reply = link_ask(link, number, REMOTE_NO_NODE, "_nodes");
	if (!reply)
		return false;
	for (nodes = json_add_array(network, "nodes");
	     record_next(reply, "node", &record);)
		add_node(network, record, json_append_object(nodes));
	add_network_problem(network);
	return true;
}

void view_add_number(struct json_object *object, const struct type *type,
		     const char *text)
{
	json_object_object_add(object, "value", json_of_typed(type, text));
	json_add_string(object, "text", text);
}

struct json_object *view_value(unsigned int network, struct record record)
{
	struct json_object *value = json_object_new_object();

	json_add_number(value, "network", network);
	COPY(value, record, "node", "name", "direction", "object", "bit",
	     "address", "type", "unit", "state");
	view_add_number(value, type_by_name(json_field(value, "type")),
			record_text(record, "value"));
	json_add_flag(value, "fresh",
		      !strcmp(record_text(record, "quality"), "live"));
	return value;
}

/* A line of the log of writes begins with its client, and then says which request it was. */
static void split_audit(struct json_object *line)
{
	const char *text = json_field(line, "text"),
		   *colon = strstr(text, ": ");
	struct buf who = { 0 }, what = { 0 };

	if (strcmp(json_field(line, "level"), "audit") != 0 || !colon)
		return;
	buf_add(&who, text, colon - text);
	buf_add_text(&what, colon + strlen(": "));
	json_add_text(line, "who", &who);
	json_add_text(line, "text", &what);
}

struct json_object *view_log(const struct remote_call *lines)
{
	struct json_object *line, *list = json_records(lines);

	json_for_each(line, list)
		split_audit(line);
	return list;
}
