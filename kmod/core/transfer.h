/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The client's side of one SDO transfer: a response in, the next request out. */
#ifndef CO_TRANSFER_H
#define CO_TRANSFER_H

#include "request.h"

/* Which response the transfer is waiting for. */
enum co_phase {
	CO_PHASE_UPLOAD,
	CO_PHASE_DOWNLOAD,
	CO_PHASE_BLOCK_UPLOAD,
	CO_PHASE_BLOCK_DOWNLOAD,
	/* From here on the server is in the middle of the transfer. */
	CO_PHASE_UPLOAD_SEGMENT,
	CO_PHASE_DOWNLOAD_SEGMENT,
	/* And from here on, of a block transfer. */
	CO_PHASE_BLOCK_UPLOAD_DATA,
	CO_PHASE_BLOCK_UPLOAD_END,
	CO_PHASE_BLOCK_DOWNLOAD_ACK,
	CO_PHASE_BLOCK_DOWNLOAD_END,
};

/* What the channel has to do after a response. */
enum co_step {
	CO_STEP_IGNORE, /* it is not for this transfer */
	CO_STEP_WAIT, /* more will come: restart the time-out */
	CO_STEP_SEND, /* send @out, and wait */
	CO_STEP_END, /* complete with @result */
	CO_STEP_SEND_AND_END, /* both */
	CO_STEP_PAUSE, /* complete, and wait for the next piece */
};

/**
 * struct co_transfer - a transfer under way
 * @req: the request; NULL between two pieces
 * @sdo: its argument, or @parked once that is complete
 * @parked: a copy of the last
 * @owner: whose it is
 * @upload: which way it goes
 * @before: bytes in the earlier pieces, to which @done and @announced do not count
 * @total: the size of the whole object, or 0
 * @store: where uploaded bytes go
 * @phase: what is awaited
 * @out: the next frame's data
 * @result: at the end, zero or a negative errno
 * @done: bytes that are safely across
 * @announced: the size that the server gave, if @sized
 * @sized: see @announced
 * @toggle: of the segment under way
 * @idle: rounds in a row that moved no data
 * @disturbed: another client has spoken to the server meanwhile
 * @block: the state of the block protocol
 */
struct co_transfer {
	struct co_request *req;
	struct cia309_sdo *sdo, parked;
	const void *owner;
	bool upload;
	u32 before, total;
	int (*store)(struct co_request *req, u32 offset, const u8 *data,
		     u32 len);
	enum co_phase phase;
	u8 out[CAN_MAX_DLEN];
	int result;

	u32 done;
	u32 announced;
	bool sized;
	u8 toggle;
	u8 idle;
	bool disturbed;

	struct {
		bool has_crc;
		u16 crc;
		u8 size; /* segments in this block */
		u8 count; /* of those, how many were sent or received */
		u8 strays; /* and how many came out of sequence */
		struct can_frame latest; /* the last segment received */
	} block;
};

static inline u32 co_sdo_object(const struct cia309_sdo *sdo)
{
	return sdo->index | sdo->subindex << 16;
}

/* Leaves the first frame in @t->out. @t->store must be set. */
void co_transfer_begin(struct co_transfer *t, struct co_request *req);
enum co_step co_transfer_receive(struct co_transfer *t,
				 const struct can_frame *frame);
enum co_step co_transfer_continue(struct co_transfer *t,
				  struct co_request *req);
/* The driver has taken @t->out. True if that now holds one more to send. */
bool co_transfer_handed(struct co_transfer *t);
/* Whether the server will answer @t->out. */
bool co_transfer_asks(const struct co_transfer *t);
/* Leaves the abort frame in @t->out, and @error in @t->result. */
enum co_step co_transfer_abort(struct co_transfer *t, u32 code, int error);
/* Lets @t outlive its request. */
void co_transfer_park(struct co_transfer *t);

static inline bool co_transfer_is_open(const struct co_transfer *t)
{
	return t->phase >= CO_PHASE_UPLOAD_SEGMENT;
}

static inline bool co_transfer_is_in_block(const struct co_transfer *t)
{
	return t->phase >= CO_PHASE_BLOCK_UPLOAD_DATA;
}

/* The rest is shared by transfer.c and block.c. */

/* Starts a new frame in @t->out, without or with index and sub-index. */
enum co_step co_transfer_command(struct co_transfer *t, u8 command);
void co_transfer_initiate(struct co_transfer *t, enum co_phase phase,
			  u8 command);
bool co_transfer_is_named(const struct co_transfer *t,
			  const struct can_frame *frame);
/* These three return false once they have aborted the transfer. */
bool co_transfer_announce(struct co_transfer *t, const struct can_frame *frame);
bool co_transfer_take(struct co_transfer *t, const u8 *data, u32 len);
bool co_transfer_progress(struct co_transfer *t, bool moved);
/* Checks a finished upload; sets @t->result, or aborts and returns false. */
bool co_transfer_uploaded(struct co_transfer *t);

static inline enum co_step co_transfer_violation(struct co_transfer *t,
						 u32 code)
{
	return co_transfer_abort(t, code, -EPROTO);
}

static inline bool co_transfer_has_more(const struct co_transfer *t)
{
	return t->sdo->hdr.flags & CIA309_SDO_MORE;
}

enum co_step co_transfer_pause(struct co_transfer *t);

void co_block_begin(struct co_transfer *t);
enum co_step co_block_send(struct co_transfer *t);
enum co_step co_block_receive(struct co_transfer *t,
			      const struct can_frame *frame);
bool co_block_ends(const struct co_transfer *t);
bool co_block_handed(struct co_transfer *t);

#endif
