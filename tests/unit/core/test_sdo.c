// SPDX-License-Identifier: GPL-2.0-or-later
/* Expedited and segmented transfers, frame by frame as CiA 301 has them. */
#include "../bench.h"

static void expedited_upload_of_each_size(void **state)
{
	static const char *const cases[][2] = {
		{ "585#4F181001AABBCCDD", "AA" },
		{ "585#4B181001AABBCCDD", "AABB" },
		{ "585#47181001AABBCCDD", "AABBCC" },
		{ "585#43181001AABBCCDD", "AABBCCDD" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct errand *job = upload(5, 0x1018, 1, 0);

		expect("605#4018100100000000");
		feed(cases[i][0]);
		assert_uploaded(job, cases[i][1]);
		assert_int_equal(job->sdo.length, i + 1);
		assert_int_equal(job->hdr.result,
				 CIA309_RESULT_STARTED |
					 CIA309_RESULT_EXPEDITED);
	}
	expect_nothing();
}

static void expedited_download_always_gives_its_size(void **state)
{
	static const char *const cases[][2] = {
		{ "1", "605#2F81600031000000" },
		{ "12", "605#2B81600031320000" },
		{ "123", "605#2781600031323300" },
		{ "1234", "605#2381600031323334" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct errand *job = download(5, 0x6081, 0, cases[i][0], 0);

		expect(cases[i][1]);
		assert_int_equal(job->result, PENDING);
		feed("585#6081600000000000");
		assert_int_equal(job->result, 0);
	}
}

static void unsized_response_is_cut_to_the_buffer(void **state)
{
	struct errand *job = new_upload(5, 0x6041, 0);

	job->sdo.size = 2;
	submit(CIA309_IOC_SDO_UPLOAD, job);
	feed("585#424160003702CCDD");
	assert_uploaded(job, "3702");
	assert_true(job->hdr.result & CIA309_RESULT_UNSIZED);
}

static void sized_response_is_never_cut_silently(void **state)
{
	struct errand *job = new_upload(5, 0x6041, 0);

	job->sdo.size = 2;
	submit(CIA309_IOC_SDO_UPLOAD, job);
	feed("585#4341600037020100");
	assert_int_equal(job->result, -EMSGSIZE);
	assert_int_equal(job->sdo.length, 4);
}

static void short_frame_is_taken_if_it_has_the_value(void **state)
{
	struct errand *job = upload(5, 0x6041, 0, 0);

	feed("585#4B4160003702");
	assert_uploaded(job, "3702");
}

static void short_frame_never_yields_a_value_that_it_lacks(void **state)
{
	static const char *const responses[] = {
		"585#4B41600037",
		"585#42416000",
		"585#4141600009",
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(responses); i++) {
		struct errand *job = upload(5, 0x6041, 0, 0);

		advance(100 * MS);
		expect("605#4041600000000000");
		feed(responses[i]);
		assert_failed(job, EPROTO, 0x06070010);
		expect("605#8041600010000706");
	}
}

static void late_response_is_not_taken_for_the_next_object(void **state)
{
	struct errand *first, *second;

	SET(SDO_TIMEOUT_MS, 100);
	first = upload(5, 0x1000, 0, 0);
	second = upload(5, 0x1018, 1, 0);
	expect("605#4000100000000000");
	advance(100 * MS - 1);
	assert_int_equal(first->result, PENDING);
	advance(1);
	assert_failed(first, ETIMEDOUT, 0x05040000);
	expect("605#8000100000000405");
	expect("605#4018100100000000");

	advance(10 * MS);
	feed("585#4300100092010200");
	feed("585#8000100000000206");
	feed("585#8000000000000206");
	assert_int_equal(second->result, PENDING);
	feed("585#43181001FB000000");
	assert_uploaded(second, "FB000000");
}

static void late_confirmation_is_not_taken_for_the_next_write(void **state)
{
	struct errand *second;

	download(5, 0x6040, 0, "a", 0);
	second = download(5, 0x6040, 0, "b", 0);
	advance(510 * MS);
	expect("605#2F40600061000000");
	expect("605#8040600000000405");
	expect_nothing();

	feed("585#6040600000000000");
	advance(90 * MS);
	expect("605#2F40600062000000");
	assert_int_equal(second->result, PENDING);
	feed("585#8040600030000906");
	assert_failed(second, EREMOTEIO, 0x06090030);
}

static void write_is_never_retried(void **state)
{
	struct errand *job = download(5, 0x5030, 0, "1", 0);

	advance(60 * NSEC_PER_SEC);
	assert_failed(job, ETIMEDOUT, 0x05040000);
	expect("605#2F30500031000000");
	expect("605#8030500000000405");
	expect_nothing();
}

static void vendor_abort_code_is_passed_on(void **state)
{
	struct errand *job = download(5, 0x5030, 0, "1", 0);

	expect("605#2F30500031000000");
	feed("585#803050000900000F");
	assert_failed(job, EREMOTEIO, 0x0f000009);
	advance(NSEC_PER_SEC);
	expect_nothing();
}

static void abort_that_names_no_object_is_taken(void **state)
{
	struct errand *job = upload(5, 0x2000, 0, 0);

	feed("585#8000000000000206");
	assert_failed(job, EREMOTEIO, 0x06020000);
}

static void timeout_in_mid_transfer_aborts_and_frees_the_node(void **state)
{
	struct errand *first = upload(5, 0x2000, 0, 0);

	upload(5, 0x1000, 0, 0);
	expect("605#4000200000000000");
	feed("585#4100200014000000");
	expect("605#6000000000000000");
	advance(500 * MS);
	assert_failed(first, ETIMEDOUT, 0x05040000);
	expect("605#8000200000000405");
	expect("605#4000100000000000");
}

static void segmented_download_counts_its_unused_bytes(void **state)
{
	struct errand *job = download(5, 0x2000, 0, "123456789", 0);

	expect("605#2100200009000000");
	feed("585#6000200000000000");
	expect("605#0031323334353637");
	feed("585#2000000000000000");
	expect("605#1B38390000000000");
	assert_int_equal(job->result, PENDING);
	feed("585#30");
	assert_int_equal(job->result, 0);
}

static void empty_object_goes_both_ways(void **state)
{
	struct errand *job = download(5, 0x2000, 0, "", 0);

	expect("605#2100200000000000");
	feed("585#6000200000000000");
	expect("605#0F00000000000000");
	feed("585#2000000000000000");
	assert_int_equal(job->result, 0);

	job = upload(5, 0x2000, 0, 0);
	feed("585#4100200000000000");
	feed("585#0F00000000000000");
	assert_uploaded(job, "");
}

static struct errand *start_segmented_upload(const char *initiated)
{
	struct errand *job = upload(5, 0x2000, 0, 0);

	advance(100 * MS);
	expect("605#4000200000000000");
	feed(initiated);
	expect("605#6000000000000000");
	feed("585#0031323334353637");
	expect("605#7000000000000000");
	return job;
}

static void segmented_upload_with_or_without_a_size(void **state)
{
	static const char *const cases[][2] = {
		{ "585#4100200009000000", "585#1B38390000000000" },
		{ "585#4000200000000000", "585#1B38390000000000" },
		{ "585#4100200009000000", "585#1B3839" },
		{ "585#4100200009000000", "585#1138390000000000" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct errand *job = start_segmented_upload(cases[i][0]);

		feed(cases[i][1]);
		assert_uploaded(job, "313233343536373839");
	}
}

static void broken_segment_aborts_with_its_cause(void **state)
{
	static const char *const cases[][2] = {
		{ "585#0B38390000000000", "605#8000200000000305" },
		{ "585#3000000000000000", "605#8000200001000405" },
		{ "585#1D38000000000000", "605#8000200013000706" },
		{ "585#1938393000000000", "605#8000200012000706" },
		{ "585#1038393031323334", "605#8000200012000706" },
		{ "585#1B38", "605#8000200010000706" },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct errand *job = start_segmented_upload(
			"585#4100200009000000");

		feed(cases[i][0]);
		assert_int_equal(job->result, -EPROTO);
		expect(cases[i][1]);
	}
}

static void endless_empty_segments_end_the_transfer(void **state)
{
	struct errand *job = start_segmented_upload("585#4000200000000000");
	int i;

	for (i = 0; i < 10; i++)
		feed(i % 2 ? "585#0E00000000000000" : "585#1E00000000000000");
	assert_int_equal(job->result, -EPROTO);
}

static void object_too_large_is_refused_with_its_size(void **state)
{
	struct errand *job = upload(5, 0x2000, 0, 0);

	expect("605#4000200000000000");
	feed("585#4100200001000001");
	assert_failed(job, EMSGSIZE, 0x05040005);
	assert_int_equal(job->sdo.length, 0x01000001);
	expect("605#8000200005000405");
}

static void size_is_counted_when_the_buffer_is_full(void **state)
{
	u32 flags;

	for (flags = 0; flags <= CIA309_SDO_TRUNCATE;
	     flags += CIA309_SDO_TRUNCATE) {
		struct errand *job = new_upload(5, 0x2000, 0);

		job->sdo.size = 3;
		job->hdr.flags = flags;
		submit(CIA309_IOC_SDO_UPLOAD, job);
		feed("585#4000200000000000");
		feed("585#0031323334353637");
		feed("585#1B38390000000000");
		assert_int_equal(job->result, flags ? 0 : -EMSGSIZE);
		assert_int_equal(job->sdo.length, 9);
		assert_string_equal(hex_of(&job->data), "313233");
	}
}

static void host_out_of_memory_aborts(void **state)
{
	struct errand *job = start_segmented_upload("585#4100200009000000");

	bench.store_error = -ENOMEM;
	feed("585#1B38390000000000");
	assert_failed(job, ENOMEM, 0x05040005);
	expect("605#8000200005000405");
}

static void foreign_frames_neither_answer_nor_extend_the_wait(void **state)
{
	struct errand *job = upload(5, 0x1000, 0, 0);

	advance(400 * MS);
	feed("586#4300100092010200");
	feed("00000585#4300100092010200");
	feed("605#4300100092010200");
	feed("585#R8");
	feed("585#");
	feed("585#6000100000000000");
	feed("585#0031323334353637");
	assert_int_equal(job->result, PENDING);
	advance(100 * MS);
	assert_int_equal(job->result, -ETIMEDOUT);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(expedited_upload_of_each_size),
		BENCH_TEST(expedited_download_always_gives_its_size),
		BENCH_TEST(unsized_response_is_cut_to_the_buffer),
		BENCH_TEST(sized_response_is_never_cut_silently),
		BENCH_TEST(short_frame_is_taken_if_it_has_the_value),
		BENCH_TEST(short_frame_never_yields_a_value_that_it_lacks),
		BENCH_TEST(late_response_is_not_taken_for_the_next_object),
		BENCH_TEST(late_confirmation_is_not_taken_for_the_next_write),
		BENCH_TEST(write_is_never_retried),
		BENCH_TEST(vendor_abort_code_is_passed_on),
		BENCH_TEST(abort_that_names_no_object_is_taken),
		BENCH_TEST(timeout_in_mid_transfer_aborts_and_frees_the_node),
		BENCH_TEST(segmented_download_counts_its_unused_bytes),
		BENCH_TEST(empty_object_goes_both_ways),
		BENCH_TEST(segmented_upload_with_or_without_a_size),
		BENCH_TEST(broken_segment_aborts_with_its_cause),
		BENCH_TEST(endless_empty_segments_end_the_transfer),
		BENCH_TEST(object_too_large_is_refused_with_its_size),
		BENCH_TEST(size_is_counted_when_the_buffer_is_full),
		BENCH_TEST(host_out_of_memory_aborts),
		BENCH_TEST(foreign_frames_neither_answer_nor_extend_the_wait),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
