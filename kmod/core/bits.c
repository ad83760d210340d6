// SPDX-License-Identifier: GPL-2.0-or-later
/* A frame's stuff bits depend on all its others, its CRC among them. */
#include "bits.h"

#define CRC_POLYNOMIAL 0x4599
#define CRC_BITS 15
#define STUFF_AFTER 5

struct stream {
	u32 crc;
	u32 recent; /* the bits on the wire, the latest lowest */
	unsigned int stuffed;
};

static inline void put(struct stream *stream, u32 value, unsigned int count)
{
	while (count--) {
		u32 bit = value >> count & 1, run;

		stream->crc <<= 1;
		if ((stream->crc >> CRC_BITS & 1) != bit)
			stream->crc ^= CRC_POLYNOMIAL;

		stream->recent = stream->recent << 1 | bit;
		run = (stream->recent + bit) % BIT(STUFF_AFTER);
		if (!run) {
			stream->recent = stream->recent << 1 | (bit ^ 1);
			stream->stuffed++;
		}
	}
}

unsigned int co_exact_bits(const struct can_frame *frame)
{
	/* An idle bus is recessive, and the first bit dominant. */
	struct stream stream = { .recent = 2 };
	bool remote = frame->can_id & CAN_RTR_FLAG;
	unsigned int i;

	if (frame->can_id & CAN_EFF_FLAG) {
		put(&stream, frame->can_id >> 18, 11);
		put(&stream, 3, 2);
		put(&stream, frame->can_id, 18);
	} else {
		put(&stream, frame->can_id, 11);
	}
	put(&stream, remote << 6 | frame->len, 7);
	for (i = 0; !remote && i < frame->len; i++)
		put(&stream, frame->data[i], 8);
	put(&stream, stream.crc, CRC_BITS);

	return co_bits_before_stuffing(frame->can_id, frame->len) +
	       stream.stuffed + CO_TAIL_BITS;
}
