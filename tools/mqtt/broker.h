/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The connection to the broker, which is made again whenever it ends. */
#ifndef MQTT_BROKER_H
#define MQTT_BROKER_H

#include "base/buf.h"

#define BROKER_RETAINED BIT(0)
#define BROKER_CONFIRMED BIT(1) /* QoS 1 */

/* Reads the files that the flags name, and logs what is wrong with them. */
int broker_check(void);
int broker_start(void);
/* Says good-bye, if the broker takes that soon. */
void broker_stop(void);
/* There may be something to publish. */
void broker_wake(void);

/* The rest is for publish.c and the formats. */
/* How often a broker has been sent a will. */
extern unsigned int broker_connects;
bool broker_is_connected(void);
/* Whether it has taken all so far. Otherwise, what is published piles up in memory. */
bool broker_has_room(void);
/* How many messages with QoS 1 it has yet to acknowledge. */
size_t broker_owes(void);
void broker_set_will(const char *topic, const void *payload, size_t len,
		     unsigned int flags);
/* Returns the number under which it is acknowledged. A failure ends the connection. */
int broker_publish(const char *topic, const void *payload, size_t len,
		   unsigned int flags);
void broker_subscribe(const char *filter, unsigned int flags);
void broker_unsubscribe(const char *filter);
/* Whether it has yet to answer the last of those. */
bool broker_is_unsubscribing(void);
/* Says good-bye, and connects again. */
void broker_hang_up(const char *why);

#endif
