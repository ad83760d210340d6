/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_CLOCK_H
#define CIA309_CLOCK_H

#include <linux/hrtimer.h>

#include "core/bus.h"

struct cia309_net;

/**
 * struct cia309_clock - what runs one network at its deadlines
 * @thread: runs it when @hard has expired
 * @hard: wakes that
 * @soft: runs it without a thread
 * @armed: no later than its deadline, nor than @spin_ns before a SYNC
 * @spin_ns: see struct cia309_schedule
 * @cpu: likewise
 * @has_soft: @soft is in use
 * @due: @hard has expired since the network last ran; not under its lock, as the rest is
 */
struct cia309_clock {
	struct task_struct *thread;
	struct hrtimer hard, soft;
	u64 armed;
	u32 spin_ns, cpu;
	bool has_soft, due;
};

/* Once, before all else. */
void cia309_clocks_init(void);

/* Before @net->bus is set, and after it is cleared. Both sleep. */
int cia309_clock_start(struct cia309_net *net);
void cia309_clock_stop(struct cia309_net *net);

/* On leaving the bracket, with the bus's deadline. */
void cia309_clock_set(struct cia309_net *net, u64 deadline);

/* While it is set. Sleeps. */
int cia309_clock_place(struct cia309_net *net,
		       const struct cia309_schedule *schedule);

#endif
