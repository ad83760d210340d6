// SPDX-License-Identifier: GPL-2.0-or-later
/* Block transfers. 31C3h is the published check value of their CRC. */
#include "../bench.h"

static struct errand *start_download(const char *initiated)
{
	struct errand *job = download(5, 0x2000, 0, "123456789",
				      CIA309_SDO_BLOCK);

	advance(100 * MS);
	expect("605#C600200009000000");
	feed(initiated);
	return job;
}

static struct errand *start_upload(const char *initiated)
{
	struct errand *job = upload(5, 0x2000, 0, CIA309_SDO_BLOCK);

	advance(100 * MS);
	expect("605#A40020007F0E0000");
	feed(initiated);
	return job;
}

static void download_resends_what_was_not_acknowledged(void **state)
{
	struct errand *job = start_download("585#A40020007F000000");

	expect("605#0131323334353637");
	expect("605#8238390000000000");
	feed("585#A2017F0000000000");
	expect("605#8138390000000000");
	feed("585#A2017F0000000000");
	expect("605#D5C3310000000000");
	assert_int_equal(job->result, PENDING);
	feed("585#A100000000000000");
	assert_int_equal(job->result, 0);
	assert_true(job->hdr.result & CIA309_RESULT_BLOCK);
}

static void download_to_a_device_without_crc(void **state)
{
	struct errand *job = start_download("585#A00020007F000000");

	expect("605#0131323334353637");
	expect("605#8238390000000000");
	feed("585#A202000000000000");
	expect("605#D500000000000000");
	feed("585#A100000000000000");
	assert_int_equal(job->result, 0);
}

static void download_keeps_to_the_block_size(void **state)
{
	start_download("585#A400200001000000");
	expect("605#0131323334353637");
	expect_nothing();
	feed("585#A201010000000000");
	expect("605#8138390000000000");
}

static void download_takes_an_early_acknowledgement(void **state)
{
	download(5, 0x2000, 0, "AAAAAAABBBBBBBCCCCCCCDDDDDDDEEEEEEE",
		 CIA309_SDO_BLOCK);
	expect("605#C600200023000000");
	bench.holds = true;
	feed("585#A40020007F000000");
	bench_transmit();
	feed("585#A2017F0000000000");
	bench_transmit_all();
	expect("605#0141414141414141");
	expect("605#0242424242424242");
	expect("605#0343434343434343");
	expect("605#0142424242424242");
	expect("605#0243434343434343");
}

static void download_refuses_impossible_answers(void **state)
{
	static const char *const cases[][2] = {
		{ "585#A2037F0000000000", "605#8000200003000405" },
		{ "585#A201000000000000", "605#8000200002000405" },
		{ "585#A201800000000000", "605#8000200002000405" },
		{ "585#A100000000000000", "605#8000200001000405" },
		{ "585#A2", "605#8000200003000405" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct errand *job = start_download("585#A40020007F000000");

		buf_free(&bench.wire);
		feed(cases[i][0]);
		assert_int_equal(job->result, -EPROTO);
		expect(cases[i][1]);
	}
}

static void download_that_gets_nowhere_ends(void **state)
{
	struct errand *job = start_download("585#A40020007F000000");
	int i;

	for (i = 0; i < 8; i++)
		feed("585#A2007F0000000000");
	assert_int_equal(job->result, PENDING);
	feed("585#A2007F0000000000");
	assert_failed(job, EPROTO, 0x05040003);
}

static void small_download_is_expedited(void **state)
{
	download(5, 0x2000, 0, "1234", CIA309_SDO_BLOCK);
	expect("605#2300200031323334");
}

static void device_without_blocks_gets_segments(void **state)
{
	struct errand *job = start_download("585#8000000001000405");

	expect("605#2100200009000000");
	feed("585#8000200001000405");
	assert_failed(job, EREMOTEIO, 0x05040001);
	expect_nothing();

	job = start_upload("585#8000200000000106");
	expect("605#4000200000000000");
	feed("585#4F00200031000000");
	assert_uploaded(job, "31");
	assert_false(job->hdr.result & CIA309_RESULT_BLOCK);
}

static void other_aborts_are_no_reason_to_write_again(void **state)
{
	struct errand *job = start_download("585#8000200002000106");

	assert_failed(job, EREMOTEIO, 0x06010002);
	expect_nothing();

	job = start_download("585#A40020007F000000");
	buf_free(&bench.wire);
	feed("585#8000200001000405");
	assert_failed(job, EREMOTEIO, 0x05040001);
	expect_nothing();
}

static void upload_follows_a_protocol_switch(void **state)
{
	struct errand *job = start_upload("585#4100200005000000");

	expect("605#6000000000000000");
	feed("585#0531323334350000");
	assert_uploaded(job, "3132333435");
}

static void upload_renumbers_after_a_gap(void **state)
{
	struct errand *job = start_upload("585#C600200015000000");

	expect("605#A300000000000000");
	feed("585#0141424344454647");
	feed("585#834F505152535455");
	expect("605#A2017F0000000000");
	feed("585#0148494A4B4C4D4E");
	feed("585#824F505152535455");
	expect("605#A2027F0000000000");
	/* Python's binascii.crc_hqx(b"ABCDEFGHIJKLMNOPQRSTU", 0) */
	feed("585#C1612C0000000000");
	expect("605#A100000000000000");
	assert_uploaded(job, "4142434445464748494A4B4C4D4E4F505152535455");
}

static struct errand *upload_nine_bytes(const char *initiated, const char *end)
{
	struct errand *job = start_upload(initiated);

	expect("605#A300000000000000");
	feed("585#0131323334353637");
	feed("585#0131323334353637");
	feed("585#8238390000000000");
	feed("585#8238390000000000");
	expect("605#A2027F0000000000");
	feed(end);
	return job;
}

static void upload_survives_doubled_frames_and_no_crc(void **state)
{
	struct errand *job = upload_nine_bytes("585#C000200000000000",
					       "585#D5FFFF0000000000");

	expect("605#A100000000000000");
	assert_uploaded(job, "313233343536373839");
}

static void upload_with_a_wrong_crc_or_size_gives_no_value(void **state)
{
	struct errand *job = upload_nine_bytes("585#C600200009000000",
					       "585#D5C3300000000000");

	assert_failed(job, EPROTO, 0x05040004);
	expect("605#8000200004000405");

	job = upload_nine_bytes("585#C20020000A000000", "585#D500000000000000");
	assert_failed(job, EPROTO, 0x06070013);
}

static void rest_of_a_cancelled_block_is_not_taken_for_an_answer(void **state)
{
	struct errand *job = start_upload("585#C600200000100000");

	expect("605#A300000000000000");
	cancel(job);
	expect("605#8000200000000008");
	job = upload(5, 0x1000, 0, 0);
	feed("585#4300100011111111");
	advance(100 * MS);
	expect("605#4000100000000000");
	feed("585#4300100092010200");
	assert_uploaded(job, "92010200");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(download_resends_what_was_not_acknowledged),
		BENCH_TEST(download_to_a_device_without_crc),
		BENCH_TEST(download_keeps_to_the_block_size),
		BENCH_TEST(download_takes_an_early_acknowledgement),
		BENCH_TEST(download_refuses_impossible_answers),
		BENCH_TEST(download_that_gets_nowhere_ends),
		BENCH_TEST(small_download_is_expedited),
		BENCH_TEST(device_without_blocks_gets_segments),
		BENCH_TEST(other_aborts_are_no_reason_to_write_again),
		BENCH_TEST(upload_follows_a_protocol_switch),
		BENCH_TEST(upload_renumbers_after_a_gap),
		BENCH_TEST(upload_survives_doubled_frames_and_no_crc),
		BENCH_TEST(upload_with_a_wrong_crc_or_size_gives_no_value),
		BENCH_TEST(
			rest_of_a_cancelled_block_is_not_taken_for_an_answer),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
