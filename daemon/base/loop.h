/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The event loop: descriptors, timers and deferred work, on one thread. */
#ifndef BASE_LOOP_H
#define BASE_LOOP_H

#include <sys/epoll.h>

#include "core/timer.h"

/* What takes longer than this gives way. */
#define SLICE_NS (100 * NSEC_PER_USEC)

struct watch {
	int fd;
	u32 events;
	void (*ready)(struct watch *watch, u32 events);
};

/* Runs once, before the loop next sleeps, however often it was deferred. */
struct task {
	struct list_head node;
	void (*run)(struct task *task);
};

/**
 * struct loop - the loop
 * @stopping: it returns after this turn
 * @signal: the one that stopped it, or 0
 * @turn_ns: when this turn began
 * @hang_up: optional: runs on SIGHUP, which else stops the loop
 * @interrupted: optional: runs when the wait ends with EINTR, which is how io_uring
 *	reports a completion first. That saves asking epoll again.
 */
struct loop {
	bool stopping;
	int signal;
	u64 turn_ns;
	struct task *hang_up, *interrupted;

	int epoll_fd;
	struct list_head tasks, postponed;
	struct co_timers timers;
	struct watch clock, signals;
	u64 armed;
	struct epoll_event batch[64];
	int batch_size;
};

/* SIGINT, SIGTERM and SIGUSR1 will stop the loop. Logs its errors. */
int loop_init(struct loop *loop);
void loop_run(struct loop *loop);
/* For the end: goes on though it has been stopped, as long as @condition holds. */
#define loop_run_while(loop, condition) \
	while (condition)               \
	loop_turn(loop)
void loop_turn(struct loop *loop);
void loop_destroy(struct loop *loop);

/* Returns zero or a negative errno. */
int loop_watch(struct loop *loop, struct watch *watch);
void loop_change(struct loop *loop, struct watch *watch, u32 events);
/* @watch may be freed at once, even if it was about to be called. */
void loop_unwatch(struct loop *loop, struct watch *watch);
/* That, and closes the descriptor, unless it is -1 already. */
void loop_close(struct loop *loop, struct watch *watch);

void task_init(struct task *task, void (*run)(struct task *task));
void loop_defer(struct loop *loop, struct task *task);
/* For work that can wait: all of that together gets one slice of each turn. */
void loop_postpone(struct loop *loop, struct task *task);
/* Whether this turn has kept the descriptors waiting long enough. */
bool loop_is_late(const struct loop *loop);

static inline bool loop_is_idle(const struct loop *loop)
{
	return list_empty(&loop->tasks) && list_empty(&loop->postponed);
}

static inline void task_cancel(struct task *task)
{
	list_del_init(&task->node);
}

/* CLOCK_MONOTONIC, which is the time of loop->timers. */
u64 now_ns(void);
/* Since 1970. */
u64 wall_clock_ns(void);

/* Of a time of now_ns(). */
static inline u64 wall_clock_at(u64 time_ns)
{
	return wall_clock_ns() - now_ns() + time_ns;
}

static inline void loop_start_timer(struct loop *loop, struct co_timer *timer,
				    u64 delay_ns)
{
	co_timer_start(&loop->timers, timer, now_ns() + delay_ns);
}

#endif
