// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What is on the wire of the timed cards, and when. Like counted_sync, this runs in a
 * guest whose clock counts instructions.
 */
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>

#include <linux/sockios.h>

#include <kselftest_harness.h>

#include "rig.h"

#define US 1000LL
#define PERIOD (2001 * US)
#define CYCLES 150
#define WARM_UP 100
#define NODES 8
#define DELAY (300 * US)
#define SYNC 0x80

FIXTURE(wire)
{
	int fd; /* has network 1, on card0 */
	int bus; /* on card1 */
};

static void flip(int card, const char *name, unsigned int value)
{
	char path[64];
	FILE *file;

	sprintf(path, "/sys/class/net/card%d/switches/%s", card, name);
	file = fopen(path, "w");
	must(file && fprintf(file, "%u", value) > 0 && !fclose(file));
}

static int open_timed(void)
{
	int bus = open_bus("card1");
	struct timespec none;

	ioctl(bus, SIOCGSTAMPNS, &none);
	return bus;
}

FIXTURE_SETUP(wire)
{
	shell("insmod $CIA309_CONTROLLER && for n in 0 1 2; do "
	      "ip link set card$n up type can bitrate 1000000; done");
	flip(1, "crowd", 1);
	flip(1, "fifo", 64);
	self->bus = open_timed();
	self->fd = open_device(O_RDWR);
	must(attach(self->fd, 1, "card0", CIA309_ATTACH_TRANSIENT) == 1);
	must(!mlockall(MCL_CURRENT));
}

FIXTURE_TEARDOWN(wire)
{
	detach(self->fd, 1);
	close(self->fd);
	close(self->bus);
	shell("rmmod testcard");
}

/* Returns when it ended. */
static long long get_timed(int bus, struct can_frame *frame)
{
	struct timespec stamp;

	must(read(bus, frame, sizeof(*frame)) == sizeof(*frame));
	must(!ioctl(bus, SIOCGSTAMPNS, &stamp));
	return stamp.tv_sec * 1000000000LL + stamp.tv_nsec;
}

/* The lengths are those of test_gate.c. */
TEST_F_TIMEOUT(wire, frames_take_their_time_and_the_lowest_wins, NO_TIMEOUT)
{
	int first = open_bus("card0"), second = open_bus("card2");
	struct can_frame frame;
	long long time, before;

	become_real_time(10);
	put(first, "000#0000000000000000");
	put(first, "605#4000100000000000");
	put(first, "080#");
	put(second, "555#5555555555555555");

	before = get_timed(self->bus, &frame);
	time = get_timed(self->bus, &frame);
	EXPECT_EQ(0x555, frame.can_id);
	EXPECT_EQ(112 * US, time - before);
	before = get_timed(self->bus, &frame);
	EXPECT_EQ(0x605, frame.can_id);
	EXPECT_EQ(124 * US, before - time);
	EXPECT_EQ(51 * US, get_timed(self->bus, &frame) - before);
}

static void be_devices(int fd)
{
	int bus = open_timed();
	struct can_frame frame;

	become_real_time(40);
	for (;;) {
		long long due = get_timed(bus, &frame) + DELAY;
		const struct timespec when = { due / 1000000000,
					       due % 1000000000 };

		if (frame.can_id < 0x600)
			continue;
		frame.can_id -= 0x80;
		frame.data[0] = 0x43;
		clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &when, NULL);
		must(write(bus, &frame, sizeof(frame)) == sizeof(frame));
	}
}

static void keep_reading(int fd)
{
	static __u32 value;
	int node, serial;

	for (node = 1; node < NODES && !fork(); node++)
		prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (serial = 0;; serial++) {
		struct cia309_sdo sdo = sdo_for(node, 0x2000 + serial % 256,
						&value, 4);

		call(fd, CIA309_IOC_SDO_UPLOAD, &sdo);
	}
}

static pid_t start(void (*run)(int fd))
{
	pid_t pid = fork();

	must(pid >= 0);
	if (!pid) {
		run(open_device(O_RDWR));
		_exit(1);
	}
	return pid;
}

/* Returns how far the SYNCs spread about their grid, and counts the other frames. */
static long long watch_sync(int fd, int bus, int *others)
{
	long long first = 0, least = 0, most = 0;
	struct can_frame frame;
	int cycle = -WARM_UP;

	must(!set_param(fd, CIA309_PARAM_SYNC_PERIOD_US, PERIOD / US));
	for (*others = 0; cycle < CYCLES;) {
		long long error = get_timed(bus, &frame) - cycle * PERIOD;

		if (frame.can_id != SYNC) {
			*others += cycle > 0;
		} else if (cycle++ >= 0) {
			first = first ?: error;
			least = error - first < least ? error - first : least;
			most = error - first > most ? error - first : most;
		}
	}
	return most - least;
}

TEST_F_TIMEOUT(wire, sdo_keeps_out_of_the_way_of_sync, NO_TIMEOUT)
{
	pid_t devices = start(be_devices), readers;
	long long error;
	int requests;

	usleep(10000);
	readers = start(keep_reading);
	error = watch_sync(self->fd, self->bus, &requests);
	EXPECT_TRUE(stop_process(readers));
	EXPECT_TRUE(stop_process(devices));

	/* Half a frame */
	EXPECT_LT(error, 60 * US);
	EXPECT_GT(requests, 6 * CYCLES);
	TH_LOG("worst error %lld ns, beside %d requests", error, requests);
}

static void flood(int fd)
{
	int bus = open_bus("card2");

	become_real_time(10);
	for (;; usleep(120))
		put(bus, "555#5555555555555555");
}

TEST_F_TIMEOUT(wire, status_tells_what_the_wire_saw, NO_TIMEOUT)
{
	pid_t stranger = start(flood);
	long long error, told;
	int others;

	error = watch_sync(self->fd, self->bus, &others);
	told = status_of(self->fd).counters[CIA309_COUNT_SYNC_WORST_NS];
	EXPECT_TRUE(stop_process(stranger));
	EXPECT_GT(error, 80 * US);
	EXPECT_GE(told, error);
	EXPECT_LT(told, error + 100 * US);
	TH_LOG("worst error %lld ns, and %lld in the status", error, told);
}

static void answer_sync(int fd)
{
	struct can_frame frame, input = { .len = 1 };
	int bus = open_bus("card1");

	become_real_time(40);
	for (;;) {
		get_timed(bus, &frame);
		input.data[0]++;
		for (input.can_id = 0x181; input.can_id <= 0x184;
		     input.can_id++)
			must(write(bus, &input, sizeof(input)) ==
			     sizeof(input));
	}
}

TEST_F_TIMEOUT(wire, inputs_are_of_one_cycle_whatever_is_reported_first,
	       NO_TIMEOUT)
{
	struct cia309_cycle wait = { .hdr.network = 1,
				     .timeout_ms = PATIENCE_MS };
	const struct cia309_inputs *inputs =
		mmap(NULL, sizeof(*inputs), PROT_READ,
		     MAP_SHARED | MAP_POPULATE, self->fd, CIA309_MAP_INPUTS(1));
	pid_t devices = start(answer_sync);
	int i;

	flip(0, "irq_delay_us", 150);
	flip(0, "rx_first", 1);
	go_operational(self->fd);
	for (i = 1; i <= 4; i++) {
		struct cia309_pdo_config pdo = {
			.hdr.network = 1,
			.number = i,
			.transmission = 1,
			.count = 1,
			.cob = 0x180 + i,
			.map = { CIA309_PDO_ENTRY(0x6000, 1, 8) },
		};

		ASSERT_EQ(0, call(self->fd, CIA309_IOC_SET_PDO, &pdo));
	}
	ASSERT_EQ(0, set_param(self->fd, CIA309_PARAM_SYNC_PERIOD_US, 2000));
	for (i = 0; i < 50; i++) {
		ASSERT_EQ(0, call(self->fd, CIA309_IOC_WAIT_CYCLE, &wait));
		EXPECT_EQ(inputs->pdos[0].data[0], inputs->pdos[3].data[0]);
	}
	EXPECT_GT(inputs->pdos[0].count, 40);
	EXPECT_TRUE(stop_process(devices));
	munmap((void *)inputs, sizeof(*inputs));
}

/* The card could take them all, and the NMT command would then be the last. */
TEST_F_TIMEOUT(wire, card_with_no_echo_is_not_flooded, NO_TIMEOUT)
{
	static struct cia309_send sends[40];
	struct cia309_nmt nmt = { .hdr.network = 1,
				  .command = CIA309_NMT_STOP };
	struct op op;
	int i;

	shell("ip link set card0 down");
	flip(0, "echo", 2);
	flip(0, "fifo", 64);
	shell("ip link set card0 up");
	EXPECT_EQ(CIA309_ECHO_EARLY, status_of(self->fd).echo);

	become_real_time(10);
	for (i = 0; i < 40; i++) {
		sends[i] = (struct cia309_send){ .hdr.network = 1,
						 .frame = { 0x555, .len = 8 } };
		op_start(&op, DOOR_SUBMIT, self->fd, CIA309_IOC_SEND,
			 &sends[i]);
	}
	ASSERT_EQ(0, call(self->fd, CIA309_IOC_NMT, &nmt));
	for (i = 0; strcmp(get(self->bus), "000#0200") != 0; i++)
		ASSERT_LT(i, 8);
}

static void subscribe_to_all(int fd)
{
	struct cia309_event event;

	subscribe(fd, ALL_EVENTS, 0, 0);
	while (read(fd, &event, sizeof(event)) > 0)
		;
}

TEST_F_TIMEOUT(wire, all_the_subscribers_do_not_delay_sync, NO_TIMEOUT)
{
	pid_t pids[CIA309_MAX_SUBSCRIBERS + 2];
	long long error;
	int i, requests;

	for (i = 0; i < CIA309_MAX_SUBSCRIBERS; i++)
		pids[i] = start(subscribe_to_all);
	pids[i++] = start(be_devices);
	usleep(50000);
	pids[i++] = start(keep_reading);
	error = watch_sync(self->fd, self->bus, &requests);
	while (i--)
		EXPECT_TRUE(stop_process(pids[i]));
	EXPECT_LT(error, 150 * US);
	EXPECT_GT(requests, CYCLES);
	TH_LOG("worst error %lld ns, beside %d requests", error, requests);
}

TEST_HARNESS_MAIN
