// SPDX-License-Identifier: GPL-2.0-or-later
/* Events through read and poll. */
#include <sys/socket.h>

#include <linux/can/raw.h>

#include <kselftest_harness.h>

#include "rig.h"

#define FRAMES CIA309_EVENT_BIT(CIA309_EVENT_FRAME)

RIG_FIXTURE(events);

TEST_F(events, each_reader_gets_the_frames_that_it_chose)
{
	int other = open_device(O_RDONLY);
	struct cia309_event first, second;

	subscribe(FD, FRAMES, 0x700, 0x780);
	subscribe(other, FRAMES, 0x185, CAN_SFF_MASK);
	ASSERT_TRUE(is_quiet(&self->rig));
	put(BUS, "705#7F");
	put(BUS, "185#0102");
	put(BUS, "706#05");

	first = next_event(FD);
	second = next_event(FD);
	EXPECT_EQ(CIA309_EVENT_FRAME, first.type);
	EXPECT_EQ(1, first.network);
	EXPECT_EQ(0x705, first.frame.can_id);
	EXPECT_EQ(1, first.frame.len);
	EXPECT_EQ(0x7f, first.frame.data[0]);
	EXPECT_EQ(0, first.sequence);
	EXPECT_EQ(0x706, second.frame.can_id);
	EXPECT_EQ(1, second.sequence);
	EXPECT_GE(second.time_ns, first.time_ns);
	EXPECT_EQ(0x185, next_event(other).frame.can_id);
}

TEST_F(events, fd_frames_are_not_canopen)
{
	struct canfd_frame frame = { .can_id = 0x701, .len = 64 };
	int on = 1;

	shell("ip link set %s down", RIG_INTERFACE);
	shell("ip link set %s mtu 72 up", RIG_INTERFACE);
	BUS = open_bus(RIG_INTERFACE);
	subscribe(FD, FRAMES, 0, 0);
	setsockopt(BUS, SOL_CAN_RAW, CAN_RAW_FD_FRAMES, &on, sizeof(on));
	ASSERT_EQ(sizeof(frame), write(BUS, &frame, sizeof(frame)));
	put(BUS, "702#00");
	EXPECT_EQ(0x702, next_event(FD).frame.can_id);
}

TEST_F(events, bad_read_loses_nothing)
{
	void *unwritable = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS,
				-1, 0);
	struct pollfd watched = { FD, POLLIN | POLLPRI };
	struct cia309_event event;

	subscribe(FD, FRAMES, 0, 0);
	fcntl(FD, F_SETFL, O_NONBLOCK);
	EXPECT_EQ(0, poll(&watched, 1, 0));
	EXPECT_EQ(-1, read(FD, &event, sizeof(event)));
	EXPECT_EQ(EAGAIN, errno);

	put(BUS, "705#00");
	ASSERT_EQ(1, poll(&watched, 1, PATIENCE_MS));
	EXPECT_EQ(POLLIN, watched.revents);
	EXPECT_EQ(-1, read(FD, &event, sizeof(event) - 1));
	EXPECT_EQ(EINVAL, errno);
	EXPECT_EQ(-1, read(FD, unwritable, sizeof(event)));
	EXPECT_EQ(EFAULT, errno);
	EXPECT_EQ(0x705, next_event(FD).frame.can_id);
}

TEST_F(events, bad_subscription_is_refused)
{
	struct cia309_subscribe unknown = { .events = 1U << 31 };
	struct cia309_subscribe many = { .filter_count = CIA309_MAX_FILTERS +
							 1 };
	struct cia309_subscribe nowhere = { .filters = 8, .filter_count = 1 };
	struct cia309_subscribe padded = { .reserved[9] = 1 };

	EXPECT_EQ(-EINVAL, call(FD, CIA309_IOC_SUBSCRIBE, &unknown));
	EXPECT_EQ(-EINVAL, call(FD, CIA309_IOC_SUBSCRIBE, &many));
	EXPECT_EQ(-EFAULT, call(FD, CIA309_IOC_SUBSCRIBE, &nowhere));
	EXPECT_EQ(-EINVAL, call(FD, CIA309_IOC_SUBSCRIBE, &padded));
}

TEST_F_TIMEOUT(events, flood_is_counted_and_pushes_out_no_change_of_state,
	       NO_TIMEOUT)
{
	int prompt = open_device(O_RDONLY);
	struct cia309_event event;
	struct cia309_info info;
	unsigned int i, sent, kept;

	call(FD, CIA309_IOC_INFO, &info);
	sent = info.max_events + 100;
	subscribe(FD, FRAMES | CIA309_EVENT_BIT(CIA309_EVENT_DETACHED), 0, 0);
	subscribe(prompt, FRAMES, 0, 0);
	for (i = 0; i < sent; i++) {
		put(BUS, "185#01");
		ASSERT_EQ(i, next_event(prompt).sequence);
	}
	detach(FD, 1);

	for (kept = 0; (event = next_event(FD)).type == CIA309_EVENT_FRAME;
	     kept++)
		ASSERT_EQ(kept, event.sequence);
	EXPECT_EQ(CIA309_EVENT_LOST, event.type);
	EXPECT_EQ(kept, event.sequence);
	EXPECT_EQ(sent - kept, event.lost);
	event = next_event(FD);
	EXPECT_EQ(CIA309_EVENT_DETACHED, event.type);
	EXPECT_EQ(sent, event.sequence);
}

TEST_F_TIMEOUT(events,
	       floods_of_pdos_and_emergencies_push_out_no_lost_heartbeat,
	       NO_TIMEOUT)
{
	struct cia309_pdo_config config = {
		.hdr.network = 1,
		.number = 1,
		.cob = 0x185,
		.transmission = 255,
		.count = 1,
		.map = { 0x60000108 },
	};
	struct cia309_monitor monitor = {
		.hdr.network = 1,
		.node = 5,
		.time_ms = 1,
	};
	const __u32 health = CIA309_EVENT_BIT(CIA309_EVENT_HEALTH);
	int i, prompt = open_device(O_RDONLY), emergencies = 0, gaps = 0;
	struct cia309_event event;

	go_operational(FD);
	ASSERT_EQ(0, call(FD, CIA309_IOC_SET_PDO, &config));
	ASSERT_EQ(0, call(FD, CIA309_IOC_MONITOR, &monitor));
	subscribe(FD,
		  health | CIA309_EVENT_BIT(CIA309_EVENT_PDO) |
			  CIA309_EVENT_BIT(CIA309_EVENT_EMCY),
		  0, 0);
	subscribe(prompt, health | FRAMES, 0, 0);
	for (i = 0; i < 6000; i++) {
		put(BUS, i < 5000 ? "185#01" : "085#001001");
		next_event(prompt);
	}
	put(BUS, "705#05");
	do
		event = next_event(prompt);
	while (event.type != CIA309_EVENT_HEALTH ||
	       event.health.health != CIA309_HEALTH_LOST);

	while ((event = next_event(FD)).type != CIA309_EVENT_HEALTH) {
		emergencies += event.type == CIA309_EVENT_EMCY;
		gaps += event.type == CIA309_EVENT_LOST;
	}
	EXPECT_GT(emergencies, 0);
	/* Each flood has run over its share of the queue. */
	EXPECT_EQ(2, gaps);
	EXPECT_EQ(CIA309_HEALTH_LOST, next_event(FD).health.health);
}

TEST_F_TIMEOUT(events, tracepoints_tell_of_sdo_sync_and_state, NO_TIMEOUT)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1018, NULL, 0);

	shell("cd /sys/kernel && { test -d tracing/events || mount -t tracefs none tracing; } && echo 1 >tracing/events/cia309/enable");
	put(BUS, "080#03");
	put(BUS, "705#7F");
	sdo.timeout_ms = 10;
	call(FD, CIA309_IOC_SDO_UPLOAD, &sdo);
	shell("cd /sys/kernel/tracing && echo 0 >events/cia309/enable && cat trace >/tmp/trace");

	EXPECT_EQ(
		0,
		system("grep -q 'sdo_submit: network=1 node=5 read 1018:00' /tmp/trace"));
	EXPECT_EQ(
		0,
		system("grep -q 'sdo_complete: .* result=-110 .* abort=05040000' /tmp/trace"));
	EXPECT_EQ(
		0,
		system("grep -q 'sync: network=1 cycle=1 counter=3' /tmp/trace"));
	EXPECT_EQ(
		0,
		system("grep -q 'change: network=1 node=5 NODE_STATE 0x7f' /tmp/trace"));
}

TEST_HARNESS_MAIN
