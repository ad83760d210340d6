/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_WATCHDOG_H
#define CO_WATCHDOG_H

#include "request.h"

struct co_watchdog {
	struct co_timer timer;
	bool expired;
};

extern const struct co_request_type co_feed_request;

void co_watchdog_init(struct co_bus *bus);
void co_watchdog_feed(struct co_bus *bus);
/* Whether the gateway is to seem dead to the other nodes. */
bool co_watchdog_silences(const struct co_bus *bus);

#endif
