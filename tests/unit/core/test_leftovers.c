// SPDX-License-Identifier: GPL-2.0-or-later
/* What a broken transfer leaves behind, and what only looks like an answer. */
#include "../bench.h"

static void block_download_cut_off_as_it_opens_is_aborted(void **state)
{
	download(5, 0x2000, 0, "123456789", CIA309_SDO_BLOCK);
	expect("605#C600200009000000");
	set_link(CIA309_LINK_DOWN);
	set_link(CIA309_LINK_ACTIVE);

	upload(5, 0x1000, 0, 0);
	expect("605#8000200000000008");
	expect("605#4000100000000000");
}

static void end_of_a_block_upload_is_not_sent_again(void **state)
{
	struct errand *job = upload(5, 0x2000, 0, CIA309_SDO_BLOCK);

	feed("585#C200200007000000");
	feed("585#8131323334353637");
	buf_free(&bench.wire);
	bench.holds = true;
	feed("585#C100000000000000");
	assert_uploaded(job, "31323334353637");
	memset(&job->sdo, 0, sizeof(job->sdo));

	set_link(CIA309_LINK_DOWN);
	buf_free(&bench.driver);
	bench.holds = false;
	set_link(CIA309_LINK_ACTIVE);
	upload(5, 0x1000, 0, 0);
	expect("605#8000200000000008");
}

static void second_cancellation_does_not_hide_the_first(void **state)
{
	struct errand *job = new_upload(5, 0x1000, 0);

	cancel(download(5, 0x6040, 0, "a", 0));
	job->sdo.timeout_ms = 10;
	cancel(submit(CIA309_IOC_SDO_UPLOAD, job));

	job = download(5, 0x6040, 0, "b", 0);
	advance(99 * MS);
	feed("585#6040600000000000");
	assert_int_equal(job->result, PENDING);
}

static void nameless_aborts_do_not_time_out_for_ever(void **state)
{
	struct errand *job;

	cancel(upload(5, 0x1000, 0, 0));
	upload(5, 0x2001, 0, 0);
	job = upload(5, 0x2002, 0, 0);
	feed("585#8000000000000206");
	buf_free(&bench.wire);
	advance(500 * MS);
	expect("605#8001200000000405");
	expect_nothing();
	advance(100 * MS);
	expect("605#4002200000000000");
	feed("585#8000000000000206");
	assert_failed(job, EREMOTEIO, 0x06020000);
}

static void abort_in_mid_transfer_may_be_followed_by_another(void **state)
{
	struct errand *job;

	download(5, 0x2000, 0, "123456789", 0);
	job = download(5, 0x2000, 0, "a", 0);
	feed("585#6000200000000000");
	buf_free(&bench.wire);
	bench.holds = true;
	feed("585#2000000000000000");
	feed("585#8000200000000305");

	/* The wait counts from when the segment has left. */
	advance(200 * MS);
	bench.holds = false;
	bench_transmit();
	expect("605#1B38390000000000");
	bench_transmit();
	expect(PROBE);
	feed("585#8000200001000405");
	advance(100 * MS);
	expect("605#2F00200061000000");
	assert_int_equal(job->result, PENDING);
}

static void abort_for_a_stray_segment_does_not_shift_the_answers(void **state)
{
	struct errand *job;

	download(5, 0x2000, 0, "a", 0);
	job = download(5, 0x2000, 0, "b", 0);
	feed("585#8000200001000405");
	feed("585#6000200000000000");
	assert_int_equal(job->result, PENDING);
}

static void copy_of_an_ignored_answer_is_doubted_too(void **state)
{
	struct errand *job;

	cancel(download(5, 0x6040, 0, "a", 0));
	job = download(5, 0x6040, 0, "b", 0);
	bench.holds = true;
	advance(100 * MS - 1);
	feed("585#6040600000000000");
	advance(1);
	feed("585#6040600000000000");
	bench_transmit();
	feed("585#8040600030000906");
	assert_failed(job, EREMOTEIO, 0x06090030);
}

static void doubled_opening_of_a_block_upload_is_no_segment(void **state)
{
	upload(5, 0x2000, 0, CIA309_SDO_BLOCK);
	expect("605#A40020007F0E0000");
	feed("585#C000200000000000");
	feed("585#C000200000000000");
	expect("605#A300000000000000");
	expect_nothing();
}

static void device_that_boots_gets_no_more_block_segments(void **state)
{
	struct errand *job = download(5, 0x2000, 0, "AAAAAAABBBBBBBCCCCCCC",
				      CIA309_SDO_BLOCK);

	expect("605#C600200015000000");
	bench.holds = true;
	feed("585#A40020007F000000");
	feed("706#00");
	assert_int_equal(job->result, PENDING);
	bench.holds = false;
	feed("705#00");
	assert_failed(job, EPROTO, 0x08000000);
	expect("605#0141414141414141");
	expect("605#0242424242424242");
	expect("605#8000200000000008");
	expect_nothing();
}

static void request_of_another_client_spoils_the_segments(void **state)
{
	struct errand *job = upload(5, 0x2000, 0, 0);

	feed("585#4000200000000000");
	feed("605#4008100000000000");
	feed("585#0141424344454647");
	assert_failed(job, EPROTO, 0x08000000);

	job = upload(5, 0x1000, 0, 0);
	feed("605#4008100000000000");
	feed("585#4300100092010200");
	assert_uploaded(job, "92010200");
}

static void response_to_another_client_spoils_the_segments(void **state)
{
	struct errand *job = upload(5, 0x2000, 0, 0);

	bench.driver_room = 0;
	feed("585#4000200000000000");
	feed("585#4108100007000000");
	bench.driver_room = 10;
	advance(MS);
	feed("585#0141424344454647");
	assert_failed(job, EPROTO, 0x08000000);
}

static void answer_to_a_stray_block_segment_confirms_nothing(void **state)
{
	struct errand *job;

	download(5, 0x2000, 0, "123456789", CIA309_SDO_BLOCK);
	job = download(5, 0x6040, 0, "a", 0);
	feed("585#A40020007F000000");
	feed("585#8000200001000405");
	feed("585#6040600000000000");
	assert_int_equal(job->result, PENDING);
}

static void copy_does_not_outlast_an_ignored_refusal(void **state)
{
	struct errand *job;

	cancel(upload(5, 0x1000, 0, 0));
	download(5, 0x6040, 0, "a", 0);
	job = download(5, 0x6040, 0, "b", 0);
	bench.holds = true;
	feed("585#6040600000000000");
	feed("585#6040600000000000");
	bench_transmit();
	feed("585#8000000030000906");
	advance(499 * MS);
	assert_int_equal(job->result, PENDING);
}

static void doubled_last_segment_does_not_end_the_upload(void **state)
{
	struct errand *job = upload(5, 0x2000, 0, CIA309_SDO_BLOCK);
	struct can_frame segment = frame_of("585#0131323334353637");

	feed("585#C000200000000000");
	for (; segment.data[0] < 65; segment.data[0]++)
		feed_frame(&segment);
	feed("585#C131323300000000");
	feed("585#C131323300000000");
	assert_int_equal(job->result, PENDING);
	feed("585#D100000000000000");
	assert_int_equal(job->sdo.length, 64 * 7 + 3);
}

static void block_may_go_on_after_what_seemed_its_last_segment(void **state)
{
	struct errand *job;

	upload(5, 0x2000, 0, CIA309_SDO_BLOCK);
	job = upload(5, 0x1000, 0, 0);
	feed("585#C000200000000000");
	feed("585#8131323334353637");
	feed("585#0141424344454647");
	feed("585#4300100011111111");
	assert_int_equal(job->result, PENDING);
}

static void wait_after_a_pause_starts_when_our_frame_has_left(void **state)
{
	struct errand *job = new_upload(5, 0x2000, 0);
	struct can_frame segment = frame_of("585#0131323334353637");

	job->hdr.flags = CIA309_SDO_BLOCK | CIA309_SDO_MORE;
	job->sdo.size = CIA309_SDO_MIN_PIECE;
	submit(CIA309_IOC_SDO_UPLOAD, job);
	bench.holds = true;
	feed("585#C000200000000000");
	for (; segment.data[0] <= 127; segment.data[0]++)
		feed_frame(&segment);
	assert_true(job->hdr.result & CIA309_RESULT_MORE);
	feed("585#8000200000000008");

	job = upload(5, 0x1000, 0, 0);
	advance(200 * MS);
	bench_transmit();
	advance(99 * MS);
	assert_false(job->hdr.result & CIA309_RESULT_STARTED);
	advance(MS);
	assert_true(job->hdr.result & CIA309_RESULT_STARTED);
}

static void abort_by_another_client_stops_the_block(void **state)
{
	static const char data[100];
	struct errand *job = new_download(5, 0x2000, 0, data, sizeof(data));

	job->hdr.flags = CIA309_SDO_BLOCK;
	submit(CIA309_IOC_SDO_DOWNLOAD, job);
	expect("605#C600200064000000");
	bench.holds = true;
	feed("585#A40020007F000000");
	feed("605#8000200000000008");
	assert_int_equal(job->result, -EPROTO);

	for (int i = 0; i < 4; i++)
		bench_transmit();
	expect("605#0100000000000000");
	expect("605#0200000000000000");
	expect("605#8000200000000008");
	expect_nothing();
}

static void next_piece_does_not_go_into_another_transfer(void **state)
{
	static const char data[CIA309_SDO_MIN_PIECE];
	struct errand *job = new_download(5, 0x2000, 0, data, sizeof(data));
	struct can_frame segment;

	job->hdr.flags = CIA309_SDO_MORE;
	submit(CIA309_IOC_SDO_DOWNLOAD, job);
	take_frame(&segment);
	feed("585#6000200000000000");
	while (take_frame(&segment))
		feed(segment.data[0] & 0x10 ? "585#3000000000000000" :
					      "585#2000000000000000");
	feed("605#2100300007000000");
	feed("585#6000300000000000");

	job = new_download(5, 0x2000, 0, data, 7);
	job->hdr.flags = CIA309_SDO_CONTINUE;
	submit(CIA309_IOC_SDO_DOWNLOAD, job);
	expect("605#8000200000000008");
	assert_int_equal(job->result, -EPROTO);
}

static void nameless_refusal_of_blocks_counts_after_a_named_abort(void **state)
{
	download(5, 0x2000, 0, "123456", CIA309_SDO_BLOCK);
	upload(5, 0x1000, 0, CIA309_SDO_BLOCK);
	feed("585#8000000001000405");
	feed("585#6000200000000000");
	buf_free(&bench.wire);
	feed("585#8000200030000906");

	expect_nothing();
	advance(100 * MS);
	assert_non_null(strstr(next_frame(), "605#A4001000"));
	feed("585#8000000001000405");
	expect("605#4000100000000000");
}

static void one_named_abort_does_not_hide_the_nameless_ones(void **state)
{
	struct errand *job;

	upload(5, 0x2000, 0, 0);
	feed("585#8000000000000206");
	upload(5, 0x2001, 0, 0);
	feed("585#4101200008000000");
	feed("585#8001200000000008");

	job = upload(5, 0x2002, 0, 0);
	assert_false(job->hdr.result & CIA309_RESULT_STARTED);
	advance(100 * MS);
	feed("585#8000000000000206");
	assert_int_equal(job->result, -EREMOTEIO);
}

static void device_left_in_mid_transfer_is_told_first(void **state)
{
	struct errand *job = download(5, 0x2000, 0, "123456789",
				      CIA309_SDO_BLOCK);

	feed("585#A400200001000000");
	buf_free(&bench.wire);
	set_link(CIA309_LINK_DOWN);
	assert_failed(job, ENETDOWN, 0);
	set_link(CIA309_LINK_ACTIVE);
	expect_nothing();

	upload(5, 0x1000, 0, 0);
	expect("605#8000200000000008");
	advance(100 * MS);
	expect("605#4000100000000000");
}

static void wait_for_a_late_answer_starts_when_the_abort_has_left(void **state)
{
	struct errand *second;

	bench.holds = true;
	cancel(download(5, 0x6040, 0, "a", 0));
	second = download(5, 0x6040, 0, "b", 0);
	advance(500 * MS);
	bench_transmit();
	feed("585#6040600000000000");
	bench_transmit();
	feed("585#6040600000000000");
	assert_int_equal(second->result, PENDING);
}

static void answer_from_before_a_fault_confirms_no_later_write(void **state)
{
	struct errand *second;

	download(5, 0x6040, 0, "a", 0);
	set_link(CIA309_LINK_DOWN);
	set_link(CIA309_LINK_ACTIVE);
	second = download(5, 0x6040, 0, "b", 0);
	feed("585#6040600000000000");
	assert_int_equal(second->result, PENDING);
}

static void doubled_response_does_not_confirm_the_next_write(void **state)
{
	struct errand *second, *third;

	download(5, 0x6040, 0, "a", 0);
	second = download(5, 0x6040, 0, "b", 0);
	third = download(5, 0x6040, 0, "c", 0);
	bench.holds = true;
	feed("585#6040600000000000");
	feed("585#6040600000000000");
	bench_transmit();
	advance(MS);
	feed("585#8040600030000906");
	assert_failed(second, EREMOTEIO, 0x06090030);

	/* Here it is the true answer, from a driver that reports it first. */
	feed("585#8040600030000906");
	bench_transmit();
	advance(20 * MS);
	assert_failed(third, EREMOTEIO, 0x06090030);
}

static void abort_kept_over_a_fault_blocks_no_borrower_of_its_ids(void **state)
{
	struct errand *job = new_upload(6, 0x1000, 0);

	upload(5, 0x2000, 0, 0);
	feed("585#4100200014000000");
	buf_free(&bench.wire);
	set_link(CIA309_LINK_DOWN);
	set_link(CIA309_LINK_ACTIVE);
	job->sdo.cob_request = 0x605;
	job->sdo.cob_response = 0x585;
	submit(CIA309_IOC_SDO_UPLOAD, job);
	expect("605#8000200000000008");
	expect("605#4000100000000000");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(block_download_cut_off_as_it_opens_is_aborted),
		BENCH_TEST(end_of_a_block_upload_is_not_sent_again),
		BENCH_TEST(second_cancellation_does_not_hide_the_first),
		BENCH_TEST(nameless_aborts_do_not_time_out_for_ever),
		BENCH_TEST(abort_in_mid_transfer_may_be_followed_by_another),
		BENCH_TEST(
			abort_for_a_stray_segment_does_not_shift_the_answers),
		BENCH_TEST(copy_of_an_ignored_answer_is_doubted_too),
		BENCH_TEST(doubled_opening_of_a_block_upload_is_no_segment),
		BENCH_TEST(device_that_boots_gets_no_more_block_segments),
		BENCH_TEST(request_of_another_client_spoils_the_segments),
		BENCH_TEST(response_to_another_client_spoils_the_segments),
		BENCH_TEST(answer_to_a_stray_block_segment_confirms_nothing),
		BENCH_TEST(copy_does_not_outlast_an_ignored_refusal),
		BENCH_TEST(doubled_last_segment_does_not_end_the_upload),
		BENCH_TEST(block_may_go_on_after_what_seemed_its_last_segment),
		BENCH_TEST(wait_after_a_pause_starts_when_our_frame_has_left),
		BENCH_TEST(abort_by_another_client_stops_the_block),
		BENCH_TEST(next_piece_does_not_go_into_another_transfer),
		BENCH_TEST(
			nameless_refusal_of_blocks_counts_after_a_named_abort),
		BENCH_TEST(one_named_abort_does_not_hide_the_nameless_ones),
		BENCH_TEST(device_left_in_mid_transfer_is_told_first),
		BENCH_TEST(
			wait_for_a_late_answer_starts_when_the_abort_has_left),
		BENCH_TEST(answer_from_before_a_fault_confirms_no_later_write),
		BENCH_TEST(doubled_response_does_not_confirm_the_next_write),
		BENCH_TEST(
			abort_kept_over_a_fault_blocks_no_borrower_of_its_ids),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
