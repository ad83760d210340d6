// SPDX-License-Identifier: GPL-2.0-or-later
/* SYNC as the devices see it, beside whatever might hold it up. */
#include <limits.h>
#include <math.h>
#include <poll.h>

#include "inputs.h"

#define CYCLES 2000
#define WARM_UP 250
#define BUSY_PROCESSES 4
#define POLLED_FILES 4000

/* Long runs without a branch are what an emulator does fastest. */
static void spin_until(int64_t end)
{
	while (now() < end)
		for (int i = 0; i < 20; i++)
			asm volatile(".rept 400; nop; .endr");
}

static void be_busy(const struct trial *trial, int port)
{
	spin_until(INT64_MAX);
}

static void be_hog(const struct trial *trial, int port)
{
	int64_t start;

	become_real_time(HOG_PRIORITY);
	for (start = now();; sleep_until(start += 10 * MS))
		spin_until(start + 3 * MS);
}

static void read_objects(const struct trial *trial, int port)
{
	read_for_ever();
}

static void download_blocks(const struct trial *trial, int port)
{
	download_for_ever();
}

/* poll() goes through all its files without offering the CPU to anyone. */
static void make_long_calls(const struct trial *trial, int port)
{
	static struct pollfd files[POLLED_FILES];
	int i, fd = can_open_deaf(trial->bus->devices);

	for (i = 0; i < POLLED_FILES; i++)
		files[i].fd = fd;
	for (;;)
		must(!poll(files, POLLED_FILES, 0));
}

static void poll_registers(const struct trial *trial, int port)
{
	load_run((struct load){ &register_reads, port, 8, 1, 1, INT_MAX });
}

static pid_t start(void (*run)(const struct trial *trial, int port),
		   const struct trial *trial, int port)
{
	pid_t pid = spawn();

	if (!pid) {
		run(trial, port);
		_exit(1);
	}
	return pid;
}

static struct gateway start_producer(const struct trial *trial)
{
	struct gateway gateway;
	char keys[128];
	int fd;

	if (trial->who != PEER) {
		sprintf(keys, "sync_period = %lldus\npriority = %d\n%s",
			trial->period / US, PRODUCER_PRIORITY,
			trial->spins ? "sync_spin = 100us\n" : "");
		return start_with_inputs(trial, keys);
	}
	gateway = gateway_start(PEER, trial->bus, "\n");
	shell("chrt --all-tasks --fifo --pid %d %d", PRODUCER_PRIORITY,
	      gateway.pid);
	fd = ascii_connect();
	command(fd, "127 w 0x1006 0 u32 %lld", trial->period / US);
	command(fd, "127 w 0x1005 0 u32 0x%X", 0x40000000 | SYNC);
	close(fd);
	return gateway;
}

/* Counts the SDO requests on the way. */
static int64_t next_sync(int fd, unsigned int *requests)
{
	struct can_frame frame;

	for (;;) {
		int64_t time = can_get_timed(fd, &frame);

		if (frame.can_id == SYNC)
			return time;
		*requests += (frame.can_id & FUNCTION_MASK) == SDO_REQUEST;
	}
}

/*
 * A frame can be late and never early. So the grid goes through the earliest of the first
 * tenth and of the last, and its slope is the drift. A cycle left out shifts the rest.
 */
static struct figures judge(const int64_t *times, unsigned int count,
			    int64_t wanted)
{
	unsigned int i, earliest[2] = { 0, count - 1 };
	double period, least = 0, most = 0;

	for (i = 0; i < count; i++) {
		unsigned int *best = &earliest[i >= count / 2];

		if ((i < count / 10 || i >= count - count / 10) &&
		    times[i] - i * wanted < times[*best] - *best * wanted)
			*best = i;
	}
	period = (double)(times[earliest[1]] - times[earliest[0]]) /
		 (earliest[1] - earliest[0]);
	for (i = 0; i < count; i++) {
		double error = times[i] - times[0] - i * period;

		least = error < least ? error : least;
		most = error > most ? error : most;
	}
	return (struct figures){ { (most - least) / US,
				   __builtin_fabs(period / wanted - 1) *
					   1e6 } };
}

static struct figures watch_sync(const struct trial *trial)
{
	unsigned int i, requests = 0, count = CYCLES / trial->share;
	int fd = can_open_timed(trial->bus->devices, 0, 0);
	int64_t times[CYCLES] = { 0 };
	struct figures figures;

	/* The gateway learns meanwhile how long each device takes. */
	for (i = 0; i < WARM_UP; i++)
		next_sync(fd, &requests);
	times[0] = next_sync(fd, &requests);
	for (i = 1, requests = 0; i < count; i++)
		times[i] = next_sync(fd, &requests);
	close(fd);

	figures = judge(times, count, trial->period);
	if (trial->beside & (BESIDE_READS | BESIDE_BLOCKS))
		figures.of[1] = (double)requests * SECOND /
				(times[count - 1] - times[0]);
	return figures;
}

static struct figures wire_limit(const struct trial *trial)
{
	return (struct figures){ { NAN, wire_reads_left(trial, 0) } };
}

struct figures keep_sync(const struct trial *trial)
{
	static const struct {
		unsigned int bit, count;
		void (*run)(const struct trial *trial, int port);
	} kinds[] = {
		{ BESIDE_READS, 1, read_objects },
		{ BESIDE_BLOCKS, 1, download_blocks },
		{ BESIDE_REGISTERS, 1, poll_registers },
		{ BESIDE_HOGS, BUSY_PROCESSES, be_busy },
		{ BESIDE_HOGS, 1, be_hog },
		{ BESIDE_LONG_CALLS, 1, make_long_calls },
	};
	pid_t devices, others[ARRAY_SIZE(kinds) + BUSY_PROCESSES];
	unsigned int i, n, count = 0;
	struct gateway producer;
	struct figures figures;

	if (trial->who == FLOOR)
		return wire_limit(trial);
	devices = wire_start_devices(trial);
	producer = start_producer(trial);
	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		for (n = 0; trial->beside & kinds[i].bit && n < kinds[i].count;
		     n++)
			others[count++] = start(kinds[i].run, trial,
						producer.port);
	figures = watch_sync(trial);

	while (count--)
		stop(others[count]);
	gateway_stop(producer);
	stop(devices);
	return figures;
}
