// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reads an object with Modbus function 43/13, and shows both telegrams.
 *
 *	modbus_read HOST PORT NODE INDEX SUBINDEX
 *
 * libmodbus can send the request but cannot tell where its response ends, so
 * that is read from the socket.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include <modbus/modbus.h>

#define HEADER 6 /* transaction, protocol, and the length of the rest */
#define DATA 13 /* where the value starts in the rest */

static void show(const char *label, const uint8_t *bytes, int len)
{
	printf("%s", label);
	while (len--)
		printf(" %02X", *bytes++);
	putchar('\n');
}

/* Returns the length of the response after its header, or -1. */
static int receive(int fd, uint8_t *response)
{
	uint8_t header[HEADER];

	/* libmodbus has made it non-blocking. */
	fcntl(fd, F_SETFL, 0);
	errno = ECONNRESET;
	if (recv(fd, header, HEADER, MSG_WAITALL) != HEADER ||
	    recv(fd, response, header[5], MSG_WAITALL) != header[5])
		return -1;
	return header[5];
}

static int read_object(modbus_t *modbus, int node, int index, int subindex)
{
	/* clang-format off */
	const uint8_t request[] = {
		0x00,		/* unit */
		0x2b, 0x0d,	/* function 43, MEI type 13 */
		0x00, 0x00,	/* read, no options */
		node, index >> 8, index & 0xff, subindex,
		0x00, 0x00,	/* from the start */
		0x00, 0x00,	/* the whole object */
	};
	/* clang-format on */
	uint8_t response[256];
	int len = -1;

	if (!modbus_connect(modbus) &&
	    modbus_send_raw_request(modbus, request, sizeof(request)) > 0)
		len = receive(modbus_get_socket(modbus), response);
	if (len < 2) {
		fprintf(stderr, "%s\n", modbus_strerror(errno));
		return 1;
	}

	show("request: ", request + 1, sizeof(request) - 1);
	show("response:", response + 1, len - 1);
	if (response[1] & 0x80 || len < DATA)
		return 1;
	show("value:   ", response + DATA, len - DATA);
	return 0;
}

int main(int argc, char **argv)
{
	modbus_t *modbus = argc == 6 ? modbus_new_tcp_pi(argv[1], argv[2]) :
				       NULL;
	int status;

	if (!modbus) {
		fprintf(stderr, "usage: %s HOST PORT NODE INDEX SUBINDEX\n",
			argv[0]);
		return 2;
	}
	status = read_object(modbus, strtol(argv[3], NULL, 0),
			     strtol(argv[4], NULL, 0),
			     strtol(argv[5], NULL, 0));
	modbus_close(modbus);
	modbus_free(modbus);
	return status;
}
