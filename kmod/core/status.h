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

/* On the wire, with the gap after it and one stuff bit in ten. */
static inline unsigned int co_frame_bits(canid_t id, unsigned int len)
{
	unsigned int stuffed = id & CAN_EFF_FLAG ? 54 : 34;

	if (!(id & CAN_RTR_FLAG))
		stuffed += 8 * len;
	return stuffed + stuffed / 10 + 13;
}

#endif
