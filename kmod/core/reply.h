/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_REPLY_H
#define CO_REPLY_H

#include "timer.h"

struct co_bus;

struct co_span {
	u64 earliest, latest;
};

/**
 * struct co_reply - one device's answers to one kind of question
 * @at_most_ns: its delay has lately been as short as this, or shorter
 * @at_least_ns: and as long as this, or longer
 * @is_known: it has answered before
 * @asked: when the open question ended, or 0
 * @ready: when the answer will want the wire
 * @node: in the list of those that are expected
 */
struct co_reply {
	u32 at_most_ns, at_least_ns;
	bool is_known;
	u64 asked;
	struct co_span ready;
	struct list_head node;
};

/**
 * struct co_replies - the answers that are to come
 * @expected: in the order of their latest times
 * @started: when the latest frame began
 * @none_ready: the last time at which any of them would have got the wire
 */
struct co_replies {
	struct list_head expected;
	u64 started, none_ready;
};

void co_reply_init(struct co_reply *reply);
/* When it would be ready, after a question that ends in @question. */
struct co_span co_reply_foresee(const struct co_bus *bus,
				const struct co_reply *reply,
				struct co_span question);
/* The life of one question: it is with the driver; it has left; it is answered. */
void co_reply_expect(struct co_bus *bus, struct co_reply *reply,
		     struct co_span question);
void co_reply_asked(struct co_bus *bus, struct co_reply *reply);
void co_reply_came(struct co_bus *bus, struct co_reply *reply);

/* A frame has ended. With @yields, any answer would have won the wire against it. */
void co_replies_see(struct co_bus *bus, u32 wire_ns, bool yields);
/* When a frame that is ready at @time has the wire, at the latest. */
u64 co_replies_let_pass(struct co_bus *bus, u64 time);
/*
 * When a wire that is busy until @time is done with the answers that can begin before
 * @limit, and with one more that is ready at @extra, unless that is CO_NEVER.
 */
u64 co_replies_end(const struct co_bus *bus, u64 time, u64 limit, u64 extra);

#endif
