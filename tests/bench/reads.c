// SPDX-License-Identifier: GPL-2.0-or-later
/* Expedited reads, with one under way at each node. */
#include <cia309.h>

#include "work.h"

#define READS 10000
/* With slow devices, the scheduler settles into another rhythm each time. */
#define RUNS 7

static unsigned int count_for(const struct trial *trial)
{
	/* The peer does one at a time. */
	return READS / trial->share /
	       (trial->who == PEER && trial->delay ? 10 : 1);
}

static void ask_bare(int fd, struct object object)
{
	uint8_t request[8] = { 0x40 };

	can_put(fd, SDO_REQUEST + object.node, name_object(request, object), 8);
}

static void check_value(const void *data, struct object object)
{
	uint32_t value = value_of(object);

	if (memcmp(data, &value, sizeof(value)) != 0)
		fail("%04X:%02X of node %u is wrong", object.index,
		     object.subindex, object.node);
}

static double read_bare(const struct trial *trial)
{
	int fd = can_open(trial->bus->gateway, SDO_RESPONSE, FUNCTION_MASK);
	struct stopwatch watch = { .count = count_for(trial) };
	unsigned int i, nodes = trial->nodes, open = nodes;
	uint32_t serials[CIA309_MAX_NODE];

	for (i = 0; i < nodes; i++)
		ask_bare(fd, object_for(serials[i] = i, nodes));
	while (open) {
		const struct can_frame response = can_get(fd);
		uint32_t *serial = &serials[response.can_id - SDO_RESPONSE - 1];

		check_value(response.data + 4, object_for(*serial, nodes));
		if (stopwatch_count(&watch))
			ask_bare(fd, object_for(*serial += nodes, nodes));
		else
			open--;
	}
	close(fd);
	return watch.rate;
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

static int compare_rates(const void *a, const void *b)
{
	const double *x = a, *y = b;

	return (*x > *y) - (*x < *y);
}

static struct figures measure(const struct trial *trial,
			      double (*through)(const struct trial *trial))
{
	const struct behaviour behaviour = { .delay = trial->delay };
	int i, runs = trial->delay && trial->share == 1 ? RUNS : 1;
	double rates[RUNS] = { 0 };

	for (i = 0; i < runs; i++) {
		pid_t devices = devices_start(trial->bus, behaviour);

		rates[i] = trial->who == FLOOR ? read_bare(trial) :
						 through(trial);
		stop(devices);
	}
	qsort(rates, runs, sizeof(*rates), compare_rates);
	return (struct figures){ { rates[runs / 2] } };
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

struct figures read_by_relay(const struct trial *trial)
{
	pid_t devices = devices_start(trial->bus, (struct behaviour){ 0 });
	pid_t relay = relay_start(trial->bus);
	double rate = load_run(
		(struct load){ &ascii_reads, 0, 1, 1, 1, count_for(trial) });

	stop(relay);
	stop(devices);
	return (struct figures){ { rate } };
}
