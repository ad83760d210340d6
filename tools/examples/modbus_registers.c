// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Plays a PLC for a second: writes some registers and reads others, in each cycle.
 *
 *	modbus_registers HOST PORT OUTPUT VALUE... -- INPUT COUNT
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <modbus/modbus.h>

#define CYCLES 20
#define CYCLE_US 50000

int main(int argc, char **argv)
{
	uint16_t outputs[MODBUS_MAX_WR_WRITE_REGISTERS],
		inputs[MODBUS_MAX_WR_READ_REGISTERS];
	int i, got = 0, count = argc - 7;
	modbus_t *modbus;

	if (count < 1 || count > MODBUS_MAX_WR_WRITE_REGISTERS ||
	    strcmp(argv[argc - 3], "--") != 0) {
		fputs("usage: modbus_registers HOST PORT OUTPUT VALUE... -- INPUT COUNT\n",
		      stderr);
		return 2;
	}
	for (i = 0; i < count; i++)
		outputs[i] = strtol(argv[4 + i], NULL, 0);

	modbus = modbus_new_tcp_pi(argv[1], argv[2]);
	if (!modbus || modbus_set_response_timeout(modbus, 10, 0) ||
	    modbus_connect(modbus))
		got = -1;
	for (i = 0; i < CYCLES && got >= 0; i++) {
		usleep(CYCLE_US);
		got = modbus_write_and_read_registers(
			modbus, atoi(argv[3]), count, outputs,
			atoi(argv[argc - 2]), atoi(argv[argc - 1]), inputs);
	}
	if (got < 0)
		fprintf(stderr, "%s\n", modbus_strerror(errno));
	for (i = 0; i < got; i++)
		printf("%d: %u\n", atoi(argv[argc - 2]) + i, inputs[i]);
	modbus_close(modbus);
	modbus_free(modbus);
	return got < 0;
}
