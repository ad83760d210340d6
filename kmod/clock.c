// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Gives the core the time, and runs it at its deadline.
 *
 * A hard timer may not send, and on PREEMPT_RT a soft one runs below every
 * real-time task. So a hard timer wakes a real-time thread.
 */
#include <linux/kthread.h>
#include <linux/sched.h>
#include <uapi/linux/sched/types.h>

#include "clock.h"

struct co_bus *cia309_net_enter(struct cia309_net *net) __acquires(&net->lock)
{
	spin_lock_bh(&net->lock);
	if (net->bus)
		co_bus_enter(net->bus, ktime_get_ns());
	return net->bus;
}

void cia309_net_leave(struct cia309_net *net) __releases(&net->lock)
{
	u64 wake = net->bus ? co_bus_leave(net->bus) : CO_NEVER;

	if (net->spin_ns && net->bus && co_sync_is_ours(net->bus))
		wake = min(wake, net->bus->sync.timer.when - net->spin_ns);

	/* Most frames push a deadline back. Waking early is the cheaper way. */
	if (wake < net->armed) {
		net->armed = wake;
		hrtimer_start(&net->timer, ns_to_ktime(wake),
			      HRTIMER_MODE_ABS_HARD);
	}
	spin_unlock_bh(&net->lock);
}

static enum hrtimer_restart clock_expired(struct hrtimer *timer)
{
	struct cia309_net *net = container_of(timer, struct cia309_net, timer);

	WRITE_ONCE(net->due, true);
	wake_up_process(net->thread);
	return HRTIMER_NORESTART;
}

/* Without the lock, so that frames are still received. */
static void spin_if_near(struct cia309_net *net)
{
	u32 spin_ns = READ_ONCE(net->spin_ns);
	u64 deadline;

	if (!spin_ns)
		return;
	spin_lock_bh(&net->lock);
	deadline = net->bus ? co_timers_next(&net->bus->timers) : CO_NEVER;
	spin_unlock_bh(&net->lock);

	if (deadline > ktime_get_ns() + spin_ns)
		return;
	while (ktime_get_ns() < deadline)
		cpu_relax();
}

static int clock_thread(void *data)
{
	struct cia309_net *net = data;

	for (;;) {
		set_current_state(TASK_IDLE);
		if (kthread_should_stop())
			break;
		if (!READ_ONCE(net->due)) {
			schedule();
			continue;
		}
		__set_current_state(TASK_RUNNING);

		spin_if_near(net);
		cia309_net_enter(net);
		WRITE_ONCE(net->due, false);
		net->armed = CO_NEVER;
		cia309_net_leave(net);
		/* Under overload the next deadline has always come already. */
		cond_resched();
	}
	__set_current_state(TASK_RUNNING);
	return 0;
}

int cia309_clock_start(struct cia309_net *net)
{
	struct task_struct *thread;

	hrtimer_setup(&net->timer, clock_expired, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_HARD);
	net->armed = CO_NEVER;
	net->due = false;
	net->spin_ns = 0;

	thread = kthread_run(clock_thread, net, "cia309/%u",
			     cia309_net_number(net));
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	sched_set_fifo(thread);
	net->thread = thread;
	return 0;
}

void cia309_clock_stop(struct cia309_net *net)
{
	/* With no bus, nothing arms the timer again. */
	hrtimer_cancel(&net->timer);
	kthread_stop(net->thread);
}

int cia309_clock_place(struct cia309_net *net,
		       const struct cia309_schedule *schedule)
{
	const struct sched_attr attr = {
		.sched_policy = SCHED_FIFO,
		.sched_priority = schedule->priority,
	};
	const struct cpumask *cpus = cpu_possible_mask;
	int err;

	if (schedule->cpu != CIA309_ANY_CPU) {
		if (schedule->cpu >= nr_cpu_ids)
			return -EINVAL;
		cpus = cpumask_of(schedule->cpu);
	}
	err = set_cpus_allowed_ptr(net->thread, cpus);
	if (!err)
		err = sched_setattr_nocheck(net->thread, &attr);
	if (err)
		return err;

	cia309_net_enter(net);
	WRITE_ONCE(net->spin_ns, schedule->spin_us * NSEC_PER_USEC);
	cia309_net_leave(net);
	return 0;
}
