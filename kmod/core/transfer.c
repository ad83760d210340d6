// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Expedited and segmented SDO transfers (CiA 301, 7.2.4.3), and what all
 * transfers have in common.
 *
 * A response may be shorter than eight bytes, as long as every byte that has a
 * meaning is there. Until the server has named our object, whatever does not fit
 * is taken for a late response to an earlier transfer, and ignored. After that
 * it ends the transfer.
 */
#include "canopen.h"
#include "transfer.h"

/* A server that answers but never gets on must not hold the channel for ever. */
#define MAX_IDLE_ROUNDS 8

enum co_step co_transfer_command(struct co_transfer *t, u8 command)
{
	memset(t->out, 0, sizeof(t->out));
	t->out[0] = command;
	return CO_STEP_SEND;
}

static void name_object(struct co_transfer *t, u8 command)
{
	co_transfer_command(t, command);
	co_put_le(t->out + 1, t->sdo->index, 2);
	t->out[3] = t->sdo->subindex;
}

void co_transfer_initiate(struct co_transfer *t, enum co_phase phase,
			  u8 command)
{
	t->phase = phase;
	name_object(t, command);
}

bool co_transfer_is_named(const struct co_transfer *t,
			  const struct can_frame *frame)
{
	return frame->len >= 4 &&
	       co_get_le(frame->data + 1, 2) == t->sdo->index &&
	       frame->data[3] == t->sdo->subindex;
}

enum co_step co_transfer_abort(struct co_transfer *t, u32 code, int error)
{
	name_object(t, SDO_ABORT);
	co_put_le(t->out + 4, code, 4);
	t->sdo->abort_code = code;
	t->result = error;
	return CO_STEP_SEND_AND_END;
}

static bool fail(struct co_transfer *t, u32 code, int error)
{
	co_transfer_abort(t, code, error);
	return false;
}

bool co_transfer_progress(struct co_transfer *t, bool moved)
{
	t->idle = moved ? 0 : t->idle + 1;
	return t->idle <= MAX_IDLE_ROUNDS ||
	       fail(t, SDO_ABORT_SEQUENCE, -EPROTO);
}

static bool fits(const struct co_transfer *t, u32 length)
{
	if (co_transfer_has_more(t))
		return true;
	if (t->sdo->hdr.flags & CIA309_SDO_TRUNCATE)
		return length <= CIA309_SDO_MAX_SIZE;
	return length <= t->sdo->size;
}

static bool too_large(struct co_transfer *t, u32 length)
{
	t->sdo->length = length;
	return fail(t, SDO_ABORT_MEMORY, -EMSGSIZE);
}

bool co_transfer_announce(struct co_transfer *t, const struct can_frame *frame)
{
	if (frame->len < CAN_MAX_DLEN)
		return fail(t, SDO_ABORT_LENGTH, -EPROTO);
	t->sized = true;
	t->announced = co_get_le(frame->data + 4, 4);
	t->total = t->announced;
	t->sdo->total = t->total;
	return fits(t, t->announced) || too_large(t, t->announced);
}

/* Bytes beyond the buffer are counted, so that the caller learns the size. */
bool co_transfer_take(struct co_transfer *t, const u8 *data, u32 len)
{
	u32 room = t->sdo->size - min_t(u32, t->done, t->sdo->size);
	int err = 0;

	if (t->sized && len > t->announced - t->done)
		return fail(t, SDO_ABORT_TOO_LONG, -EPROTO);
	if (t->done + len > CIA309_SDO_MAX_SIZE)
		return too_large(t, t->done + len);

	if (len && room)
		err = t->store(t->req, t->done, data, min_t(u32, len, room));
	if (err)
		return fail(t, SDO_ABORT_MEMORY, err);
	t->done += len;
	return true;
}

bool co_transfer_uploaded(struct co_transfer *t)
{
	if (t->sized && t->done != t->announced)
		return fail(t, SDO_ABORT_TOO_SHORT, -EPROTO);
	t->sdo->length = t->done;
	t->result = fits(t, t->done) ? 0 : -EMSGSIZE;
	return true;
}

static enum co_step take_last(struct co_transfer *t, const u8 *data, u32 len)
{
	if (co_transfer_take(t, data, len) && co_transfer_uploaded(t))
		return CO_STEP_END;
	return CO_STEP_SEND_AND_END;
}

static enum co_step upload_expedited(struct co_transfer *t,
				     const struct can_frame *frame)
{
	u32 present = frame->len - 4;
	u32 len = SDO_EXPEDITED_SIZE - (frame->data[0] >> 2 & 3);

	t->sdo->hdr.result |= CIA309_RESULT_EXPEDITED;
	if (!(frame->data[0] & SDO_SIZED)) {
		/* Only the caller can know how many of the bytes count. */
		t->sdo->hdr.result |= CIA309_RESULT_UNSIZED;
		len = t->sdo->size ? min_t(u32, present, t->sdo->size) :
				     present;
	}
	if (!len || len > present)
		return co_transfer_violation(t, SDO_ABORT_LENGTH);
	return take_last(t, frame->data + 4, len);
}

static enum co_step upload_initiated(struct co_transfer *t,
				     const struct can_frame *frame)
{
	if (!co_transfer_is_named(t, frame))
		return CO_STEP_IGNORE;
	if (frame->data[0] & SDO_EXPEDITED)
		return upload_expedited(t, frame);

	t->phase = CO_PHASE_UPLOAD_SEGMENT;
	if (frame->data[0] & SDO_SIZED && !co_transfer_announce(t, frame))
		return CO_STEP_SEND_AND_END;
	return co_transfer_command(t, SDO_CCS_UPLOAD_SEGMENT);
}

static enum co_step upload_segment(struct co_transfer *t,
				   const struct can_frame *frame)
{
	u32 len = SDO_SEGMENT_SIZE - (frame->data[0] >> 1 & 7);
	bool last = frame->data[0] & SDO_LAST;

	/* A count of zero unused bytes also means "not indicated". */
	if (last && t->sized && len == SDO_SEGMENT_SIZE)
		len = min_t(u32, len, t->announced - t->done);

	if (frame->len < 1 + len)
		return co_transfer_violation(t, SDO_ABORT_LENGTH);
	if (last)
		return take_last(t, frame->data + 1, len);
	if (!co_transfer_progress(t, len) ||
	    !co_transfer_take(t, frame->data + 1, len))
		return CO_STEP_SEND_AND_END;
	return co_transfer_command(t, SDO_CCS_UPLOAD_SEGMENT | t->toggle);
}

static bool is_expedited(const struct cia309_sdo *sdo)
{
	return sdo->size >= 1 && sdo->size <= SDO_EXPEDITED_SIZE;
}

/* The size is given if at all known: some devices refuse a write without it. */
static void begin_download(struct co_transfer *t)
{
	u32 size = t->sdo->size;

	co_transfer_initiate(t, CO_PHASE_DOWNLOAD,
			     SDO_CCS_DOWNLOAD | SDO_SIZED);
	if (is_expedited(t->sdo)) {
		t->out[0] |= SDO_EXPEDITED | (SDO_EXPEDITED_SIZE - size) << 2;
		memcpy(t->out + 4, t->req->data, size);
	} else if (co_transfer_has_more(t) && !t->total) {
		t->out[0] &= ~SDO_SIZED;
	} else {
		co_put_le(t->out + 4, t->total, 4);
	}
}

static enum co_step downloaded(struct co_transfer *t)
{
	t->sdo->length = t->sdo->size;
	return CO_STEP_END;
}

void co_transfer_park(struct co_transfer *t)
{
	t->parked = *t->sdo;
	t->sdo = &t->parked;
}

enum co_step co_transfer_pause(struct co_transfer *t)
{
	t->sdo->length = t->done;
	t->sdo->hdr.result |= CIA309_RESULT_MORE;
	co_transfer_park(t);
	t->req = NULL;
	return CO_STEP_PAUSE;
}

static enum co_step download_segment(struct co_transfer *t)
{
	u32 len = min_t(u32, t->sdo->size - t->done, SDO_SEGMENT_SIZE);

	t->phase = CO_PHASE_DOWNLOAD_SEGMENT;
	/* A byte is kept back, for only the last piece may end the transfer. */
	if (co_transfer_has_more(t) && t->done + len == t->sdo->size)
		return co_transfer_pause(t);
	co_transfer_command(t, SDO_CCS_DOWNLOAD_SEGMENT | t->toggle |
				       (SDO_SEGMENT_SIZE - len) << 1);
	if (len)
		memcpy(t->out + 1, t->req->data + t->done, len);
	t->done += len;
	if (t->done == t->sdo->size)
		t->out[0] |= SDO_LAST;
	return CO_STEP_SEND;
}

static enum co_step segment_answered(struct co_transfer *t,
				     const struct can_frame *frame, u8 command)
{
	if ((frame->data[0] & SDO_COMMAND) != command)
		return co_transfer_violation(t, SDO_ABORT_COMMAND);
	if ((frame->data[0] & SDO_TOGGLE) != t->toggle)
		return co_transfer_violation(t, SDO_ABORT_TOGGLE);
	t->toggle ^= SDO_TOGGLE;

	if (command == SDO_SCS_UPLOAD_SEGMENT)
		return upload_segment(t, frame);
	return t->done == t->sdo->size ? downloaded(t) : download_segment(t);
}

static enum co_step begin_normal(struct co_transfer *t)
{
	if (t->upload)
		co_transfer_initiate(t, CO_PHASE_UPLOAD, SDO_CCS_UPLOAD);
	else
		begin_download(t);
	return CO_STEP_SEND;
}

void co_transfer_begin(struct co_transfer *t, struct co_request *req)
{
	struct cia309_sdo *sdo = req->arg;

	*t = (struct co_transfer){
		.req = req,
		.sdo = sdo,
		.owner = req->owner,
		.upload = req->type->op == CIA309_IOC_SDO_UPLOAD,
		.store = t->store,
	};
	if (t->upload)
		sdo->total = 0;
	else
		t->total = co_transfer_has_more(t) ? sdo->total : sdo->size;

	if (sdo->hdr.flags & CIA309_SDO_BLOCK &&
	    (t->upload || sdo->size > SDO_EXPEDITED_SIZE))
		co_block_begin(t);
	else
		begin_normal(t);
}

static enum co_step aborted(struct co_transfer *t,
			    const struct can_frame *frame)
{
	bool asked_for_block = t->phase == CO_PHASE_BLOCK_UPLOAD ||
			       t->phase == CO_PHASE_BLOCK_DOWNLOAD;
	u32 code = frame->len == CAN_MAX_DLEN ? co_get_le(frame->data + 4, 4) :
						SDO_ABORT_GENERAL;

	/* A server that cannot parse a request cannot name its object either. */
	if (asked_for_block && code == SDO_ABORT_COMMAND)
		return begin_normal(t);

	/* Some servers name no object; one that names another is late. */
	if (!co_transfer_is_open(t) && !co_transfer_is_named(t, frame) &&
	    co_get_le(frame->data + 1, 3))
		return CO_STEP_IGNORE;

	/* No data has moved yet, so asking again repeats no write. */
	if (asked_for_block &&
	    (code == SDO_ABORT_BLOCK_SIZE || code == SDO_ABORT_ACCESS))
		return begin_normal(t);

	t->sdo->abort_code = code;
	t->result = -EREMOTEIO;
	return CO_STEP_END;
}

static enum co_step interpret(struct co_transfer *t,
			      const struct can_frame *frame)
{
	u8 command = frame->data[0] & SDO_COMMAND;

	if (!frame->len)
		return CO_STEP_IGNORE;
	/* The other bytes of that command can be block segments. */
	if (frame->data[0] == SDO_ABORT)
		return aborted(t, frame);
	/* Segments name no object, so they may be the other client's by now. */
	if (t->disturbed && co_transfer_is_open(t))
		return co_transfer_violation(t, SDO_ABORT_GENERAL);

	switch (t->phase) {
	case CO_PHASE_UPLOAD:
		if (command != SDO_SCS_UPLOAD)
			return CO_STEP_IGNORE;
		return upload_initiated(t, frame);
	case CO_PHASE_DOWNLOAD:
		if (command != SDO_SCS_DOWNLOAD ||
		    !co_transfer_is_named(t, frame))
			return CO_STEP_IGNORE;
		return is_expedited(t->sdo) ? downloaded(t) :
					      download_segment(t);
	case CO_PHASE_UPLOAD_SEGMENT:
		return segment_answered(t, frame, SDO_SCS_UPLOAD_SEGMENT);
	case CO_PHASE_DOWNLOAD_SEGMENT:
		return segment_answered(t, frame, SDO_SCS_DOWNLOAD_SEGMENT);
	case CO_PHASE_BLOCK_UPLOAD:
		/* The server may switch protocols for a small object. */
		if (command == SDO_SCS_UPLOAD)
			return upload_initiated(t, frame);
		return co_block_receive(t, frame);
	default:
		return co_block_receive(t, frame);
	}
}

/* An upload stops where the server waits for us, if what comes next may not fit. */
enum co_step co_transfer_receive(struct co_transfer *t,
				 const struct can_frame *frame)
{
	enum co_step step = interpret(t, frame);
	u32 next = 0;

	if (step != CO_STEP_SEND || !co_transfer_has_more(t))
		return step;
	if (t->phase == CO_PHASE_UPLOAD_SEGMENT)
		next = SDO_SEGMENT_SIZE;
	else if (t->phase == CO_PHASE_BLOCK_UPLOAD_DATA)
		next = SDO_BLOCK_SEGMENTS * SDO_SEGMENT_SIZE;
	return t->done + next > t->sdo->size ? co_transfer_pause(t) : step;
}

enum co_step co_transfer_continue(struct co_transfer *t, struct co_request *req)
{
	t->req = req;
	t->sdo = req->arg;
	t->sdo->hdr.result = t->parked.hdr.result & ~CIA309_RESULT_MORE;
	t->before += t->done;
	t->announced -= t->done;
	t->done = 0;

	if (t->disturbed)
		return co_transfer_violation(t, SDO_ABORT_GENERAL);
	if (t->upload)
		return CO_STEP_SEND;
	return t->phase == CO_PHASE_DOWNLOAD_SEGMENT ? download_segment(t) :
						       co_block_send(t);
}

bool co_transfer_asks(const struct co_transfer *t)
{
	return t->phase != CO_PHASE_BLOCK_DOWNLOAD_ACK || co_block_ends(t);
}

bool co_transfer_handed(struct co_transfer *t)
{
	t->sdo->hdr.result |= CIA309_RESULT_STARTED;
	return t->phase == CO_PHASE_BLOCK_DOWNLOAD_ACK && co_block_handed(t);
}
