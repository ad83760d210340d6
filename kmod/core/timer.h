/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Many deadlines folded into one. Time is whatever the caller says, in ns. */
#ifndef CO_TIMER_H
#define CO_TIMER_H

#include "port.h"

#define CO_NEVER U64_MAX

struct co_timer {
	void (*expired)(struct co_timer *timer);
	u64 when;
	/* A pairing heap: @back is the parent or the previous sibling. */
	struct co_timer *child, *sibling, *back;
	bool pending;
};

/* Both structures are ready for use when zeroed, once @expired is set. */
struct co_timers {
	struct co_timer *first;
};

void co_timer_start(struct co_timers *timers, struct co_timer *timer, u64 when);
void co_timer_stop(struct co_timers *timers, struct co_timer *timer);

/* Calls the earliest timer that is due at @now; false if there is none. */
bool co_timers_fire_one(struct co_timers *timers, u64 now);

static inline u64 co_timers_next(const struct co_timers *timers)
{
	return timers->first ? timers->first->when : CO_NEVER;
}

#endif
