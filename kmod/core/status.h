/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_STATUS_H
#define CO_STATUS_H

#include "request.h"

/* The traffic since @since, when the count of bits was @bits, and before that. */
struct co_load {
	u64 since, bits;
	u32 bits_per_second;
};

extern const struct co_request_type co_status_request;

void co_status_count(struct co_bus *bus, const struct can_frame *frame,
		     enum cia309_counter counter);

#endif
