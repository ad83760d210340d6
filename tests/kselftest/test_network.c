// SPDX-License-Identifier: GPL-2.0-or-later
/* Networks and their interfaces: attaching, owning, failing and unloading. */
#include <net/if.h>
#include <pty.h>
#include <sys/syscall.h>

#include <linux/sockios.h>
#include <linux/tty.h>

#include <kselftest_harness.h>

#include "rig.h"

FIXTURE(network)
{
	struct rig rig;
};

FIXTURE_SETUP(network)
{
	rig_up(&self->rig);
}

FIXTURE_TEARDOWN(network)
{
	rig_down(&self->rig);
	shell("ip link delete %s 2>/dev/null || :", RIG_INTERFACE);
}

#define LINK_EVENTS CIA309_EVENT_BIT(CIA309_EVENT_LINK)

TEST_F(network, attach_says_what_is_wrong)
{
	struct cia309_attach unterminated = { .interface = "0123456789abcdef" };
	struct cia309_attach padded = { .interface = "can0", .reserved[5] = 1 };

	EXPECT_EQ(-ENODEV, attach(FD, 2, "nothing0", 0));
	EXPECT_EQ(-EMEDIUMTYPE, attach(FD, 2, "lo", CIA309_ATTACH_WAIT));
	EXPECT_EQ(-EEXIST, attach(FD, 1, "can0", 0));
	EXPECT_EQ(-EADDRINUSE, attach(FD, 2, RIG_INTERFACE, 0));
	EXPECT_EQ(-EINVAL, attach(FD, 33, "can0", 0));
	EXPECT_EQ(-EINVAL, attach(FD, 2, "", 0));
	EXPECT_EQ(-EINVAL, attach(FD, 2, "can0", 1U << 31));
	EXPECT_EQ(-EINVAL, call(FD, CIA309_IOC_ATTACH, &unterminated));
	EXPECT_EQ(-EINVAL, call(FD, CIA309_IOC_ATTACH, &padded));
	EXPECT_EQ(-EFAULT, call(FD, CIA309_IOC_ATTACH, NULL));
	EXPECT_EQ(-ENXIO, link_state(FD, 2));
	EXPECT_EQ(-ENXIO, detach(FD, 2));
}

TEST_F(network, alternative_name_is_no_second_interface)
{
	shell("ip link property add dev %s altname alias0", RIG_INTERFACE);
	EXPECT_EQ(-EADDRINUSE, attach(FD, 2, "alias0", 0));
	ASSERT_EQ(0, detach(FD, 1));

	ASSERT_EQ(1, attach(FD, 1, "alias0", 0));
	shell("ip link set %s down", RIG_INTERFACE);
	shell("ip link set %s name renamed0", RIG_INTERFACE);
	EXPECT_EQ(CIA309_LINK_DOWN, link_state(FD, 1));
	shell("ip link delete renamed0");
}

TEST_F(network, attaching_needs_cap_net_admin_and_using_does_not)
{
	struct cia309_nmt nmt = { .hdr.network = 1, .command = 1 };
	int status;

	if (!fork())
		_exit(setuid(NOBODY) || attach(FD, 2, "can0", 0) != -EPERM ||
		      detach(FD, 1) != -EPERM ||
		      call(FD, CIA309_IOC_NMT, &nmt));
	wait(&status);
	EXPECT_EQ(0, status);
}

TEST_F(network, oldest_kernels_have_two_priorities)
{
	struct cia309_schedule schedule = { 1, 1, CIA309_ANY_CPU };

	EXPECT_EQ(0, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	shell("ps -eo comm,rtprio | grep -q '^cia309/1  *1$'");
	schedule.priority = 50;
	EXPECT_EQ(0, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	schedule.priority = 80;
	schedule.cpu = 0;
	EXPECT_EQ(-EOPNOTSUPP, call(FD, CIA309_IOC_SCHEDULE, &schedule));
	shell("test \"$(taskset -p $(pgrep -x cia309/1) | cut -d: -f2)\" = \"$(taskset -p 1 | cut -d: -f2)\"");
	shell("ps -eo comm,rtprio | grep -q '^cia309/1  *50$'");
}
TEST_NEEDS(oldest_kernels_have_two_priorities, !kernel_is_at_least(5, 15))

TEST_F(network, thirty_two_networks_keep_apart)
{
	struct cia309_nmt nmt = { .command = 1 };
	char name[16], frame[16];
	int i, buses[33];

	shell("for i in $(seq 2 33); do echo link add many$i up group 9 type vcan; done | ip -batch -");
	for (i = 2; i <= 32; i++) {
		sprintf(name, "many%d", i);
		buses[i] = open_bus(name);
		ASSERT_EQ(i, attach(FD, 0, name, CIA309_ATTACH_TRANSIENT));
	}
	EXPECT_EQ(-ENOSPC, attach(FD, 0, "many33", 0));

	for (i = 2; i <= 32; i++) {
		nmt.hdr.network = nmt.node = i;
		EXPECT_EQ(0, call(FD, CIA309_IOC_NMT, &nmt));
		sprintf(frame, "000#01%02X", i);
		EXPECT_STREQ(frame, get(buses[i]));
	}
	shell("ip link delete group 9");
}

TEST_F(network, outlives_its_owner_and_is_adopted)
{
	struct cia309_attach arg = { .interface = "can0", .node_id = 9 };
	int owner = open_device(O_RDWR), peer = open_bus("can1");

	ASSERT_EQ(0, call(owner, CIA309_IOC_ATTACH, &arg));
	EXPECT_EQ(2, arg.network);
	EXPECT_EQ(0, arg.adopted);
	EXPECT_STREQ("709#00", get(peer));
	EXPECT_EQ(-EBUSY, attach(FD, 2, "can0", 0));
	EXPECT_EQ(-EBUSY, detach(FD, 2));

	close(owner);
	EXPECT_EQ(CIA309_LINK_ACTIVE, link_state(FD, 2));
	owner = open_device(O_RDWR);
	arg.flags = CIA309_ATTACH_TRANSIENT;
	ASSERT_EQ(0, call(owner, CIA309_IOC_ATTACH, &arg));
	EXPECT_EQ(1, arg.adopted);
	close(owner);
	EXPECT_EQ(-ENXIO, link_state(FD, 2));
	EXPECT_STREQ("nothing", get_within(peer, 50));
}

TEST_F(network, lets_go_of_its_interface_and_takes_the_next)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct op op;

	subscribe(FD, LINK_EVENTS, 0, 0);
	op_start(&op, uring_or(DOOR_SUBMIT), FD, CIA309_IOC_SDO_UPLOAD, &sdo);
	get(BUS);
	shell("ip link delete %s", RIG_INTERFACE);
	EXPECT_EQ(-ENETDOWN, op_wait(&op));
	EXPECT_EQ(-ENODEV, call(FD, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(CIA309_LINK_DOWN, next_event(FD).link);
	EXPECT_EQ(CIA309_LINK_ABSENT, next_event(FD).link);

	shell("ip link add other0 type vcan && ip link set other0 name %s up",
	      RIG_INTERFACE);
	EXPECT_EQ(CIA309_LINK_DOWN, next_event(FD).link);
	EXPECT_EQ(CIA309_LINK_ACTIVE, next_event(FD).link);
	BUS = open_bus(RIG_INTERFACE);
	EXPECT_TRUE(is_quiet(&self->rig));
}

TEST_F(network, lets_go_of_an_interface_that_is_renamed)
{
	shell("ip link set %s down && ip link set %s name other0",
	      RIG_INTERFACE, RIG_INTERFACE);
	EXPECT_EQ(CIA309_LINK_ABSENT, link_state(FD, 1));
	shell("ip link delete other0");
}

TEST_F(network, peers_on_a_vxcan_do_not_take_each_other_for_echoes)
{
	struct cia309_send send = { .hdr.network = 2, .frame.can_id = 0x123 };
	struct cia309_status peer = { .hdr.network = 3 };

	shell("ip link add vx0 type vxcan peer name vx1 && ip link set vx0 up && ip link set vx1 up");
	ASSERT_EQ(2, attach(FD, 2, "vx0", CIA309_ATTACH_TRANSIENT));
	ASSERT_EQ(3, attach(FD, 3, "vx1", CIA309_ATTACH_TRANSIENT));
	EXPECT_EQ(0, call(FD, CIA309_IOC_SEND, &send));
	EXPECT_EQ(0, call(FD, CIA309_IOC_STATUS, &peer));
	EXPECT_EQ(1, peer.counters[CIA309_COUNT_RX_FRAMES]);
	shell("ip link delete vx0");
}

TEST_F(network, bus_off_fails_requests_and_the_interface_is_restarted)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct op op;

	subscribe(FD, LINK_EVENTS, 0, 0);
	set_param(FD, CIA309_PARAM_RESTART_MS, 50);
	op_start(&op, DOOR_IOCTL, FD, CIA309_IOC_SDO_UPLOAD, &sdo);
	get(BUS);
	put(BUS, "20000040#0000000000000000");
	EXPECT_EQ(-ENOLINK, op_wait(&op));
	EXPECT_EQ(CIA309_LINK_BUS_OFF, next_event(FD).link);
	EXPECT_EQ(CIA309_LINK_DOWN, next_event(FD).link);
	EXPECT_EQ(CIA309_LINK_ACTIVE, next_event(FD).link);
	EXPECT_TRUE(is_quiet(&self->rig));
}

/* The kernel acts on a change of carrier some time later. */
static void await_operstate(const char *name, const char *state)
{
	char command[80];
	int tries;

	snprintf(command, sizeof(command),
		 "ip link show %s | grep -q 'state %s'", name, state);
	for (tries = 0; system(command); tries++) {
		must(tries < PATIENCE_MS / 100);
		usleep(100000);
	}
}

/* The one driver that a test can put bus-off. Returns the adapter's end of its line. */
static int plug_in_slcan(char name[IFNAMSIZ])
{
	int adapter, line, discipline = N_SLCAN;
	struct termios raw = { 0 };

	cfmakeraw(&raw);
	must(!openpty(&adapter, &line, NULL, &raw, NULL));
	must(!ioctl(line, TIOCSETD, &discipline));
	must(!ioctl(line, SIOCGIFNAME, name));
	shell("ip link set %s up", name);
	await_operstate(name, "UP");
	return adapter;
}

/* One frame as slcan writes it, or as much of it as has come. */
static const char *get_line(int adapter)
{
	struct pollfd watched = { adapter, POLLIN };
	static char text[32];
	size_t len = 0;

	while (len < sizeof(text) - 1 && poll(&watched, 1, PATIENCE_MS) > 0 &&
	       read(adapter, text + len, 1) == 1 && text[len] != '\r')
		len++;
	text[len] = 0;
	return text;
}

/* can_restart() sends its error frame first, and gives the carrier back later. */
TEST_F(network, safe_action_waits_for_the_carrier_of_a_restart)
{
	struct cia309_pdo_config config = {
		.hdr = { .flags = CIA309_PDO_TRANSMIT, .network = 1 },
		.number = 1,
		.transmission = 255,
		.count = 1,
		.cob = 0x205,
		.node = 5,
		.map = { CIA309_PDO_ENTRY(0x2000, 1, 8) },
	};
	struct cia309_pdo claim = { .hdr = config.hdr, .number = 1 };
	char name[IFNAMSIZ];
	int adapter = plug_in_slcan(name), writer;
	int driver = open_bus(name), observer = open_bus(name);

	ASSERT_EQ(0, detach(FD, 1));
	ASSERT_EQ(1, attach(FD, 1, name, CIA309_ATTACH_TRANSIENT));
	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_RESTART_MS, 0));
	ASSERT_EQ(0, call(FD, CIA309_IOC_SET_PDO, &config));
	writer = open_device(O_RDWR);
	ASSERT_EQ(0, call(writer, CIA309_IOC_PDO_CLAIM, &claim));

	/* The adapter reports bus-off. */
	ASSERT_GT(dprintf(adapter, "sb256256\r"), 0);
	await_operstate(name, "DOWN");
	ASSERT_EQ(CIA309_LINK_BUS_OFF, link_state(FD, 1));
	close(writer);

	/* The second frame tells that the first has been delivered. */
	put(driver, "20000100#0000000000000000");
	put(driver, "7FF#");
	ASSERT_STREQ("7FF#", get(observer));
	EXPECT_EQ(CIA309_LINK_BUS_OFF, link_state(FD, 1));

	/* Nothing else gives slcan its carrier back. */
	shell("ip link set %s down && ip link set %s up", name, name);
	EXPECT_STREQ("t00028005", get_line(adapter));
}
/* An older slcan knows no bus-off. */
TEST_NEEDS(safe_action_waits_for_the_carrier_of_a_restart,
	   kernel_is_at_least(6, 0))

TEST_F(network, write_that_cannot_leave_now_never_does)
{
	struct cia309_sdo sdo = sdo_for(5, 0x6040, "\x0f", 1);

	/* One frame in two seconds, and the first is spent at once. */
	shell("tc qdisc add dev %s root tbf rate 64bit burst 17 limit 160",
	      RIG_INTERFACE);
	subscribe(FD, LINK_EVENTS, 0, 0);
	put(BUS, "001#");
	EXPECT_EQ(-ECOMM, call(FD, CIA309_IOC_SDO_DOWNLOAD, &sdo));
	EXPECT_EQ(CIA309_LINK_STALLED, next_event(FD).link);
	EXPECT_EQ(CIA309_LINK_DOWN, next_event(FD).link);
	EXPECT_EQ(CIA309_LINK_ACTIVE, next_event(FD).link);
	EXPECT_STREQ("nothing", get_within(BUS, 1500));
}

static int unload(void)
{
	return syscall(SYS_delete_module, "cia309", O_NONBLOCK) ? -errno : 0;
}

static void keep_the_bus_busy(int bus)
{
	int i;

	for (i = 0; i < 1000000; i++)
		put(bus, "585#4300100092010200");
	_exit(0);
}

TEST_F(network, module_unloads_under_traffic)
{
	pid_t traffic, user;
	int round, tries;

	close(FD);
	traffic = fork();
	if (!traffic)
		keep_the_bus_busy(BUS);

	for (round = 0; round < 3; round++) {
		int fd = open_device(O_RDWR);

		ASSERT_EQ(1, attach(fd, 1, RIG_INTERFACE, 0));
		user = fork();
		if (!user) {
			struct cia309_sdo sdo = sdo_for(6, 0x1000, NULL, 0);

			subscribe(fd, CIA309_EVENT_BIT(CIA309_EVENT_FRAME), 0,
				  0);
			_exit(op_run(uring_or(DOOR_SUBMIT), fd,
				     CIA309_IOC_SDO_UPLOAD, &sdo));
		}
		ASSERT_STREQ("606#4000100000000000", get(BUS));
		close(fd);
		EXPECT_EQ(-EWOULDBLOCK, unload());

		stop_process(user);
		for (tries = 0; unload() && tries < PATIENCE_MS / 10; tries++)
			usleep(10000);
		ASSERT_NE(0, access("/dev/cia309", F_OK));
		ASSERT_STREQ("606#8000100000000008", get(BUS));
		shell("insmod \"$CIA309_MODULE\"");
	}
	stop_process(traffic);
	FD = open_device(O_RDWR);
}

TEST_HARNESS_MAIN
