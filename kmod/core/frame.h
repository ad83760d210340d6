/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_FRAME_H
#define CO_FRAME_H

#include "request.h"

extern const struct co_request_type co_send_request;

/* The start and stop of a request that completes when @frame has left. */
int co_frame_send(struct co_bus *bus, struct co_request *req,
		  const struct can_frame *frame, enum co_priority priority);
void co_frame_stop(struct co_bus *bus, struct co_request *req);

bool co_frame_passes(const struct can_frame *frame,
		     const struct can_filter *filters, unsigned int count);

#endif
