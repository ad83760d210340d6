// SPDX-License-Identifier: GPL-2.0-or-later
/* An SDO transfer that waits for its next piece. */
#include "../bench.h"

static const char zeros[CIA309_SDO_MIN_PIECE];

static struct errand *piece(u32 flags, size_t size)
{
	struct errand *job = new_download(5, 0x2000, 0, zeros, size);

	job->hdr.flags = flags;
	return submit(CIA309_IOC_SDO_DOWNLOAD, job);
}

/* 146 whole segments fit, and two bytes are left. */
static void first_piece(void)
{
	struct errand *job = piece(CIA309_SDO_MORE, sizeof(zeros));
	unsigned int i;

	expect("605#2000200000000000");
	feed("585#6000200000000000");
	for (i = 0; i < 146; i++) {
		expect(i % 2 ? "605#1000000000000000" : "605#0000000000000000");
		feed(i % 2 ? "585#3000000000000000" : "585#2000000000000000");
	}
	expect_nothing();
	assert_int_equal(job->result, 0);
	assert_int_equal(job->sdo.length, 1022);
	assert_true(job->hdr.result & CIA309_RESULT_MORE);
}

static void only_the_last_piece_ends_the_write(void **state)
{
	struct errand *job;

	first_piece();
	upload(5, 0x1000, 0, 0);
	advance(5000 * MS);
	expect_nothing();
	job = piece(CIA309_SDO_CONTINUE, 3);
	expect("605#0900000000000000");
	feed("585#2000000000000000");
	assert_int_equal(job->result, 0);
	assert_false(job->hdr.result & CIA309_RESULT_MORE);
	expect("605#4000100000000000");
}

static void forgotten_transfer_frees_the_node(void **state)
{
	first_piece();
	upload(5, 0x1000, 0, 0);
	advance(CIA309_SDO_HOLD_MS * MS);
	expect("605#8000200000000405");
	assert_int_equal(piece(CIA309_SDO_CONTINUE, 3)->result, -ESTALE);
	advance(100 * MS);
	expect("605#4000100000000000");
}

static void abandoned_transfer_is_aborted(void **state)
{
	first_piece();
	assert_int_equal(piece(CIA309_SDO_ABANDON, 0)->result, 0);
	expect("605#8000200000000008");
	assert_int_equal(piece(CIA309_SDO_CONTINUE, 3)->result, -ESTALE);
}

static void device_that_gives_up_ends_the_transfer(void **state)
{
	first_piece();
	feed("585#8000200000000405");
	assert_int_equal(piece(CIA309_SDO_CONTINUE, 3)->result, -ESTALE);
	expect_nothing();
}

static void bus_fault_ends_the_transfer(void **state)
{
	first_piece();
	set_link(CIA309_LINK_BUS_OFF);
	set_link(CIA309_LINK_ACTIVE);
	assert_int_equal(piece(CIA309_SDO_CONTINUE, 3)->result, -ESTALE);
}

static void pieces_must_add_up_to_the_total(void **state)
{
	struct errand *job = new_download(5, 0x2000, 0, zeros, sizeof(zeros));
	unsigned int i;

	job->hdr.flags = CIA309_SDO_MORE;
	job->sdo.total = 2000;
	submit(CIA309_IOC_SDO_DOWNLOAD, job);
	expect("605#21002000D0070000");
	feed("585#6000200000000000");
	for (i = 0; job->result == PENDING; i++) {
		next_frame();
		feed(i % 2 ? "585#3000000000000000" : "585#2000000000000000");
	}
	assert_int_equal(piece(CIA309_SDO_CONTINUE, 3)->result, -EINVAL);
	expect("605#8000200000000008");
}

static void small_piece_is_refused(void **state)
{
	assert_int_equal(piece(CIA309_SDO_MORE, sizeof(zeros) - 1)->result,
			 -EINVAL);
	expect_nothing();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(only_the_last_piece_ends_the_write),
		BENCH_TEST(forgotten_transfer_frees_the_node),
		BENCH_TEST(abandoned_transfer_is_aborted),
		BENCH_TEST(device_that_gives_up_ends_the_transfer),
		BENCH_TEST(bus_fault_ends_the_transfer),
		BENCH_TEST(pieces_must_add_up_to_the_total),
		BENCH_TEST(small_piece_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
