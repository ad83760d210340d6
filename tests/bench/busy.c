// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A plant with 2,000 live values. A quarter of them change 20 times a second: those in the last
 * TPDO of each node, which hold the serial number of their frame.
 */
#include <sys/random.h>

#include "inputs.h"

/* Not a divisor of any client's round, so that the two meet in every phase. */
#define FRAME_GAP (399 * US)

static void make_live(int bus)
{
	int fd = ascii_connect();
	FILE *replies = fdopen(fd, "r");
	unsigned int node;
	char *reply = NULL;
	size_t room;

	for (node = 1; node <= BUSY_NODES; node++)
		await_boot(fd, node);
	do {
		for (node = 1; node <= BUSY_NODES; node++, usleep(200))
			put_inputs(bus, node);
		dprintf(fd, "_inputs\n");
		must(getdelim(&reply, &room, '\r', replies) > 0);
	} while (strstr(reply, "stale"));
	free(reply);
	fclose(replies);
}

static void keep_changing(int bus, int64_t *sent)
{
	int64_t due = now();
	uint32_t serial;

	become_real_time(DEVICES_PRIORITY);
	for (serial = 0;; serial++, sleep_until(due += FRAME_GAP)) {
		const uint16_t data[INPUTS_IN_PDO] = { serial, serial, serial,
						       serial };

		sent[data[0]] = now();
		put_input_pdo(bus, serial % BUSY_NODES + 1, INPUT_PDOS - 1,
			      data);
	}
}

struct busy_plant busy_plant_start(const struct trial *trial)
{
	struct busy_plant plant = { .sent = must_share((UINT16_MAX + 1) *
						       sizeof(int64_t)) };
	char byte;

	plant.devices = devices_start(trial->bus, (struct behaviour){ 0 });
	plant.gateway = gateway_start(trial->who, trial->bus,
				      "[node 1.1-%u]\nheartbeat = 0\n%s",
				      BUSY_NODES, input_keys());
	plant.bus = can_open_deaf(trial->bus->devices);
	make_live(plant.bus);
	plant.changer = spawn();
	if (!plant.changer)
		keep_changing(plant.bus, plant.sent);
	/* Until each node has a serial number. */
	usleep(2 * BUSY_NODES * FRAME_GAP / US);
	/* A new guest spins for its first random bytes, and json-c asks for some. */
	must(getrandom(&byte, 1, 0) == 1);
	return plant;
}

void busy_plant_stop(const struct busy_plant *plant)
{
	stop(plant->changer);
	gateway_stop(plant->gateway);
	stop(plant->devices);
	close(plant->bus);
}
