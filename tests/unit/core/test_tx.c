// SPDX-License-Identifier: GPL-2.0-or-later
/* The transmit queue, and what becomes of it when the link fails. */
#include <stdio.h>

#include "../bench.h"

static void frame_completes_with_its_echo(void **state)
{
	struct errand *job;

	bench.holds = true;
	job = send_frame("705#R1");
	assert_int_equal(job->result, PENDING);
	bench_transmit();
	assert_int_equal(job->result, 0);
	expect("705#R1");
}

static void burst_loses_nothing_and_lets_nmt_pass(void **state)
{
	static const u8 data[889];
	struct errand *job = new_download(5, 0x2000, 0, data, sizeof(data));
	struct can_frame frame;
	int i;

	job->hdr.flags = CIA309_SDO_BLOCK;
	submit(CIA309_IOC_SDO_DOWNLOAD, job);
	expect("605#C600200079030000");
	bench.holds = true;
	feed("585#A40020007F000000");

	/* A frame takes 13 ms at 10 kbit/s: far longer in all than a time-out. */
	for (i = 1; i <= 127; i++) {
		if (i == 50)
			nmt(CIA309_NMT_STOP, 9);
		if (i == 50 + CO_TX_WINDOW) {
			bench_transmit();
			expect("000#0209");
		}
		advance(13 * MS);
		bench_transmit();
		assert_true(take_frame(&frame));
		assert_int_equal(frame.data[0], i == 127 ? 0xff : i);
	}
	assert_false(bench_transmit());
	assert_int_equal(job->result, PENDING);
}

static void time_in_the_queue_is_no_timeout(void **state)
{
	struct errand *jobs[CIA309_MAX_NODE + 1];
	char text[32];
	u8 node;

	SET(SDO_TIMEOUT_MS, 20);
	bench.holds = true;
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		jobs[node] = upload(node, 0x1000, 0, 0);
	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		advance(7 * MS);
		bench_transmit();
		advance(7 * MS);
		sprintf(text, "%03X#4F00100001000000", 0x580 + node);
		feed(text);
		assert_int_equal(jobs[node]->result, 0);
	}
}

static void response_may_come_before_the_echo(void **state)
{
	struct errand *job;

	bench.holds = true;
	job = upload(5, 0x2000, 0, 0);
	feed("585#4100200005000000");
	bench_transmit();
	advance(900 * MS);
	bench_transmit();
	advance(499 * MS);
	feed("585#0531323334350000");
	assert_uploaded(job, "3132333435");
}

static void response_to_a_request_not_yet_sent_is_ignored(void **state)
{
	struct errand *job;

	bench.driver_room = 0;
	job = download(5, 0x6040, 0, "1", 0);
	feed("585#6040600000000000");
	assert_int_equal(job->result, PENDING);
}

static void full_driver_is_asked_again(void **state)
{
	struct errand *job;

	bench.driver_room = 0;
	job = nmt(CIA309_NMT_START, 5);
	advance(900 * MS);
	expect_nothing();
	bench.driver_room = 10;
	advance(MS);
	expect("000#0105");
	assert_int_equal(job->result, 0);
}

static void flood_of_frames_cannot_starve_sdo(void **state)
{
	struct errand *job;
	int i;

	bench.holds = true;
	for (i = 0; i < 200; i++)
		send_frame("123#01");
	job = upload(5, 0x1000, 0, 0);
	for (i = 0; i < 40; i++)
		bench_transmit();
	assert_true(job->hdr.result & CIA309_RESULT_STARTED);
}

static void write_stuck_in_the_driver_is_thrown_away(void **state)
{
	struct errand *stuck, *queued;

	bench.holds = true;
	stuck = download(5, 0x6040, 0, "1", 0);
	queued = download(5, 0x6040, 0, "2", 0);
	advance(NSEC_PER_SEC - 1);
	assert_int_equal(stuck->result, PENDING);
	advance(1);
	assert_int_equal(stuck->result, -ECOMM);
	assert_true(stuck->hdr.result & CIA309_RESULT_STARTED);
	assert_int_equal(queued->result, -ECOMM);
	assert_false(queued->hdr.result & CIA309_RESULT_STARTED);
	assert_int_equal(bench.restarts, 1);
	assert_int_equal(nmt(CIA309_NMT_START, 5)->result, -ECOMM);

	buf_free(&bench.driver);
	bench.holds = false;
	set_link(CIA309_LINK_ACTIVE);
	advance(NSEC_PER_SEC);
	expect_nothing();
}

static void cancelled_write_stuck_in_the_driver_is_thrown_away_too(void **state)
{
	bench.holds = true;
	cancel(nmt(CIA309_NMT_START, 5));
	assert_true(co_txq_is_busy(&bench.bus));
	advance(NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 1);
}

static void boot_up_may_wait_for_the_first_device(void **state)
{
	bench.holds = true;
	bench_attach(127);
	advance(10 * NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 0);
	assert_int_equal(bench.bus.link.state, CIA309_LINK_ACTIVE);
}

static void bus_off_fails_at_once_and_heals(void **state)
{
	struct errand *job = upload(5, 0x1000, 0, 0);
	struct cia309_event event;

	expect("605#4000100000000000");
	feed(FRAME_BUS_OFF);
	assert_int_equal(job->result, -ENOLINK);
	assert_int_equal(upload(5, 0x1000, 0, 0)->result, -ENOLINK);
	assert_int_equal(bench.events.len, sizeof(event));
	memcpy(&event, bench.events.data, sizeof(event));
	assert_int_equal(event.link, CIA309_LINK_BUS_OFF);

	feed(FRAME_RESTARTED);
	advance(100 * MS);
	job = upload(5, 0x1000, 0, 0);
	expect("605#4000100000000000");
	feed("585#4300100092010200");
	assert_uploaded(job, "92010200");
	advance(10 * NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 0);
}

static void controller_that_stays_off_is_restarted(void **state)
{
	feed(FRAME_BUS_OFF);
	advance(999 * MS);
	assert_int_equal(bench.restarts, 0);
	advance(MS);
	assert_int_equal(bench.restarts, 1);

	set_link(CIA309_LINK_ACTIVE);
	SET(RESTART_MS, 0);
	feed(FRAME_BUS_OFF);
	advance(3600 * NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 1);
}

static void error_passive_goes_on_working(void **state)
{
	feed(FRAME_ERROR_PASSIVE);
	assert_int_equal(bench.bus.link.state, CIA309_LINK_PASSIVE);
	assert_int_equal(nmt(CIA309_NMT_START, 5)->result, 0);
	feed(FRAME_ERROR_ACTIVE);
	assert_int_equal(bench.bus.link.state, CIA309_LINK_ACTIVE);
}

static void write_in_the_driver_at_bus_off_is_thrown_away(void **state)
{
	bench.holds = true;
	nmt(CIA309_NMT_START, 5);
	feed(FRAME_BUS_OFF);
	feed(FRAME_RESTARTED);
	assert_int_equal(bench.restarts, 1);
	assert_int_equal(bench.bus.link.state, CIA309_LINK_STALLED);
}

static void lost_echo_does_not_restart_a_working_link(void **state)
{
	struct errand *job;

	bench.holds = true;
	job = upload(5, 0x1000, 0, 0);
	buf_free(&bench.driver);
	bench.holds = false;
	feed("585#4300100092010200");
	assert_int_equal(job->result, 0);
	nmt(CIA309_NMT_START, 5);
	advance(10 * NSEC_PER_SEC);
	assert_int_equal(bench.restarts, 0);
}

static void
cancelling_an_overtaken_frame_leaves_no_deadline_behind(void **state)
{
	struct errand *job;

	bench.holds = true;
	job = send_frame("123#01");
	buf_free(&bench.driver);
	bench.holds = false;
	send_frame("123#02");
	stall(5 * MS);
	cancel(job);
	assert_true(bench.deadline > bench.now);
	advance(100 * MS);
	assert_false(co_txq_is_busy(&bench.bus));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(frame_completes_with_its_echo),
		BENCH_TEST(burst_loses_nothing_and_lets_nmt_pass),
		BENCH_TEST(time_in_the_queue_is_no_timeout),
		BENCH_TEST(response_may_come_before_the_echo),
		BENCH_TEST(response_to_a_request_not_yet_sent_is_ignored),
		BENCH_TEST(full_driver_is_asked_again),
		BENCH_TEST(flood_of_frames_cannot_starve_sdo),
		BENCH_TEST(write_stuck_in_the_driver_is_thrown_away),
		BENCH_TEST(
			cancelled_write_stuck_in_the_driver_is_thrown_away_too),
		BENCH_TEST(boot_up_may_wait_for_the_first_device),
		BENCH_TEST(bus_off_fails_at_once_and_heals),
		BENCH_TEST(controller_that_stays_off_is_restarted),
		BENCH_TEST(error_passive_goes_on_working),
		BENCH_TEST(write_in_the_driver_at_bus_off_is_thrown_away),
		BENCH_TEST(lost_echo_does_not_restart_a_working_link),
		BENCH_TEST(
			cancelling_an_overtaken_frame_leaves_no_deadline_behind),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
