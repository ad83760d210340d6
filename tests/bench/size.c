// SPDX-License-Identifier: GPL-2.0-or-later
/* Memory at rest, and what a large EDS file costs. */
#include <math.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>

#include <cia309.h>

#include "work.h"

#define NETWORKS 24
#define USUAL_OBJECTS 200
#define SUBINDICES 20
#define ALL_NODES 126
#define RECORDS 520

/* What is free, the pages that each CPU keeps to itself included. */
static long free_kilobytes(void)
{
	FILE *zones = fopen("/proc/zoneinfo", "re");
	long pages, free = kilobytes(0, "MemFree");
	char line[256];

	if (!zones)
		fail("/proc/zoneinfo: %m");
	while (fgets(line, sizeof(line), zones))
		if (sscanf(line, " count: %ld", &pages) == 1)
			free += pages * getpagesize() / 1024;
	fclose(zones);
	return free;
}

static double weigh_network(void)
{
	struct cia309 *handle;
	char interface[16];
	long before;
	int i;

	must(!cia309_open(&handle, 0));
	before = free_kilobytes();
	for (i = 0; i < NETWORKS; i++) {
		sprintf(interface, "cia309-none%d", i);
		must(cia309_attach(handle, 0, interface, 0,
				   CIA309_ATTACH_WAIT |
					   CIA309_ATTACH_TRANSIENT) > 0);
	}
	before -= free_kilobytes();
	cia309_close(handle);
	return before / 1024.0 / NETWORKS;
}

struct figures weigh(const struct trial *trial)
{
	struct gateway gateway = gateway_start(trial->who, trial->bus, "\n");
	double daemon = kilobytes(gateway.pid, "VmRSS") / 1024.0;

	gateway_stop(gateway);
	return (struct figures){
		{ daemon, trial->who == KERNEL ? weigh_network() : NAN }
	};
}

static void write_eds(unsigned int objects)
{
	FILE *eds = fopen("large.eds", "we");
	unsigned int index, sub;

	if (!eds)
		fail("large.eds: %m");
	for (index = 0x2000; index < 0x2000 + objects; index++) {
		fprintf(eds, "[%X]\nParameterName=Record %X\nObjectType=9\n",
			index, index);
		for (sub = 0; sub < SUBINDICES; sub++)
			fprintf(eds,
				"[%Xsub%X]\nParameterName=Entry %u\nDataType=5\n"
				"AccessType=rw\nDefaultValue=%u\n",
				index, sub, sub, sub);
	}
	must(!fclose(eds));
}

void write_drive_files(unsigned int share)
{
	write_eds(RECORDS / share);
	shell("cat %s large.eds >1.eds; for n in $(seq 2 %u); do ln -f 1.eds $n.eds; done",
	      program("../tools/examples/drive.eds"), ALL_NODES);
}

static struct cost run_tool(char *const *arguments)
{
	struct rusage usage;
	pid_t pid = spawn();
	int status;

	if (!pid) {
		must(freopen("listing", "w", stdout));
		execv(program("cia309ctl"), arguments);
		_exit(1);
	}
	must(wait4(pid, &status, 0, &usage) == pid && !status);
	timeradd(&usage.ru_utime, &usage.ru_stime, &usage.ru_utime);
	return (struct cost){ usage.ru_utime.tv_sec * 1e6 +
				      usage.ru_utime.tv_usec,
			      usage.ru_maxrss };
}

static struct cost list_eds(unsigned int objects)
{
	struct cost cost;

	write_eds(objects);
	cost = run_tool((char *[]){ "cia309ctl", "eds", "large.eds", NULL });
	shell("test $(wc -l <listing) = %u", objects * SUBINDICES);
	return cost;
}

static struct cost beyond(struct cost cost, struct cost base)
{
	return (struct cost){ cost.time - base.time,
			      cost.memory - base.memory };
}

struct figures grow_eds(const struct trial *trial)
{
	struct cost base, once;

	list_eds(1);
	base = list_eds(1);
	once = beyond(list_eds(USUAL_OBJECTS), base);
	return growth(once, beyond(list_eds(10 * USUAL_OBJECTS), base));
}

static struct cost plan_drives(unsigned int nodes, const char *file)
{
	FILE *config = fopen("planned", "we");
	struct cost cost;

	must(config);
	fprintf(config, "[node 1.1-%u]\neds = %s\n%s", nodes, file,
		DRIVE_VALUES);
	must(!fclose(config));
	cost = run_tool(
		(char *[]){ "cia309ctl", "map", "--config", "planned", NULL });
	shell("test $(wc -l <listing) = %u", 1 + 4 * nodes);
	return cost;
}

struct figures plan_shared(const struct trial *trial)
{
	struct cost all;

	write_drive_files(trial->share);
	plan_drives(1, "1.eds");
	all = plan_drives(ALL_NODES, "1.eds");
	return (struct figures){ { all.time / 1000,
				   all.time / plan_drives(1, "1.eds").time } };
}

struct figures grow_plan(const struct trial *trial)
{
	struct cost base, once;

	write_drive_files(trial->share);
	plan_drives(1, "%n.eds");
	base = plan_drives(1, "%n.eds");
	once = beyond(plan_drives(1 + 12, "%n.eds"), base);
	return growth(once, beyond(plan_drives(1 + 120, "%n.eds"), base));
}
