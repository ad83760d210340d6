// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A SYNC of 1 ms beside four busy processes and a real-time task. The times are
 * those at which the devices' interface received each frame.
 */
#include <limits.h>
#include <sys/ioctl.h>

#include <linux/sockios.h>

#include "work.h"

#define SYNC 0x80
/* The odd microsecond moves it across every phase of the kernel's tick, and of the task. */
#define PERIOD (1001 * US)
#define KEYS "sync_period = 1001us\npriority = 80\n"
#define CYCLES 4000
#define BUSY_PROCESSES 4
#define HOG_PRIORITY 20
#define PRODUCER_PRIORITY 80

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
	load_run((struct load){ &ascii_reads, 0, 1, 8, 32, INT_MAX });
}

static void poll_registers(const struct trial *trial, int port)
{
	load_run((struct load){ &register_reads, port, trial->clients, 1, 1,
				INT_MAX });
}

static void produce_bare(const struct trial *trial, int port)
{
	int fd = can_open_deaf(trial->bus->gateway);
	int64_t due;

	become_real_time(PRODUCER_PRIORITY);
	for (due = now();; sleep_until(due += PERIOD))
		can_put(fd, SYNC, "", 0);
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
	int fd;

	if (trial->who == FLOOR)
		return (struct gateway){ .pid = start(produce_bare, trial, 0) };
	if (trial->who != PEER)
		return start_with_inputs(trial, trial->spins ? KEYS
							"sync_spin = 100us\n" :
							       KEYS);

	gateway = gateway_start(PEER, trial->bus, "\n");
	shell("chrt --all-tasks --fifo --pid %d %d", PRODUCER_PRIORITY,
	      gateway.pid);
	fd = ascii_connect();
	command(fd, "127 w 0x1006 0 u32 %lld", PERIOD / US);
	command(fd, "127 w 0x1005 0 u32 0x%X", 0x40000000 | SYNC);
	close(fd);
	return gateway;
}

static int64_t next_sync(int fd)
{
	struct timespec stamp;

	can_get(fd);
	must(!ioctl(fd, SIOCGSTAMPNS, &stamp));
	return stamp.tv_sec * SECOND + stamp.tv_nsec;
}

/*
 * A frame can be late and never early. So the grid goes through the earliest of the first
 * tenth and of the last, and its slope is the drift. A cycle left out shifts the rest.
 */
static struct figures judge(const int64_t *times, unsigned int count)
{
	unsigned int i, earliest[2] = { 0, count - 1 };
	double period, least = 0, most = 0;

	for (i = 0; i < count; i++) {
		unsigned int *best = &earliest[i >= count / 2];

		if ((i < count / 10 || i >= count - count / 10) &&
		    times[i] - i * PERIOD < times[*best] - *best * PERIOD)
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
				   __builtin_fabs(period / PERIOD - 1) *
					   1e6 } };
}

static struct figures watch_sync(const struct trial *trial)
{
	unsigned int i, count = CYCLES / trial->share;
	int fd = can_open(trial->bus->devices, SYNC, CAN_SFF_MASK);
	int64_t times[CYCLES] = { 0 };
	struct timespec none;

	/* The first call asks for stamps. */
	ioctl(fd, SIOCGSTAMPNS, &none);
	/* Frames that piled up unread would make the producer wait for new slabs. */
	for (i = 0; i < 50; i++)
		next_sync(fd);
	for (i = 0; i < count; i++)
		times[i] = next_sync(fd);
	close(fd);
	return judge(times, count);
}

struct figures keep_sync(const struct trial *trial)
{
	pid_t devices = devices_start(trial->bus, (struct behaviour){ 0 });
	struct gateway producer = start_producer(trial);
	pid_t others[BUSY_PROCESSES + 3];
	struct figures figures;
	int count = 0;

	while (count < BUSY_PROCESSES)
		others[count++] = start(be_busy, trial, 0);
	others[count++] = start(be_hog, trial, 0);
	if (trial->clients) {
		others[count++] = start(read_objects, trial, 0);
		others[count++] = start(poll_registers, trial, producer.port);
	}
	figures = watch_sync(trial);

	while (count--)
		stop(others[count]);
	if (trial->who == FLOOR)
		stop(producer.pid);
	else
		gateway_stop(producer);
	stop(devices);
	return figures;
}
