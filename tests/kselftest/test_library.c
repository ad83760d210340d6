// SPDX-License-Identifier: GPL-2.0-or-later
/* libcia309 on the module, with simulated devices. */
#include <cia309.h>
#include <kselftest_harness.h>

#include "rig.h"

FIXTURE(library)
{
	struct rig rig;
	struct cia309 *handle;
	pid_t devices;
};

FIXTURE_VARIANT(library)
{
	unsigned int flags;
};

/* clang-format off */
FIXTURE_VARIANT_ADD(library, preferred) { 0 };
FIXTURE_VARIANT_ADD(library, ioctl) { CIA309_OPEN_NO_URING };
/* clang-format on */

FIXTURE_SETUP(library)
{
	rig_up(&self->rig);
	set_param(self->rig.fd, CIA309_PARAM_SDO_TIMEOUT_MS, PATIENCE_MS);
	ASSERT_EQ(0, cia309_open(&self->handle, variant->flags));
	ASSERT_EQ(!variant->flags && has_uring(),
		  cia309_uses_uring(self->handle));
}

FIXTURE_TEARDOWN(library)
{
	if (self->devices)
		stop_process(self->devices);
	cia309_close(self->handle);
	rig_down(&self->rig);
}

#define GW (self->handle)

TEST_F(library, blocking_calls)
{
	uint32_t abort_code = 1;
	char name[32] = "";

	self->devices = start_simulator(RIG_INTERFACE, "5");
	EXPECT_EQ(15,
		  cia309_sdo_read(GW, 1, 5, 0x1008, 0, name, 31, &abort_code));
	EXPECT_STREQ("cia309sim drive", name);
	EXPECT_EQ(0, abort_code);
	EXPECT_EQ(2, cia309_sdo_write(GW, 1, 5, 0x6040, 0, "\6", 2, NULL));
	EXPECT_EQ(-EREMOTEIO,
		  cia309_sdo_write(GW, 1, 5, 0x6041, 0, "\6", 2, &abort_code));
	EXPECT_EQ(0x06010002, abort_code);
}

TEST_F(library, large_numbers_do_not_wrap_round)
{
	EXPECT_EQ(-EINVAL,
		  cia309_sdo_write(GW, 1, 256 + 5, 0x6040, 0, "1", 1, NULL));
	EXPECT_EQ(-EINVAL,
		  cia309_sdo_write(GW, 1, 5, 0x16040, 0, "1", 1, NULL));
	EXPECT_EQ(-EINVAL,
		  cia309_sdo_write(GW, 1, 5, 0x6040, 256, "1", 1, NULL));
	EXPECT_EQ(-EINVAL, cia309_sdo_write(GW, 1, 5, 0x6040, 0, "1",
					    0x100000001, NULL));
	EXPECT_EQ(-ENXIO, cia309_nmt(GW, 0x10001, 5, CIA309_NMT_START));
	EXPECT_EQ(-EINVAL, cia309_nmt(GW, 1, 256, CIA309_NMT_START));
	EXPECT_TRUE(is_quiet(&self->rig));
}

TEST_F(library, frames_go_out_and_events_come_in)
{
	const struct can_frame frame = { .can_id = 0x7e5,
					 .len = 1,
					 .data = { 0x5e } };
	const struct can_filter filter = { 0x7e4, CAN_SFF_MASK };
	struct cia309_event events[2];

	ASSERT_EQ(0, cia309_subscribe(GW, CIA309_EVENT_BIT(CIA309_EVENT_FRAME),
				      1, &filter, 1));
	EXPECT_EQ(0, cia309_send(GW, 1, &frame));
	EXPECT_STREQ("7E5#5E", get(BUS));
	EXPECT_EQ(0, cia309_event_read(GW, events, 2, 10));
	put(BUS, "7E4#5E05");
	ASSERT_EQ(1, cia309_event_read(GW, events, 2, PATIENCE_MS));
	EXPECT_EQ(5, events[0].frame.data[1]);
}

TEST_F(library, all_nodes_at_once_and_more_than_a_ring_holds)
{
	static struct cia309_sdo sdos[4 * CIA309_MAX_NODE];
	static uint32_t serials[ARRAY_SIZE(sdos)];
	struct cia309_completion done;
	size_t i;

	self->devices = start_simulator(RIG_INTERFACE, "1-127");
	for (i = 0; i < ARRAY_SIZE(sdos); i++) {
		cia309_sdo_prepare(&sdos[i], 1, 1 + i % 127, 0x1018, 4,
				   &serials[i], 4);
		ASSERT_EQ(0,
			  cia309_submit(GW, CIA309_IOC_SDO_UPLOAD, &sdos[i]));
	}
	for (i = 0; i < ARRAY_SIZE(sdos); i++) {
		ASSERT_EQ(1, cia309_wait(GW, &done, 1, PATIENCE_MS));
		ASSERT_EQ(0, done.result);
	}
	EXPECT_EQ(0, cia309_wait(GW, &done, 1, 0));
	for (i = 0; i < ARRAY_SIZE(sdos); i++)
		ASSERT_EQ(1001 + i % 127, serials[i]);
}

TEST_F(library, cancel_reaches_a_request_not_yet_flushed)
{
	struct pollfd watched = { cia309_completion_fd(GW), POLLIN };
	struct cia309_completion done;
	struct cia309_sdo sdo;

	cia309_sdo_prepare(&sdo, 1, 5, 0x1000, 0, NULL, 0);
	ASSERT_EQ(0, cia309_submit(GW, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(0, cia309_cancel(GW, &sdo));
	EXPECT_EQ(1, poll(&watched, 1, PATIENCE_MS));
	ASSERT_EQ(1, cia309_wait(GW, &done, 1, 0));
	EXPECT_EQ(&sdo, done.request);
	EXPECT_EQ(-ECANCELED, done.result);
}

TEST_F(library, close_aborts_and_writes_nothing_afterwards)
{
	struct cia309_sdo sdo;

	cia309_sdo_prepare(&sdo, 1, 5, 0x1000, 0, NULL, 0);
	cia309_submit(GW, CIA309_IOC_SDO_UPLOAD, &sdo);
	cia309_flush(GW);
	get(BUS);
	cia309_close(GW);
	GW = NULL;
	sdo.abort_code = 1;
	EXPECT_STREQ("605#8000100000000008", get(BUS));
	EXPECT_TRUE(is_quiet(&self->rig));
	EXPECT_EQ(1, sdo.abort_code);
}

/* The sizes lie around the seams of the kernel's buffer. */
TEST_F(library, objects_arrive_byte_for_byte)
{
	static const size_t sizes[] = { 32, 33, 4112, 4113, 20000 };
	static unsigned char sent[20000], received[20001];
	struct cia309_sdo sdo;
	size_t i;

	self->devices = start_simulator(RIG_INTERFACE, "5:lose=9");
	for (i = 0; i < sizeof(sent); i++)
		sent[i] = i ^ i >> 8;
	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		cia309_sdo_prepare(&sdo, 1, 5, 0x2000, 0, sent, sizes[i]);
		sdo.hdr.flags = CIA309_SDO_BLOCK;
		ASSERT_EQ(0, cia309_call(GW, CIA309_IOC_SDO_DOWNLOAD, &sdo));

		memset(received, 0x55, sizeof(received));
		sdo.data = (uintptr_t)received;
		sdo.size = sizeof(received);
		ASSERT_EQ(0, cia309_call(GW, CIA309_IOC_SDO_UPLOAD, &sdo));
		ASSERT_EQ(sizes[i], sdo.length);
		ASSERT_EQ(0, memcmp(sent, received, sizes[i]));
		ASSERT_EQ(0x55, received[sizes[i]]);
	}
}

TEST_HARNESS_MAIN
