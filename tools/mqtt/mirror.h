/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The gateway as the daemon has last described it, and how much of that the broker has. */
#ifndef MQTT_MIRROR_H
#define MQTT_MIRROR_H

#include "client/json.h"

#define MAX_EVENTS 1000

/* As the daemon prints it; @text is empty if there has never been one. */
struct sample {
	char text[40];
	bool is_fresh;
	u64 time_ms;
};

/**
 * struct value - a named input or output
 * @node: whose it is
 * @key: its level of a topic, which no other of that node has
 * @unit: or NULL
 * @type: of its text
 * @place: the daemon's number for it
 * @deadband: it must change by more than this
 * @now: its latest sample
 * @sent: the broker's, unless @is_unsent
 * @sent_ns: when that went
 * @stale_ms: when Sparkplug last called it stale
 * @is_unsent: the broker may have none
 */
struct value {
	struct node *node;
	char *key, *unit;
	const struct type *type;
	u32 place;
	double deadband;
	struct sample now, sent;
	u64 sent_ns, stale_ms;
	bool is_unsent;
};

/**
 * struct node - a device that is configured, or has been heard
 * @network: its number
 * @id: its node-ID
 * @facts: name, state and health, as an object of texts and flags; NULL if it is not there
 * @is_reachable: the gateway is in touch with it
 * @is_due: the broker does not have those facts
 * @is_born: Sparkplug has announced it
 * @values: of struct value
 */
struct node {
	u8 network, id;
	struct json_object *facts;
	bool is_reachable, is_due, is_born;
	struct buf values;
};

/* @by_place has pointers to the values, or NULL. */
struct network {
	struct node nodes[CIA309_MAX_NODE + 1];
	struct buf by_place;
};

/* Once it is with the broker, @receipt is what that will acknowledge. */
struct event {
	char *json;
	u64 time_ms;
	int receipt;
};

/**
 * struct mirror - all of it
 * @networks: by number; NULL for one that has never been there
 * @status: the facts of each network that is there, as an array
 * @is_online: the daemon is there, and has described everything
 * @is_known: whether it is has been found out
 * @is_status_due: that, or @status, has changed
 * @layouts: counts how often networks or values have come or gone
 * @removed: texts such as "1/5" and "1/5/Statusword", each with a NUL: what is no more
 * @events: of struct event, the oldest first
 * @sequence: of the last of those
 * @dropped: how many have had no room, here or in the daemon
 */
struct mirror {
	struct network *networks[CIA309_MAX_NETWORKS + 1];
	struct json_object *status;
	bool is_online, is_known, is_status_due;
	u32 layouts;
	struct buf removed, events;
	u64 sequence, dropped;
};

extern struct mirror mirror;

/* The first after @node, or of all with NULL, that is there. */
struct node *mirror_next_node(const struct node *node);
#define for_each_node(node) \
	for ((node) = NULL; ((node) = mirror_next_node(node));)

struct network *mirror_network(unsigned int number);
struct value *mirror_find(const struct buf *values, const char *key);
/* Of a path as in @removed. */
bool mirror_has(const char *path);
bool mirror_has_unsent(void);
size_t mirror_count_values(void);

/* These take over their last argument. With no @facts the node is gone. */
void mirror_set_facts(struct node *node, bool is_reachable,
		      struct json_object *facts);
void mirror_set_status(struct json_object *status);
/* @values are by node-ID. One that was there before keeps what has been sent of it. */
void mirror_set_values(unsigned int number,
		       struct buf values[CIA309_MAX_NODE + 1]);
void mirror_add_event(u64 time_ms, struct json_object *event);

void mirror_add_removed(const char *path);
void mirror_drop_event(void);
/* Makes those of a network's @facts unknown that can change. */
void mirror_forget_status(struct json_object *facts);
/* None of its values is fresh, and no state of its nodes is known. */
void mirror_lose_network(unsigned int number);
/* Without the daemon, that holds for all networks. */
void mirror_set_online(bool is_online);
void mirror_free(void);

/* keys.c. Appends @name as it may stand between two slashes. */
void key_add_level(struct buf *out, const char *name);
/* Gives each of a node's @values its key. @records are theirs, of the daemon's list. */
void keys_assign(struct buf *values, const struct record *records);

#endif
