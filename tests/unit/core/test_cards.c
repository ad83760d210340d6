// SPDX-License-Identifier: GPL-2.0-or-later
/* Drivers that lose echoes, give them early, or do not come back. */
#include "../bench.h"

static void expect_no_stall(void)
{
	bench.holds = false;
	advance(10 * NSEC_PER_SEC);
	assert_int_equal(COUNT(TX_STALLS), 0);
	assert_int_equal(bench.restarts, 0);
	expect_no_event(LINK);
}

static void start_output(u8 transmission)
{
	obey(CIA309_NMT_START);
	add_pdo(new_pdo(TX, 1, 0x205, transmission, 8));
}

static void lost_echo_of_a_sync_costs_no_cycle(void **state)
{
	int i;

	start_output(1);
	write_pdo(1, "2A");
	SET(SYNC_PERIOD_US, 1000);
	for (i = 0; i < 3; i++) {
		bench.holds = true;
		advance(MS);
		lose_echo();
		expect("080#");
		bench.holds = false;
		advance(MS);
		expect("080#");
		expect("205#2A");
	}
	expect_no_stall();
	assert_int_equal(COUNT(SYNC_MISSED), 0);
	assert_int_equal(COUNT(ECHOES_LOST), 3);
}

static void any_sign_of_an_unechoed_sync_starts_its_outputs(void **state)
{
	start_output(1);
	write_pdo(1, "2A");
	add_pdo(new_pdo(0, 1, 0x185, 1, 8));
	SET(SYNC_PERIOD_US, 1000);
	bench.holds = true;
	advance(MS);
	lose_echo();
	bench.holds = false;
	feed("185#01");
	expect("080#");
	expect("205#2A");

	bench.holds = true;
	advance(MS);
	lose_echo();
	bench.holds = false;
	nmt(CIA309_NMT_START, 9);
	expect("080#");
	expect("000#0109");
	expect("205#2A");
	assert_int_equal(COUNT(SYNCS), 2);
}

static void lost_echo_leaves_only_its_own_request_in_doubt(void **state)
{
	struct errand *job;

	start_output(1);
	write_pdo(1, "2A");
	bench.holds = true;
	job = nmt(CIA309_NMT_START, 5);
	lose_echo();
	bench.holds = false;
	assert_int_equal(nmt(CIA309_NMT_START, 6)->result, 0);
	expect_no_stall();
	assert_int_equal(job->result, -ENODATA);
	assert_true(job->hdr.result & CIA309_RESULT_STARTED);

	feed("080#");
	expect("000#0105");
	expect("000#0106");
	expect("205#2A");
}

static void probe_follows_where_no_other_frame_does(void **state)
{
	struct errand *job;

	start_output(CIA309_PDO_EVENT);
	bench.holds = true;
	job = write_pdo(1, "01");
	lose_echo();
	expect_no_stall();
	assert_int_equal(job->result, -ENODATA);
	assert_int_equal(write_pdo(1, "02")->result, 0);
	expect("205#01");
	expect(PROBE);
	expect("205#02");
	expect_nothing();
}

static void confirmed_command_needs_no_echo(void **state)
{
	struct errand *job;

	monitor(0, 5, 1000, 0);
	bench.holds = true;
	job = confirmed_nmt(CIA309_NMT_START, 5);
	lose_echo();
	bench.holds = false;
	advance(500 * MS);
	feed("705#05");
	assert_int_equal(job->result, 0);
}

static void safe_action_in_doubt_is_sent_once_more(void **state)
{
	start_output(CIA309_PDO_EVENT);
	SET(WATCHDOG_MS, 10);
	bench.holds = true;
	advance(10 * MS);
	buf_free(&bench.driver);
	expect_no_stall();
	expect(PROBE);
	expect("000#8005");
	expect_nothing();
}

static void lost_echo_of_a_heartbeat_silences_nothing(void **state)
{
	int i;

	bench_attach(127);
	bench.holds = true;
	SET(HEARTBEAT_MS, 2000);
	lose_echo();
	expect_no_stall();
	expect("77F#00");
	for (i = 0; i < 6; i++)
		expect("77F#7F");
}

static void heartbeats_that_nobody_acknowledges_do_not_pile_up(void **state)
{
	bench_attach(127);
	expect("77F#00");
	bench.holds = true;
	SET(HEARTBEAT_MS, 100);
	feed(FRAME_ERROR_PASSIVE);
	advance(60 * NSEC_PER_SEC);
	assert_int_equal(bench.driver.len, sizeof(struct can_frame));
	assert_int_equal(bench.restarts, 0);

	/* The one that has waited here tells the present state. */
	obey(CIA309_NMT_START);
	bench_transmit_all();
	expect("77F#7F");
	expect("77F#05");
	expect_nothing();
}

static void heartbeats_do_not_pile_up_without_error_frames(void **state)
{
	bench.holds = true;
	bench_attach(127);
	SET(HEARTBEAT_MS, 100);
	advance(60 * NSEC_PER_SEC);
	assert_int_equal(bench.driver.len, 2 * sizeof(struct can_frame));

	/* Both have lost their echoes, as it turns out. */
	buf_free(&bench.driver);
	bench.holds = false;
	feed("705#00");
	expect("77F#7F");
}

static void bus_off_ends_with_any_state_of_the_controller(void **state)
{
	SET(RESTART_MS, 0);
	feed(FRAME_BUS_OFF);
	feed(FRAME_OVERRUN);
	assert_int_equal(bench.bus.link.state, CIA309_LINK_BUS_OFF);
	feed(FRAME_ERROR_ACTIVE);
	assert_int_equal(bench.bus.link.state, CIA309_LINK_ACTIVE);
	feed(FRAME_BUS_OFF);
	feed(FRAME_ERROR_PASSIVE);
	assert_int_equal(bench.bus.link.state, CIA309_LINK_PASSIVE);
}

static void restart_is_asked_for_until_it_has_worked(void **state)
{
	bench.holds = true;
	nmt(CIA309_NMT_START, 5);
	advance(NSEC_PER_SEC);
	set_link(CIA309_LINK_DOWN);
	advance(700 * MS);
	assert_int_equal(bench.restarts, 4);
	advance(600 * NSEC_PER_SEC);
	assert_in_range(bench.restarts, 120, 130);

	set_link(CIA309_LINK_ACTIVE);
	set_link(CIA309_LINK_DOWN);
	bench.restarts = 0;
	advance(600 * NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 0);
}

static u8 echo_in_status(void)
{
	return submit(CIA309_IOC_STATUS, new_job())->status.echo;
}

/* This frame has 112 bits, which take 896 us. */
static void expect_pacing(void)
{
	struct errand *job = NULL;
	int i;

	assert_int_equal(echo_in_status(), CIA309_ECHO_EARLY);
	advance(10 * MS);
	buf_free(&bench.wire);
	for (i = 0; i < 100; i++)
		job = send_frame("555#5555555555555555");
	advance(50 * 896 * US);
	assert_int_equal(bench.wire.len / sizeof(struct can_frame),
			 50 + CO_TX_WINDOW);
	advance(50 * 896 * US - 1);
	assert_int_equal(job->result, PENDING);
	advance(1);
	assert_int_equal(job->result, 0);
}

static void interface_with_no_echo_is_paced(void **state)
{
	describe_link(125000, false);
	expect_pacing();
}

static void echo_that_comes_too_soon_is_found_out(void **state)
{
	int i;

	describe_link(125000, true);
	for (i = 0; i < 3; i++) {
		assert_int_equal(echo_in_status(), CIA309_ECHO_SENT);
		nmt(CIA309_NMT_START, 5);
	}
	expect_pacing();
}

static void answer_shows_that_a_paced_request_has_left(void **state)
{
	struct errand *job;
	int i;

	describe_link(125000, false);
	for (i = 0; i < 5; i++) {
		job = upload(5, 0x1000, 0, 0);
		feed("585#4300100092010200");
		assert_uploaded(job, "92010200");
	}
}

static void write_that_times_out_on_a_dead_bus_is_taken_back(void **state)
{
	struct errand *job;

	describe_link(125000, false);
	job = download(5, 0x6040, 0, "1", 0);
	advance(100 * MS);
	feed("706#05");
	advance(NSEC_PER_SEC);
	assert_int_equal(job->result, -ETIMEDOUT);
	upload(6, 0x1000, 0, 0);
	advance(NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 0);

	job = download(5, 0x6040, 0, "1", 0);
	advance(502 * MS);
	assert_int_equal(job->result, -ETIMEDOUT);
	assert_int_equal(bench.restarts, 1);
}

static void paced_frame_is_taken_back_after_error_passive(void **state)
{
	describe_link(125000, false);
	nmt(CIA309_NMT_START, 5);
	advance(10 * MS);
	feed(FRAME_ERROR_PASSIVE);
	advance(NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 1);
}

static void write_to_an_absent_node_restarts_no_living_bus(void **state)
{
	int i;

	describe_link(500000, false);
	SET(SYNC_PERIOD_US, 10000);
	monitor(0, 5, 1500, 0);
	for (i = 0; i < 8; i++) {
		feed("705#05");
		advance(i * 100 * MS);
		download(9, 0x6040, 0, "1", 0);
		advance(NSEC_PER_SEC - i * 100 * MS);
	}
	assert_int_equal(bench.restarts, 0);
	advance(500 * MS);
	assert_int_equal(bench.restarts, 1);
}

static void heartbeats_resume_when_those_in_the_card_have_left(void **state)
{
	bench.holds = true;
	bench_attach(127);
	SET(HEARTBEAT_MS, 100);
	advance(5 * NSEC_PER_SEC);
	bench.holds = false;
	bench_transmit_all();
	buf_free(&bench.wire);
	advance(NSEC_PER_SEC);
	assert_int_equal(bench.wire.len / sizeof(struct can_frame), 10);
}

static void heartbeats_do_not_pile_up_in_a_card_with_no_echo(void **state)
{
	bench_attach(127);
	describe_link(125000, false);
	SET(HEARTBEAT_MS, 100);
	advance(10 * MS);
	feed(FRAME_ERROR_PASSIVE);
	buf_free(&bench.wire);
	advance(60 * NSEC_PER_SEC);
	expect_nothing();
	feed(FRAME_ERROR_ACTIVE);
	expect("77F#7F");
}

static void zeros_in_doubt_are_sent_once_more(void **state)
{
	start_output(CIA309_PDO_EVENT);
	write_pdo(1, "FF");
	SET(SAFE_ACTION, CIA309_ACTION_ZERO);
	SET(WATCHDOG_MS, 10);
	bench.holds = true;
	advance(10 * MS);
	buf_free(&bench.driver);
	expect_no_stall();
	expect("205#FF");
	expect(PROBE);
	expect("205#00");
	expect_nothing();
}

static void repeated_safe_action_undoes_no_later_command(void **state)
{
	start_output(CIA309_PDO_EVENT);
	SET(WATCHDOG_MS, 10);
	bench.holds = true;
	advance(10 * MS);
	lose_echo();
	bench.holds = false;
	nmt(CIA309_NMT_START, 0);
	expect_no_stall();
	expect("000#8005");
	expect("000#0100");
	expect_nothing();
}

static void sync_that_the_driver_drops_stalls_nothing(void **state)
{
	SET(SYNC_PERIOD_US, 20000);
	bench.holds = true;
	advance(20 * MS);
	buf_free(&bench.driver);
	bench.holds = false;
	nmt(CIA309_NMT_START, 5);
	advance(2 * NSEC_PER_SEC);
	assert_int_equal(COUNT(SYNC_MISSED), 0);
	assert_int_equal(bench.restarts, 0);
}

static void overrun_is_counted_and_rarely_reported(void **state)
{
	feed(FRAME_OVERRUN);
	feed(FRAME_OVERRUN);
	assert_int_equal(COUNT(OVERRUNS), 2);
	expect_alarm(OVERRUN);
	expect_no_event(ALARM);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(lost_echo_of_a_sync_costs_no_cycle),
		BENCH_TEST(any_sign_of_an_unechoed_sync_starts_its_outputs),
		BENCH_TEST(lost_echo_leaves_only_its_own_request_in_doubt),
		BENCH_TEST(probe_follows_where_no_other_frame_does),
		BENCH_TEST(confirmed_command_needs_no_echo),
		BENCH_TEST(safe_action_in_doubt_is_sent_once_more),
		BENCH_TEST(lost_echo_of_a_heartbeat_silences_nothing),
		BENCH_TEST(heartbeats_that_nobody_acknowledges_do_not_pile_up),
		BENCH_TEST(heartbeats_do_not_pile_up_without_error_frames),
		BENCH_TEST(bus_off_ends_with_any_state_of_the_controller),
		BENCH_TEST(restart_is_asked_for_until_it_has_worked),
		BENCH_TEST(interface_with_no_echo_is_paced),
		BENCH_TEST(echo_that_comes_too_soon_is_found_out),
		BENCH_TEST(answer_shows_that_a_paced_request_has_left),
		BENCH_TEST(write_that_times_out_on_a_dead_bus_is_taken_back),
		BENCH_TEST(paced_frame_is_taken_back_after_error_passive),
		BENCH_TEST(write_to_an_absent_node_restarts_no_living_bus),
		BENCH_TEST(heartbeats_resume_when_those_in_the_card_have_left),
		BENCH_TEST(heartbeats_do_not_pile_up_in_a_card_with_no_echo),
		BENCH_TEST(zeros_in_doubt_are_sent_once_more),
		BENCH_TEST(repeated_safe_action_undoes_no_later_command),
		BENCH_TEST(sync_that_the_driver_drops_stalls_nothing),
		BENCH_TEST(overrun_is_counted_and_rarely_reported),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
