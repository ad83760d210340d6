// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Whether a frame answers our latest request. SDO has no serial numbers, so it may as
 * well be late, a copy, or another client's. Nothing here sends or keeps time.
 */
#include "bus.h"

/*
 * A response names its object and nothing else, so the late one of a transfer
 * that we gave up would pass for that of the next to the same object. Such a
 * request first waits this long for it, or one time-out if that is shorter.
 */
#define STALE_NS (100 * (u64)NSEC_PER_MSEC)

void co_answer_expect_late(struct co_channel *ch)
{
	const struct co_transfer *t = &ch->transfer;

	if (ch->bus->now >= ch->stale.until) {
		ch->stale.object = co_sdo_object(t->sdo);
		ch->stale.anything = false;
		ch->stale.wait_ns = 0;
	}
	/* One object is remembered, and a block segment can seem to name any. */
	if (ch->stale.object != co_sdo_object(t->sdo) ||
	    co_transfer_is_in_block(t))
		ch->stale.anything = true;
	if (ch->stale.wait_ns < ch->timeout_ns)
		ch->stale.wait_ns = min_t(u64, ch->timeout_ns, STALE_NS);
	ch->stale.until = CO_NEVER;
}

void co_answer_start_wait(struct co_channel *ch)
{
	if (ch->stale.until == CO_NEVER)
		ch->stale.until = ch->bus->now + ch->stale.wait_ns;
}

/*
 * An abort need not be the answer to our latest request, which may then still get
 * one. It can have crossed a segment, or be the device's word on a stray frame.
 */
bool co_answer_may_follow(const struct co_transfer *t)
{
	return t->result == -EREMOTEIO &&
	       (co_transfer_is_open(t) ||
		t->sdo->abort_code == SDO_ABORT_TOGGLE ||
		t->sdo->abort_code == SDO_ABORT_TIMEOUT ||
		t->sdo->abort_code == SDO_ABORT_COMMAND);
}

bool co_answer_is_awaited(const struct co_channel *ch,
			  const struct cia309_sdo *sdo)
{
	/* Even a device that names its objects may not, for a protocol that it lacks. */
	return ch->bus->now < ch->stale.until &&
	       (ch->stale.anything || ch->nameless ||
		sdo->hdr.flags & CIA309_SDO_BLOCK ||
		ch->stale.object == co_sdo_object(sdo));
}

/* A frame cannot answer a request that is still in our queue. */
static bool may_be_answer(const struct co_channel *ch,
			  const struct can_frame *frame)
{
	const struct co_transfer *t = &ch->transfer;

	if (ch->state != CO_CHANNEL_TRANSFER)
		return false;
	/* An abort that names no object may be for the transfer before. */
	if (ch->bus->now < ch->stale.until && !co_transfer_is_open(t) &&
	    !co_transfer_is_named(t, frame))
		return false;
	return !co_tx_is_waiting(&ch->tx) ||
	       (t->phase == CO_PHASE_BLOCK_DOWNLOAD_ACK && t->block.count) ||
	       (co_transfer_is_open(t) && frame->data[0] == SDO_ABORT);
}

bool co_answer_repeats(const struct co_channel *ch,
		       const struct can_frame *frame)
{
	return !memcmp(frame->data, ch->previous, CAN_MAX_DLEN);
}

static bool may_be_repeat(const struct co_channel *ch,
			  const struct can_frame *frame)
{
	return co_tx_is_active(ch->bus, &ch->tx) &&
	       ch->transfer.phase != CO_PHASE_BLOCK_UPLOAD_DATA &&
	       co_answer_repeats(ch, frame);
}

/* The request of another client can escape us, but for the server's response. */
static bool is_for_another_client(const struct co_channel *ch,
				  const struct can_frame *frame)
{
	const struct co_transfer *t = &ch->transfer;

	return t->upload && co_transfer_is_open(t) &&
	       !may_be_answer(ch, frame) && !co_answer_repeats(ch, frame);
}

enum co_verdict co_answer_judge(struct co_channel *ch,
				const struct can_frame *frame)
{
	enum co_verdict verdict = CO_VERDICT_ANSWER;

	if (ch->state == CO_CHANNEL_TRANSFER && frame->data[0] == SDO_ABORT)
		ch->nameless |= !co_transfer_is_named(&ch->transfer, frame);
	if (is_for_another_client(ch, frame))
		ch->transfer.disturbed = true;

	if (!may_be_answer(ch, frame))
		verdict = CO_VERDICT_STRAY;
	else if (may_be_repeat(ch, frame))
		verdict = CO_VERDICT_DOUBTFUL;
	co_answer_note(ch, frame);
	return verdict;
}

void co_answer_note(struct co_channel *ch, const struct can_frame *frame)
{
	memcpy(ch->previous, frame->data, CAN_MAX_DLEN);
}
