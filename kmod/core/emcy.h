/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_EMCY_H
#define CO_EMCY_H

#include "listener.h"
#include "request.h"

/* One node's consumer, and what it has consumed, newest first. */
struct co_emcy {
	u32 cob;
	struct co_listener listener;
	u8 count;
	u64 newest_ns;
	struct cia309_emergency history[CIA309_EMCY_HISTORY];
};

extern const struct co_request_type co_emcy_request;
extern const struct co_request_type co_emcy_consumer_request;

void co_emcy_init(struct co_bus *bus, struct co_emcy *emcy, u8 node);
int co_emcy_prepare_cob(struct co_bus *bus, u32 cob);

#endif
