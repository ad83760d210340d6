// SPDX-License-Identifier: GPL-2.0-or-later
/* Eight networks, each with as many PDOs as 1 Mbit/s can carry. */
#include <sys/wait.h>

#include "work.h"

#define NETWORKS 8
#define RATE 8000
#define PDOS (2 * RATE)
#define COB 0x181
#define SENDER_PRIORITY 90

static const char *interface_of(int network)
{
	static char names[NETWORKS + 1][16];

	sprintf(names[network], "cia309-flood%d", network);
	return names[network];
}

/* A bus waits for nobody, so neither does this. */
static pid_t start_sender(uint32_t count)
{
	pid_t pid = spawn();
	int i, fds[NETWORKS];
	uint32_t data[2];
	int64_t start;

	if (pid)
		return pid;
	for (i = 0; i < NETWORKS; i++)
		fds[i] = can_open_deaf(interface_of(i + 1));
	become_real_time(SENDER_PRIORITY);
	start = now();
	for (data[0] = 1; data[0] <= count; data[0]++) {
		sleep_until(start + data[0] * (SECOND / RATE));
		for (data[1] = 1; data[1] <= NETWORKS; data[1]++)
			can_put(fds[data[1] - 1], COB, data, sizeof(data));
	}
	_exit(0);
}

/* Returns how many events came, each later than the one before it. */
static unsigned int take_events(int fd, uint32_t count)
{
	const struct timeval silence = { .tv_sec = 2 };
	uint32_t last[NETWORKS + 1] = { 0 };
	FILE *events = fdopen(fd, "r");
	unsigned int taken = 0;
	char line[128], *at;

	must(events && !setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &silence,
				   sizeof(silence)));
	while (taken < NETWORKS * count && fgets(line, sizeof(line), events)) {
		unsigned int network = line[0] - '0';
		uint32_t serial;

		if (!strncmp(line, "USER lost ", 10))
			continue;
		if (network - 1 >= NETWORKS ||
		    strncmp(line + 1, " pdo 1 2 ", 9) != 0)
			fail("not a PDO: %s", line);
		serial = strtoul(line + 10, &at, 10);
		if (serial <= last[network] || serial > count ||
		    at[1] != line[0])
			fail("wrong after %u: %s", last[network], line);
		last[network] = serial;
		taken++;
	}
	fclose(events);
	return taken;
}

static unsigned int count_received(int fd)
{
	unsigned int network, received = 0;

	for (network = 1; network <= NETWORKS; network++) {
		const char *counter = strstr(ask(fd, "%u _status", network),
					     " rpdos ");

		if (!counter)
			fail("the status has no count of RPDOs");
		received += atoi(counter + strlen(" rpdos "));
	}
	return received;
}

struct figures take_flood(const struct trial *trial)
{
	const struct bus first = { interface_of(1), interface_of(1) };
	uint32_t count = PDOS / trial->share;
	unsigned int taken, received;
	struct gateway gateway;
	char config[1024] = "";
	int i, fd, subscriber;
	pid_t sender;

	for (i = 1; i <= NETWORKS; i++) {
		shell("ip link add %s up type vcan", interface_of(i));
		if (i > 1)
			sprintf(strchr(config, '\0'),
				"[network %d]\ninterface = %s\nwatchdog = 0\n",
				i, interface_of(i));
	}
	gateway = gateway_start(trial->who, &first, "%s", config);
	subscriber = ascii_connect();
	for (i = 1; i <= NETWORKS; i++)
		command(subscriber, "%d 0 set rpdo 1 %d event 2 u32 u32", i,
			COB);

	sender = start_sender(count);
	taken = take_events(subscriber, count);
	must(waitpid(sender, NULL, 0) == sender);
	fd = ascii_connect();
	received = count_received(fd);
	close(fd);

	gateway_stop(gateway);
	for (i = 1; i <= NETWORKS; i++)
		shell("ip link delete %s", interface_of(i));
	return (struct figures){ { NETWORKS * count - received,
				   NETWORKS * count - taken } };
}
