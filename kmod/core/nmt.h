/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_NMT_H
#define CO_NMT_H

#include "request.h"

struct co_nmt {
	u8 node_id; /* 0: the gateway is no node */
	bool announced;
	struct co_tx boot_up;
};

extern const struct co_request_type co_nmt_request;

void co_nmt_init(struct co_bus *bus, u8 node_id);
void co_nmt_link_up(struct co_bus *bus);

#endif
