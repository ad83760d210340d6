// SPDX-License-Identifier: GPL-2.0-or-later
/* SYNC on a wire with bit times and arbitration, behind a card that sends in order. */
#include "../bench.h"

#define NODES 32
#define DRIVES 4
#define WARM_UP 200
#define CYCLES 300

/**
 * struct wire - the bus, its devices, and what they have seen
 * @bit_ns: the bit time
 * @period: of SYNC
 * @delay: the least that a device takes to answer
 * @spread: and how much longer it may
 * @seed: for that
 * @drives: how many of them answer a SYNC
 * @ready: by identifier, when a device wants to send that; or 0
 * @answers: and what
 * @jobs: by node, the read that is under way
 * @readers: how many nodes are being read
 * @first_sync: the start of the grid
 * @syncs: how many have been sent
 * @worst: the latest of them
 * @requests: SDO requests sent
 * @pdos_due: synchronous PDOs that are still to come in this cycle
 * @intruders: SDO frames that were sent meanwhile
 */
static struct wire {
	u64 bit_ns, period, delay, spread, seed;
	unsigned int drives;
	u64 ready[CAN_SFF_MASK + 1];
	struct can_frame answers[CAN_SFF_MASK + 1];
	struct errand *jobs[NODES + 1];
	unsigned int readers;
	u64 first_sync, syncs, worst, requests;
	unsigned int pdos_due, intruders;
} wire;

static void start_wire(u32 bitrate, u64 period, u64 delay)
{
	wire = (struct wire){ NSEC_PER_SEC / bitrate, period, delay,
			      .first_sync = bench.now + period };
	describe_link(bitrate, true);
	bench.holds = true;
	SET(SYNC_PERIOD_US, period / US);
}

static void answer(struct can_frame frame, u64 delay)
{
	wire.answers[frame.can_id] = frame;
	wire.ready[frame.can_id] = bench.now + delay;
}

static void devices_hear(struct can_frame frame, u64 start)
{
	u64 delay = wire.delay + next_random(&wire.seed) % (wire.spread + 1);
	unsigned int i;

	if (frame.can_id == CO_ID_SYNC) {
		wire.syncs++;
		wire.worst = max_t(u64, wire.worst,
				   (start - wire.first_sync) % wire.period);
		wire.pdos_due = 2 * wire.drives;
		for (i = 1; i <= wire.drives; i++)
			answer((struct can_frame){ 0x180 + i, .len = 8 },
			       100 * wire.bit_ns * i);
	} else if (frame.can_id == CO_ID_LSS_REQUEST) {
		answer(frame_of("7E4#5E05000000000000"), delay);
	} else if (co_node_of(frame.can_id, CO_ID_SDO_REQUEST)) {
		wire.requests++;
		frame.can_id += CO_ID_SDO_RESPONSE - CO_ID_SDO_REQUEST;
		if (co_get_le(frame.data, 3) == 0x200040) {
			frame.data[0] = 0x43;
			co_put_le(frame.data + 4, next_random(&wire.seed), 4);
			answer(frame, delay);
		}
	}
}

static void keep_reading(void)
{
	unsigned int node;

	for (node = 1; node <= wire.readers; node++) {
		if (wire.jobs[node] && wire.jobs[node]->result == PENDING)
			continue;
		assert_true(!wire.jobs[node] || !wire.jobs[node]->result);
		wire.jobs[node] = upload(node, 0x2000, wire.requests, 0);
	}
}

/* Sends the frame that wins, or waits for one. */
static void step(void)
{
	const struct can_frame *ours = bench.driver.len ?
					       (void *)bench.driver.data :
					       NULL;
	u64 start = bench.now, next = bench.deadline;
	struct can_frame frame;
	canid_t id;

	for (id = 0;
	     id <= CAN_SFF_MASK && !(wire.ready[id] && wire.ready[id] <= start);
	     id++)
		next = min_t(u64, next, wire.ready[id] ?: next);
	if (!ours && id > CAN_SFF_MASK) {
		advance(next - start);
		return;
	}
	frame = ours && (id > CAN_SFF_MASK || ours->can_id < id) ?
			*ours :
			wire.answers[id];
	if (frame.can_id > CO_ID_SDO_RESPONSE)
		wire.intruders += !!wire.pdos_due;
	else if (frame.can_id != CO_ID_SYNC)
		wire.pdos_due -= !!wire.pdos_due;

	advance((co_exact_bits(&frame) - CO_GAP_BITS) * wire.bit_ns);
	if (frame.can_id == id) {
		wire.ready[id] = 0;
		feed_frame(&frame);
	} else {
		bench_transmit();
		devices_hear(frame, start);
	}
	keep_reading();
	advance(CO_GAP_BITS * wire.bit_ns);
}

static void run_cycles(unsigned int count)
{
	u64 end = bench.now + count * wire.period;

	while (bench.now < end)
		step();
}

static void measure(void)
{
	run_cycles(WARM_UP);
	wire.worst = wire.requests = wire.syncs = wire.intruders = 0;
	run_cycles(CYCLES);
}

/* With no SYNC at all, none would be late either. */
static void expect_syncs_on_the_grid(unsigned int cycles)
{
	assert_in_range(wire.syncs, cycles - 1, cycles + 1);
	assert_int_equal(wire.worst, 0);
}

/* The first is the usual worked example; a script with long division gave the others. */
static void frames_have_their_stuff_bits(void **state)
{
	static const struct {
		const char *frame;
		unsigned int bits;
	} cases[] = {
		{ "014#01", 58 },
		{ "080#", 51 },
		{ "000#0000000000000000", 127 },
		{ "7FF#FFFFFFFFFFFFFFFF", 126 },
		{ "555#5555555555555555", 112 },
		{ "605#4000100000000000", 124 },
		{ "00012345#01", 81 },
		{ "705#R1", 49 },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct can_frame frame = frame_of(cases[i].frame);

		assert_int_equal(co_exact_bits(&frame), cases[i].bits);
	}
}

/* In bits. The gap after a frame may reach into the SYNC's time. */
static u64 worst_beside_reads(u32 bitrate, u64 period, u64 delay, u64 spread,
			      unsigned int readers)
{
	bench_teardown(NULL);
	bench_setup(NULL);
	start_wire(bitrate, period, delay);
	wire.spread = spread;
	wire.readers = readers;
	measure();
	assert_in_range(wire.syncs, CYCLES - 1, CYCLES + 1);
	return wire.worst / wire.bit_ns;
}

#define expect_punctual(...) \
	assert_in_range(worst_beside_reads(__VA_ARGS__), 0, CO_GAP_BITS)
#define expect_within_a_frame(...) \
	assert_in_range(worst_beside_reads(__VA_ARGS__), 0, CO_FULL_FRAME_BITS)

static void reads_leave_the_wire_to_sync_at_every_rate(void **state)
{
	static const u32 rates[] = { 10000,  50000,  125000, 250000,
				     500000, 800000, 1000000 };
	static const u32 periods_in_bits[] = { 1000, 2000, 5000 };
	size_t rate, period;

	for (rate = 0; rate < ARRAY_SIZE(rates); rate++) {
		for (period = 0; period < ARRAY_SIZE(periods_in_bits);
		     period++) {
			u32 bits = periods_in_bits[period];

			expect_punctual(rates[rate],
					bits * NSEC_PER_SEC / rates[rate],
					300 * US, 0, NODES);
			/* A read takes 250 bits at most, and a cycle loses no more than two. */
			assert_true(wire.requests >= CYCLES * (bits / 250 - 2));
		}
	}
}

static void quick_slow_or_unsteady_devices_delay_no_sync(void **state)
{
	static const u32 delays_us[] = { 0, 50, 150, 700, 1200 };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(delays_us); i++) {
		expect_punctual(1000000, 2 * MS, delays_us[i] * US, 0, 1);
		expect_punctual(1000000, 2 * MS, delays_us[i] * US, 0, NODES);
	}
	expect_punctual(1000000, 10 * MS, 100 * US, MS, 1);
}

static void answer_that_cannot_be_foreseen_costs_one_frame(void **state)
{
	expect_within_a_frame(1000000, 2 * MS, 3 * MS, 0, NODES);
	expect_within_a_frame(1000000, 2 * MS, 100 * US, MS, 1);
	expect_within_a_frame(1000000, 2 * MS, 100 * US, MS, NODES);
	assert_true(wire.requests > 4 * CYCLES);
}

static void keep_sending(const char *text, unsigned int count)
{
	while (count--)
		send_frame(text);
}

static void frames_and_event_pdos_keep_out_of_the_way(void **state)
{
	struct errand *job = new_pdo(TX, 1, 0x205, CIA309_PDO_EVENT, 64);

	start_wire(500000, 2 * MS, 0);
	obey(CIA309_NMT_START);
	job->config.event_ms = 1;
	add_pdo(job);
	write_pdo(1, "0000000000000000");
	keep_sending("1FFFFFFF#0000000000000000", 3000);
	measure();
	expect_syncs_on_the_grid(CYCLES);
	assert_true(COUNT(TPDOS) > WARM_UP + CYCLES);
	assert_true(COUNT(TX_FRAMES) > 5 * (WARM_UP + CYCLES));
	assert_int_equal(COUNT(SYNC_CROWDED), 0);
}

static void lss_and_its_answers_keep_out_of_the_way(void **state)
{
	int i;

	start_wire(500000, 2 * MS, 200 * US);
	for (i = 0; i < 500; i++) {
		send_frame("7E5#5E00000000000000");
		while (COUNT(RX_FRAMES) == (u64)i)
			step();
	}
	assert_true(wire.syncs > 100);
	assert_int_equal(wire.worst, 0);
}

static void block_download_keeps_out_of_the_way(void **state)
{
	static const u8 data[889];
	struct errand *job = new_download(5, 0x2000, 0, data, sizeof(data));

	start_wire(1000000, MS, 0);
	job->hdr.flags = CIA309_SDO_BLOCK;
	submit(CIA309_IOC_SDO_DOWNLOAD, job);
	run_cycles(2);
	feed("585#A40020007F000000");
	run_cycles(20);
	assert_int_equal(wire.requests, 128);
	expect_syncs_on_the_grid(2 + 20);
}

static void start_drives(unsigned int count)
{
	unsigned int i;

	wire.drives = count;
	obey(CIA309_NMT_START);
	for (i = 1; i <= count; i++) {
		add_pdo(new_pdo(0, i, 0x180 + i, 1, 64));
		add_pdo(new_pdo(TX, i, 0x200 + i, 1, 64));
		write_pdo(i, "0123456789ABCDEF");
	}
}

static void no_sdo_frame_comes_between_the_pdos_of_a_cycle(void **state)
{
	start_wire(1000000, 4 * MS, 300 * US);
	start_drives(DRIVES);
	wire.readers = NODES;
	measure();
	assert_int_equal(wire.intruders, 0);
	expect_syncs_on_the_grid(CYCLES);
	assert_true(wire.requests > 10 * CYCLES);
	expect_no_event(ALARM);
}

static void expect_crowded(void)
{
	wire.readers = 2;
	measure();
	assert_true(wire.requests > CYCLES / 4);
	assert_true(COUNT(SYNC_CROWDED) > 0);
	expect_alarm(NO_ROOM);
	expect_no_event(ALARM);
}

static void period_shorter_than_a_frame_starves_nobody(void **state)
{
	start_wire(125000, MS, 0);
	expect_crowded();
}

static void period_that_the_pdos_fill_starves_nobody(void **state)
{
	start_wire(1000000, MS + 100 * US, 0);
	start_drives(DRIVES);
	expect_crowded();
	assert_true(COUNT(TPDOS) > (DRIVES - 1) * (WARM_UP + CYCLES) / 2);
}

static void absent_nodes_do_not_hold_the_wire(void **state)
{
	u8 node;

	start_wire(1000000, 2 * MS, 10 * NSEC_PER_SEC);
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		upload(node, 0x1000, 0, 0);
	run_cycles(30);
	assert_int_equal(wire.requests, CIA309_MAX_NODE);
	expect_syncs_on_the_grid(30);
}

static void new_period_ends_the_wait_for_the_old_one(void **state)
{
	start_wire(125000, 60 * NSEC_PER_SEC, 0);
	advance(wire.period - 500 * US);
	upload(5, 0x2000, 0, 0);
	SET(SYNC_PERIOD_US, 1000);
	wire.period = MS;
	run_cycles(10);
	assert_int_equal(wire.requests, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		BENCH_TEST(frames_have_their_stuff_bits),
		BENCH_TEST(reads_leave_the_wire_to_sync_at_every_rate),
		BENCH_TEST(quick_slow_or_unsteady_devices_delay_no_sync),
		BENCH_TEST(answer_that_cannot_be_foreseen_costs_one_frame),
		BENCH_TEST(frames_and_event_pdos_keep_out_of_the_way),
		BENCH_TEST(lss_and_its_answers_keep_out_of_the_way),
		BENCH_TEST(block_download_keeps_out_of_the_way),
		BENCH_TEST(no_sdo_frame_comes_between_the_pdos_of_a_cycle),
		BENCH_TEST(period_shorter_than_a_frame_starves_nobody),
		BENCH_TEST(period_that_the_pdos_fill_starves_nobody),
		BENCH_TEST(absent_nodes_do_not_hold_the_wire),
		BENCH_TEST(new_period_ends_the_wait_for_the_old_one),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
