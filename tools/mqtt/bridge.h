/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * cia309-mqtt: a gateway's values and health on a broker.
 *
 *	daemon - follow.c - mirror.c - publish.c - topics.c or sparkplug.c - broker.c - broker
 *
 * The mirror has the latest of everything, and what of that has been sent. So neither end
 * ever waits for the other. The daemon is only asked, and follow.c hears nothing of the broker.
 */
#ifndef MQTT_BRIDGE_H
#define MQTT_BRIDGE_H

#include "base/fiber.h"
#include "base/log.h"
#include "mqtt/mirror.h"

/* With no @pattern it is for all values with a fraction. */
struct deadband {
	const char *pattern;
	double width;
};

/**
 * struct format - how it all looks on the broker
 * @name: for --format
 * @connecting: a connection is about to be made, and gets its will
 * @connected: the broker has accepted it
 * @receive: a message has come. It must not publish.
 * @begin: sends what must come before all else. Returns whether the rest may follow.
 * @node: a node's facts are due
 * @value: likewise
 * @event: likewise. Returns what the broker will acknowledge, or 0 if it will not.
 * @end: a round is over
 * @leave: the connection is about to be ended
 * @stop: and so is the program
 */
struct format {
	const char *name;
	void (*connecting)(void);
	void (*connected)(void);
	void (*receive)(const char *topic, const void *payload, size_t len,
			bool is_retained);
	bool (*begin)(void);
	void (*node)(struct node *node);
	void (*value)(struct value *value);
	int (*event)(const struct event *event);
	void (*end)(void);
	void (*leave)(void);
	void (*stop)(void);
};

extern const struct format format_json, format_sparkplug;

/* Its flags, which main.c describes, and its loop. */
struct bridge {
	const char *url, *name, *group, *primary_host;
	const char *ca, *cert, *key, *user, *password_file;
	struct address broker;
	bool uses_tls;
	const struct format *format;
	u64 interval_ns, retry_ns, keep_alive_s;
	struct buf deadbands;

	struct loop loop;
	bool is_stopping;
};

extern struct bridge bridge;

/* follow.c */
int follow_start(void);
void follow_stop(void);

/* publish.c */
/* The value has a new sample, which the next may replace. */
void publish_sample(struct value *value);
/* Sends what is due, as far as the broker takes it. Returns whether that was all. */
bool publish_round(void);
/* The broker has nothing of ours. */
void publish_anew(void);
/* It has an event. */
void publish_acknowledged(int receipt);
/* For a format that sends it by itself. */
void publish_note_sent(struct value *value);
/* The format knows where the status belongs in a round. */
bool publish_status_is_due(void);
void publish_note_status(void);

/* pause.c: between attempts. It starts zeroed, and doubles up to @longest_ns. */
void back_off(struct fiber *fiber, u64 *pause_ns, u64 longest_ns);

#endif
