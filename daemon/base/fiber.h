/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A function with a stack of its own, on the loop's thread. It runs until it waits,
 * so it needs no locks. Procedures of many steps, such as an LSS scan, are written
 * this way so that they read as the standard states them.
 */
#ifndef BASE_FIBER_H
#define BASE_FIBER_H

#include "base/loop.h"

struct fiber;

/*
 * The loop will call @run in the fiber, and then @ended, when the fiber is gone.
 * NULL if there is no memory.
 */
struct fiber *fiber_start(struct loop *loop, void (*run)(void *data),
			  void (*ended)(void *data), void *data);
/* It goes on as postponed work. */
void fiber_wake(struct fiber *fiber);
struct loop *fiber_loop(const struct fiber *fiber);

/* The rest is for the fiber itself. It may be woken for nothing. */
void fiber_wait(struct fiber *fiber, u64 deadline);
/* Waits a millisecond, for a loop whose condition wakes nobody. With no @fiber, the thread sleeps. */
void fiber_nap(struct fiber *fiber);
/*
 * While it @is_paced, give_way() waits whenever a slice is used up. It then goes on by
 * itself; or, with a @pacer, that task runs, and is to wake it.
 */
void fiber_pace(struct fiber *fiber, bool is_paced, struct task *pacer);

#endif
