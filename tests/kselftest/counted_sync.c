// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * SYNC beside a real-time task. This runs in a guest whose clock counts
 * instructions, so the result does not depend on the machine. Such a clock leaps
 * while the host reads a file for the guest, so the harness must not time these.
 */
#include <sched.h>
#include <sys/resource.h>
#include <time.h>

#include <kselftest_harness.h>

#include "rig.h"

#define HOG_PRIORITY 20
#define BURSTS 30
#define TARGET_US 50
#define WAKE_UP_NS 500
#define FILES 4000
#define LISTENERS 1200

RIG_FIXTURE(sync);

static long long now_us(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

/* Spins for 3 ms in every 10, beside a SYNC of 1 ms. */
static struct cia309_status run_beside_hog(int fd)
{
	int burst;

	become_real_time(HOG_PRIORITY);
	set_param(fd, CIA309_PARAM_SYNC_PERIOD_US, 1000);
	for (burst = 0; burst < BURSTS; burst++) {
		long long end = now_us() + 3000;
		volatile int spin;

		while (now_us() < end)
			for (spin = 0; spin < 2000; spin++)
				;
		usleep(7000);
	}
	return status_of(fd);
}

TEST_F_TIMEOUT(sync, lower_real_time_task_costs_no_cycle, NO_TIMEOUT)
{
	struct cia309_status status = run_beside_hog(FD);

	EXPECT_GE(status.counters[CIA309_COUNT_SYNCS], 10 * BURSTS);
	EXPECT_EQ(0, status.counters[CIA309_COUNT_SYNC_MISSED]);
	TH_LOG("worst lateness %llu ns",
	       status.counters[CIA309_COUNT_SYNC_WORST_NS]);
}

TEST_F_TIMEOUT(sync, priority_and_cpu_can_be_set, NO_TIMEOUT)
{
	struct cia309_schedule schedule = {
		.network = 1,
		.priority = HOG_PRIORITY - 1,
	};

	ASSERT_EQ(0, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	EXPECT_GE(run_beside_hog(FD).counters[CIA309_COUNT_SYNC_MISSED],
		  BURSTS);

	schedule.cpu = 1000;
	EXPECT_EQ(-EINVAL, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	schedule.cpu = CIA309_ANY_CPU;
	ASSERT_EQ(0, seteuid(NOBODY));
	EXPECT_EQ(-EPERM, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	ASSERT_EQ(0, seteuid(0));
}
TEST_NEEDS(priority_and_cpu_can_be_set, kernel_is_at_least(5, 15))

static __u32 least_lateness(int fd)
{
	__u32 least = ~0U;
	int i;

	set_param(fd, CIA309_PARAM_SYNC_PERIOD_US, 1000);
	subscribe(fd, CIA309_EVENT_BIT(CIA309_EVENT_SYNC), 0, 0);
	for (i = 0; i < 100; i++) {
		__u32 lateness = next_event(fd).sync.lateness_ns;

		least = lateness < least ? lateness : least;
	}
	return least;
}

/* Below the usual priority only the thread keeps the deadlines, on every kernel. */
TEST_F_TIMEOUT(sync, spinning_hides_the_wake_up, NO_TIMEOUT)
{
	struct cia309_schedule schedule = { 1, 49, CIA309_ANY_CPU };
	__u64 without;

	ASSERT_EQ(0, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	without = least_lateness(FD);
	schedule.spin_us = CIA309_MAX_SPIN_US + 1;
	EXPECT_EQ(-EINVAL, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	schedule.spin_us = CIA309_MAX_SPIN_US;
	ASSERT_EQ(0, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	EXPECT_LT(least_lateness(FD) + WAKE_UP_NS, without);
}
TEST_NEEDS(spinning_hides_the_wake_up, kernel_is_at_least(5, 15))

/*
 * A heartbeat takes longer than its period to reach so many sockets, and meanwhile SYNC
 * is due again, so the clock's thread never sleeps. If it kept the CPU from this task,
 * only the watchdog would end that, by silencing the heartbeat.
 */
TEST_F_TIMEOUT(sync, overload_leaves_the_cpu_to_a_higher_task, NO_TIMEOUT)
{
	struct cia309_status status = { .hdr.network = 1 };
	struct sched_param above = { sched_get_priority_max(SCHED_FIFO) };
	struct rlimit limit = { FILES, FILES };
	int listeners[LISTENERS], i;

	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_NODE_ID, 127));
	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));
	for (i = 0; i < LISTENERS; i++)
		listeners[i] = open_bus(RIG_INTERFACE);
	/* Nothing could read the program during the overload. */
	ASSERT_EQ(0, mlockall(MCL_CURRENT));
	ASSERT_EQ(0, sched_setscheduler(0, SCHED_FIFO, &above));

	/* Far more than the 64 frames that a softirq handles without a break. */
	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_WATCHDOG_MS, 1500));
	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_SYNC_PERIOD_US, 250));
	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_HEARTBEAT_MS, 1));
	usleep(10000);
	ASSERT_EQ(0, call(FD, CIA309_IOC_STATUS, &status));
	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_HEARTBEAT_MS, 0));
	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_SYNC_PERIOD_US, 0));

	EXPECT_GT(status.counters[CIA309_COUNT_SYNC_MISSED], 0);
	EXPECT_EQ(0, status.counters[CIA309_COUNT_WATCHDOGS]);
	TH_LOG("%llu cycles sent, %llu missed",
	       status.counters[CIA309_COUNT_SYNCS],
	       status.counters[CIA309_COUNT_SYNC_MISSED]);

	/* RCU would free them during the next test. Deleting an interface waits for it. */
	for (i = 0; i < LISTENERS; i++)
		close(listeners[i]);
	shell("ip link delete %s", RIG_INTERFACE);
}

/* poll() goes through all its files without offering the CPU to anyone. */
TEST_F_TIMEOUT(sync, long_system_calls_do_not_delay_it, NO_TIMEOUT)
{
	struct cia309_status status = { .hdr.network = 1 };
	static struct pollfd files[FILES];
	struct rlimit limit = { FILES, FILES };
	long long start;
	int i, calls, punctual = 0;

	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &limit));
	for (i = 0; i < FILES; i++)
		files[i].fd = BUS;
	/* The first call may have to read the program. */
	ASSERT_EQ(0, poll(files, FILES, 0));
	set_param(FD, CIA309_PARAM_SYNC_PERIOD_US, 1001);
	for (start = now_us(), calls = 0; now_us() < start + 100000; calls++)
		ASSERT_EQ(0, poll(files, FILES, 0));
	ASSERT_GT(100000 / calls, 3 * TARGET_US);

	ASSERT_EQ(0, call(FD, CIA309_IOC_STATUS, &status));
	EXPECT_GE(status.counters[CIA309_COUNT_SYNCS], 99);
	/* An echo can wait for ksoftirqd, and that for the call. */
	for (i = 0; 1 << i < TARGET_US; i++)
		punctual += status.counters[CIA309_COUNT_SYNC_LATENESS + i];
	EXPECT_GE(punctual, 90);
	TH_LOG("worst lateness %llu ns beside calls of %d us",
	       status.counters[CIA309_COUNT_SYNC_WORST_NS], 100000 / calls);
}

TEST_HARNESS_MAIN
