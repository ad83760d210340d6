// SPDX-License-Identifier: GPL-2.0-or-later
/* The process image, and the claims of the applications that use it. */
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <linux/seccomp.h>

#include <cia309.h>
#include <kselftest_harness.h>

#include "rig.h"

#define SIZE_IN sizeof(struct cia309_inputs)
#define SIZE_OUT sizeof(struct cia309_outputs)

FIXTURE(image)
{
	struct rig rig;
	struct cia309 *handle;
	struct cia309_image image;
};

#define GW (self->handle)

FIXTURE_SETUP(image)
{
	const uint32_t entry = CIA309_PDO_ENTRY(0x2000, 1, 64);

	rig_up(&self->rig);
	go_operational(FD);
	ASSERT_EQ(0, cia309_open(&GW, 0));
	ASSERT_EQ(0, cia309_pdo_set(GW, 1, 0, 1, 0x185, 255, &entry, 1));
	ASSERT_EQ(0, cia309_pdo_set(GW, 1, CIA309_PDO_TRANSMIT, 1, 0x205, 255,
				    &entry, 1));
	ASSERT_EQ(0, cia309_image_map(GW, 1, &self->image));
}

FIXTURE_TEARDOWN(image)
{
	cia309_image_unmap(&self->image);
	cia309_close(GW);
	rig_down(&self->rig);
}

static int map_error(int fd, size_t size, int access, int flags, off_t offset)
{
	void *memory = mmap(NULL, size, access, flags, fd, offset);

	if (memory == MAP_FAILED)
		return errno;
	munmap(memory, size);
	return 0;
}

TEST_F(image, only_what_is_meant_can_be_mapped)
{
	const int both = PROT_READ | PROT_WRITE;
	int observer = open_device(O_RDONLY);

	EXPECT_EQ(EACCES, map_error(FD, SIZE_IN, both, MAP_SHARED,
				    CIA309_MAP_INPUTS(1)));
	EXPECT_EQ(-1, mprotect((void *)self->image.inputs, SIZE_IN, both));
	EXPECT_EQ(EINVAL, map_error(FD, SIZE_IN, PROT_READ, MAP_PRIVATE,
				    CIA309_MAP_INPUTS(1)));
	EXPECT_EQ(EINVAL, map_error(FD, 1 << 20, both, MAP_SHARED,
				    CIA309_MAP_OUTPUTS(1)));
	EXPECT_EQ(EINVAL, map_error(FD, 1, PROT_READ, MAP_SHARED,
				    CIA309_MAP_INPUTS(1) + 4096));
	EXPECT_EQ(ENXIO, map_error(FD, 1, PROT_READ, MAP_SHARED, 0));
	EXPECT_EQ(ENXIO, map_error(FD, 1, PROT_READ, MAP_SHARED,
				   CIA309_MAP_INPUTS(2)));
	EXPECT_EQ(ENXIO, map_error(FD, 1, PROT_READ, MAP_SHARED,
				   CIA309_MAP_INPUTS(33)));
	EXPECT_EQ(0, map_error(observer, SIZE_IN, PROT_READ, MAP_SHARED,
			       CIA309_MAP_INPUTS(1)));
	EXPECT_EQ(EACCES, map_error(observer, SIZE_OUT, both, MAP_SHARED,
				    CIA309_MAP_OUTPUTS(1)));
}

static bool is_whole(const __u8 *data)
{
	return !memcmp(data, data + 1, 7);
}

/* Strict seccomp kills the process at any system call but read, write and exit. */
static void mirror(const struct cia309_image *image)
{
	struct cia309_input input = { 0 };
	__u8 byte = 0, data[8];

	must(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT));
	while (input.data[0] != 0xff) {
		cia309_image_read(image, 1, &input, 1);
		if (!is_whole(input.data) ||
		    input.data[0] != input.count % 0x100)
			syscall(SYS_exit, 1);
		memset(data, byte++, sizeof(data));
		cia309_image_write(image, 1, data, sizeof(data));
	}
	syscall(SYS_exit, 0);
}

TEST_F(image, no_system_call_and_no_torn_pdo_either_way)
{
	struct can_frame in = { .can_id = 0x185, .len = 8 }, out;
	cpu_set_t cpus = { 0 };
	int i, status;

	if (!fork())
		mirror(&self->image);
	/* Frames that leave from two CPUs can swap. */
	CPU_SET(0, &cpus);
	ASSERT_EQ(0, sched_setaffinity(0, sizeof(cpus), &cpus));
	for (i = 1; i <= 0xff; i++) {
		ASSERT_EQ(sizeof(out), read(BUS, &out, sizeof(out)));
		ASSERT_TRUE(is_whole(out.data));
		memset(in.data, i, sizeof(in.data));
		ASSERT_EQ(sizeof(in), write(BUS, &in, sizeof(in)));
	}
	wait(&status);
	EXPECT_EQ(0, status);
}

TEST_F(image, scribbling_neither_hurts_nor_stalls)
{
	volatile __u32 *words = (void *)self->image.outputs;
	uint64_t cycle = 0;
	pid_t scribbler;
	__u32 noise = 1;
	int i;

	scribbler = fork();
	for (i = 0; !scribbler; i = (i + 1) % (SIZE_OUT / 4))
		words[i] = noise = noise * 1664525 + 1013904223 + (noise >> 16);

	ASSERT_EQ(0,
		  cia309_param_set(GW, 1, CIA309_PARAM_SYNC_PERIOD_US, 2000));
	for (i = 0; i < 100; i++)
		ASSERT_EQ(0, cia309_cycle_wait(GW, 1, &cycle, PATIENCE_MS));
	stop_process(scribbler);

	/* A writer that died in the middle does not block the next. */
	self->image.outputs->pdos[0].sequence |= 1;
	cia309_image_write(&self->image, 1, "12345678", 8);
	for (i = 0; strcmp(get(BUS), "205#3132333435363738") != 0; i++)
		ASSERT_LT(i, 100000);
}

TEST_F(image, mapping_outlives_its_network_and_says_so)
{
	struct cia309_input input;

	ASSERT_EQ(0, detach(FD, 1));
	ASSERT_EQ(1, attach(FD, 1, RIG_INTERFACE, CIA309_ATTACH_TRANSIENT));
	EXPECT_EQ(-ESHUTDOWN, cia309_image_read(&self->image, 1, &input, 1));
	EXPECT_EQ(-ESHUTDOWN, cia309_image_write(&self->image, 1, "1", 1));
}

TEST_F(image, death_of_an_application_makes_its_outputs_safe)
{
	struct cia309_pdo write = { .hdr.network = 1, .number = 1, .len = 8 };
	struct cia309_image image;
	struct cia309 *own;
	pid_t application = fork();

	if (!application) {
		if (!cia309_open(&own, 0) && !cia309_pdo_claim(own, 1, 1) &&
		    !cia309_image_map(own, 1, &image))
			cia309_image_write(&image, 1, "\x0f", 1);
		pause();
	}
	ASSERT_STREQ("205#0F00000000000000", get(BUS));
	EXPECT_EQ(-EBUSY, call(FD, CIA309_IOC_PDO_WRITE, &write));
	stop_process(application);
	EXPECT_STREQ("000#8005", get(BUS));
	EXPECT_EQ(0, call(FD, CIA309_IOC_PDO_WRITE, &write));
}

TEST_F(image, only_the_owner_feeds_the_watchdog)
{
	struct cia309_feed feed = { .hdr.network = 1 };
	uint32_t limit;

	EXPECT_EQ(-EPERM, cia309_feed(GW, 1));
	ASSERT_EQ(0, set_param(FD, CIA309_PARAM_WATCHDOG_MS, 10));
	EXPECT_STREQ("000#8005", get(BUS));
	EXPECT_EQ(1, self->image.inputs->watchdog_expired);
	EXPECT_EQ(0, cia309_param_get(GW, 1, CIA309_PARAM_WATCHDOG_MS, &limit));
	EXPECT_EQ(10, limit);
	EXPECT_EQ(0, call(FD, CIA309_IOC_FEED, &feed));
}

TEST_F(image, example_application_moves_a_drive)
{
	pid_t drive = start_simulator(RIG_INTERFACE, "5");

	set_param(FD, CIA309_PARAM_SYNC_PERIOD_US, 5000);
	EXPECT_EQ(
		0,
		system("build/examples/cyclic 1 5 95 | grep -q 'node 5 is at 95'"));
	stop_process(drive);
}

TEST_HARNESS_MAIN
