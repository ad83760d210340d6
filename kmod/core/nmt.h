/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_NMT_H
#define CO_NMT_H

#include "request.h"

extern const struct co_request_type co_nmt_request;

/* Any frame that has been on the bus, ours or not. */
void co_nmt_seen(struct co_bus *bus, const struct can_frame *frame);

/* CIA309_STATE_UNKNOWN if @command is none. */
enum cia309_state co_state_after(u8 command);

static inline struct can_frame co_nmt_frame(u8 command, u8 node)
{
	return (struct can_frame){ .len = 2, .data = { command, node } };
}

#endif
