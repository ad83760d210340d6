/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_FRAME_H
#define CO_FRAME_H

#include "request.h"

extern const struct co_request_type co_send_request;

/* Makes @req complete when @frame has left, or returns the link's error. */
int co_frame_send(struct co_bus *bus, struct co_request *req,
		  const struct can_frame *frame, enum co_priority priority);

bool co_event_is_wanted(const struct cia309_event *event, u32 types,
			const struct can_filter *filters, unsigned int count);

#endif
