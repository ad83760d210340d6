// SPDX-License-Identifier: GPL-2.0-or-later
/* What becomes of outputs when their writer, the link or their device fails. */
#include "../bench.h"

/* The gateway is node 127, and sends 0Fh to node 5 at each SYNC. */
static void run(u32 action)
{
	bench_attach(127);
	obey(CIA309_NMT_START);
	SET(SAFE_ACTION, action);
	add_pdo(new_pdo(TX, 1, 0x205, 1, 8));
	write_pdo(1, "0F");
	buf_free(&bench.wire);
}

static const char *next_cycle(void)
{
	feed("080#");
	return next_frame();
}

#define expect_cycle(text) assert_string_equal(next_cycle(), text)

static int feed_watchdog(const void *owner)
{
	return submit_as(owner, CIA309_IOC_FEED, new_job())->result;
}

static void
watchdog_stops_outputs_and_heartbeat_and_parks_the_nodes(void **state)
{
	run(CIA309_ACTION_STOP);
	add_pdo(new_pdo(TX, 2, 0x305, 255, 8));
	add_pdo(new_pdo(TX, 3, 0x206, 255, 8));
	SET(WATCHDOG_MS, 2000);
	advance(1999 * MS);
	assert_int_equal(feed_watchdog(&bench), 0);
	advance(1999 * MS);
	assert_int_equal(feed_watchdog("a stranger"), -EPERM);
	SET(HEARTBEAT_MS, 100);
	expect("77F#05");
	expect_cycle("205#0F");

	advance(NSEC_PER_SEC);
	expect_alarm(WATCHDOG);
	expect("000#8005");
	expect("000#8006");
	expect_cycle("nothing");
	assert_int_equal(write_pdo(1, "0F")->result, -EOWNERDEAD);
	write_image(1, "0F");
	assert_true(bench.inputs.watchdog_expired);

	feed_watchdog(&bench);
	expect_cycle("nothing");
	advance(100 * MS);
	expect("77F#05");
	write_pdo(1, "0F");
	expect_cycle("205#0F");
}

/* The clock was late, so both are due at once. The NMT frame overtakes. */
static void no_heartbeat_follows_the_safe_action(void **state)
{
	run(CIA309_ACTION_STOP);
	SET(HEARTBEAT_MS, 99);
	SET(WATCHDOG_MS, 100);
	expect("77F#05");
	stall(100 * MS);
	expect("000#8005");
	expect_nothing();
}

static void no_guarding_request_follows_the_safe_action(void **state)
{
	run(CIA309_ACTION_STOP);
	monitor(CIA309_MONITOR_GUARD, 5, 99, 3);
	SET(WATCHDOG_MS, 100);
	expect("705#R1");
	stall(100 * MS);
	expect("000#8005");
	expect_nothing();
}

static void no_heartbeat_follows_the_closing(void **state)
{
	run(CIA309_ACTION_STOP);
	bench.driver_room = 0;
	SET(HEARTBEAT_MS, 100);
	co_bus_close(&bench.bus);
	bench.driver_room = 10;
	advance(10 * MS);
	expect("000#8005");
	expect_nothing();
}

static void watchdog_can_hold(void **state)
{
	run(CIA309_ACTION_HOLD);
	SET(WATCHDOG_MS, 100);
	advance(100 * MS);
	expect_alarm(WATCHDOG);
	expect_cycle("205#0F");
}

static void watchdog_can_send_zeros(void **state)
{
	run(CIA309_ACTION_ZERO);
	add_pdo(new_pdo(TX, 2, 0x305, 255, 8));
	add_pdo(new_pdo(TX, 3, 0x405, 255, 8));
	write_pdo(2, "01");
	expect("305#01");
	SET(WATCHDOG_MS, 100);
	advance(100 * MS);
	expect("305#00");
	expect_cycle("205#00");
	feed_watchdog(&bench);
	expect_cycle("205#00");
}

static void closing_takes_the_safe_action_at_once(void **state)
{
	run(CIA309_ACTION_STOP);
	SET(SYNC_PERIOD_US, 1000);
	SET(NMT_INHIBIT_100US, 60000);
	add_pdo(new_pdo(TX, 2, 0x206, 255, 8));
	co_bus_close(&bench.bus);
	stall(0);
	expect("000#8005");
	expect("000#8006");
	advance(NSEC_PER_SEC);
	expect_nothing();
	assert_true(bench.inputs.detached);
}

static void zeros_at_closing_get_the_sync_that_they_need(void **state)
{
	run(CIA309_ACTION_ZERO);
	SET(SYNC_PERIOD_US, 1000);
	co_bus_close(&bench.bus);
	stall(0);
	advance(NSEC_PER_SEC);
	expect("205#00");
	expect("080#");
	expect_nothing();
}

static void
output_that_is_not_written_in_time_takes_its_own_action(void **state)
{
	struct errand *job = new_pdo(TX, 1, 0x205, 1, 8);

	run(CIA309_ACTION_HOLD);
	job->config.deadline_ms = 10;
	job->config.safe_action = CIA309_ACTION_STOP;
	job->config.node = 9;
	add_pdo(job);
	SET(SCAN_US, 1000000);
	write_image(1, "01");
	expect_cycle("205#01");

	advance(9 * MS);
	write_image(1, "01");
	advance(10 * MS);
	expect_no_event(ALARM);
	advance(MS);
	expect_alarm(TPDO_DEADLINE);
	expect("000#8009");
	expect_cycle("nothing");
}

static void claimed_output_is_private_and_ends_with_its_owner(void **state)
{
	static const char application;
	struct errand *claim = new_job();

	run(CIA309_ACTION_ZERO);
	claim->pdo.number = 1;
	assert_int_equal(
		submit_as(&application, CIA309_IOC_PDO_CLAIM, claim)->result,
		0);
	assert_int_equal(submit(CIA309_IOC_PDO_CLAIM, claim)->result, -EBUSY);
	assert_int_equal(write_pdo(1, "01")->result, -EBUSY);
	assert_int_equal(set_pdo(new_pdo(TX, 1, 0x206, 1, 8)), -EBUSY);

	co_tpdo_abandon(&bench.bus, "a stranger");
	expect_cycle("205#0F");
	co_tpdo_abandon(&bench.bus, &application);
	expect_alarm(TPDO_ABANDONED);
	expect_cycle("205#00");
	assert_int_equal(write_pdo(1, "01")->result, 0);
}

static void setting_a_pdo_as_it_is_disturbs_nothing(void **state)
{
	run(CIA309_ACTION_STOP);
	add_pdo(new_pdo(TX, 1, 0x205, 1, 8));
	expect_cycle("205#0F");
	add_pdo(new_pdo(TX, 1, 0x205, 1, 16));
	expect_cycle("nothing");
}

static void old_output_is_not_sent_after_a_fault(void **state)
{
	run(CIA309_ACTION_HOLD);
	feed(FRAME_BUS_OFF);
	assert_int_equal(write_pdo(1, "01")->result, -ENOLINK);
	write_image(1, "02");
	feed(FRAME_RESTARTED);
	expect_cycle("nothing");
	write_image(1, "02");
	expect_cycle("205#02");
}

static void old_output_is_not_sent_to_a_node_that_has_booted(void **state)
{
	run(CIA309_ACTION_HOLD);
	feed("706#00");
	expect_cycle("205#0F");
	feed("705#00");
	expect_cycle("nothing");
}

static void write_that_began_before_the_fault_is_old_too(void **state)
{
	run(CIA309_ACTION_HOLD);
	write_image(1, "01");
	bench.outputs.pdos[0].sequence++;
	feed("705#00");
	bench.outputs.pdos[0].sequence++;
	expect_cycle("nothing");
}

static void network_resumes_with_its_configuration(void **state)
{
	run(CIA309_ACTION_STOP);
	SET(SYNC_PERIOD_US, 10000);
	set_link(CIA309_LINK_ABSENT);
	advance(95 * MS);
	set_link(CIA309_LINK_ACTIVE);
	advance(5 * MS);
	expect("080#");
	expect_nothing();
	assert_int_equal(COUNT(SYNC_MISSED), 9);
}

static void safe_action_in_a_fault_is_made_up_for(void **state)
{
	struct errand *job = new_pdo(TX, 2, 0x206, 255, 8);

	run(CIA309_ACTION_STOP);
	job->config.safe_action = CIA309_ACTION_ZERO;
	job->config.deadline_ms = 100;
	add_pdo(job);
	write_pdo(2, "01");
	expect("206#01");
	set_link(CIA309_LINK_DOWN);
	advance(100 * MS);
	expect_alarm(TPDO_DEADLINE);
	SET(WATCHDOG_MS, 100);
	advance(100 * MS);

	set_link(CIA309_LINK_ACTIVE);
	expect("000#8005");
	expect("206#00");
	expect_nothing();
}

static void zeros_at_closing_are_not_cancelled_by_our_own_deafness(void **state)
{
	run(CIA309_ACTION_ZERO);
	SET(ERROR_BEHAVIOUR, 0);
	SET(GUARD_MS, 10);
	SET(LIFE_FACTOR, 1);
	feed("77F#R1");
	expect("77F#05");
	bench.driver_room = 0;
	co_bus_close(&bench.bus);
	stall(20 * MS);
	bench.driver_room = 10;
	advance(MS);
	expect("205#00");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(
			watchdog_stops_outputs_and_heartbeat_and_parks_the_nodes),
		BENCH_TEST(no_heartbeat_follows_the_safe_action),
		BENCH_TEST(no_guarding_request_follows_the_safe_action),
		BENCH_TEST(no_heartbeat_follows_the_closing),
		BENCH_TEST(watchdog_can_hold),
		BENCH_TEST(watchdog_can_send_zeros),
		BENCH_TEST(closing_takes_the_safe_action_at_once),
		BENCH_TEST(zeros_at_closing_get_the_sync_that_they_need),
		BENCH_TEST(
			output_that_is_not_written_in_time_takes_its_own_action),
		BENCH_TEST(claimed_output_is_private_and_ends_with_its_owner),
		BENCH_TEST(setting_a_pdo_as_it_is_disturbs_nothing),
		BENCH_TEST(old_output_is_not_sent_after_a_fault),
		BENCH_TEST(old_output_is_not_sent_to_a_node_that_has_booted),
		BENCH_TEST(write_that_began_before_the_fault_is_old_too),
		BENCH_TEST(network_resumes_with_its_configuration),
		BENCH_TEST(safe_action_in_a_fault_is_made_up_for),
		BENCH_TEST(
			zeros_at_closing_are_not_cancelled_by_our_own_deafness),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
