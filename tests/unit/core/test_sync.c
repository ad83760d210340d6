// SPDX-License-Identifier: GPL-2.0-or-later
/* SYNC and TIME. */
#include "../bench.h"

static void sync_lies_on_a_grid_that_lateness_does_not_shift(void **state)
{
	int i;

	SET(SYNC_PERIOD_US, 1000);
	for (i = 0; i < 1000; i++) {
		advance(i ? 700 * US - 1 : MS - 1);
		expect_nothing();
		stall(300 * US + 1);
		expect("080#");
	}
	assert_int_equal(COUNT(SYNCS), 1000);
	assert_int_equal(COUNT(SYNC_MISSED), 0);
	assert_int_equal(COUNT(SYNC_WORST_NS), 300 * US);
	/* From 256 us to under 512 us. */
	assert_int_equal(COUNT(SYNC_LATENESS + 9), 1000);
}

static void missed_cycles_are_counted_and_never_made_up(void **state)
{
	SET(SYNC_PERIOD_US, 1000);
	stall(5200 * US);
	expect("080#");
	expect_nothing();
	assert_int_equal(COUNT(SYNC_MISSED), 4);

	/* This one would be followed by the next within 400 us. */
	stall(1400 * US);
	expect_nothing();
	assert_int_equal(COUNT(SYNC_MISSED), 5);
	advance(400 * US);
	expect("080#");
}

static void sync_that_cannot_leave_is_not_piled_up(void **state)
{
	SET(SYNC_PERIOD_US, 1000);
	bench.driver_room = 0;
	advance(3600 * US);
	bench.driver_room = 10;
	bench.holds = true;
	advance(5 * MS);
	bench_transmit_all();
	/* The first may only have lost its echo. */
	expect("080#");
	expect("080#");
	expect_nothing();
	assert_int_equal(COUNT(SYNC_MISSED), 6);
}

static void sync_that_nobody_acknowledges_stays_alone(void **state)
{
	SET(SYNC_PERIOD_US, 10000);
	bench.holds = true;
	advance(11 * MS);
	feed(FRAME_ERROR_PASSIVE);
	advance(900 * MS);
	bench_transmit_all();
	expect("080#");
	expect_nothing();
}

/* At 125 kbit/s this SYNC ends 48 bits, or 384 us, after it has begun. */
static void lateness_is_what_the_echo_shows(void **state)
{
	describe_link(125000, true);
	SET(SYNC_PERIOD_US, 10000);
	bench.holds = true;
	advance(10 * MS + 384 * US);
	bench_transmit();
	assert_int_equal(COUNT(SYNC_WORST_NS), 0);
	assert_int_equal(COUNT(SYNC_LATENESS), 1);

	advance(10 * MS + 700 * US);
	bench_transmit();
	assert_int_equal(COUNT(SYNC_WORST_NS), 700 * US);
	take_event(CIA309_EVENT_SYNC);
	assert_int_equal(take_event(CIA309_EVENT_SYNC).sync.lateness_ns,
			 700 * US);
}

static void start_two_inputs(u8 transmission)
{
	describe_link(1000000, true);
	obey(CIA309_NMT_START);
	add_pdo(new_pdo(0, 1, 0x181, transmission, 8));
	add_pdo(new_pdo(0, 2, 0x182, transmission, 8));
	SET(SYNC_PERIOD_US, 1000);
	bench.holds = true;
}

static void expect_inputs(u8 value)
{
	assert_int_equal(bench.inputs.pdos[0].data[0], value);
	assert_int_equal(bench.inputs.pdos[1].data[0], value);
}

static void answer_before_the_echo(u8 every, unsigned int missing)
{
	struct can_frame frame = { .len = 1 };
	unsigned int cycle;

	start_two_inputs(every);
	advance(150 * US);
	for (cycle = 1; cycle <= 12; cycle++) {
		advance(MS);
		frame.can_id = 0x181;
		frame.data[0] = cycle / every;
		if (cycle % every == 0 && cycle != missing)
			feed_frame(&frame);
		bench_transmit();
		frame.can_id = 0x182;
		if (cycle % every == 0)
			feed_frame(&frame);
		if (cycle != missing + 1)
			expect_inputs((cycle - 1) / every);
	}
	assert_int_equal(COUNT(SYNCS), 12);
}

static void answer_before_the_echo_is_of_the_new_cycle(void **state)
{
	answer_before_the_echo(1, 5);
}

static void answer_to_every_third_sync_is_of_the_new_cycle(void **state)
{
	answer_before_the_echo(3, 0);
}

static void frame_that_held_up_the_sync_is_of_the_old_cycle(void **state)
{
	start_two_inputs(1);
	advance(MS);
	bench_transmit();
	feed("181#01");
	advance(MS + 30 * US);
	feed("182#01");
	bench_transmit();
	expect_inputs(1);
}

static void counter_runs_from_one_to_its_overflow(void **state)
{
	SET(SYNC_OVERFLOW, 3);
	SET(SYNC_COB, 0x60012345);
	SET(SYNC_PERIOD_US, 250);
	advance(600 * US);
	SET(SYNC_PERIOD_US, 250);
	advance(400 * US);
	expect("00012345#01");
	expect("00012345#02");
	expect("00012345#03");
	expect("00012345#01");

	assert_int_equal(set_param(CIA309_PARAM_SYNC_PERIOD_US, 249), -ERANGE);
	assert_int_equal(set_param(CIA309_PARAM_SYNC_OVERFLOW, 1), -ERANGE);
	assert_int_equal(set_param(CIA309_PARAM_SYNC_COB, 0x85), -EADDRINUSE);
	assert_int_equal(set_param(CIA309_PARAM_SYNC_COB, 0x800), -ERANGE);
	SET(SYNC_PERIOD_US, 0);
	advance(NSEC_PER_SEC);
	expect_nothing();
}

static void sync_passes_all_that_waits(void **state)
{
	u8 node;

	SET(SYNC_PERIOD_US, 1000);
	bench.holds = true;
	for (node = 1; node < 10; node++)
		nmt(CIA309_NMT_START, node);
	advance(MS);
	assert_int_equal(COUNT(SYNC_WORST_NS), 0);
	bench_transmit_all();
	expect("000#0101");
	expect("000#0102");
	expect("080#");
}

static void stopped_gateway_sends_no_sync(void **state)
{
	SET(SYNC_PERIOD_US, 1000);
	obey(CIA309_NMT_STOP);
	advance(10 * MS);
	expect_nothing();
	assert_int_equal(COUNT(SYNC_MISSED), 0);
}

static void consumer_counts_cycles_and_misses_its_producer(void **state)
{
	SET(SYNC_COB, 0x80);
	SET(SYNC_PERIOD_US, 10000);
	advance(NSEC_PER_SEC);
	expect_no_event(ALARM);

	feed("080#07");
	assert_int_equal(take_event(CIA309_EVENT_SYNC).sync.counter, 7);
	assert_int_equal(bench.inputs.cycle, 1);
	advance(15 * MS - 1);
	expect_no_event(ALARM);
	advance(NSEC_PER_SEC);
	expect_alarm(SYNC_LOST);
	expect_no_event(ALARM);
	expect_nothing();
}

static struct errand *wait_cycle(u64 seen)
{
	struct errand *job = new_job();

	job->cycle.cycle = seen;
	job->cycle.timeout_ms = 100;
	return submit(CIA309_IOC_WAIT_CYCLE, job);
}

static void waiting_for_a_cycle_misses_none(void **state)
{
	struct errand *job = wait_cycle(0);

	assert_int_equal(job->result, PENDING);
	feed("080#");
	assert_int_equal(job->result, 0);
	assert_int_equal(job->cycle.cycle, 1);

	feed("080#");
	assert_int_equal(wait_cycle(1)->cycle.cycle, 2);
	job = wait_cycle(2);
	advance(100 * MS);
	assert_int_equal(job->result, -ETIMEDOUT);
}

static void those_who_wait_are_bounded(void **state)
{
	int i;

	for (i = 0; i < CIA309_MAX_CYCLE_WAITS; i++)
		assert_int_equal(wait_cycle(0)->result, PENDING);
	assert_int_equal(wait_cycle(0)->result, -ENOBUFS);
	feed("080#");
	assert_int_equal(wait_cycle(1)->result, PENDING);
}

static void time_is_counted_from_1984(void **state)
{
	struct cia309_event event;

	SET(TIME_PERIOD_MS, 1000);
	expect_nothing();
	/* date -ud '2000-01-01 12:00' +%s; 5844 days are sixteen years. */
	bench.wall_clock_ns = 946728000 * NSEC_PER_SEC;
	advance(NSEC_PER_SEC);
	expect("100#002E9302D416");

	feed("100#002E9302D416");
	expect_no_event(TIME);
	SET(TIME_COB, 0x80000100);
	feed("100#002E93F2D416");
	event = take_event(CIA309_EVENT_TIME);
	assert_int_equal(event.time.ms, 43200000);
	assert_int_equal(event.time.days, 5844);
	advance(10 * NSEC_PER_SEC);
	expect_nothing();
}

static void load_is_that_of_the_last_second(void **state)
{
	int i;

	for (i = 0; i < 3000; i++) {
		feed("185#0102030405060708");
		advance(MS);
	}
	/* Eight bytes make 111 bits with no stuffing, and 135 at worst. */
	assert_in_range(
		submit(CIA309_IOC_STATUS, new_job())->status.bits_per_second,
		111000, 135000);
	advance(2 * NSEC_PER_SEC);
	assert_int_equal(
		submit(CIA309_IOC_STATUS, new_job())->status.bits_per_second,
		0);
}

static void sync_that_may_just_be_late_gets_no_second(void **state)
{
	describe_link(125000, true);
	SET(SYNC_PERIOD_US, 1000);
	bench.holds = true;
	advance(2400 * US);
	assert_int_equal(bench.driver.len, sizeof(struct can_frame));
	assert_int_equal(COUNT(ECHOES_LOST), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(sync_lies_on_a_grid_that_lateness_does_not_shift),
		BENCH_TEST(missed_cycles_are_counted_and_never_made_up),
		BENCH_TEST(sync_that_cannot_leave_is_not_piled_up),
		BENCH_TEST(sync_that_nobody_acknowledges_stays_alone),
		BENCH_TEST(lateness_is_what_the_echo_shows),
		BENCH_TEST(answer_before_the_echo_is_of_the_new_cycle),
		BENCH_TEST(answer_to_every_third_sync_is_of_the_new_cycle),
		BENCH_TEST(frame_that_held_up_the_sync_is_of_the_old_cycle),
		BENCH_TEST(counter_runs_from_one_to_its_overflow),
		BENCH_TEST(sync_passes_all_that_waits),
		BENCH_TEST(stopped_gateway_sends_no_sync),
		BENCH_TEST(consumer_counts_cycles_and_misses_its_producer),
		BENCH_TEST(waiting_for_a_cycle_misses_none),
		BENCH_TEST(those_who_wait_are_bounded),
		BENCH_TEST(time_is_counted_from_1984),
		BENCH_TEST(load_is_that_of_the_last_second),
		BENCH_TEST(sync_that_may_just_be_late_gets_no_second),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
