// SPDX-License-Identifier: GPL-2.0-or-later
/* The simulated drive, against the states, bits and handshakes of CiA 402. */
#include "../bench.h"
#include "sim/device.h"

static struct co_timers timers;
static struct sim sim;
static struct eds servo;
static struct buf sent;

static u64 fake_now(void)
{
	return bench.now;
}

static void collect(struct sim *from, const struct can_frame *frame)
{
	buf_add(&sent, frame, sizeof(*frame));
}

static void send_text(const char *text)
{
	const struct can_frame frame = frame_of(text);

	sim_receive(&sim, &frame);
}

static void wait_ms(unsigned int ms)
{
	while (ms--)
		for (bench.now += MS; co_timers_fire_one(&timers, bench.now);)
			;
}

/* Returns the data of the response, which must be no abort. */
static u32 converse(u8 command, u16 index, u8 subindex, u32 value)
{
	struct can_frame frame = { 0x605, .len = 8,
				   .data = { command, index, index >> 8,
					     subindex } };

	co_put_le(frame.data + 4, value, 4);
	buf_truncate(&sent, 0);
	sim_receive(&sim, &frame);
	while (co_timers_fire_one(&timers, bench.now))
		;
	while (buf_take(&sent, &frame, sizeof(frame)) && frame.can_id != 0x585)
		;
	assert_int_equal(frame.can_id, 0x585);
	assert_int_not_equal(frame.data[0], 0x80);
	return co_get_le(frame.data + 4, 4);
}

static void set_sub(u16 index, u8 subindex, s32 value)
{
	converse(0x23 | (4 - eds_find(&servo, index, subindex)->type->size)
				 << 2,
		 index, subindex, value);
}

#define set(index, value) set_sub(index, 0, value)
#define get(index) ((s32)converse(0x40, index, 0, 0))
#define expect_status(value) assert_int_equal(get(0x6041), value)
#define control(word, status) (set(0x6040, word), expect_status(status))

static int setup(void **state)
{
	const struct sim_options options = { .eds = &servo };

	assert_null(eds_read_as(&servo, "tools/examples/servo.eds",
				(struct eds_choice){ 0 }));
	bench.now = NSEC_PER_SEC;
	sim_init(&sim, &timers, fake_now, collect);
	sim_add_device(&sim, 5, &options);
	return 0;
}

static int teardown(void **state)
{
	sim_destroy(&sim);
	assert_null(timers.first);
	eds_free(&servo);
	buf_free(&sent);
	return 0;
}

/* 1000 increments a second, reached in 100 ms and so over 50 increments. */
static void enable(int mode)
{
	set(0x6060, mode);
	set(0x6081, 1000);
	set(0x6083, 10000);
	set(0x6085, 20000);
	set(0x6040, 0x06);
	set(0x6040, 0x0f);
	assert_int_equal(get(0x6061), mode);
}

static void each_command_leads_to_its_state(void **state)
{
	static const u16 commands[] = { 0x00, 0x02, 0x06, 0x07, 0x0f };
	static const struct {
		u16 way_there[2], after[ARRAY_SIZE(commands)];
	} rows[] = {
		{ { 0x00, 0x00 }, { 0x40, 0x40, 0x21, 0x40, 0x40 } },
		{ { 0x06, 0x06 }, { 0x40, 0x40, 0x21, 0x23, 0x27 } },
		{ { 0x06, 0x07 }, { 0x40, 0x40, 0x21, 0x23, 0x27 } },
		{ { 0x06, 0x0f }, { 0x40, 0x07, 0x21, 0x23, 0x27 } },
	};
	size_t row, i;

	set(0x605a, 6);
	for (row = 0; row < ARRAY_SIZE(rows); row++) {
		for (i = 0; i < ARRAY_SIZE(commands); i++) {
			set(0x6040, 0);
			set(0x6040, rows[row].way_there[0]);
			set(0x6040, rows[row].way_there[1]);
			set(0x6040, commands[i]);
			expect_status(0x0600 | rows[row].after[i]);
		}
	}
	control(0x02, 0x0607);
	control(0x06, 0x0607);
	control(0x0f, 0x0627);
}

static void move_has_its_handshake_and_its_ramps(void **state)
{
	enable(1);
	set(0x607a, 1000);
	wait_ms(100);
	assert_int_equal(get(0x6064), 0);
	control(0x1f, 0x1227);
	control(0x0f, 0x0227);

	wait_ms(50);
	assert_int_equal(get(0x606c), 500);
	wait_ms(500);
	assert_in_range(get(0x6064), 499, 501);
	wait_ms(530);
	expect_status(0x0227);
	assert_in_range(get(0x606c), 180, 220);
	wait_ms(30);
	expect_status(0x0627);
	assert_int_equal(get(0x6064), 1000);
	assert_null(timers.first);
}

static void every_move_ends_on_its_target(void **state)
{
	u64 seed = 1;
	int i, ms;

	enable(1);
	for (i = 0; i < 200; i++) {
		s32 target = (s32)(next_random(&seed) % 2001) - 1000;

		set(0x6081, 1000 + next_random(&seed) % 100000);
		set(0x6083, i % 10 ? 5000 << next_random(&seed) % 16 : 0);
		set(0x6084, i % 3 ? 5000 << next_random(&seed) % 16 : 0);
		set(0x607a, target);
		set(0x6040, 0x3f);
		set(0x6040, 0x0f);
		for (ms = 0; ms < 10000 && get(0x6041) != 0x0627; ms += 50)
			wait_ms(50);
		assert_int_equal(get(0x6064), target);
		expect_status(0x0627);
	}
}

static void next_target_waits_unless_it_is_at_once(void **state)
{
	enable(1);
	set(0x607a, 1000);
	set(0x6040, 0x1f);
	set(0x6040, 0x0f);
	set(0x607a, -300);
	set(0x6040, 0x5f);
	control(0x0f, 0x1227);
	wait_ms(1000);
	assert_in_range(get(0x6064), 940, 960);
	wait_ms(200);
	expect_status(0x0227);
	wait_ms(400);
	assert_int_equal(get(0x6064), 700);

	set(0x607a, 5000);
	set(0x6040, 0x1f);
	set(0x6040, 0x0f);
	wait_ms(200);
	set(0x607a, 0);
	set(0x6040, 0x3f);
	wait_ms(1500);
	assert_int_equal(get(0x6064), 0);
}

static void halt_and_limits_hold_a_move(void **state)
{
	enable(1);
	set_sub(0x607d, 2, 800);
	set(0x607a, 1000);
	set(0x6040, 0x1f);
	wait_ms(200);
	control(0x10f, 0x0a27);
	wait_ms(1000);
	expect_status(0x0e27);
	assert_in_range(get(0x6064), 199, 201);
	set(0x6040, 0x0f);
	wait_ms(1000);
	assert_int_equal(get(0x6064), 800);
}

static void velocity_is_ramped_and_quick_stop_ends_it(void **state)
{
	enable(3);
	expect_status(0x1627);
	set(0x60ff, -2000);
	wait_ms(100);
	assert_int_equal(get(0x606c), -1000);
	expect_status(0x0227);
	wait_ms(100);
	expect_status(0x0627);

	control(0x0b, 0x0207);
	wait_ms(50);
	assert_int_equal(get(0x606c), -1000);
	wait_ms(50);
	expect_status(0x0640);
}

static void homing_finds_its_switch_and_can_be_interrupted(void **state)
{
	enable(6);
	set(0x607c, 25);
	set(0x6098, 17);
	control(0x1f, 0x0227);
	wait_ms(50);
	assert_true(get(0x6064) < 0);
	set(0x6040, 0x0f);
	wait_ms(2000);
	expect_status(0x0627);

	set(0x6040, 0x1f);
	wait_ms(2000);
	expect_status(0x1627);
	assert_int_equal(get(0x6064), -25);

	set(0x6098, 99);
	control(0x0f, 0x1627);
	control(0x1f, 0x2627);
}

/* The controlword comes first in its PDO, and must not start a move to the old target. */
static void map_command(u8 transmission)
{
	set_sub(0x1400, 1, 0x80000205);
	set_sub(0x1400, 2, transmission);
	set_sub(0x1600, 1, 0x60400010);
	set_sub(0x1600, 2, 0x607a0020);
	set_sub(0x1600, 0, 2);
	set_sub(0x1400, 1, 0x205);
	send_text("000#0105");
}

static void pdo_takes_effect_as_a_whole(void **state)
{
	map_command(255);
	enable(1);
	send_text("205#1F0064000000");
	wait_ms(1000);
	assert_int_equal(get(0x6064), 100);
}

static void cyclic_position_follows_and_a_leap_is_a_fault(void **state)
{
	map_command(1);
	enable(8);
	send_text("205#0F0004000000");
	assert_int_equal(get(0x6064), 0);
	wait_ms(4);
	send_text("080#");
	wait_ms(4);
	send_text("205#0F000C000000");
	send_text("080#");
	assert_int_equal(get(0x6064), 12);
	assert_int_equal(get(0x606c), 2000);
	expect_status(0x1227);

	buf_truncate(&sent, 0);
	send_text("205#0F0000000100");
	send_text("080#");
	assert_memory_equal(text_of((void *)sent.data), "085#1186", 8);
	expect_status(0x020f);
	wait_ms(200);
	expect_status(0x0608);
	assert_int_equal(get(0x603f), 0x8611);

	control(0x06, 0x0608);
	control(0x80, 0x0640);
	assert_int_equal(get(0x603f), 0);
}

static void losing_the_master_is_a_fault_that_a_reset_clears(void **state)
{
	send_text("000#0105");
	enable(3);
	set(0x60ff, 1000);
	wait_ms(500);
	send_text("000#8005");
	wait_ms(100);
	expect_status(0x0608);
	send_text("000#8205");
	expect_status(0x0608);
	send_text("000#8105");
	expect_status(0x0640);
	assert_int_equal(get(0x6064), 0);
}

static void unsupported_mode_is_not_shown(void **state)
{
	set(0x6060, 4);
	assert_int_equal(get(0x6061), 1);
}

#define DRIVE_TEST(name) cmocka_unit_test_setup_teardown(name, setup, teardown)

int main(void)
{
	const struct CMUnitTest tests[] = {
		DRIVE_TEST(each_command_leads_to_its_state),
		DRIVE_TEST(move_has_its_handshake_and_its_ramps),
		DRIVE_TEST(every_move_ends_on_its_target),
		DRIVE_TEST(next_target_waits_unless_it_is_at_once),
		DRIVE_TEST(halt_and_limits_hold_a_move),
		DRIVE_TEST(velocity_is_ramped_and_quick_stop_ends_it),
		DRIVE_TEST(homing_finds_its_switch_and_can_be_interrupted),
		DRIVE_TEST(pdo_takes_effect_as_a_whole),
		DRIVE_TEST(cyclic_position_follows_and_a_leap_is_a_fault),
		DRIVE_TEST(losing_the_master_is_a_fault_that_a_reset_clears),
		DRIVE_TEST(unsupported_mode_is_not_shown),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
