// SPDX-License-Identifier: GPL-2.0-or-later
#include <signal.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

#include "base/log.h"
#include "base/loop.h"

/* Work that keeps making more work must leave the descriptors their turn. */
#define MAX_TASKS_PER_TURN 1024
#define TASKS_PER_LOOK 16
#define LONG_TURN_NS (3 * SLICE_NS)

u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

static int control(struct loop *loop, int op, struct watch *watch)
{
	struct epoll_event event = { .events = watch->events,
				     .data.ptr = watch };

	return epoll_ctl(loop->epoll_fd, op, watch->fd, &event) ? -errno : 0;
}

int loop_watch(struct loop *loop, struct watch *watch)
{
	return control(loop, EPOLL_CTL_ADD, watch);
}

void loop_change(struct loop *loop, struct watch *watch, u32 events)
{
	if (watch->events == events)
		return;
	watch->events = events;
	control(loop, EPOLL_CTL_MOD, watch);
}

void loop_unwatch(struct loop *loop, struct watch *watch)
{
	int i;

	control(loop, EPOLL_CTL_DEL, watch);
	for (i = 0; i < loop->batch_size; i++)
		if (loop->batch[i].data.ptr == watch)
			loop->batch[i].data.ptr = NULL;
}

void loop_close(struct loop *loop, struct watch *watch)
{
	if (watch->fd < 0)
		return;
	loop_unwatch(loop, watch);
	close(watch->fd);
	watch->fd = -1;
}

void task_init(struct task *task, void (*run)(struct task *task))
{
	INIT_LIST_HEAD(&task->node);
	task->run = run;
}

void loop_defer(struct loop *loop, struct task *task)
{
	if (list_empty(&task->node))
		list_add_tail(&task->node, &loop->tasks);
}

void loop_postpone(struct loop *loop, struct task *task)
{
	if (list_empty(&task->node))
		list_add_tail(&task->node, &loop->postponed);
}

bool loop_is_late(const struct loop *loop)
{
	return now_ns() - loop->turn_ns > LONG_TURN_NS;
}

static void clock_ready(struct watch *watch, u32 events)
{
	struct loop *loop = container_of(watch, struct loop, clock);
	u64 expirations, now = now_ns();

	if (read(watch->fd, &expirations, sizeof(expirations)) > 0)
		loop->armed = CO_NEVER;
	while (co_timers_fire_one(&loop->timers, now))
		;
}

/* A deadline that has moved back is left alone: waking early is cheaper. */
static void arm_clock(struct loop *loop)
{
	u64 next = co_timers_next(&loop->timers) ?: 1;
	struct itimerspec when = {
		.it_value = { next / NSEC_PER_SEC, next % NSEC_PER_SEC },
	};

	if (next >= loop->armed)
		return;
	loop->armed = next;
	timerfd_settime(loop->clock.fd, TFD_TIMER_ABSTIME, &when, NULL);
}

static void signal_ready(struct watch *watch, u32 events)
{
	struct loop *loop = container_of(watch, struct loop, signals);
	struct signalfd_siginfo info;

	if (read(watch->fd, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGHUP && loop->hang_up) {
		loop_defer(loop, loop->hang_up);
	} else {
		/* A stop outranks a hand-over. */
		if (loop->signal != SIGTERM && loop->signal != SIGINT)
			loop->signal = info.ssi_signo;
		loop->stopping = true;
	}
}

static bool run_first(struct list_head *tasks)
{
	struct task *task = list_first_entry_or_null(tasks, struct task, node);

	if (task) {
		task_cancel(task);
		task->run(task);
	}
	return task;
}

/* However late it is, one postponed task runs. */
static void run_tasks(struct loop *loop)
{
	unsigned int count;
	u64 end = 0;

	for (count = 1; count < MAX_TASKS_PER_TURN; count++) {
		if (run_first(&loop->tasks)) {
			if (count % TASKS_PER_LOOK || !loop_is_late(loop))
				continue;
			if (!end)
				run_first(&loop->postponed);
			return;
		}
		if (list_empty(&loop->postponed) || (end && now_ns() > end))
			return;
		end = end ?: now_ns() + SLICE_NS;
		run_first(&loop->postponed);
	}
}

void loop_turn(struct loop *loop)
{
	bool is_crowded;
	int i;

	arm_clock(loop);
	loop->batch_size = epoll_wait(loop->epoll_fd, loop->batch,
				      ARRAY_SIZE(loop->batch),
				      loop_is_idle(loop) ? -1 : 0);
	loop->turn_ns = now_ns();
	if (loop->batch_size < 0 && loop->interrupted)
		loop_defer(loop, loop->interrupted);
	for (i = 0; i < loop->batch_size; i++) {
		struct watch *watch = loop->batch[i].data.ptr;

		if (watch)
			watch->ready(watch, loop->batch[i].events);
	}
	/* More descriptors are ready, and one of them may be in a hurry. */
	is_crowded = loop->batch_size == ARRAY_SIZE(loop->batch) &&
		     list_empty(&loop->tasks);
	loop->batch_size = 0;
	if (!is_crowded)
		run_tasks(loop);
}

void loop_run(struct loop *loop)
{
	loop->turn_ns = now_ns();
	run_tasks(loop);
	loop_run_while(loop, !loop->stopping);
}

int loop_init(struct loop *loop)
{
	sigset_t stop;

	sigemptyset(&stop);
	sigaddset(&stop, SIGHUP);
	sigaddset(&stop, SIGINT);
	sigaddset(&stop, SIGTERM);
	sigaddset(&stop, SIGUSR1);
	sigprocmask(SIG_BLOCK, &stop, NULL);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);

	*loop = (struct loop){
		.epoll_fd = epoll_create1(EPOLL_CLOEXEC),
		.clock = { timerfd_create(CLOCK_MONOTONIC,
					  TFD_NONBLOCK | TFD_CLOEXEC),
			   EPOLLIN, clock_ready },
		.signals = { signalfd(-1, &stop, SFD_NONBLOCK | SFD_CLOEXEC),
			     EPOLLIN, signal_ready },
		.armed = CO_NEVER,
	};
	INIT_LIST_HEAD(&loop->tasks);
	INIT_LIST_HEAD(&loop->postponed);
	if (loop_watch(loop, &loop->clock) || loop_watch(loop, &loop->signals))
		return log_error("cannot set up the event loop: %m");
	return 0;
}

void loop_destroy(struct loop *loop)
{
	loop_close(loop, &loop->clock);
	loop_close(loop, &loop->signals);
	close(loop->epoll_fd);
}

u64 wall_clock_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}
