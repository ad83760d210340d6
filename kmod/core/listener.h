/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_LISTENER_H
#define CO_LISTENER_H

#include "port.h"

#define CO_LISTENER_BUCKETS 512

struct co_bus;

/* The user of one configurable identifier: its data and its remote frames. */
struct co_listener {
	void (*receive)(struct co_bus *bus, struct co_listener *listener,
			const struct can_frame *frame);
	canid_t id; /* 0 if it has none */
	struct co_listener *next;
};

struct co_listeners {
	struct co_listener *buckets[CO_LISTENER_BUCKETS];
};

/*
 * Moves @listener to @cob, whose control bits are ignored. After -ERANGE or
 * -EADDRINUSE it is where it was.
 */
int co_listen(struct co_bus *bus, struct co_listener *listener, u32 cob);
void co_unlisten(struct co_bus *bus, struct co_listener *listener);
struct co_listener *co_listener_of(struct co_bus *bus, canid_t id);

/* Whether NMT, SDO, LSS or a heartbeat has @id, whatever is configured. */
bool co_id_is_fixed(canid_t id);

#endif
