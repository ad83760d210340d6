// SPDX-License-Identifier: GPL-2.0-or-later
/* Error control and emergencies, of the other nodes and of the gateway. */
#include <stdio.h>

#include "../bench.h"

#define expect_health(name)                                             \
	assert_int_equal(take_event(CIA309_EVENT_HEALTH).health.health, \
			 CIA309_HEALTH_##name)

static struct cia309_node *info(u8 node)
{
	struct errand *job = new_job();

	job->info.node = node;
	return &submit(CIA309_IOC_NODE, job)->info;
}

static void never_seen_is_not_lost_and_each_loss_is_told_once(void **state)
{
	int round;

	monitor(0, 5, 300, 0);
	feed("705#00");
	advance(NSEC_PER_SEC);
	assert_int_equal(info(5)->health, CIA309_HEALTH_NEVER_SEEN);
	expect_no_event(HEALTH);

	for (round = 0; round < 2; round++) {
		feed("705#05");
		feed("705#05");
		expect_health(ALIVE);
		advance(300 * MS - 1);
		feed("705#R1");
		feed("705#0500");
		expect_no_event(HEALTH);
		advance(1);
		expect_health(LOST);
		advance(NSEC_PER_SEC);
		expect_no_event(HEALTH);
	}
	assert_int_equal(bench.inputs.nodes[5].health, CIA309_HEALTH_LOST);
}

static void all_nodes_are_monitored_each_by_its_own_time(void **state)
{
	char text[16];
	u8 node;

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		monitor(0, node, 200 - node, 0);
		sprintf(text, "%03X#7F", 0x700 + node);
		feed(text);
	}
	buf_free(&bench.events);
	advance(72 * MS);
	for (node = CIA309_MAX_NODE; node >= 1; node--) {
		advance(MS);
		assert_int_equal(take_event(CIA309_EVENT_HEALTH).node, node);
	}
}

static void state_of_every_node_is_kept(void **state)
{
	assert_int_equal(info(9)->state, CIA309_STATE_UNKNOWN);
	feed("709#00");
	feed("709#00");
	feed("709#04");
	feed("709#04");
	assert_int_equal(info(9)->state, CIA309_STATE_STOPPED);
	assert_int_equal(info(9)->boot_ups, 2);
	assert_int_equal(take_event(CIA309_EVENT_BOOT_UP).node, 9);
	assert_int_equal(take_event(CIA309_EVENT_BOOT_UP).node, 9);
	assert_int_equal(take_event(CIA309_EVENT_NODE_STATE).nmt.state, 4);
	expect_no_event(NODE_STATE);
}

static void guarding_checks_the_toggle(void **state)
{
	monitor(CIA309_MONITOR_GUARD, 5, 100, 3);
	expect("705#R1");
	feed("705#05");
	expect_health(ALIVE);
	advance(100 * MS);
	expect("705#R1");
	feed("705#85");

	advance(100 * MS);
	feed("705#85");
	expect_no_event(HEALTH);
	advance(100 * MS);
	expect_health(MISSED);
	advance(200 * MS - 1);
	expect_no_event(HEALTH);
	advance(1);
	expect_health(LOST);
	feed("705#05");
	expect_health(ALIVE);
}

static void guarding_gives_way_to_a_heartbeat(void **state)
{
	monitor(CIA309_MONITOR_GUARD, 5, 100, 3);
	expect("705#R1");
	assert_int_equal(monitor(0, 5, 100, 0)->result, 0);
	assert_int_equal(monitor(CIA309_MONITOR_GUARD, 5, 100, 3)->result,
			 -EBUSY);
	monitor(CIA309_MONITOR_GUARD, 5, 0, 0);
	advance(NSEC_PER_SEC);
	expect_nothing();
	assert_int_equal(info(5)->time_ms, 100);
}

static void monitored_node_confirms_by_its_state(void **state)
{
	struct errand *job = monitor(CIA309_MONITOR_CONFIRM, 5, 100, 0);

	assert_int_equal(confirmed_nmt(CIA309_NMT_START, 6)->result, 0);
	advance(100 * MS);
	assert_int_equal(job->result, -ETIMEDOUT);

	job = confirmed_nmt(CIA309_NMT_START, 5);
	feed("705#7F");
	assert_int_equal(job->result, PENDING);
	feed("705#05");
	assert_int_equal(job->result, 0);

	job = confirmed_nmt(CIA309_NMT_STOP, 5);
	advance(200 * MS);
	assert_int_equal(job->result, -ETIMEDOUT);
	job = confirmed_nmt(CIA309_NMT_RESET_NODE, 5);
	advance(NSEC_PER_SEC);
	feed("705#00");
	assert_int_equal(job->result, 0);
}

static void nmt_commands_keep_their_distance(void **state)
{
	SET(NMT_INHIBIT_100US, 50);
	nmt(CIA309_NMT_START, 1);
	nmt(CIA309_NMT_START, 2);
	upload(5, 0x1000, 0, 0);
	advance(5 * MS - 1);
	expect("000#0101");
	expect("605#4000100000000000");
	expect_nothing();
	advance(1);
	expect("000#0102");
}

static void heartbeat_tells_each_state_at_once(void **state)
{
	bench_attach(127);
	expect("77F#00");
	SET(HEARTBEAT_MS, 100);
	expect("77F#7F");
	advance(150 * MS);
	expect("77F#7F");
	feed("000#017F");
	expect("77F#05");
	advance(100 * MS - 1);
	expect_nothing();
	advance(1);
	expect("77F#05");

	feed("000#827F");
	expect("77F#00");
	expect("77F#7F");
	SET(AUTO_START, 1);
	SET(NODE_ID, 9);
	expect("709#00");
	expect("709#05");
}

static void boot_up_of_our_own_reset_is_the_first_heartbeat(void **state)
{
	bench_attach(127);
	expect("77F#00");
	SET(AUTO_START, 1);
	SET(HEARTBEAT_MS, 100);
	expect("77F#7F");
	obey(CIA309_NMT_RESET_COMMUNICATION);
	expect("77F#00");
	advance(100 * MS - 1);
	expect_nothing();
	advance(1);
	expect("77F#05");

	SET(HEARTBEAT_MS, 60000);
	expect("77F#05");
	obey(CIA309_NMT_RESET_NODE);
	expect("77F#00");
	advance(500 * MS - 1);
	expect_nothing();
	advance(1);
	expect("77F#05");

	obey(CIA309_NMT_RESET_NODE);
	expect("77F#00");
	obey(CIA309_NMT_STOP);
	expect("77F#04");
}

static void only_a_slave_obeys_a_broadcast(void **state)
{
	bench_attach(127);
	feed("000#0100");
	feed("000#0105");
	feed("000#017F00");
	nmt(CIA309_NMT_START, 0);
	assert_int_equal(bench.inputs.state, CIA309_STATE_PREOPERATIONAL);
	SET(SLAVE, 1);
	feed("000#0100");
	assert_int_equal(bench.inputs.state, CIA309_STATE_OPERATIONAL);
	nmt(CIA309_NMT_STOP, 127);
	assert_int_equal(bench.inputs.state, CIA309_STATE_STOPPED);
}

static void life_guarding_follows_the_error_behaviour(void **state)
{
	bench_attach(127);
	expect("77F#00");
	SET(GUARD_MS, 100);
	SET(LIFE_FACTOR, 3);
	SET(ERROR_BEHAVIOUR, 0);
	obey(CIA309_NMT_START);
	advance(NSEC_PER_SEC);

	feed("77F#R1");
	feed("77F#R1");
	expect("77F#05");
	expect("77F#85");
	advance(300 * MS - 1);
	expect_no_event(ALARM);
	advance(1);
	expect_alarm(LIFE_GUARD);
	feed("77F#R1");
	expect("77F#7F");
}

static void second_device_with_our_id_is_reported(void **state)
{
	bench_attach(127);
	expect_no_event(ALARM);
	feed("77F#05");
	feed("77F#05");
	expect_alarm(DUPLICATE_ID);
	expect_no_event(ALARM);
}

static int set_consumer(u8 node, u32 cob)
{
	struct errand *job = new_job();

	job->consumer.node = node;
	job->consumer.cob = cob;
	return submit(CIA309_IOC_EMCY_CONSUMER, job)->result;
}

static void last_emergencies_of_each_node_are_kept(void **state)
{
	struct cia309_node *node;
	char text[32];
	int i;

	for (i = 1; i <= 10; i++) {
		sprintf(text, "085#%02X81110102030405", i);
		feed(text);
	}
	feed("085#0102");
	node = info(5);
	assert_int_equal(node->emcy_count, 8);
	assert_int_equal(node->emergencies[0].code, 0x810a);
	assert_int_equal(node->emergencies[0].error_register, 0x11);
	assert_memory_equal(node->emergencies[0].data, "\1\2\3\4\5", 5);
	assert_int_equal(node->emergencies[7].code, 0x8103);

	assert_int_equal(set_consumer(6, 0x85), -EADDRINUSE);
	assert_int_equal(set_consumer(5, 0x80000085), 0);
	assert_int_equal(set_consumer(6, 0x85), 0);
	feed("085#102301");
	feed("086#FFFFFF");
	assert_int_equal(info(6)->emcy_count, 1);
	assert_int_equal(info(6)->emergencies[0].code, 0x2310);
}

static struct errand *emcy(u16 code)
{
	struct errand *job = new_job();

	job->emcy.emergency =
		(struct cia309_emergency){ code, 0x11, { 1, 2, 3, 4, 5 } };
	return submit(CIA309_IOC_EMCY, job);
}

static void our_emergencies_keep_their_distance(void **state)
{
	bench_attach(127);
	expect("77F#00");
	SET(EMCY_INHIBIT_100US, 100);
	emcy(0x8130);
	emcy(0x8140);
	advance(10 * MS - 1);
	expect("0FF#3081110102030405");
	expect_nothing();
	advance(1);
	expect("0FF#4081110102030405");
	assert_int_equal(info(127)->emcy_count, 2);

	obey(CIA309_NMT_STOP);
	assert_int_equal(emcy(0x1000)->result, -EL2HLT);
	SET(EMCY_COB, 0x800000ff);
	assert_int_equal(emcy(0x1000)->result, -ENOENT);
}

static void nmt_commands_are_those_of_cia_301(void **state)
{
	assert_int_equal(nmt(CIA309_NMT_START, 5)->result, 0);
	expect("000#0105");
	nmt(CIA309_NMT_STOP, 127);
	expect("000#027F");
	nmt(CIA309_NMT_PREOPERATIONAL, 0);
	expect("000#8000");
	nmt(CIA309_NMT_RESET_NODE, 1);
	expect("000#8101");
	nmt(CIA309_NMT_RESET_COMMUNICATION, 1);
	expect("000#8201");

	assert_int_equal(nmt(0x03, 5)->result, -EINVAL);
	assert_int_equal(nmt(CIA309_NMT_START, 128)->result, -EINVAL);
	expect_nothing();
}

static void node_announces_itself_once(void **state)
{
	bench_attach(127);
	expect("77F#00");
	set_link(CIA309_LINK_DOWN);
	set_link(CIA309_LINK_ACTIVE);
	advance(10 * NSEC_PER_SEC);
	expect_nothing();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(never_seen_is_not_lost_and_each_loss_is_told_once),
		BENCH_TEST(all_nodes_are_monitored_each_by_its_own_time),
		BENCH_TEST(state_of_every_node_is_kept),
		BENCH_TEST(guarding_checks_the_toggle),
		BENCH_TEST(guarding_gives_way_to_a_heartbeat),
		BENCH_TEST(monitored_node_confirms_by_its_state),
		BENCH_TEST(nmt_commands_keep_their_distance),
		BENCH_TEST(heartbeat_tells_each_state_at_once),
		BENCH_TEST(boot_up_of_our_own_reset_is_the_first_heartbeat),
		BENCH_TEST(only_a_slave_obeys_a_broadcast),
		BENCH_TEST(life_guarding_follows_the_error_behaviour),
		BENCH_TEST(second_device_with_our_id_is_reported),
		BENCH_TEST(last_emergencies_of_each_node_are_kept),
		BENCH_TEST(our_emergencies_keep_their_distance),
		BENCH_TEST(nmt_commands_are_those_of_cia_301),
		BENCH_TEST(node_announces_itself_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
