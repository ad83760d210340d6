// SPDX-License-Identifier: GPL-2.0-or-later
/* PDOs: their configuration, and when they are taken and sent. */
#include <stdio.h>

#include "../bench.h"

#define INPUT(number) (bench.inputs.pdos[(number)-1])

static void add(u32 flags, u16 number, u32 cob, u8 transmission)
{
	obey(CIA309_NMT_START);
	add_pdo(new_pdo(flags, number, cob, transmission, 8));
}

static void all_1024_pdos_work_at_once(void **state)
{
	char text[32];
	u16 n;

	for (n = 1; n <= CIA309_MAX_PDOS; n++) {
		add(0, n, 0x180 + n, 255);
		add(TX, n, 0x20010000 + 512 * n, 255);
	}
	for (n = 1; n <= CIA309_MAX_PDOS; n++) {
		sprintf(text, "%03X#%02X", 0x180 + n, n & 0xff);
		feed(text);
		assert_int_equal(INPUT(n).data[0], n & 0xff);
		assert_int_equal(INPUT(n).count, 1);
		write_pdo(n, "5A");
		sprintf(text, "%08X#5A", 0x10000 + 512 * n);
		expect(text);
	}
}

static void dummies_are_zero_and_keep_their_place(void **state)
{
	struct errand *job = new_pdo(TX, 1, 0x205, 255, 16);
	int i;

	obey(CIA309_NMT_START);
	job->config.count = 2;
	job->config.map[0] = 0x00050008;
	job->config.map[1] = 0x60400010;
	add_pdo(job);
	write_pdo(1, "FF0F00");
	expect("205#000F00");

	job = new_pdo(0, 1, 0x185, 255, 1);
	job->config.count = 64;
	for (i = 0; i < 64; i++)
		job->config.map[i] = i % 2 ? 0x00010001 : 0x60000101;
	add_pdo(job);
	feed("185#FFFFFFFFFFFFFFFF");
	assert_memory_equal(INPUT(1).data, "UUUUUUUU", 8);
}

static void bad_configuration_changes_nothing(void **state)
{
	static const u32 taken[] = { 0x186, 0,	   0x80,  0x85, 0x100,
				     0x585, 0x605, 0x705, 0x7e5 };
	struct errand *job = new_pdo(0, 1, 0x185, 255, 64);
	size_t i;

	add(0, 1, 0x185, 255);
	add(TX, 1, 0x186, 255);
	job->config.map[job->config.count++] = 0x60000101;
	assert_int_equal(set_pdo(job), -EMSGSIZE);
	for (i = 0; i < ARRAY_SIZE(taken); i++)
		assert_int_equal(set_pdo(new_pdo(0, 1, taken[i], 255, 8)),
				 -EADDRINUSE);
	assert_int_equal(set_pdo(new_pdo(0, 1, 0x185, 241, 8)), -EINVAL);
	assert_int_equal(set_pdo(new_pdo(0, 1, 0x800, 255, 8)), -EINVAL);
	assert_int_equal(set_pdo(new_pdo(0, 1, 0x185, 255, 0)), -EINVAL);
	assert_int_equal(set_pdo(new_pdo(0, 513, 0x187, 255, 8)), -EINVAL);
	assert_int_equal(write_pdo(1, "0102")->result, -EMSGSIZE);
	assert_int_equal(write_pdo(2, "01")->result, -ENOENT);

	feed("185#07");
	assert_int_equal(INPUT(1).data[0], 7);
	add(0, 1, 0x80000185, 255);
	add(0, 2, 0x185, 255);
	assert_int_equal(INPUT(1).len, 0);
}

static void short_frame_changes_nothing_and_is_reported_once(void **state)
{
	obey(CIA309_NMT_START);
	add_pdo(new_pdo(0, 3, 0x185, 255, 12));
	feed("185#3412FFFF");
	feed("185#99");
	feed("185#");
	assert_memory_equal(INPUT(3).data, "\x34\x02\0", 4);
	assert_int_equal(INPUT(3).count, 1);
	assert_int_equal(COUNT(PDO_SHORT), 2);
	assert_int_equal(take_event(CIA309_EVENT_ALARM).alarm.pdo, 3);
	expect_no_event(ALARM);
}

static void pdos_run_only_while_operational(void **state)
{
	add(0, 1, 0x185, 255);
	add(TX, 1, 0x205, 1);
	feed("185#01");
	write_pdo(1, "01");

	obey(CIA309_NMT_PREOPERATIONAL);
	feed("185#02");
	feed("080#");
	assert_int_equal(INPUT(1).data[0], 1);
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_STALE);
	assert_int_equal(write_pdo(1, "02")->result, -EL2HLT);
	write_image(1, "03");

	obey(CIA309_NMT_START);
	feed("080#");
	expect_nothing();
}

static void synchronous_rpdo_takes_effect_at_the_next_sync(void **state)
{
	add(0, 1, 0x185, 1);
	feed("185#01");
	feed("185#02");
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_NONE);
	expect_no_event(PDO);
	feed("080#");
	feed("080#");
	assert_int_equal(INPUT(1).data[0], 2);
	assert_int_equal(INPUT(1).count, 1);
	assert_int_equal(take_event(CIA309_EVENT_PDO).pdo.data[0], 2);
	expect_no_event(PDO);
}

static void rpdo_deadline_counts_from_the_first_frame(void **state)
{
	struct errand *job = new_pdo(0, 1, 0x185, 255, 8);

	obey(CIA309_NMT_START);
	job->config.deadline_ms = 50;
	add_pdo(job);
	advance(NSEC_PER_SEC);
	feed("185#01");
	advance(50 * MS - 1);
	expect_no_event(ALARM);
	advance(1);
	expect_alarm(RPDO_DEADLINE);
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_STALE);
	feed("185#01");
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_LIVE);
}

static void input_of_a_node_that_stops_is_stale(void **state)
{
	add(0, 1, 0x285, 255);
	add(0, 2, 0x286, 255);
	feed("285#01");
	feed("286#01");
	feed("705#05");
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_LIVE);
	feed("705#7F");
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_STALE);
	assert_int_equal(INPUT(2).quality, CIA309_QUALITY_LIVE);
}

static void input_of_a_node_that_is_told_to_stop_is_stale(void **state)
{
	add(0, 1, 0x285, 255);
	feed("285#01");
	nmt(CIA309_NMT_START, 5);
	nmt(CIA309_NMT_STOP, 6);
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_LIVE);
	nmt(CIA309_NMT_STOP, 5);
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_STALE);
	feed("285#01");
	feed("000#8000");
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_STALE);
}

static void sample_from_before_a_pause_in_sync_is_not_published(void **state)
{
	add(0, 1, 0x185, 1);
	SET(SYNC_PERIOD_US, 1000);
	advance(MS);
	feed("185#01");
	SET(SYNC_PERIOD_US, 0);
	advance(3600 * NSEC_PER_SEC);
	feed("080#");
	assert_int_equal(INPUT(1).quality, CIA309_QUALITY_NONE);
}

static void rpdo_is_polled_by_a_remote_frame(void **state)
{
	struct errand *job = new_job();

	add(0, 1, 0x185, 253);
	job->pdo.number = 1;
	submit(CIA309_IOC_PDO_POLL, job);
	expect("185#R1");
	feed("185#2A");
	assert_int_equal(job->result, 0);
	assert_int_equal(job->pdo.data[0], 42);

	submit(CIA309_IOC_PDO_POLL, job);
	advance(500 * MS);
	assert_int_equal(job->result, -ETIMEDOUT);
	add(0, 1, 0x40000185, 253);
	assert_int_equal(submit(CIA309_IOC_PDO_POLL, job)->result, -EOPNOTSUPP);
}

static void acyclic_tpdo_goes_once_after_each_write(void **state)
{
	add(TX, 1, 0x205, 0);
	feed("080#");
	write_pdo(1, "01");
	write_pdo(1, "02");
	expect_nothing();
	feed("080#");
	feed("080#");
	expect("205#02");
	expect_nothing();
}

static void cyclic_tpdo_follows_our_own_sync(void **state)
{
	add(TX, 1, 0x205, 2);
	add(TX, 2, 0x206, 1);
	SET(SYNC_PERIOD_US, 1000);
	write_pdo(1, "01");
	advance(4 * MS);
	expect("080#");
	expect("080#");
	expect("205#01");
	expect("080#");
	expect("080#");
	expect("205#01");
	expect_nothing();
}

static void start_value_sets_the_phase(void **state)
{
	struct errand *job = new_pdo(TX, 1, 0x205, 3, 8);
	char text[16];
	int i;

	obey(CIA309_NMT_START);
	job->config.sync_start = 2;
	add_pdo(job);
	write_pdo(1, "01");
	for (i = 3; i < 15; i++) {
		sprintf(text, "080#%02X", i % 6 + 1);
		feed(text);
		expect(i == 7 || i == 10 || i == 13 ? "205#01" : "nothing");
	}
}

static void window_drops_what_is_late_both_ways(void **state)
{
	u16 n;

	add(0, 1, 0x185, 1);
	for (n = 1; n <= 3; n++) {
		add(TX, n, 0x200 + n, 1);
		write_pdo(n, "01");
	}
	SET(SYNC_WINDOW_US, 500);
	bench.holds = true;
	feed("080#");
	advance(499 * US);
	feed("185#01");
	advance(US);
	feed("185#02");
	bench_transmit_all();
	expect("201#01");
	expect("202#01");
	expect_nothing();
	assert_int_equal(COUNT(PDO_LATE), 2);
	feed("080#");
	assert_int_equal(INPUT(1).data[0], 1);
}

static void remote_frames_are_answered_by_type(void **state)
{
	add(TX, 1, 0x201, 252);
	add(TX, 2, 0x202, 253);
	add(TX, 3, 0x40000203, 253);
	feed("202#R1");
	write_pdo(1, "01");
	write_pdo(2, "02");
	write_pdo(3, "03");
	feed("201#R1");
	feed("203#R1");
	advance(NSEC_PER_SEC);
	expect_nothing();

	feed("080#");
	write_pdo(1, "11");
	write_pdo(2, "12");
	feed("201#R1");
	feed("202#R1");
	expect("201#01");
	expect("202#12");
	expect_nothing();
}

static void inhibit_time_and_event_timer(void **state)
{
	struct errand *job = new_pdo(TX, 1, 0x205, 254, 8), *second;

	obey(CIA309_NMT_START);
	job->config.inhibit_100us = 100;
	job->config.event_ms = 50;
	add_pdo(job);
	advance(NSEC_PER_SEC);
	expect_nothing();

	assert_int_equal(write_pdo(1, "01")->result, 0);
	expect("205#01");
	second = write_pdo(1, "02");
	advance(10 * MS - 1);
	expect_nothing();
	assert_int_equal(second->result, PENDING);
	advance(1);
	expect("205#02");
	assert_int_equal(second->result, 0);

	advance(50 * MS - 1);
	expect_nothing();
	advance(1);
	expect("205#02");
}

static void write_during_the_last_frame_is_not_lost(void **state)
{
	struct errand *first, *second;

	add(TX, 1, 0x205, 255);
	bench.holds = true;
	first = write_pdo(1, "01");
	second = write_pdo(1, "02");
	bench_transmit();
	assert_int_equal(first->result, 0);
	assert_int_equal(second->result, PENDING);
	bench_transmit();
	expect("205#01");
	expect("205#02");
	assert_int_equal(second->result, 0);
}

static void image_is_sent_when_it_changes(void **state)
{
	add(TX, 1, 0x205, 255);
	write_image(1, "00");
	advance(MS);
	expect("205#00");
	write_image(1, "00");
	advance(MS);
	expect_nothing();
	write_image(1, "01");
	advance(MS);
	expect("205#01");
}

static void half_written_output_is_never_sent(void **state)
{
	add(TX, 1, 0x205, 1);
	write_image(1, "01");
	feed("080#");
	bench.outputs.pdos[0].sequence++;
	bench.outputs.pdos[0].data = 0xff;
	feed("080#");
	expect("205#01");
	expect("205#01");
}

static int stage(u16 number, u8 value, u32 flags)
{
	struct errand *job = new_job();

	job->hdr.flags = flags;
	job->pdo.number = number;
	job->pdo.len = 1;
	job->pdo.data[0] = value;
	return submit(CIA309_IOC_PDO_WRITE, job)->result;
}

static void staged_values_take_effect_together_or_never(void **state)
{
	obey(CIA309_NMT_START);
	add_pdo(new_pdo(CIA309_PDO_TRANSMIT, 1, 0x205, 1, 8));
	add_pdo(new_pdo(CIA309_PDO_TRANSMIT, 2, 0x206, 1, 8));
	assert_int_equal(stage(1, 0x11, CIA309_PDO_STAGE), 0);
	feed("080#");
	expect_nothing();
	assert_int_equal(stage(2, 0x12, CIA309_PDO_COMMIT), 0);
	feed("080#");
	expect("205#11");
	expect("206#12");

	assert_int_equal(stage(1, 0x21, CIA309_PDO_STAGE), 0);
	assert_int_equal(stage(3, 0x23, CIA309_PDO_COMMIT), -ENOENT);
	assert_int_equal(stage(2, 0x32, CIA309_PDO_COMMIT), 0);
	feed("080#");
	expect("205#11");
	expect("206#32");

	assert_int_equal(stage(1, 0x41, CIA309_PDO_STAGE), 0);
	feed("705#00");
	assert_int_equal(stage(2, 0x42, CIA309_PDO_COMMIT), 0);
	feed("080#");
	expect("206#42");
	expect_nothing();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(all_1024_pdos_work_at_once),
		BENCH_TEST(dummies_are_zero_and_keep_their_place),
		BENCH_TEST(bad_configuration_changes_nothing),
		BENCH_TEST(short_frame_changes_nothing_and_is_reported_once),
		BENCH_TEST(pdos_run_only_while_operational),
		BENCH_TEST(synchronous_rpdo_takes_effect_at_the_next_sync),
		BENCH_TEST(rpdo_deadline_counts_from_the_first_frame),
		BENCH_TEST(input_of_a_node_that_stops_is_stale),
		BENCH_TEST(input_of_a_node_that_is_told_to_stop_is_stale),
		BENCH_TEST(sample_from_before_a_pause_in_sync_is_not_published),
		BENCH_TEST(rpdo_is_polled_by_a_remote_frame),
		BENCH_TEST(acyclic_tpdo_goes_once_after_each_write),
		BENCH_TEST(cyclic_tpdo_follows_our_own_sync),
		BENCH_TEST(start_value_sets_the_phase),
		BENCH_TEST(window_drops_what_is_late_both_ways),
		BENCH_TEST(remote_frames_are_answered_by_type),
		BENCH_TEST(inhibit_time_and_event_timer),
		BENCH_TEST(write_during_the_last_frame_is_not_lost),
		BENCH_TEST(image_is_sent_when_it_changes),
		BENCH_TEST(half_written_output_is_never_sent),
		BENCH_TEST(staged_values_take_effect_together_or_never),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
