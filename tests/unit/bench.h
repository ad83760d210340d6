/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A host for the protocol core, with a fake clock. Frames are written id#data. */
#ifndef UNIT_BENCH_H
#define UNIT_BENCH_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/buf.h"
#include "core/bus.h"

#define PENDING 1
#define TX CIA309_PDO_TRANSMIT
#define US NSEC_PER_USEC
#define MS NSEC_PER_MSEC

/* What the core sends to learn whether an echo was lost. */
#define PROBE "7FF#"
/* A controller's error frames, as <linux/can/error.h> has them. */
#define FRAME_BUS_OFF "20000040#0000000000000000"
#define FRAME_RESTARTED "20000100#0000000000000000"
#define FRAME_ERROR_PASSIVE "20000004#0020000000000000"
#define FRAME_ERROR_ACTIVE "20000004#0040000000000000"
#define FRAME_OVERRUN "20000004#0001000000000000"

/* A request, with its argument and its outcome. The bench frees it. */
struct errand {
	struct co_request core;
	union {
		struct cia309_header hdr;
		struct cia309_sdo sdo;
		struct cia309_nmt nmt;
		struct cia309_send send;
		struct cia309_param param;
		struct cia309_pdo_config config;
		struct cia309_pdo pdo;
		struct cia309_cycle cycle;
		struct cia309_monitor monitor;
		struct cia309_node info;
		struct cia309_emcy emcy;
		struct cia309_emcy_consumer consumer;
		struct cia309_status status;
	};
	int result; /* PENDING until it completes */
	struct buf data;
	struct list_head node;
};

/**
 * struct bench - the world of one test
 * @bus: the core under test, on network 1
 * @inputs: its process image
 * @outputs: likewise
 * @now: the time
 * @wall_clock_ns: the date
 * @deadline: what the core last asked for
 * @driver: frames that it has handed over and that have not left
 * @driver_room: how many of those fit
 * @holds: the driver keeps its frames until bench_transmit()
 * @wire: frames that have left, for expect() to take
 * @events: what it has reported, but for frames
 * @restarts: how often it asked for one
 * @store_error: what the host's store() returns
 * @jobs: all, to be freed
 */
struct bench {
	struct co_bus bus;
	struct cia309_inputs inputs;
	struct cia309_outputs outputs;
	u64 now, wall_clock_ns, deadline;
	struct buf driver;
	size_t driver_room;
	bool holds;
	struct buf wire, events;
	unsigned int restarts;
	int store_error;
	struct list_head jobs;
};

extern struct bench bench;

/* The network starts with a working link, as a mere client. */
int bench_setup(void **state);
int bench_teardown(void **state);
void bench_attach(u8 node_id);
#define BENCH_TEST(name) \
	cmocka_unit_test_setup_teardown(name, bench_setup, bench_teardown)

struct can_frame frame_of(const char *text);
const char *text_of(const struct can_frame *frame);
const char *hex_of(const struct buf *bytes);

void feed(const char *text);
void feed_frame(const struct can_frame *frame);
void advance(u64 ns);
void set_link(enum cia309_link link);
void describe_link(u32 bitrate, bool echoes);
/* The oldest frame leaves the driver, with no echo. */
void lose_echo(void);
/* Lets one frame leave the driver. */
bool bench_transmit(void);
void bench_transmit_all(void);
/* Takes the oldest frame that has left. */
bool take_frame(struct can_frame *frame);
/* The same as text; "nothing" if there is none. */
const char *next_frame(void);
#define expect(text) assert_string_equal(next_frame(), text)
#define expect_nothing() expect("nothing")

/* These prepare a request, which the test may change before submit(). */
struct errand *new_job(void);
struct errand *new_upload(u8 node, u16 index, u8 subindex);
struct errand *new_download(u8 node, u16 index, u8 subindex, const void *data,
			    size_t len);
struct errand *submit_as(const void *owner, unsigned int op,
			 struct errand *job);
struct errand *submit(unsigned int op, struct errand *job);
void cancel(struct errand *job);

struct errand *upload(u8 node, u16 index, u8 subindex, u32 flags);
struct errand *download(u8 node, u16 index, u8 subindex, const char *text,
			u32 flags);
struct errand *nmt(u8 command, u8 node);
struct errand *confirmed_nmt(u8 command, u8 node);
struct errand *monitor(u32 flags, u8 node, u16 time_ms, u8 life_factor);
struct errand *send_frame(const char *text);
int set_param(u32 id, u32 value);

#define SET(name, value) \
	assert_int_equal(set_param(CIA309_PARAM_##name, value), 0)
#define COUNT(name) (bench.bus.counters[CIA309_COUNT_##name])

/* Time passes, and the core runs only at its end: the machine was held up. */
void stall(u64 ns);
/* An NMT command for the gateway itself. */
void obey(u8 command);

/* Takes the oldest event of @type; its type is CIA309_EVENT_LOST if there is none. */
struct cia309_event take_event(enum cia309_event_type type);
#define expect_no_event(name)                                  \
	assert_int_equal(take_event(CIA309_EVENT_##name).type, \
			 CIA309_EVENT_LOST)
#define expect_alarm(name)                                           \
	assert_int_equal(take_event(CIA309_EVENT_ALARM).alarm.alarm, \
			 CIA309_ALARM_##name)

/* A PDO of one value, for the test to change and submit. */
struct errand *new_pdo(u32 flags, u16 number, u32 cob, u8 transmission,
		       u8 bits);
int set_pdo(struct errand *job);
#define add_pdo(job) assert_int_equal(set_pdo(job), 0)
struct errand *write_pdo(u16 number, const char *hex);
/* As an application writes it, with the data in the order of the bus. */
void write_image(u16 number, const char *hex);

#define assert_uploaded(job, hex)                               \
	do {                                                    \
		assert_int_equal((job)->result, 0);             \
		assert_string_equal(hex_of(&(job)->data), hex); \
	} while (0)

#define assert_failed(job, error, code)                        \
	do {                                                   \
		assert_int_equal((job)->result, -(error));     \
		assert_int_equal((job)->sdo.abort_code, code); \
	} while (0)

/* The same numbers on every machine. */
u32 next_random(u64 *seed);

#endif
