// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "mqtt/mirror.h"

/* It grows while no broker takes it. What has no room is found among the retained topics later. */
#define MAX_REMOVED (4 << 20)

struct mirror mirror;

struct node *mirror_next_node(const struct node *node)
{
	unsigned int number = node ? node->network : 1,
		     id = node ? node->id + 1 : 1;

	for (; number <= CIA309_MAX_NETWORKS; number++, id = 1)
		for (; mirror.networks[number] && id <= CIA309_MAX_NODE; id++)
			if (mirror.networks[number]->nodes[id].facts)
				return &mirror.networks[number]->nodes[id];
	return NULL;
}

struct network *mirror_network(unsigned int number)
{
	struct network *net = mirror.networks[number];
	unsigned int id;

	if (net)
		return net;
	net = must_alloc(sizeof(*net));
	for (id = 0; id <= CIA309_MAX_NODE; id++)
		net->nodes[id] = (struct node){ number, .id = id };
	mirror.networks[number] = net;
	return net;
}

struct value *mirror_find(const struct buf *values, const char *key)
{
	struct value *value;

	buf_for_each(value, values)
		if (!strcmp(value->key, key))
			return value;
	return NULL;
}

bool mirror_has(const char *path)
{
	unsigned int number, id;
	const struct node *node;
	int len = 0;

	if (sscanf(path, "%2u/%3u%n", &number, &id, &len) != 2 ||
	    number > CIA309_MAX_NETWORKS || !mirror.networks[number] ||
	    id > CIA309_MAX_NODE)
		return false;
	node = &mirror.networks[number]->nodes[id];
	return node->facts &&
	       (!path[len] || (path[len] == '/' &&
			       mirror_find(&node->values, path + len + 1)));
}

bool mirror_has_unsent(void)
{
	const struct value *value;
	const struct node *node;

	for_each_node(node)
		buf_for_each(value, &node->values)
			if (value->is_unsent)
				return true;
	return false;
}

size_t mirror_count_values(void)
{
	const struct node *node;
	size_t count = 0;

	for_each_node(node)
		count += node->values.len / sizeof(struct value);
	return count;
}

void mirror_add_removed(const char *path)
{
	if (mirror.removed.len < MAX_REMOVED)
		buf_add(&mirror.removed, path, strlen(path) + 1);
}

static void remove_path(const struct node *node, const char *key)
{
	if (mirror.removed.len >= MAX_REMOVED)
		return;
	buf_printf(&mirror.removed, "%u/%u%s%s", node->network, node->id,
		   *key ? "/" : "", key);
	buf_add_byte(&mirror.removed, '\0');
}

void mirror_set_facts(struct node *node, bool is_reachable,
		      struct json_object *facts)
{
	if (node->facts && !facts) {
		remove_path(node, "");
		mirror.layouts++;
	}
	node->is_due |= is_reachable != node->is_reachable ||
			!json_object_equal(facts, node->facts);
	node->is_reachable = is_reachable;
	json_object_put(node->facts);
	node->facts = facts;
}

void mirror_set_status(struct json_object *status)
{
	mirror.is_status_due |= !json_object_equal(status, mirror.status);
	json_object_put(mirror.status);
	mirror.status = status;
}

static void free_values(struct buf *values)
{
	struct value *value;

	buf_for_each(value, values) {
		free(value->key);
		free(value->unit);
	}
	buf_free(values);
}

static bool is_alike(const struct value *a, const struct value *b)
{
	return a->type == b->type && a->place == b->place &&
	       !strcmp(a->unit ?: "", b->unit ?: "");
}

/* Returns whether they are the same values. */
static bool replace_values(struct node *node, struct buf *values)
{
	bool is_same = values->len == node->values.len;
	const struct value *old;

	buf_for_each(old, &node->values) {
		struct value *new = mirror_find(values, old->key);

		if (!new)
			remove_path(node, old->key);
		if (!new || !is_alike(old, new)) {
			is_same = false;
			continue;
		}
		new->sent = old->sent;
		new->sent_ns = old->sent_ns;
		new->stale_ms = old->stale_ms;
		new->is_unsent = old->is_unsent;
	}
	free_values(&node->values);
	node->values = *values;
	return is_same;
}

void mirror_set_values(unsigned int number,
		       struct buf values[CIA309_MAX_NODE + 1])
{
	struct network *net = mirror_network(number);
	struct value *value, *none = NULL;
	unsigned int id;

	buf_free(&net->by_place);
	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		mirror.layouts += !replace_values(&net->nodes[id], &values[id]);
		buf_for_each(value, &net->nodes[id].values) {
			value->node = &net->nodes[id];
			while (!net->by_place.failed &&
			       net->by_place.len <=
				       value->place * sizeof(value))
				buf_add(&net->by_place, &none, sizeof(none));
			if (!net->by_place.failed)
				((struct value **)net->by_place
					 .data)[value->place] = value;
		}
	}
}

void mirror_drop_event(void)
{
	struct event oldest;

	if (buf_take(&mirror.events, &oldest, sizeof(oldest)))
		free(oldest.json);
}

void mirror_add_event(u64 time_ms, struct json_object *json)
{
	struct event event = { .time_ms = time_ms };

	json_add_number(json, "time", time_ms);
	json_add_number(json, "sequence", ++mirror.sequence);
	event.json = must_copy(json_text_of(json));
	json_object_put(json);
	if (mirror.events.len == MAX_EVENTS * sizeof(event)) {
		mirror_drop_event();
		mirror.dropped++;
	}
	buf_add(&mirror.events, &event, sizeof(event));
}

static void lose_sight(struct node *node, const char *why)
{
	struct json_object *facts = NULL;
	struct value *value;

	buf_for_each(value, &node->values)
		value->now.is_fresh = false;
	if (!node->facts)
		return;
	json_object_deep_copy(node->facts, &facts, NULL);
	json_add_string(facts, "state", "unknown");
	json_add_string(facts, "health", "unknown");
	json_add_string(facts, "boot", "unknown");
	json_add_string(facts, "text", why);
	json_add_flag(facts, "working", false);
	mirror_set_facts(node, false, facts);
}

static void lose_nodes(struct network *net, const char *why)
{
	unsigned int id;

	for (id = 1; net && id <= CIA309_MAX_NODE; id++)
		lose_sight(&net->nodes[id], why);
}

void mirror_lose_network(unsigned int number)
{
	lose_nodes(mirror.networks[number], "its network does not run");
}

void mirror_forget_status(struct json_object *facts)
{
	json_add_string(facts, "link", "unknown");
	json_add_string(facts, "state", "unknown");
	json_add_string(facts, "plc", "unknown");
}

void mirror_set_online(bool is_online)
{
	struct json_object *facts;
	unsigned int number;

	mirror.is_status_due |= is_online != mirror.is_online;
	mirror.is_online = is_online;
	mirror.is_known = true;
	if (is_online)
		return;
	for (number = 1; number <= CIA309_MAX_NETWORKS; number++)
		lose_nodes(mirror.networks[number], "the daemon is away");
	if (mirror.status)
		json_for_each(facts, mirror.status)
			mirror_forget_status(facts);
}

void mirror_free(void)
{
	unsigned int number, id;

	for (number = 1; number <= CIA309_MAX_NETWORKS; number++) {
		struct network *net = mirror.networks[number];

		for (id = 1; net && id <= CIA309_MAX_NODE; id++) {
			json_object_put(net->nodes[id].facts);
			free_values(&net->nodes[id].values);
		}
		if (net)
			buf_free(&net->by_place);
		free(net);
	}
	while (mirror.events.len)
		mirror_drop_event();
	buf_free(&mirror.events);
	buf_free(&mirror.removed);
	json_object_put(mirror.status);
}
