// SPDX-License-Identifier: GPL-2.0-or-later
/* The same requests through each door. Also built as a 32-bit program. */
#include <stddef.h>

#include <kselftest_harness.h>

#include "rig.h"

#define BAD_POINTER ((void *)8)

/* What a released program has compiled in. */
TEST(numbers_and_layouts_never_change)
{
	EXPECT_EQ(0x8040c900, CIA309_IOC_INFO);
	EXPECT_EQ(0xc030c901, CIA309_IOC_ATTACH);
	EXPECT_EQ(0x4010c902, CIA309_IOC_DETACH);
	EXPECT_EQ(0x4040c903, CIA309_IOC_SUBSCRIBE);
	EXPECT_EQ(0x4010c904, CIA309_IOC_CANCEL);
	EXPECT_EQ(0x4010c905, CIA309_IOC_SUBMIT);
	EXPECT_EQ(0x8010c906, CIA309_IOC_REAP);
	EXPECT_EQ(0xc1c0c920, CIA309_IOC_STATUS);
	EXPECT_EQ(0xc020c921, CIA309_IOC_GET_PARAM);
	EXPECT_EQ(0xc020c922, CIA309_IOC_SET_PARAM);
	EXPECT_EQ(0xc050c923, CIA309_IOC_SDO_UPLOAD);
	EXPECT_EQ(0xc050c924, CIA309_IOC_SDO_DOWNLOAD);
	EXPECT_EQ(0xc020c925, CIA309_IOC_NMT);
	EXPECT_EQ(0xc030c926, CIA309_IOC_SEND);
	EXPECT_EQ(0x4010c907, CIA309_IOC_SCHEDULE);
	EXPECT_EQ(0xc020c927, CIA309_IOC_FEED);
	EXPECT_EQ(0xc170c928, CIA309_IOC_GET_PDO);
	EXPECT_EQ(0xc170c929, CIA309_IOC_SET_PDO);
	EXPECT_EQ(0xc030c92a, CIA309_IOC_PDO_READ);
	EXPECT_EQ(0xc030c92b, CIA309_IOC_PDO_POLL);
	EXPECT_EQ(0xc030c92c, CIA309_IOC_PDO_WRITE);
	EXPECT_EQ(0xc030c92d, CIA309_IOC_PDO_CLAIM);
	EXPECT_EQ(0xc020c92e, CIA309_IOC_WAIT_CYCLE);
	EXPECT_EQ(0xc020c92f, CIA309_IOC_MONITOR);
	EXPECT_EQ(0xc080c930, CIA309_IOC_NODE);
	EXPECT_EQ(0xc020c931, CIA309_IOC_EMCY);
	EXPECT_EQ(0xc020c932, CIA309_IOC_EMCY_CONSUMER);
	EXPECT_EQ(576, offsetof(struct cia309_inputs, pdos));
	EXPECT_EQ(32, sizeof(struct cia309_input));
	EXPECT_EQ(16, sizeof(struct cia309_output));
	EXPECT_EQ(48, sizeof(struct cia309_event));
	EXPECT_EQ(24, offsetof(struct cia309_event, frame));
	EXPECT_EQ(48, offsetof(struct cia309_sdo, abort_code));
}

/* Without this, a change of the kernel would only take the ring's tests away. */
TEST(io_uring_is_offered_wherever_the_kernel_has_commands)
{
	EXPECT_EQ(kernel_is_at_least(6, 1), has_uring());
}

FIXTURE(abi)
{
	struct rig rig;
};

FIXTURE_VARIANT(abi)
{
	enum door door;
};

/* clang-format off */
FIXTURE_VARIANT_ADD(abi, ioctl) { DOOR_IOCTL };
FIXTURE_VARIANT_ADD(abi, uring) { DOOR_URING };
FIXTURE_VARIANT_ADD(abi, submit) { DOOR_SUBMIT };
VARIANT_NEEDS(uring, has_uring())
/* clang-format on */

FIXTURE_SETUP(abi)
{
	rig_up(&self->rig);
}

FIXTURE_TEARDOWN(abi)
{
	rig_down(&self->rig);
}

#define RUN(number, arg) op_run(variant->door, self->rig.fd, number, arg)
#define START(op, number, arg) \
	op_start(op, variant->door, self->rig.fd, number, arg)

TEST_F(abi, info_names_version_features_and_networks)
{
	struct cia309_info info;

	memset(&info, 0xff, sizeof(info));
	if (variant->door == DOOR_SUBMIT) {
		EXPECT_EQ(-ENOTTY, RUN(CIA309_IOC_INFO, &info));
		return;
	}
	ASSERT_EQ(0, RUN(CIA309_IOC_INFO, &info));
	EXPECT_EQ(1, info.abi_version);
	EXPECT_EQ(0xffe, info.features & 0xffe);
	EXPECT_EQ(1, info.networks);
	EXPECT_EQ(0, info.reserved[9]);
}

TEST_F(abi, upload_fills_only_what_the_object_has)
{
	char data[] = "........";
	struct cia309_sdo sdo = sdo_for(5, 0x6041, data, 8);
	struct op op;

	START(&op, CIA309_IOC_SDO_UPLOAD, &sdo);
	ASSERT_STREQ("605#4041600000000000", get(BUS));
	put(BUS, "585#4B41600041424344");
	ASSERT_EQ(0, op_wait(&op));
	EXPECT_STREQ("AB......", data);
	EXPECT_EQ(2, sdo.length);
	EXPECT_EQ(CIA309_RESULT_STARTED | CIA309_RESULT_EXPEDITED,
		  sdo.hdr.result);
}

TEST_F(abi, download_is_copied_when_it_is_submitted)
{
	char data[] = "123456789";
	struct cia309_sdo sdo = sdo_for(5, 0x2000, data, 9);
	struct op op;

	START(&op, CIA309_IOC_SDO_DOWNLOAD, &sdo);
	ASSERT_STREQ("605#2100200009000000", get(BUS));
	memset(data, 0, sizeof(data));
	sdo.size = 1000;
	put(BUS, "585#6000200000000000");
	ASSERT_STREQ("605#0031323334353637", get(BUS));
	put(BUS, "585#2000000000000000");
	ASSERT_STREQ("605#1B38390000000000", get(BUS));
	put(BUS, "585#3000000000000000");
	EXPECT_EQ(0, op_wait(&op));
}

TEST_F(abi, aborted_upload_gives_the_code_and_no_data)
{
	char data[] = "................";
	struct cia309_sdo sdo = sdo_for(5, 0x2000, data, 16);
	struct op op;

	START(&op, CIA309_IOC_SDO_UPLOAD, &sdo);
	get(BUS);
	put(BUS, "585#4100200009000000");
	get(BUS);
	put(BUS, "585#0031323334353637");
	get(BUS);
	put(BUS, "585#800020000900000F");
	EXPECT_EQ(-EREMOTEIO, op_wait(&op));
	EXPECT_EQ(0x0f000009, sdo.abort_code);
	EXPECT_STREQ("................", data);
}

TEST_F(abi, object_goes_in_pieces_that_belong_to_one_file)
{
	static char data[2500], back[sizeof(data) + CIA309_SDO_MIN_PIECE];
	pid_t simulator = start_simulator(RIG_INTERFACE, "5");
	int other = open_device(O_RDWR);
	struct cia309_sdo sdo;
	__u32 at;

	for (at = 0; at < sizeof(data); at++)
		data[at] = at % 251;
	sdo = sdo_for(5, 0x2000, data, 1100);
	sdo.hdr.flags = CIA309_SDO_MORE | CIA309_SDO_BLOCK;
	ASSERT_EQ(0, RUN(CIA309_IOC_SDO_DOWNLOAD, &sdo));
	ASSERT_TRUE(sdo.hdr.result & CIA309_RESULT_MORE);
	sdo = sdo_for(5, 0x2000, data + sdo.length, sizeof(data) - sdo.length);
	sdo.hdr.flags = CIA309_SDO_CONTINUE;
	EXPECT_EQ(-ESTALE, call(other, CIA309_IOC_SDO_DOWNLOAD, &sdo));
	ASSERT_EQ(0, RUN(CIA309_IOC_SDO_DOWNLOAD, &sdo));

	/* A file that closes in mid-transfer frees the node, and writes nothing. */
	sdo = sdo_for(5, 0x2000, back, 1100);
	sdo.hdr.flags = CIA309_SDO_MORE | CIA309_SDO_BLOCK;
	ASSERT_EQ(0, call(other, CIA309_IOC_SDO_DOWNLOAD, &sdo));
	close(other);

	/* A piece that cannot be delivered ends its transfer. */
	sdo = sdo_for(5, 0x2000, BAD_POINTER, CIA309_SDO_MIN_PIECE);
	sdo.hdr.flags = CIA309_SDO_MORE | CIA309_SDO_BLOCK;
	EXPECT_EQ(-EFAULT, RUN(CIA309_IOC_SDO_UPLOAD, &sdo));
	sdo = sdo_for(5, 0x2000, back, CIA309_SDO_MIN_PIECE);
	sdo.hdr.flags = CIA309_SDO_MORE | CIA309_SDO_CONTINUE;
	EXPECT_EQ(-ESTALE, RUN(CIA309_IOC_SDO_UPLOAD, &sdo));

	at = 0;
	do {
		sdo = sdo_for(5, 0x2000, back + at, CIA309_SDO_MIN_PIECE);
		sdo.hdr.flags = CIA309_SDO_MORE | CIA309_SDO_BLOCK |
				(at ? CIA309_SDO_CONTINUE : 0);
		ASSERT_EQ(0, RUN(CIA309_IOC_SDO_UPLOAD, &sdo));
		at += sdo.length;
	} while (sdo.hdr.result & CIA309_RESULT_MORE);
	EXPECT_EQ(sizeof(data), at);
	EXPECT_EQ(0, memcmp(data, back, sizeof(data)));
	stop_process(simulator);
}

TEST_F(abi, timeout_sends_the_abort)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);

	sdo.timeout_ms = 10;
	EXPECT_EQ(-ETIMEDOUT, RUN(CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(0x05040000, sdo.abort_code);
	EXPECT_STREQ("605#4000100000000000", get(BUS));
	EXPECT_STREQ("605#8000100000000405", get(BUS));
}

TEST_F(abi, nmt_and_frames_are_sent)
{
	struct cia309_nmt nmt = { .hdr.network = 1,
				  .command = 0x81,
				  .node = 5 };
	struct cia309_send send = {
		.hdr.network = 1,
		.frame = { .can_id = 0x7e5, .len = 2, .data = { 4, 1 } },
	};

	EXPECT_EQ(0, RUN(CIA309_IOC_NMT, &nmt));
	EXPECT_STREQ("000#8105", get(BUS));
	EXPECT_EQ(0, RUN(CIA309_IOC_SEND, &send));
	EXPECT_STREQ("7E5#0401", get(BUS));
}

TEST_F(abi, pdos_cycles_and_nodes)
{
	struct cia309_nmt start = {
		.hdr = { .flags = CIA309_NMT_LOCAL, .network = 1 },
		.command = 1,
	};
	struct cia309_pdo_config config = {
		.hdr.network = 1,
		.number = 512,
		.cob = 0x185,
		.count = 1,
		.map = { 0x60410010 },
	};
	struct cia309_pdo pdo = { .hdr.network = 1, .number = 512 };
	struct cia309_cycle cycle = {
		.hdr.network = 1,
		.timeout_ms = PATIENCE_MS,
	};
	struct cia309_monitor monitor = {
		.hdr.network = 1,
		.node = 5,
		.time_ms = 60000,
	};
	struct cia309_node node = { .hdr.network = 1, .node = 5 };
	struct op op;

	ASSERT_EQ(0, RUN(CIA309_IOC_NMT, &start));
	ASSERT_EQ(0, RUN(CIA309_IOC_SET_PDO, &config));
	ASSERT_EQ(0, RUN(CIA309_IOC_MONITOR, &monitor));
	START(&op, CIA309_IOC_WAIT_CYCLE, &cycle);
	put(BUS, "705#05");
	put(BUS, "085#3081110000000000");
	put(BUS, "185#3702");
	put(BUS, "080#");
	ASSERT_EQ(0, op_wait(&op));
	EXPECT_EQ(1, cycle.cycle);

	ASSERT_EQ(0, RUN(CIA309_IOC_PDO_READ, &pdo));
	EXPECT_EQ(2, pdo.len);
	EXPECT_EQ(0x37, pdo.data[0]);
	ASSERT_EQ(0, RUN(CIA309_IOC_NODE, &node));
	EXPECT_EQ(CIA309_HEALTH_ALIVE, node.health);
	EXPECT_EQ(0x8130, node.emergencies[0].code);

	config.hdr.flags = CIA309_PDO_TRANSMIT;
	config.cob = 0x205;
	config.transmission = 255;
	ASSERT_EQ(0, RUN(CIA309_IOC_SET_PDO, &config));
	ASSERT_EQ(0, RUN(CIA309_IOC_PDO_WRITE, &pdo));
	EXPECT_STREQ("205#3702", get(BUS));
}

TEST_F(abi, cancel_finds_its_tag_in_its_own_file)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct cia309_cancel cancel = { .tag = 0x100000001 };
	int other = open_device(O_RDWR);
	struct op op;

	sdo.hdr.tag = 0x200000001;
	START(&op, CIA309_IOC_SDO_UPLOAD, &sdo);
	get(BUS);
	EXPECT_EQ(0, call(self->rig.fd, CIA309_IOC_CANCEL, &cancel));
	cancel.tag = sdo.hdr.tag;
	EXPECT_EQ(0, call(other, CIA309_IOC_CANCEL, &cancel));
	EXPECT_EQ(1, op_run(uring_or(DOOR_IOCTL), self->rig.fd,
			    CIA309_IOC_CANCEL, &cancel));
	EXPECT_EQ(-ECANCELED, op_wait(&op));
	EXPECT_STREQ("605#8000100000000008", get(BUS));
}

/* On 6.1 a worker takes a count that is returned to it for no completion at all. */
TEST_F(abi, cancel_in_a_worker_of_the_ring_gives_its_count)
{
	struct cia309_cancel all = { .flags = CIA309_CANCEL_ALL };
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct ring ring;
	struct op op;

	START(&op, CIA309_IOC_SDO_UPLOAD, &sdo);
	get(BUS);
	ring_open(&ring);
	ring_submit(&ring, self->rig.fd, CIA309_IOC_CANCEL, cmd_for(&all),
		    IOSQE_ASYNC);
	EXPECT_EQ(1, ring_wait(&ring));
	EXPECT_EQ(-ECANCELED, op_wait(&op));
	ring_close(&ring);
}
TEST_NEEDS(cancel_in_a_worker_of_the_ring_gives_its_count, has_uring())

TEST_F(abi, detach_ends_what_is_under_way)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct op op;

	START(&op, CIA309_IOC_SDO_UPLOAD, &sdo);
	get(BUS);
	ASSERT_EQ(0, detach(self->rig.fd, 1));
	EXPECT_EQ(-ESHUTDOWN, op_wait(&op));
	EXPECT_STREQ("605#8000100000000008", get(BUS));
	EXPECT_EQ(-ENXIO, RUN(CIA309_IOC_SDO_UPLOAD, &sdo));
}

TEST_F(abi, bad_pointers_send_nothing)
{
	const long page = sysconf(_SC_PAGESIZE);
	char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct cia309_sdo sdo = sdo_for(5, 0x2000, BAD_POINTER, 4);

	munmap(pages + page, page);
	EXPECT_EQ(-EFAULT, RUN(CIA309_IOC_SDO_DOWNLOAD, BAD_POINTER));
	EXPECT_EQ(-EFAULT, RUN(CIA309_IOC_SDO_DOWNLOAD, &sdo));
	sdo = sdo_for(5, 0x2000, pages + page - 100, 101);
	EXPECT_EQ(-EFAULT, RUN(CIA309_IOC_SDO_DOWNLOAD, &sdo));
	sdo.data = 0xffff888000000000;
	EXPECT_EQ(-EFAULT, RUN(CIA309_IOC_SDO_DOWNLOAD, &sdo));
	EXPECT_EQ(-EFAULT, RUN(CIA309_IOC_SDO_UPLOAD, &sdo));

	sdo = sdo_for(5, 0x2000, "1", 1);
	memcpy(pages, &sdo, sizeof(sdo));
	mprotect(pages, page, PROT_READ);
	EXPECT_EQ(-EFAULT, RUN(CIA309_IOC_SDO_DOWNLOAD, pages));
	EXPECT_TRUE(is_quiet(&self->rig));
}

TEST_F(abi, buffer_that_goes_away_is_a_fault)
{
	void *page = mmap(NULL, 4, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
			  0);
	struct cia309_sdo sdo = sdo_for(5, 0x1000, page, 4);
	struct op op;

	START(&op, CIA309_IOC_SDO_UPLOAD, &sdo);
	get(BUS);
	mprotect(page, 4, PROT_NONE);
	put(BUS, "585#4300100092010200");
	EXPECT_EQ(-EFAULT, op_wait(&op));
}

#define EXPECT_REFUSED(error, number, good, change)     \
	do {                                            \
		typeof(good) bad = good;                \
		bad.change;                             \
		EXPECT_EQ(-(error), RUN(number, &bad)); \
	} while (0)

TEST_F(abi, bad_lengths_flags_and_padding_send_nothing)
{
	struct cia309_sdo sdo = sdo_for(5, 0x2000, "1", 1);
	struct cia309_nmt nmt = { .hdr.network = 1, .command = 1 };
	struct cia309_send send = { .hdr.network = 1 };
	struct cia309_param param = { .hdr.network = 1, .id = 1, .value = 1 };
	const unsigned int write = CIA309_IOC_SDO_DOWNLOAD;

	EXPECT_REFUSED(EINVAL, write, sdo, size = CIA309_SDO_MAX_SIZE + 1);
	EXPECT_REFUSED(EINVAL, write, sdo, size = UINT32_MAX);
	EXPECT_REFUSED(EINVAL, write, sdo, hdr.flags = 1U << 31);
	EXPECT_REFUSED(EINVAL, write, sdo, reserved[5] = 1);
	EXPECT_REFUSED(EINVAL, write, sdo, node = 128);
	EXPECT_REFUSED(EINVAL, write, sdo, timeout_ms = UINT32_MAX);
	EXPECT_REFUSED(ENXIO, write, sdo, hdr.network = 0);
	EXPECT_REFUSED(ENXIO, write, sdo, hdr.network = 2);
	EXPECT_REFUSED(ENXIO, write, sdo, hdr.network = 33);
	EXPECT_REFUSED(EINVAL, CIA309_IOC_NMT, nmt, hdr.flags = 1U << 31);
	EXPECT_REFUSED(EINVAL, CIA309_IOC_NMT, nmt, reserved[6] = 1);
	EXPECT_REFUSED(EINVAL, CIA309_IOC_SEND, send, frame.len = 9);
	EXPECT_REFUSED(EINVAL, CIA309_IOC_SEND, send, frame.can_id = 0x800);
	EXPECT_REFUSED(EINVAL, CIA309_IOC_SEND, send,
		       frame.can_id = CAN_ERR_FLAG);
	EXPECT_REFUSED(EINVAL, CIA309_IOC_SEND, send, frame.__res0 = 1);
	EXPECT_REFUSED(ENOENT, CIA309_IOC_SET_PARAM, param, id = 0);
	EXPECT_REFUSED(ENOENT, CIA309_IOC_GET_PARAM, param, id = 1000);
	EXPECT_REFUSED(ERANGE, CIA309_IOC_SET_PARAM, param, value = 0);

	/* The right number with another size is another operation. */
	EXPECT_EQ(-ENOTTY, RUN(write - (8 << _IOC_SIZESHIFT), &sdo));
	EXPECT_EQ(-ENOTTY, RUN(_IO(CIA309_IOC_MAGIC, 0xff), &sdo));
	EXPECT_TRUE(is_quiet(&self->rig));
}

TEST_F(abi, read_only_file_can_only_observe)
{
	struct cia309_sdo sdo = sdo_for(5, 0x1000, NULL, 0);
	struct cia309_param param = { .hdr.network = 1, .id = 1 };
	int fd = open_device(O_RDONLY);

	EXPECT_EQ(0, op_run(variant->door, fd, CIA309_IOC_GET_PARAM, &param));
	EXPECT_EQ(500, param.value);
	EXPECT_EQ(-EBADF,
		  op_run(variant->door, fd, CIA309_IOC_SET_PARAM, &param));
	EXPECT_EQ(-EBADF,
		  op_run(variant->door, fd, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(-EBADF, attach(fd, 2, "can0", 0));
	EXPECT_EQ(-EBADF, detach(fd, 1));
}

TEST_HARNESS_MAIN
