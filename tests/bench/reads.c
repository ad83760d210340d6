// SPDX-License-Identifier: GPL-2.0-or-later
/* Expedited reads, with one under way at each node. */
#include <limits.h>

#include <cia309.h>

#include "work.h"

#define READS 5000

static unsigned int count_for(const struct trial *trial)
{
	return READS / trial->share;
}

void read_for_ever(void)
{
	load_run((struct load){ &ascii_reads, 0, 1, 32, 32, INT_MAX });
}

static void check_value(const void *data, struct object object)
{
	uint32_t value = value_of(object);

	if (memcmp(data, &value, sizeof(value)) != 0)
		fail("%04X:%02X of node %u is wrong", object.index,
		     object.subindex, object.node);
}

static double read_through_daemon(const struct trial *trial, bool by_modbus)
{
	struct gateway gateway = gateway_start(trial->who, trial->bus, "\n");
	double rate = load_run((struct load){
		.dialogue = by_modbus ? &function_43_reads : &ascii_reads,
		.port = by_modbus ? gateway.port : 0,
		.clients = trial->clients,
		.depth = trial->nodes / trial->clients,
		.nodes = trial->nodes,
		.count = count_for(trial),
	});

	gateway_stop(gateway);
	return rate;
}

static double through_ascii(const struct trial *trial)
{
	return read_through_daemon(trial, false);
}

static double through_modbus(const struct trial *trial)
{
	return read_through_daemon(trial, true);
}

struct reading {
	struct cia309_sdo sdo;
	uint32_t serial, value;
};

static void submit(struct cia309 *handle, int network, struct reading *reading,
		   unsigned int nodes)
{
	const struct object object = object_for(reading->serial, nodes);

	cia309_sdo_prepare(&reading->sdo, network, object.node, object.index,
			   object.subindex, &reading->value, 4);
	must(!cia309_submit(handle, CIA309_IOC_SDO_UPLOAD, &reading->sdo));
}

static double through_uring(const struct trial *trial)
{
	struct stopwatch watch = { .count = count_for(trial) };
	struct cia309_completion done[CIA309_MAX_NODE];
	struct reading readings[CIA309_MAX_NODE];
	unsigned int nodes = trial->nodes, open;
	struct cia309 *handle;
	int i, network;

	must(!cia309_open(&handle, 0) && cia309_uses_uring(handle));
	network = cia309_attach(handle, 0, trial->bus->gateway, 0,
				CIA309_ATTACH_TRANSIENT);
	must(network > 0);
	for (open = 0; open < nodes; open++) {
		readings[open].serial = open;
		submit(handle, network, &readings[open], nodes);
	}
	while (open) {
		int count = cia309_wait(handle, done, ARRAY_SIZE(done), -1);

		for (i = 0; i < count; i++) {
			struct reading *reading = done[i].request;

			if (done[i].result)
				fail("%s", cia309_error_text(done[i].result));
			check_value(&reading->value,
				    object_for(reading->serial, nodes));
			reading->serial += nodes;
			if (stopwatch_count(&watch))
				submit(handle, network, reading, nodes);
			else
				open--;
		}
	}
	must(!cia309_detach(handle, network));
	cia309_close(handle);
	return watch.rate;
}

/* One at a time, the wire waits for the device. */
static double wire_limit(const struct trial *trial)
{
	return SECOND / (2 * wire_time(trial->bus, sample_read) +
			 (trial->nodes == 1 ? trial->delay : 0));
}

static struct figures measure(const struct trial *trial,
			      double (*through)(const struct trial *trial))
{
	pid_t devices;
	double rate;

	if (trial->who == FLOOR)
		return (struct figures){ { wire_limit(trial) } };
	devices = wire_start_devices(trial);
	rate = through(trial);
	stop(devices);
	return (struct figures){ { rate } };
}

struct figures read_by_ascii(const struct trial *trial)
{
	return measure(trial, through_ascii);
}

struct figures read_by_function_43(const struct trial *trial)
{
	return measure(trial, through_modbus);
}

struct figures read_by_uring(const struct trial *trial)
{
	return measure(trial, through_uring);
}
