/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How long a frame is on the wire, with the gap after it (ISO 11898-1). */
#ifndef CO_BITS_H
#define CO_BITS_H

#include "port.h"

#define CO_GAP_BITS 3
/* From the end of the CRC on, where no bit is stuffed. */
#define CO_TAIL_BITS (10 + CO_GAP_BITS)
/* Eight bytes and an identifier of 11 bits, with all the stuff bits they can have. */
#define CO_FULL_FRAME_BITS 135

static inline unsigned int co_bits_before_stuffing(canid_t id, unsigned int len)
{
	return (id & CAN_EFF_FLAG ? 54 : 34) +
	       (id & CAN_RTR_FLAG ? 0 : 8 * len);
}

/* With one stuff bit in ten. */
static inline unsigned int co_usual_bits(canid_t id, unsigned int len)
{
	unsigned int stuffed = co_bits_before_stuffing(id, len);

	return stuffed + stuffed / 10 + CO_TAIL_BITS;
}

unsigned int co_exact_bits(const struct can_frame *frame);

#endif
