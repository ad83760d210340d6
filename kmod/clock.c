// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Runs the core at its deadline, by two ways.
 *
 * A soft timer need not wait for another task's system call, as a thread must on an
 * ordinary kernel. But where softirqs have threads of their own it runs below every
 * real-time task, and so it does anywhere under overload. A hard timer may not send, so
 * it wakes a real-time thread. Whichever comes first sets both timers anew.
 */
#include <linux/kthread.h>
#include <linux/sched.h>
#include <uapi/linux/sched/types.h>

#include "network.h"

/*
 * The second way starts this much later. A thread that woke along with the soft timer
 * would leave the rest of that softirq, our echo too, to ksoftirqd.
 */
#define SECOND_WAY_NS (10 * NSEC_PER_USEC)
/* Softirqs that are this far behind must not get more work: they outrank every task. */
#define OVERLOAD_NS (100 * NSEC_PER_USEC)
/* That of sched_set_fifo(). With a lower one, other tasks are meant to come first. */
#define USUAL_PRIORITY (MAX_RT_PRIO / 2)

static bool soft_timers_interrupt;

static void start_timer(const struct cia309_clock *clock, struct hrtimer *timer,
			u64 when, enum hrtimer_mode mode)
{
	if (clock->cpu != CIA309_ANY_CPU)
		mode |= HRTIMER_MODE_PINNED;
	hrtimer_start(timer, ns_to_ktime(when), mode);
}

void cia309_clock_set(struct cia309_net *net, u64 deadline)
{
	struct cia309_clock *clock = &net->clock;
	u64 wake = deadline, hard = deadline, soft = deadline;

	if (clock->spin_ns && co_sync_is_ours(net->bus))
		wake = min(wake, net->bus->sync.timer.when - clock->spin_ns);

	/* Most frames push a deadline back. Waking early is the cheaper way. */
	if (wake >= clock->armed)
		return;
	clock->armed = wake;

	if (clock->spin_ns) {
		hard = wake;
		soft += SECOND_WAY_NS;
	} else if (clock->has_soft) {
		hard += SECOND_WAY_NS;
	}
	start_timer(clock, &clock->hard, hard, HRTIMER_MODE_ABS_HARD);
	if (clock->has_soft)
		start_timer(clock, &clock->soft, soft, HRTIMER_MODE_ABS_SOFT);
}

static void run(struct cia309_net *net)
{
	cia309_net_enter(net);
	WRITE_ONCE(net->clock.due, false);
	net->clock.armed = CO_NEVER;
	cia309_net_leave(net);
}

static enum hrtimer_restart hard_expired(struct hrtimer *timer)
{
	struct cia309_clock *clock = container_of(timer, struct cia309_clock,
						  hard);

	WRITE_ONCE(clock->due, true);
	wake_up_process(clock->thread);
	return HRTIMER_NORESTART;
}

/* From the wrong CPU it is left to the thread, which brings the timers home. */
static enum hrtimer_restart soft_expired(struct hrtimer *timer)
{
	struct cia309_net *net = container_of(timer, struct cia309_net,
					      clock.soft);
	u32 cpu = READ_ONCE(net->clock.cpu);

	if ((cpu == CIA309_ANY_CPU || cpu == smp_processor_id()) &&
	    ktime_get() - hrtimer_get_expires(timer) < OVERLOAD_NS) {
		/* However long this takes, the thread must not wake meanwhile. */
		if (KSOFTIRQD_TAKES_OVER)
			hrtimer_try_to_cancel(&net->clock.hard);
		run(net);
	}
	return HRTIMER_NORESTART;
}

/* Without the lock, so that frames are still received. */
static void spin_if_near(struct cia309_net *net)
{
	u32 spin_ns = READ_ONCE(net->clock.spin_ns);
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
		if (!READ_ONCE(net->clock.due)) {
			schedule();
			continue;
		}
		__set_current_state(TASK_RUNNING);

		spin_if_near(net);
		run(net);
		/* Under overload the next deadline has always come already. */
		cond_resched();
	}
	__set_current_state(TASK_RUNNING);
	return 0;
}

int cia309_clock_start(struct cia309_net *net)
{
	struct cia309_clock *clock = &net->clock;
	struct task_struct *thread;

	*clock = (struct cia309_clock){
		.armed = CO_NEVER,
		.cpu = CIA309_ANY_CPU,
		.has_soft = soft_timers_interrupt,
	};
	hrtimer_setup(&clock->hard, hard_expired, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_HARD);
	hrtimer_setup(&clock->soft, soft_expired, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_SOFT);

	thread = kthread_run(clock_thread, net, "cia309/%u",
			     cia309_net_number(net));
	if (IS_ERR(thread))
		return PTR_ERR(thread);
	sched_set_fifo(thread);
	clock->thread = thread;
	return 0;
}

void cia309_clock_stop(struct cia309_net *net)
{
	/* With no bus, nothing arms the timers again. */
	hrtimer_cancel(&net->clock.soft);
	hrtimer_cancel(&net->clock.hard);
	kthread_stop(net->clock.thread);
}

static int move_thread(struct cia309_clock *clock, u32 cpu)
{
	if (cpu == CIA309_ANY_CPU)
		return set_cpus_allowed_ptr(clock->thread, cpu_possible_mask);
	if (cpu >= nr_cpu_ids)
		return -EINVAL;
	return set_cpus_allowed_ptr(clock->thread, cpumask_of(cpu));
}

int cia309_clock_place(struct cia309_net *net,
		       const struct cia309_schedule *schedule)
{
	const struct sched_attr attr = {
		.sched_policy = SCHED_FIFO,
		.sched_priority = schedule->priority,
	};
	struct cia309_clock *clock = &net->clock;
	int err;

	err = move_thread(clock, schedule->cpu);
	if (err)
		return err;
	err = sched_setattr_nocheck(clock->thread, &attr);
	if (err) {
		move_thread(clock, clock->cpu);
		return err;
	}

	cia309_net_enter(net);
	WRITE_ONCE(clock->spin_ns, schedule->spin_us * NSEC_PER_USEC);
	WRITE_ONCE(clock->cpu, schedule->cpu);
	clock->has_soft = soft_timers_interrupt &&
			  schedule->priority >= USUAL_PRIORITY;
	clock->armed = CO_NEVER;
	cia309_net_leave(net);
	return 0;
}

static enum hrtimer_restart do_nothing(struct hrtimer *timer)
{
	return HRTIMER_NORESTART;
}

/* A soft timer that is due runs on the way out of the hard one's interrupt, or in a thread. */
static bool soft_timer_interrupts(void)
{
	static struct hrtimer soft, hard;
	ktime_t when;
	bool has_run;

	hrtimer_setup(&soft, do_nothing, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_SOFT);
	hrtimer_setup(&hard, do_nothing, CLOCK_MONOTONIC,
		      HRTIMER_MODE_ABS_HARD);
	preempt_disable();
	when = ktime_get();
	hrtimer_start(&soft, when, HRTIMER_MODE_ABS_PINNED_SOFT);
	hrtimer_start(&hard, when + SECOND_WAY_NS,
		      HRTIMER_MODE_ABS_PINNED_HARD);
	while (hrtimer_active(&hard))
		cpu_relax();
	has_run = !hrtimer_active(&soft);
	preempt_enable();
	hrtimer_cancel(&soft);
	return has_run;
}

/* A module cannot ask for threadirqs. One try can meet a busy ksoftirqd. */
void cia309_clocks_init(void)
{
	unsigned int tries = IS_ENABLED(CONFIG_PREEMPT_RT) ? 0 : 3;

	while (tries-- && !soft_timers_interrupt) {
		soft_timers_interrupt = soft_timer_interrupts();
		schedule_timeout_uninterruptible(1);
	}
}
