/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_ANSWER_H
#define CO_ANSWER_H

#include "transfer.h"

struct co_channel;

enum co_verdict {
	CO_VERDICT_STRAY,
	CO_VERDICT_DOUBTFUL, /* it counts if no other follows */
	CO_VERDICT_ANSWER,
};

/* Every response goes to one of these; the second is for an idle channel. */
enum co_verdict co_answer_judge(struct co_channel *ch,
				const struct can_frame *frame);
void co_answer_note(struct co_channel *ch, const struct can_frame *frame);
/* Whether it is the same as the last that did. */
bool co_answer_repeats(const struct co_channel *ch,
		       const struct can_frame *frame);

/* Whether the transfer has ended with our latest request perhaps unanswered. */
bool co_answer_may_follow(const struct co_transfer *t);
/* Then these two: at once, and when our last frame has left. */
void co_answer_expect_late(struct co_channel *ch);
void co_answer_start_wait(struct co_channel *ch);
/* Whether a late answer could pass for that of @sdo. */
bool co_answer_is_awaited(const struct co_channel *ch,
			  const struct cia309_sdo *sdo);

#endif
