// SPDX-License-Identifier: GPL-2.0-or-later
/* Signals, deaths and greed: what a process can do in the middle of a request. */
#include <kselftest_harness.h>

#include "rig.h"

RIG_FIXTURE(process);

TEST_F(process, signal_aborts_a_write_and_never_restarts_it)
{
	struct cia309_sdo sdo = sdo_for(5, 0x2000, "123456789", 9);
	struct op op;

	catch_signal(SIGUSR1, SA_RESTART);
	op_start(&op, DOOR_IOCTL, FD, CIA309_IOC_SDO_DOWNLOAD, &sdo);
	get(BUS);
	put(BUS, "585#6000200000000000");
	ASSERT_STREQ("605#0031323334353637", get(BUS));
	pthread_kill(op.thread, SIGUSR1);

	EXPECT_EQ(-EINTR, op_wait(&op));
	EXPECT_EQ(CIA309_RESULT_STARTED, sdo.hdr.result);
	EXPECT_STREQ("605#8000200000000008", get(BUS));
	EXPECT_TRUE(is_quiet(&self->rig));
}

static void *answer_both_then_signal(void *data)
{
	const struct rig *rig = data;

	get(rig->bus);
	get(rig->bus);
	put(rig->bus, "586#4F00100006000000");
	usleep(100000);
	put(rig->bus, "585#4F00100005000000");

	get(rig->bus);
	get(rig->bus);
	put(rig->bus, "586#4F00100006000000");
	usleep(100000);
	kill(getpid(), SIGUSR1);
	return NULL;
}

TEST_F(process, completion_in_a_ring_does_not_interrupt_an_ioctl)
{
	__u8 value = 0, other = 0;
	struct cia309_sdo blocking = sdo_for(5, 0x1000, &value, 1);
	struct cia309_sdo ringed = sdo_for(6, 0x1000, &other, 1);
	struct ring ring;
	pthread_t device;

	catch_signal(SIGUSR1, SA_RESTART);
	ring_open(&ring);
	pthread_create(&device, NULL, answer_both_then_signal, &self->rig);

	ring_submit(&ring, FD, CIA309_IOC_SDO_UPLOAD, cmd_for(&ringed), 0);
	EXPECT_EQ(0, call(FD, CIA309_IOC_SDO_UPLOAD, &blocking));
	EXPECT_EQ(0, ring_wait(&ring));

	ring_submit(&ring, FD, CIA309_IOC_SDO_UPLOAD, cmd_for(&ringed), 0);
	EXPECT_EQ(-EINTR, call(FD, CIA309_IOC_SDO_UPLOAD, &blocking));
	EXPECT_EQ(0, ring_wait(&ring));
	pthread_join(device, NULL);
	ring_close(&ring);
}
TEST_NEEDS(completion_in_a_ring_does_not_interrupt_an_ioctl, has_uring())

/* Leaves a read under way and writes queued behind it, through every door. */
static void queue_writes(int fd)
{
	static struct cia309_sdo sdos[64];
	struct op first;
	int i;

	sdos[0] = sdo_for(5, 0x1000, NULL, 0);
	op_start(&first, uring_or(DOOR_SUBMIT), fd, CIA309_IOC_SDO_UPLOAD,
		 &sdos[0]);
	for (i = 1; i < 64; i++) {
		sdos[i] = sdo_for(5, 0x6040, "\x0f", 1);
		if (i % 2 && has_uring())
			ring_submit(&first.ring, fd, CIA309_IOC_SDO_DOWNLOAD,
				    cmd_for(&sdos[i]), 0);
		else
			submit(fd, CIA309_IOC_SDO_DOWNLOAD, &sdos[i]);
	}
	sdos[0].node = 6;
	call(fd, CIA309_IOC_SDO_UPLOAD, &sdos[0]);
	_exit(1);
}

TEST_F(process, writes_of_a_killed_process_are_never_sent)
{
	struct cia309_sdo mine = sdo_for(7, 0x1000, NULL, 0);
	struct op op;
	pid_t child;

	/* The child shares our file, and its death must leave this alone. */
	op_start(&op, uring_or(DOOR_IOCTL), FD, CIA309_IOC_SDO_UPLOAD, &mine);
	ASSERT_STREQ("607#4000100000000000", get(BUS));

	child = fork();
	if (!child)
		queue_writes(FD);
	ASSERT_STREQ("605#4000100000000000", get(BUS));
	ASSERT_STREQ("606#4000100000000000", get(BUS));
	stop_process(child);

	EXPECT_STREQ("606#8000100000000008", get(BUS));
	EXPECT_STREQ("605#8000100000000008", get(BUS));
	EXPECT_TRUE(is_quiet(&self->rig));
	put(BUS, "587#8000100000000206");
	EXPECT_EQ(-EREMOTEIO, op_wait(&op));
}

static void *submit_and_exit(void *data)
{
	struct op *op = data;

	ring_submit(&op->ring, op->fd, CIA309_IOC_SDO_DOWNLOAD,
		    cmd_for(op->arg), 0);
	return NULL;
}

TEST_F(process, write_of_a_thread_that_has_exited_counts_as_started)
{
	struct cia309_sdo sdo = sdo_for(5, 0x6040, "\x0f", 1);
	struct op op = { .fd = FD, .arg = &sdo };

	ring_open(&op.ring);
	pthread_create(&op.thread, NULL, submit_and_exit, &op);
	pthread_join(op.thread, NULL);
	ASSERT_STREQ("605#2F4060000F000000", get(BUS));
	put(BUS, "585#6040600000000000");
	ring_wait(&op.ring);
	EXPECT_TRUE(sdo.hdr.result & CIA309_RESULT_STARTED);
	ring_close(&op.ring);
}
TEST_NEEDS(write_of_a_thread_that_has_exited_counts_as_started, has_uring())

TEST_F(process, execve_with_a_command_in_flight_goes_through)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct ring ring;
	int status;

	if (!fork()) {
		sdo.timeout_ms = 200;
		ring_open(&ring);
		ring_submit(&ring, open_device(O_RDWR), CIA309_IOC_SDO_UPLOAD,
			    cmd_for(&sdo), 0);
		execl("/bin/true", "true", NULL);
		_exit(1);
	}
	wait(&status);
	EXPECT_EQ(0, status);
}
TEST_NEEDS(execve_with_a_command_in_flight_goes_through, has_uring())

TEST_F(process, command_from_a_worker_or_with_bad_padding)
{
	struct cia309_nmt nmt = { .hdr.network = 1, .command = 1, .node = 5 };
	struct cia309_uring_cmd cmd = cmd_for(&nmt);
	struct ring ring;

	ring_open(&ring);
	ring_submit(&ring, FD, CIA309_IOC_NMT, cmd, IOSQE_ASYNC);
	EXPECT_EQ(0, ring_wait(&ring));
	EXPECT_STREQ("000#0105", get(BUS));

	cmd.reserved = 1;
	ring_submit(&ring, FD, CIA309_IOC_NMT, cmd, 0);
	EXPECT_EQ(-EINVAL, ring_wait(&ring));
	ring_close(&ring);
}
TEST_NEEDS(command_from_a_worker_or_with_bad_padding, has_uring())

TEST_F(process, child_cannot_reap_into_its_own_memory)
{
	struct cia309_status status = { .hdr = { .tag = 7, .network = 1 } };
	struct cia309_reap reaped;
	int exited;

	ASSERT_EQ(0, submit(FD, CIA309_IOC_STATUS, &status));
	EXPECT_EQ(-EFAULT, call(FD, CIA309_IOC_REAP, NULL));
	if (!fork())
		_exit(call(FD, CIA309_IOC_REAP, &reaped) || reaped.tag != 7 ||
		      reaped.result != -ECANCELED || status.interface[0]);
	wait(&exited);
	EXPECT_EQ(0, exited);
	EXPECT_EQ(-EAGAIN, call(FD, CIA309_IOC_REAP, &reaped));
}

TEST_F(process, requests_of_one_file_are_bounded)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct cia309_cancel all = { .flags = CIA309_CANCEL_ALL };
	int greedy = open_device(O_RDWR);
	struct cia309_info info;
	struct cia309_reap reaped;
	unsigned int i;

	call(greedy, CIA309_IOC_INFO, &info);
	for (i = 0; i < info.max_requests; i++)
		ASSERT_EQ(0, submit(greedy, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(-ENOBUFS, submit(greedy, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(CIA309_LINK_ACTIVE, link_state(FD, 1));

	/* They count until they are reaped. */
	EXPECT_EQ(info.max_requests, call(greedy, CIA309_IOC_CANCEL, &all));
	EXPECT_EQ(-ENOBUFS, link_state(greedy, 1));
	EXPECT_EQ(0, call(greedy, CIA309_IOC_REAP, &reaped));
	EXPECT_EQ(CIA309_LINK_ACTIVE, link_state(greedy, 1));
	close(greedy);
}

TEST_F(process, data_of_one_file_is_bounded)
{
	void *data = calloc(1, CIA309_SDO_MAX_SIZE);
	struct cia309_sdo sdo = sdo_for(5, 0x2000, data, CIA309_SDO_MAX_SIZE);
	pid_t devices = start_simulator(RIG_INTERFACE, "6");
	struct cia309_sdo small = sdo_for(6, 0x2000, data, 100);
	struct cia309_info info;
	unsigned int i;

	ASSERT_EQ(0, call(FD, CIA309_IOC_SDO_DOWNLOAD, &small));
	call(FD, CIA309_IOC_INFO, &info);
	for (i = 0; i < info.max_bytes / CIA309_SDO_MAX_SIZE; i++)
		ASSERT_EQ(0, submit(FD, CIA309_IOC_SDO_DOWNLOAD, &sdo));
	EXPECT_EQ(-ENOBUFS, call(FD, CIA309_IOC_SDO_DOWNLOAD, &small));
	EXPECT_EQ(-ENOBUFS, call(FD, CIA309_IOC_SDO_UPLOAD, &small));
	EXPECT_EQ(0, call(open_device(O_RDWR), CIA309_IOC_SDO_UPLOAD, &small));
	stop_process(devices);
	free(data);
}

static int read_serial_numbers(void)
{
	int i, fd = open_device(O_RDWR);

	for (i = 0; i < 150; i++) {
		__u32 serial = 0;
		struct cia309_sdo sdo = sdo_for(1 + i % 3, 0x1018, &serial, 4);

		sdo.subindex = 4;
		if (call(fd, CIA309_IOC_SDO_UPLOAD, &sdo) ||
		    serial != 1000U + sdo.node)
			return 1;
	}
	return 0;
}

TEST_F(process, processes_share_nodes_and_get_their_own_answers)
{
	pid_t devices = start_simulator(RIG_INTERFACE, "1-3");
	int i, status;

	for (i = 0; i < 6; i++)
		if (!fork())
			_exit(read_serial_numbers());
	for (i = 0; i < 6; i++) {
		wait(&status);
		EXPECT_EQ(0, status);
	}
	stop_process(devices);
}

TEST_HARNESS_MAIN
