// SPDX-License-Identifier: GPL-2.0-or-later
#include "inputs.h"

const char *input_keys(void)
{
	static char keys[2048];
	unsigned int pdo, i;
	char *end = keys;

	for (pdo = 0; pdo < INPUT_PDOS; pdo++) {
		for (i = 1; i <= INPUTS_IN_PDO; i++)
			end += sprintf(end, "input = 6401:%02X type u16\n",
				       INPUTS_IN_PDO * pdo + i);
		end += sprintf(end, "tpdo = %u event layout", pdo + 1);
		for (i = 1; i <= INPUTS_IN_PDO; i++)
			end += sprintf(end, " 0x6401%02X10",
				       INPUTS_IN_PDO * pdo + i);
		end += sprintf(end, "\n");
	}
	return keys;
}

void put_input_pdo(int bus, unsigned int node, unsigned int pdo,
		   const uint16_t *words)
{
	can_put(bus, 0x180 + 0x100 * pdo + node, words,
		INPUTS_IN_PDO * sizeof(*words));
}

void put_inputs(int bus, unsigned int node)
{
	uint16_t words[INPUTS];
	unsigned int i;

	for (i = 0; i < INPUTS; i++)
		words[i] = INPUT_VALUE(i);
	for (i = 0; i < INPUT_PDOS; i++)
		put_input_pdo(bus, node, i, &words[INPUTS_IN_PDO * i]);
}

struct gateway start_with_inputs(const struct trial *trial,
				 const char *network_keys)
{
	struct gateway gateway =
		gateway_start(trial->who, trial->bus,
			      "%s[node 1.1]\nheartbeat = 0\n"
			      "output = 6411:01 type u16\n"
			      "rpdo = 1 event layout 0x64110110\n%s",
			      network_keys, input_keys());
	int bus = can_open_deaf(trial->bus->devices), fd = ascii_connect();

	await_boot(fd, 1);
	do {
		put_inputs(bus, 1);
		usleep(10000);
	} while (strstr(ask(fd, "_inputs"), "stale"));
	close(bus);
	close(fd);
	return gateway;
}
