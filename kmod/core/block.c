// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * SDO block transfers (CiA 301, 7.2.4.3.8 to 7.2.4.3.16).
 *
 * The receiver acknowledges the last segment that came in sequence, and the
 * sender goes on from there with a new block, numbered from 1 again.
 */
#include "canopen.h"
#include "transfer.h"

/* Up to two segments, the other protocols need fewer frames. */
#define SWITCH_THRESHOLD (2 * SDO_SEGMENT_SIZE)

void co_block_begin(struct co_transfer *t)
{
	if (t->upload) {
		co_transfer_initiate(t, CO_PHASE_BLOCK_UPLOAD,
				     SDO_BLOCK_RECEIVER_INIT | SDO_BLOCK_CRC);
		t->out[4] = SDO_BLOCK_SEGMENTS;
		t->out[5] = SWITCH_THRESHOLD;
	} else {
		co_transfer_initiate(t, CO_PHASE_BLOCK_DOWNLOAD,
				     SDO_BLOCK_SENDER_INIT | SDO_BLOCK_CRC |
					     (t->total ? SDO_BLOCK_SIZED : 0));
		co_put_le(t->out + 4, t->total, 4);
	}
}

static void accepted(struct co_transfer *t, const struct can_frame *frame,
		     enum co_phase phase)
{
	t->sdo->hdr.result |= CIA309_RESULT_BLOCK;
	t->block.has_crc = frame->data[0] & SDO_BLOCK_CRC;
	t->phase = phase;
}

/* Bytes from the start of the object to the end of @count more segments. */
static u32 offset_after(const struct co_transfer *t, u32 count)
{
	return min_t(u32, t->done + count * SDO_SEGMENT_SIZE, t->sdo->size);
}

static enum co_step send_segment(struct co_transfer *t)
{
	u32 from = offset_after(t, t->block.count);
	u32 to = offset_after(t, t->block.count + 1);

	co_transfer_command(t, t->block.count + 1);
	if (to == t->sdo->size)
		t->out[0] |= SDO_BLOCK_LAST;
	memcpy(t->out + 1, t->req->data + from, to - from);
	return CO_STEP_SEND;
}

bool co_block_ends(const struct co_transfer *t)
{
	return t->block.count + 1 == t->block.size ||
	       t->out[0] & SDO_BLOCK_LAST;
}

bool co_block_handed(struct co_transfer *t)
{
	bool goes_on = !co_block_ends(t);

	t->block.count++;
	if (goes_on)
		send_segment(t);
	return goes_on;
}

/* A block lies in one piece, so that it can be sent again. */
enum co_step co_block_send(struct co_transfer *t)
{
	t->block.count = 0;
	if (co_transfer_has_more(t) &&
	    offset_after(t, t->block.size) == t->sdo->size)
		return co_transfer_pause(t);
	return send_segment(t);
}

static enum co_step send_block(struct co_transfer *t, u8 size)
{
	if (size < 1 || size > SDO_BLOCK_SEGMENTS)
		return co_transfer_violation(t, SDO_ABORT_BLOCK_SIZE);
	t->block.size = size;
	return co_block_send(t);
}

static enum co_step download_initiated(struct co_transfer *t,
				       const struct can_frame *frame)
{
	if ((frame->data[0] & SDO_BLOCK_RECEIVER_MASK) !=
		    SDO_BLOCK_RECEIVER_INIT ||
	    !co_transfer_is_named(t, frame))
		return CO_STEP_IGNORE;
	accepted(t, frame, CO_PHASE_BLOCK_DOWNLOAD_ACK);
	return send_block(t, frame->data[4]);
}

/* A server that sees a gap may acknowledge while we are still sending. */
static enum co_step download_acknowledged(struct co_transfer *t,
					  const struct can_frame *frame)
{
	u8 count = frame->data[1];
	u32 to, unused;

	if ((frame->data[0] & SDO_BLOCK_RECEIVER_MASK) !=
	    SDO_BLOCK_RECEIVER_ACK)
		return co_transfer_violation(t, SDO_ABORT_COMMAND);
	if (frame->len < 2 || count > t->block.count)
		return co_transfer_violation(t, SDO_ABORT_SEQUENCE);
	if (!co_transfer_progress(t, count))
		return CO_STEP_SEND_AND_END;

	to = offset_after(t, count);
	unused = t->done + count * SDO_SEGMENT_SIZE - to;
	t->block.crc = co_crc(t->block.crc, t->req->data + t->done,
			      to - t->done);
	t->done = to;
	if (t->done < t->sdo->size)
		return send_block(t, frame->data[2]);

	t->phase = CO_PHASE_BLOCK_DOWNLOAD_END;
	co_transfer_command(t, SDO_BLOCK_SENDER_END | unused << 2);
	if (t->block.has_crc)
		co_put_le(t->out + 1, t->block.crc, 2);
	return CO_STEP_SEND;
}

static enum co_step download_ended(struct co_transfer *t,
				   const struct can_frame *frame)
{
	if ((frame->data[0] & SDO_BLOCK_RECEIVER_MASK) !=
	    SDO_BLOCK_RECEIVER_END)
		return co_transfer_violation(t, SDO_ABORT_COMMAND);
	t->sdo->length = t->sdo->size;
	return CO_STEP_END;
}

static enum co_step upload_initiated(struct co_transfer *t,
				     const struct can_frame *frame)
{
	if ((frame->data[0] & SDO_BLOCK_SENDER_MASK) != SDO_BLOCK_SENDER_INIT ||
	    !co_transfer_is_named(t, frame))
		return CO_STEP_IGNORE;
	accepted(t, frame, CO_PHASE_BLOCK_UPLOAD_DATA);
	/* A copy of this frame would look like a last segment. */
	t->block.latest = *frame;
	if (frame->data[0] & SDO_BLOCK_SIZED && !co_transfer_announce(t, frame))
		return CO_STEP_SEND_AND_END;
	return co_transfer_command(t, SDO_BLOCK_RECEIVER_START);
}

static bool take_latest(struct co_transfer *t, u32 len)
{
	const u8 *data = t->block.latest.data + 1;

	if (t->block.latest.len < 1 + len) {
		co_transfer_violation(t, SDO_ABORT_LENGTH);
		return false;
	}
	t->block.crc = co_crc(t->block.crc, data, len);
	return co_transfer_take(t, data, len);
}

/* CAN delivers a frame twice when an error hits its very last bit. */
static bool is_repeat(const struct co_transfer *t,
		      const struct can_frame *frame)
{
	return !memcmp(frame->data, t->block.latest.data, CAN_MAX_DLEN);
}

static enum co_step acknowledge(struct co_transfer *t)
{
	if (!co_transfer_progress(t, t->block.count))
		return CO_STEP_SEND_AND_END;
	co_transfer_command(t, SDO_BLOCK_RECEIVER_ACK);
	t->out[1] = t->block.count;
	t->out[2] = SDO_BLOCK_SEGMENTS;
	t->block.count = 0;
	t->block.strays = 0;
	return CO_STEP_SEND;
}

static enum co_step upload_segment(struct co_transfer *t,
				   const struct can_frame *frame)
{
	u8 number = frame->data[0] & ~SDO_BLOCK_LAST;
	bool last = frame->data[0] & SDO_BLOCK_LAST;
	bool in_sequence = number == t->block.count + 1;

	if (!in_sequence && is_repeat(t, frame))
		return CO_STEP_IGNORE;
	t->block.latest = *frame;

	if (!in_sequence) {
		if (++t->block.strays > SDO_BLOCK_SEGMENTS)
			return co_transfer_violation(t, SDO_ABORT_SEQUENCE);
	} else {
		t->block.count++;
		/* How much of the last segment is data is told at the end. */
		if (last)
			t->phase = CO_PHASE_BLOCK_UPLOAD_END;
		else if (!take_latest(t, SDO_SEGMENT_SIZE))
			return CO_STEP_SEND_AND_END;
	}
	return last || number == SDO_BLOCK_SEGMENTS ? acknowledge(t) :
						      CO_STEP_WAIT;
}

static enum co_step upload_ended(struct co_transfer *t,
				 const struct can_frame *frame)
{
	bool is_end = (frame->data[0] & SDO_BLOCK_SENDER_MASK) ==
		      SDO_BLOCK_SENDER_END;

	/* Some last segments begin like the end, which has only a CRC after that. */
	if (is_repeat(t, frame) && (!is_end || co_get_le(frame->data + 3, 5)))
		return CO_STEP_IGNORE;
	if (!is_end)
		return co_transfer_violation(t, SDO_ABORT_COMMAND);

	if (!take_latest(t, SDO_SEGMENT_SIZE - (frame->data[0] >> 2 & 7)))
		return CO_STEP_SEND_AND_END;
	if (t->block.has_crc &&
	    (frame->len < 3 || co_get_le(frame->data + 1, 2) != t->block.crc))
		return co_transfer_violation(t, SDO_ABORT_CRC);
	if (co_transfer_uploaded(t))
		co_transfer_command(t, SDO_BLOCK_RECEIVER_END);
	return CO_STEP_SEND_AND_END;
}

enum co_step co_block_receive(struct co_transfer *t,
			      const struct can_frame *frame)
{
	switch (t->phase) {
	case CO_PHASE_BLOCK_DOWNLOAD:
		return download_initiated(t, frame);
	case CO_PHASE_BLOCK_DOWNLOAD_ACK:
		return download_acknowledged(t, frame);
	case CO_PHASE_BLOCK_DOWNLOAD_END:
		return download_ended(t, frame);
	case CO_PHASE_BLOCK_UPLOAD:
		return upload_initiated(t, frame);
	case CO_PHASE_BLOCK_UPLOAD_DATA:
		return upload_segment(t, frame);
	default:
		return upload_ended(t, frame);
	}
}
