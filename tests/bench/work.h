/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The benchmarks. Each does its work with one contestant, and gives up to three figures. */
#ifndef BENCH_WORK_H
#define BENCH_WORK_H

#include "load.h"

enum {
	BESIDE_READS = 1 << 0,
	BESIDE_BLOCKS = 1 << 1,
	BESIDE_REGISTERS = 1 << 2,
	BESIDE_HOGS = 1 << 3,
	BESIDE_LONG_CALLS = 1 << 4,
};

typedef void others_fn(unsigned int share);

/**
 * struct trial - one benchmark with one contestant
 * @who: the contestant
 * @bus: where the devices are
 * @bitrate: of that bus; with 0 it is vcan, for the work is not about the wire
 * @period: of SYNC
 * @clients: connections to the gateway
 * @nodes: how many are read at once
 * @delay: of the devices
 * @uploads: the object is read, not written
 * @beside: what the gateway and its machine do beside SYNC
 * @spins: the gateway has sync_spin
 * @format: of cia309-mqtt
 * @others: what other clients do meanwhile
 * @share: the work is divided by this
 */
struct trial {
	enum contestant who;
	const struct bus *bus;
	unsigned int bitrate, clients, nodes;
	int64_t period, delay;
	unsigned int beside;
	bool uploads, spins;
	const char *format;
	others_fn *others;
	unsigned int share;
};

#define FIGURES 3

struct figures {
	double of[FIGURES];
};

typedef struct figures work_fn(const struct trial *trial);

/* reads.c: reads a second */
work_fn read_by_ascii, read_by_function_43, read_by_uring;
/* sync.c: the worst error in us, and reads a second or else the drift in ppm */
work_fn keep_sync;
/* cycle.c: the worst us from a SYNC to the last output, and reads a second */
work_fn run_cycle;
/* block.c: kB a second; and growth */
work_fn move_block, grow_object;
/* flood.c: PDOs lost to the process image, and to a subscriber */
work_fn take_flood;
/* registers.c: reads a second; the worst us of each way; and growth */
work_fn read_registers, cross_gateway, grow_clients;
/* size.c: MB of the daemon, and of a network; ms of a plan, and that over one node's; and growth */
work_fn weigh, plan_shared, grow_eds, grow_plan;
/* neighbours.c: the worst ms of a PLC */
work_fn poll_beside;
others_fn beside_nobody, beside_readers, beside_hex, beside_store,
	beside_endless_lines, beside_crowd, beside_reloads;
/* console.c: the worst ms to a stream, the peak MB of cia309-web, and the worst ms of a PLC */
work_fn watch_console;
/* bridge.c: changes a second that reach a subscriber, the peak MB of cia309-mqtt, and the worst ms of a PLC */
work_fn carry_changes;
/* fleet.c: the last values that are wrong, messages a second, and the broker's CPU us for each */
work_fn run_fleet;

/* busy.c. @sent is when each serial number left. */
#define BUSY_NODES 125

struct busy_plant {
	struct gateway gateway;
	pid_t devices, changer;
	int bus;
	int64_t *sent;
};

struct busy_plant busy_plant_start(const struct trial *trial);
void busy_plant_stop(const struct busy_plant *plant);

/* 1.eds to 126.eds: the example drive, with records that make it 850 kB. */
void write_drive_files(unsigned int share);
#define DRIVE_VALUES                                          \
	"input = Statusword\ninput = Position actual value\n" \
	"output = Controlword\noutput = Target position\n"

/* Register FIRST_INPUT, over the Modbus connection @plc. */
uint16_t read_input(int plc);
/* The worst ms of a PLC, until @others have ended. It then closes @plc. */
double poll_while(int plc, pid_t others);
/* These run until they are stopped. */
void read_for_ever(void);
void download_for_ever(void);

/* wire.c */
typedef struct can_frame sample_fn(unsigned int serial);
sample_fn sample_read;
void wire_set_bitrate(const struct bus *bus, unsigned int bitrate);
/* The mean ns of such frames, with the gap after each. */
double wire_time(const struct bus *bus, sample_fn *sample);
/* The reads a second that fit beside SYNC and @busy ns of other frames in each period. */
double wire_reads_left(const struct trial *trial, double busy);
pid_t wire_start_devices(const struct trial *trial);

/* Growth is the time and the memory of ten times the work, over those of once. */
struct cost {
	double time, memory;
};

static inline struct figures growth(struct cost once, struct cost tenfold)
{
	return (struct figures){ { tenfold.time / once.time,
				   tenfold.memory / once.memory } };
}

#endif
