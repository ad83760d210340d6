// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A process between the client and the bus that does nothing else: one client, one request
 * at a time, blocking calls, and no check.
 */
#include "work.h"

static uint32_t take_number(const char **text)
{
	uint32_t number = 0;

	while (**text < '0' || **text > '9')
		++*text;
	while (**text >= '0' && **text <= '9')
		number = 10 * number + *(*text)++ - '0';
	return number;
}

static void relay(int client, int bus)
{
	char line[MAX_MESSAGE], *end;

	while (recv(client, line, sizeof(line), 0) > 0) {
		uint8_t request[8] = { 0x40 };
		const char *at = line;
		struct can_frame response;
		struct object object;
		uint32_t value;

		take_number(&at);
		end = line + (at - line) + strlen("] ");
		object.node = take_number(&at);
		object.index = take_number(&at);
		object.subindex = take_number(&at);
		can_put(bus, SDO_REQUEST + object.node,
			name_object(request, object), sizeof(request));
		response = can_get(bus);
		memcpy(&value, response.data + 4, sizeof(value));
		send_all(client, line, put_number(end, value, "\r\n") - line);
	}
}

pid_t relay_start(const struct bus *bus)
{
	int listener = ascii_listen();
	pid_t pid = spawn();

	if (pid) {
		close(listener);
		return pid;
	}
	relay(accept(listener, NULL, NULL),
	      can_open(bus->gateway, SDO_RESPONSE, FUNCTION_MASK));
	for (;;)
		pause();
}
