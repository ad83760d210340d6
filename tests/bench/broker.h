/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Debian's mosquitto, with cia309-mqtt and subscribers on it. */
#ifndef BENCH_BROKER_H
#define BENCH_BROKER_H

#include <mosquitto.h>

#include "rig.h"

/* The broker and its subscribers stand for other machines. */
#define OTHERS_NICENESS 10
/* How long a message may take to reach a subscriber. */
#define MARGIN SECOND

struct broker {
	pid_t pid;
	int port;
};

typedef void take_fn(struct mosquitto *client, void *data,
		     const struct mosquitto_message *message);

struct broker start_broker(void);
/* Returns when it has connected to the broker. @socket is the gateway's. */
pid_t start_bridge(struct broker broker, const char *name, const char *socket,
		   const char *format);
/* @take gets the messages, during listen_until(). */
struct mosquitto *subscribe(struct broker broker, const char *filter,
			    take_fn *take);
void listen_until(struct mosquitto *client, int64_t when);
/* False unless it is JSON with an integer that is fresh. */
bool parse_fresh(const struct mosquitto_message *message, int *value);

#endif
