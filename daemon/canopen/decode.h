/* SPDX-License-Identifier: GPL-2.0-or-later */
/* CAN frames as text. */
#ifndef CANOPEN_DECODE_H
#define CANOPEN_DECODE_H

#include "base/buf.h"
#include "core/canopen.h"

/**
 * struct decoder - follows the frames of one bus; it starts zeroed but for the first two
 * @add_name: appends the name of a node's object, if it knows one
 * @context: for that
 * @blocks: by node-ID: the block transfer that is under way
 */
struct decoder {
	void (*add_name)(const void *context, u8 node, u16 index, u8 subindex,
			 struct buf *out);
	const void *context;
	struct block {
		bool is_open, downloads;
		u8 last;
	} blocks[CIA309_MAX_NODE + 1];
};

/* As candump writes it: 185#3704. */
void frame_format(const struct can_frame *frame, struct buf *out);
bool frame_parse(const char *text, struct can_frame *frame);
/* In words, if it is of the pre-defined connection set. */
void frame_decode(struct decoder *decoder, const struct can_frame *frame,
		  struct buf *out);

#endif
