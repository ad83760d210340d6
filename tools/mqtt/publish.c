// SPDX-License-Identifier: GPL-2.0-or-later
/* What is sent when: the deadband, the least interval, and a broker that is slow. */
#include <math.h>
#include <stdlib.h>

#include "mqtt/bridge.h"
#include "mqtt/broker.h"

/* So many may wait for their acknowledgement. Those count too that the queue has dropped since. */
#define EVENT_WINDOW 16
/* For a status in which only the count of dropped events is new. */
#define LEAST_STATUS_NS ((u64)NSEC_PER_SEC)

static struct {
	/* The last round has left nothing behind, and the mirror has the layout of then. */
	bool is_level;
	u32 layouts;
	/* A round that was cut short goes on here, so that no value starves. */
	const struct node *node;
	size_t offset;
	/* As the last status had it, and when that went. */
	u64 dropped, status_ns;
} publisher;

/* No comparison holds for NaN, and a double cannot tell large integers apart. */
static bool has_moved(const struct value *value)
{
	if (!strcmp(value->now.text, value->sent.text))
		return false;
	return !value->deadband || !*value->now.text || !*value->sent.text ||
	       !(fabsl(strtold(value->now.text, NULL) -
		       strtold(value->sent.text, NULL)) <= value->deadband);
}

/* That it is stale, or fresh again, never waits. */
static bool is_due(const struct value *value)
{
	return value->is_unsent ||
	       value->now.is_fresh != value->sent.is_fresh ||
	       (has_moved(value) &&
		now_ns() - value->sent_ns >= bridge.interval_ns);
}

void publish_note_sent(struct value *value)
{
	value->sent = value->now;
	value->sent_ns = now_ns();
	value->is_unsent = false;
}

bool publish_status_is_due(void)
{
	return mirror.is_status_due ||
	       (mirror.dropped != publisher.dropped &&
		now_ns() - publisher.status_ns >= LEAST_STATUS_NS);
}

void publish_note_status(void)
{
	mirror.is_status_due = false;
	publisher.dropped = mirror.dropped;
	publisher.status_ns = now_ns();
}

static void send_value(struct value *value)
{
	bridge.format->value(value);
	publish_note_sent(value);
}

void publish_sample(struct value *value)
{
	if (publisher.is_level && publisher.layouts == mirror.layouts &&
	    value->node->facts && broker_has_room() && is_due(value))
		send_value(value);
}

static bool send_nodes(void)
{
	struct node *node;

	for_each_node(node) {
		if (!node->is_due)
			continue;
		if (!broker_has_room())
			return false;
		node->is_due = false;
		bridge.format->node(node);
	}
	return true;
}

/* Those from the publisher's place to the end. */
static bool send_rest(void)
{
	const struct node *node = publisher.node && publisher.node->facts ?
					  publisher.node :
					  mirror_next_node(publisher.node);

	for (; node; node = mirror_next_node(node), publisher.offset = 0) {
		publisher.node = node;
		for (; publisher.offset < node->values.len;
		     publisher.offset += sizeof(struct value)) {
			struct value *value = (void *)(node->values.data +
						       publisher.offset);

			if (!is_due(value))
				continue;
			if (!broker_has_room())
				return false;
			send_value(value);
		}
	}
	publisher.node = NULL;
	publisher.offset = 0;
	return true;
}

static bool send_values(void)
{
	return (!publisher.node || send_rest()) && send_rest();
}

static void send_events(void)
{
	size_t i = 0;

	while (i < EVENT_WINDOW &&
	       i < mirror.events.len / sizeof(struct event) &&
	       broker_owes() < EVENT_WINDOW && broker_has_room()) {
		struct event *event = (struct event *)mirror.events.data + i;

		event->receipt = event->receipt ?: bridge.format->event(event);
		if (!broker_is_connected())
			return;
		if (event->receipt)
			i++;
		else
			mirror_drop_event();
	}
}

void publish_acknowledged(int receipt)
{
	if (mirror.events.len &&
	    ((struct event *)mirror.events.data)->receipt == receipt)
		mirror_drop_event();
}

bool publish_round(void)
{
	publisher.is_level = false;
	if (!broker_has_room() || !bridge.format->begin())
		return false;
	send_events();
	publisher.is_level = send_nodes() && send_values();
	publisher.layouts = mirror.layouts;
	bridge.format->end();
	return publisher.is_level;
}

void publish_anew(void)
{
	struct event *event;
	struct value *value;
	struct node *node;

	publisher.is_level = false;
	mirror.is_status_due = true;
	for_each_node(node) {
		node->is_due = true;
		buf_for_each(value, &node->values)
			value->is_unsent = true;
	}
	buf_for_each(event, &mirror.events)
		event->receipt = 0;
}
