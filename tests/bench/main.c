// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of benchmarks and their targets. Documentation/performance.md has the method. */
#include <fnmatch.h>
#include <getopt.h>
#include <math.h>
#include <sys/utsname.h>

#include "work.h"

#define OURS (1 << KERNEL | 1 << USER)
#define WITH_FLOOR (OURS | 1 << FLOOR)
#define ALL (WITH_FLOOR | 1 << PEER)
#define TRIAL_SECONDS 600
#define VIRTUAL_BUS "cia309-bench"

#define MBIT .bitrate = 1000000, .delay = 300 * US
/* The odd microsecond moves it across every phase of the kernel's tick, and of the hog. */
#define SYNC_2MS .period = 2001 * US

/**
 * struct line - a figure, and the targets of the kernel engine
 * @title: with its unit
 * @rule: what the targets are
 * @reach: the lesser one
 * @aim: the greater one
 */
struct line {
	const char *title;
	enum {
		UNTARGETED,
		AT_MOST,
		AT_LEAST,
		TIMES_FLOOR,
		WITHIN_FLOOR,
	} rule;
	double reach, aim;
};

/* clang-format off */
static const struct row {
	const char *name;
	work_fn *work;
	unsigned int contestants;
	struct trial trial;
	struct line lines[FIGURES];
} rows[] = {
	{ "reads-one", read_by_ascii, ALL, { MBIT, .clients = 1, .nodes = 1 },
	  { { "ASCII, one at a time, reads/s", TIMES_FLOOR, 0.9, 0.95 } } },
	{ "reads-ascii", read_by_ascii, ALL, { MBIT, .clients = 1, .nodes = 32 },
	  { { "ASCII, 32 nodes at once, reads/s", TIMES_FLOOR, 0.99, 0.99 } } },
	{ "reads-modbus", read_by_function_43, WITH_FLOOR, { MBIT, .clients = 32, .nodes = 32 },
	  { { "Function 43, 32 clients, reads/s", TIMES_FLOOR, 0.99, 0.99 } } },
	{ "reads-uring", read_by_uring, 1 << KERNEL | 1 << FLOOR, { MBIT, .nodes = 32 },
	  { { "io_uring, 32 nodes at once, reads/s", TIMES_FLOOR, 0.99, 0.99 } } },
	{ "block-down", move_block, ALL, { MBIT },
	  { { "Block download, kB/s", TIMES_FLOOR, 0.9, 0.98 } } },
	{ "block-up", move_block, WITH_FLOOR, { MBIT, .uploads = true },
	  { { "Block upload, kB/s", TIMES_FLOOR, 0.9, 0.98 } } },
	{ "sync-1000", keep_sync, ALL, { MBIT, SYNC_2MS, .beside = BESIDE_READS },
	  { { "SYNC of 2 ms beside reads, worst error, us", AT_MOST, 150, 10 },
	    { "  reads/s", AT_LEAST, 3400, 3700 } } },
	{ "sync-500", keep_sync, ALL,
	  { .bitrate = 500000, .delay = 300 * US, .period = 4001 * US, .beside = BESIDE_READS },
	  { { "The same of 4 ms at 500 kbit/s, us", AT_MOST, 300, 10 },
	    { "  reads/s", TIMES_FLOOR, 0.85, 0.92 } } },
	{ "sync-125", keep_sync, ALL,
	  { .bitrate = 125000, .delay = 300 * US, .period = 16001 * US, .beside = BESIDE_READS },
	  { { "The same of 16 ms at 125 kbit/s, us", AT_MOST, 1200, 10 },
	    { "  reads/s", TIMES_FLOOR, 0.85, 0.92 } } },
	{ "sync-block", keep_sync, OURS, { MBIT, SYNC_2MS, .beside = BESIDE_BLOCKS },
	  { { "SYNC beside block downloads, us", AT_MOST, 150, 10 },
	    { .title = "  segments/s" } } },
	{ "sync-calls", keep_sync, OURS | 1 << PEER, { MBIT, SYNC_2MS, .beside = BESIDE_LONG_CALLS },
	  { { "SYNC beside long system calls, us", AT_MOST, 50, 5 },
	    { "  drift, ppm", AT_MOST, 1, 1 } } },
	{ "sync-hogs", keep_sync, OURS | 1 << PEER, { MBIT, SYNC_2MS, .beside = BESIDE_HOGS },
	  { { "SYNC beside busy and real-time tasks, us", AT_MOST, 50, 10 },
	    { "  drift, ppm", AT_MOST, 1, 1 } } },
	{ "sync-loaded", keep_sync, OURS,
	  { MBIT, SYNC_2MS, .beside = BESIDE_HOGS | BESIDE_READS | BESIDE_REGISTERS },
	  { { "The same with SDO and Modbus load, us", AT_MOST, 150, 10 } } },
	{ "sync-spin", keep_sync, 1 << KERNEL,
	  { MBIT, SYNC_2MS, .beside = BESIDE_HOGS | BESIDE_READS | BESIDE_REGISTERS, .spins = true },
	  { { "The same with sync_spin, us", AT_MOST, 150, 10 } } },
	{ "cycle", run_cycle, WITH_FLOOR, { MBIT, .period = 4001 * US },
	  { { "SYNC to last output of 8 drives, worst, us", WITHIN_FLOOR, 1.1, 1.05 },
	    { .title = "  reads/s" } } },
	{ "flood", take_flood, OURS, { 0 },
	  { { "8 x 8000 PDOs/s, lost", AT_MOST, 0, 0 },
	    { "  lost to an ASCII subscriber", AT_MOST, 0, 0 } } },
	{ "registers-one", read_registers, WITH_FLOOR, { .clients = 1 },
	  { { "Registers, 1 client, reads/s", TIMES_FLOOR, 1, 1.5 } } },
	{ "registers-many", read_registers, WITH_FLOOR, { .clients = 64 },
	  { { "Registers, 64 clients, reads/s", TIMES_FLOOR, 1, 1.5 } } },
	{ "latency", cross_gateway, OURS, { 0 },
	  { { "PDO to register, worst, us", AT_MOST, 200, 50 },
	    { "Register to frame, worst, us", AT_MOST, 200, 50 } } },
	{ "wait-alone", poll_beside, OURS, { .others = beside_nobody },
	  { { "Worst wait of a PLC, ms", AT_MOST, 5, 1 } } },
	{ "wait-readers", poll_beside, OURS, { .others = beside_readers },
	  { { "  beside 20 readers of 2 MiB", AT_MOST, 5, 1 } } },
	{ "wait-hex", poll_beside, OURS, { .others = beside_hex },
	  { { "  beside 16 MiB written, and read as hex", AT_MOST, 5, 1 } } },
	{ "wait-store", poll_beside, OURS, { .others = beside_store },
	  { { "  beside a store of 16 MiB", AT_MOST, 5, 1 } } },
	{ "wait-lines", poll_beside, OURS, { .others = beside_endless_lines },
	  { { "  beside 30 lines of 20 MB with no end", AT_MOST, 5, 1 } } },
	{ "wait-crowd", poll_beside, OURS, { .others = beside_crowd },
	  { { "  beside 920 busy readers", AT_MOST, 5, 1 } } },
	{ "wait-reload", poll_beside, OURS, { .others = beside_reloads },
	  { { "  beside reloads of 126 nodes", AT_MOST, 5, 1 } } },
	{ "console", watch_console, OURS, { 0 },
	  { { "2000 values to 20 event streams, worst, ms", AT_MOST, 200, 200 },
	    { "  cia309-web, peak resident MB", AT_MOST, 30, 30 },
	    { "  worst wait of a PLC, ms", AT_MOST, 5, 1 } } },
	{ "bridge-json", carry_changes, OURS, { .format = "json" },
	  { { "To a broker as JSON, changes/s", AT_LEAST, 10000, 10000 },
	    { "  cia309-mqtt, peak resident MB", AT_MOST, 20, 20 },
	    { "  worst wait of a PLC, ms", AT_MOST, 5, 1 } } },
	{ "bridge-sparkplug", carry_changes, OURS, { .format = "sparkplug" },
	  { { "The same as Sparkplug, changes/s", AT_LEAST, 10000, 10000 },
	    { "  cia309-mqtt, peak resident MB", AT_MOST, 20, 20 },
	    { "  worst wait of a PLC, ms", AT_MOST, 5, 1 } } },
	{ "fleet", run_fleet, 1 << KERNEL, { 0 },
	  { { "50 gateways of 100 values, last ones wrong", AT_MOST, 0, 0 },
	    { .title = "  messages/s" }, { .title = "  the broker's CPU for each, us" } } },
	{ "memory", weigh, OURS | 1 << PEER, { 0 },
	  { { "Idle daemon, resident MB", AT_MOST, 8, 4 },
	    { "Module, MB for each network", AT_MOST, 1, 1 } } },
	{ "grow-clients", grow_clients, OURS, { .clients = 64 },
	  { { .title = "640 clients over 64, time" }, { .title = "  peak memory" } } },
	{ "grow-object", grow_object, OURS, { 0 },
	  { { .title = "A download of 1 MB over 100 kB, time" }, { .title = "  peak memory" } } },
	{ "grow-eds", grow_eds, 1 << KERNEL, { 0 },
	  { { .title = "An EDS of 40000 entries over 4000, time" }, { .title = "  memory" } } },
	{ "plan", plan_shared, 1 << KERNEL, { 0 },
	  { { "A plan of 126 nodes with one EDS of 850 kB, ms", AT_MOST, 1000, 1000 },
	    { .title = "  over that of one node" } } },
	{ "grow-plan", grow_plan, 1 << KERNEL, { 0 },
	  { { .title = "120 more nodes with own files over 12, time" }, { .title = "  memory" } } },
};
/* clang-format on */

static const char *const names[] = { "kernel", "user", "floor", "peer" };

static void print_figure(double figure)
{
	if (isnan(figure))
		printf("%9s", "-");
	else
		printf("%9.*f", figure < 100 && figure != (int)figure ? 2 : 0,
		       figure);
}

static void print_verdict(const struct line *line, const double *figures)
{
	double sign = line->rule == AT_MOST || line->rule == WITHIN_FLOOR ? -1 :
									    1,
	       ours = figures[KERNEL];

	if (line->rule >= TIMES_FLOOR) {
		ours /= figures[FLOOR];
		if (!isnan(ours))
			printf("  %.3f x floor,", ours);
	}
	if (!line->rule || isnan(ours))
		return;
	if (sign * ours >= sign * line->aim)
		printf("  aim met");
	else if (sign * ours >= sign * line->reach)
		printf("  reached");
	else
		printf("  MISSED %g", line->reach);
}

static void run_row(const struct row *row, const struct bus *bus,
		    unsigned int contestants, unsigned int share)
{
	const struct bus virtual = { VIRTUAL_BUS, VIRTUAL_BUS };
	double figures[FIGURES][CONTESTANTS];
	struct trial trial = row->trial;
	unsigned int i, who;

	trial.bus = trial.bitrate ? bus : &virtual;
	trial.share = share;
	if (trial.bitrate)
		wire_set_bitrate(bus, trial.bitrate);
	else
		shell("ip link add " VIRTUAL_BUS " up type vcan");
	for (who = 0; who < CONTESTANTS; who++) {
		struct figures got = { { NAN, NAN, NAN } };

		trial.who = who;
		alarm(TRIAL_SECONDS);
		if (row->contestants & contestants & 1 << who)
			got = row->work(&trial);
		for (i = 0; i < FIGURES; i++)
			figures[i][who] = got.of[i];
	}
	if (!trial.bitrate)
		shell("ip link delete " VIRTUAL_BUS);
	for (i = 0; i < FIGURES && row->lines[i].title; i++) {
		printf("%-43s", row->lines[i].title);
		for (who = 0; who < CONTESTANTS; who++)
			print_figure(figures[i][who]);
		print_verdict(&row->lines[i], figures[i]);
		putchar('\n');
	}
}

static bool is_chosen(const struct row *row, char **patterns)
{
	bool chosen = !*patterns;

	for (; *patterns; patterns++)
		chosen |= !fnmatch(*patterns, row->name, 0);
	return chosen;
}

static unsigned int contestants_in(const char *list)
{
	unsigned int who, found = 0;

	for (who = 0; who < CONTESTANTS; who++)
		found |= strstr(list, names[who]) ? 1 << who : 0;
	return found;
}

static int usage(void)
{
	const struct row *row;

	fputs("usage: bench -g GATEWAY-IFACE -d DEVICES-IFACE [-p CANOPEND]\n"
	      "             [-w WHO] [-s SHARE] [ROW]...\n"
	      "WHO is any of kernel,user,floor,peer; -s 10 does a tenth of the work. Rows:\n",
	      stderr);
	for (row = rows; row < rows + ARRAY_SIZE(rows); row++)
		fprintf(stderr, "  %s\n", row->name);
	return 2;
}

static bool patterns_are_known(char **patterns)
{
	size_t i;

	for (; *patterns; patterns++) {
		for (i = 0; fnmatch(*patterns, rows[i].name, 0);)
			if (++i == ARRAY_SIZE(rows))
				return false;
	}
	return true;
}

int main(int argc, char **argv)
{
	unsigned int wanted = ALL, share = 1;
	struct bus bus = { 0 };
	struct utsname system;
	const struct row *row;
	int option;

	while ((option = getopt(argc, argv, "g:d:p:w:s:")) != -1) {
		if (option == 'g')
			bus.gateway = optarg;
		else if (option == 'd')
			bus.devices = optarg;
		else if (option == 'p')
			peer_program = must_find(optarg);
		else if (option == 'w')
			wanted = contestants_in(optarg);
		else if (option == 's')
			share = atoi(optarg);
		else
			return usage();
	}
	if (!bus.gateway || !bus.devices || share - 1 >= 100 ||
	    !patterns_are_known(argv + optind))
		return usage();

	wanted &= peer_program ? ALL : WITH_FLOOR;
	rig_start();
	refuse_devices(&bus);
	uname(&system);
	printf("%-43s%9s%9s%9s%9s\n", system.release, names[KERNEL],
	       names[USER], names[FLOOR], names[PEER]);
	for (row = rows; row < rows + ARRAY_SIZE(rows); row++)
		if (is_chosen(row, argv + optind))
			run_row(row, &bus, wanted, share);
	return 0;
}
