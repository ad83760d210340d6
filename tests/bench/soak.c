// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * 256 clients of every kind on a plant that misbehaves. Each answer must be right or
 * an error, no write may come twice, and memory must stay flat.
 */
#include <getopt.h>
#include <signal.h>
#include <sys/epoll.h>

#include "load.h"
#include "plant.h"

#define CLIENTS 256
#define SAMPLES 10
#define RELOAD_ONE_IN 1500
#define LIMIT_SECONDS 3300
/* A leak of the smallest allocation in one request of four would be more. */
#define FLAT_KILOBYTES 1024

struct client {
	const struct kind *kind;
	int fd;
	uint32_t serial;
	struct object object;
	size_t len;
	uint8_t in[MAX_MESSAGE + 1];
};

/* @check ends the run on a wrong reply; it never sees an error. */
struct kind {
	bool is_modbus;
	size_t (*request)(const struct client *client, uint8_t *out);
	void (*check)(const struct client *client);
};

static struct plant *plant;
static struct gateway gateway;
static unsigned int serials, checked, refused, hung_up, inputs_seen, reloads;
static int set;

static void expect_text(const struct client *client, const char *wanted)
{
	char line[MAX_MESSAGE];

	snprintf(line, sizeof(line), "[%u] %s\r\n", client->serial, wanted);
	if (strcmp(line, (const char *)client->in) != 0)
		fail("expected %sand got %s", line, client->in);
}

static void expect_pdu(const struct client *client, const uint8_t *wanted,
		       size_t len)
{
	if (client->len != MBAP_SIZE + len ||
	    memcmp(client->in + MBAP_SIZE, wanted, len) != 0)
		fail("Modbus response %u is wrong", client->serial);
}

static void expect_written(const struct client *client)
{
	if (plant->writes[client->serial] != 1)
		fail("write %u is confirmed, and never came", client->serial);
}

static size_t ask_number(const struct client *client, uint8_t *out)
{
	return (client->kind->is_modbus ? function_43_reads : ascii_reads)
		.request(out, client->serial, client->object);
}

static void check_number(const struct client *client)
{
	must((client->kind->is_modbus ? function_43_reads : ascii_reads)
		     .reply(client->in, client->len, client->serial,
			    client->object) == client->len);
}

static struct object long_object(const struct client *client)
{
	struct object object = client->object;

	object.index |= FIRST_LONG_OBJECT;
	return object;
}

static size_t ask_long(const struct client *client, uint8_t *out)
{
	const struct object object = long_object(client);

	return sprintf((char *)out, "[%u] %u r %u %u hex\n", client->serial,
		       object.node, object.index, object.subindex);
}

static void check_long(const struct client *client)
{
	char wanted[3 * LONG_SIZE + 1];
	int i;

	for (i = 0; i < LONG_SIZE; i++)
		sprintf(wanted + 3 * i, " %02X",
			byte_of(long_object(client), i));
	expect_text(client, wanted + 1);
}

/*
 * The devices here share a CPU, so the copy of a response can come after the next request has
 * left. SDO can tell that only if the next is for another object.
 */
static struct object ledger_for(const struct client *client)
{
	return (struct object){ node_for_write(client->serial),
				client->object.subindex, LEDGER_INDEX };
}

static size_t write_by_ascii(const struct client *client, uint8_t *out)
{
	const struct object object = ledger_for(client);

	return sprintf((char *)out, "[%u] %u w %u %u u32 %u\n", client->serial,
		       object.node, object.index, object.subindex,
		       client->serial);
}

static void check_ascii_write(const struct client *client)
{
	expect_text(client, "OK");
	expect_written(client);
}

static size_t write_by_modbus(const struct client *client, uint8_t *out)
{
	uint8_t *pdu = out + MBAP_SIZE;
	uint8_t *end = mempcpy(mei_begin(pdu, true, ledger_for(client), 4),
			       &client->serial, 4);

	return mbap_wrap(out, client->serial, end - pdu);
}

static void check_modbus_write(const struct client *client)
{
	uint8_t wanted[MAX_MESSAGE];
	const uint8_t *end = mei_begin(wanted, true, ledger_for(client), 0);

	expect_pdu(client, wanted, end - wanted);
	expect_written(client);
}

static uint8_t *put_word(uint8_t *at, uint16_t word)
{
	*at++ = word >> 8;
	*at++ = word;
	return at;
}

/* Function 23: writes a node's outputs, and reads its inputs. */
static size_t exchange_registers(const struct client *client, uint8_t *out)
{
	uint8_t node = client->object.node, *at = out + MBAP_SIZE;

	*at++ = 23;
	at = put_word(put_word(at, FIRST_INPUT + 2 * (node - 1)), 2);
	at = put_word(put_word(at, FIRST_OUTPUT + 2 * (node - 1)), 2);
	*at++ = 4;
	at = put_word(put_word(at, client->serial), seal(node, client->serial));
	return mbap_wrap(out, client->serial, at - out - MBAP_SIZE);
}

static void check_registers(const struct client *client)
{
	const uint8_t *pdu = client->in + MBAP_SIZE;

	if (client->len != MBAP_SIZE + 6 || pdu[0] != 23 || pdu[1] != 4 ||
	    !is_sealed(client->object.node, pdu[2] << 8 | pdu[3],
		       pdu[4] << 8 | pdu[5]))
		fail("the inputs of node %u are torn or another's",
		     client->object.node);
	inputs_seen += pdu[2] || pdu[3];
}

static const struct kind kinds[] = {
	{ false, ask_number, check_number },
	{ false, ask_number, check_number },
	{ false, ask_long, check_long },
	{ false, write_by_ascii, check_ascii_write },
	{ true, ask_number, check_number },
	{ true, ask_number, check_number },
	{ true, write_by_modbus, check_modbus_write },
	{ true, exchange_registers, check_registers },
};

static unsigned int checked_of[ARRAY_SIZE(kinds)];

static void connect_client(struct client *client)
{
	struct epoll_event event = { EPOLLIN, .data.ptr = client };

	client->fd = client->kind->is_modbus ? tcp_connect(gateway.port) :
					       ascii_connect();
	must(!epoll_ctl(set, EPOLL_CTL_ADD, client->fd, &event));
}

static void send_request(struct client *client)
{
	uint8_t out[MAX_MESSAGE];

	must(serials < LEDGER_SIZE);
	client->serial = serials++;
	client->object = object_for(client->serial, PLANT_NODES);
	client->object.node = random() % PLANT_NODES + 1;
	client->len = 0;
	send_all(client->fd, out, client->kind->request(client, out));
}

/* Now and then a client goes away with its request under way. */
static void go_on(struct client *client)
{
	for (send_request(client); random() % 500 == 0; send_request(client)) {
		close(client->fd);
		connect_client(client);
		hung_up++;
	}
}

static bool is_error(const struct client *client)
{
	char start[32];

	if (client->kind->is_modbus) {
		must((client->in[0] << 8 | client->in[1]) ==
		     (uint16_t)client->serial);
		return client->in[MBAP_SIZE] & 0x80;
	}
	sprintf(start, "[%u] ERROR:", client->serial);
	return !strncmp((const char *)client->in, start, strlen(start));
}

/* One node gets a line that it did not have, and the last such node loses its own. */
static void reload(void)
{
	shell("sed -i -e '/^set =/d' -e '/^.node 1.%ld.$/a set = 2000:00 u32 %u' config",
	      random() % PLANT_NODES + 1, ++reloads);
	kill(gateway.pid, SIGHUP);
}

static void take_reply(struct client *client)
{
	ssize_t got = recv(client->fd, client->in + client->len,
			   MAX_MESSAGE - client->len, 0);

	must(got > 0);
	client->len += got;
	client->in[client->len] = '\0';
	if (client->kind->is_modbus ? !mbap_length(client->in, client->len) :
				      client->in[client->len - 1] != '\n')
		return;
	if (is_error(client)) {
		refused++;
	} else {
		client->kind->check(client);
		checked_of[client->kind - kinds]++;
		checked++;
		/* The first ones take the memory that the others use again. */
		if (random() % (reloads < 3 ? RELOAD_ONE_IN / 10 :
					      RELOAD_ONE_IN) ==
		    0)
			reload();
	}
	go_on(client);
}

static void run_until(unsigned int count)
{
	struct epoll_event ready[64];

	while (checked < count) {
		int i = epoll_wait(set, ready, ARRAY_SIZE(ready), -1);

		while (i-- > 0)
			take_reply(ready[i].data.ptr);
	}
}

/* On a fast machine the upsets come so often that no boot would end between two. */
static void await_boots(int fd)
{
	unsigned int node;

	for (node = 1; node <= PLANT_NODES; node++)
		while (!strstr(ask(fd, "%u _boot", node), "booted:"))
			usleep(20000);
}

static void flip(const struct bus *bus, const char *name, unsigned int value)
{
	shell("echo %u >/sys/class/net/%s/switches/%s", value, bus->gateway,
	      name);
}

static void break_cable(const struct bus *bus, unsigned int how)
{
	flip(bus, "cable", how);
	sleep_until(now() + 1200 * MS);
	flip(bus, "cable", 0);
}

/* tests/controller/card.h has the switches. */
static void upset(const struct bus *bus, unsigned int sample)
{
	flip(bus, "fifo", sample % 3 ? 8 : 1);
	flip(bus, "rx_first", sample % 2);
	flip(bus, "irq_delay_us", sample % 2 * 150);
	switch (sample % 5) {
	case 0:
		kill(gateway.pid, SIGSTOP);
		sleep(1);
		kill(gateway.pid, SIGCONT);
		break;
	case 1:
		shell("ip link set %s down && ip link set %s up", bus->gateway,
		      bus->gateway);
		break;
	case 2:
		flip(bus, "fail_opens", 1);
		break_cable(bus, 1);
		break;
	case 3:
		flip(bus, "lose_echoes", 1);
		break;
	default:
		flip(bus, "keeps_carrier", sample % 2);
		break_cable(bus, 2);
	}
}

/* The least of the last third must not be above the most of the first. */
static void expect_flat(const char *what, const long *samples)
{
	long early = 0, late = samples[SAMPLES - 1];
	int i;

	for (i = 0; i < SAMPLES / 3; i++) {
		early = samples[i] > early ? samples[i] : early;
		if (samples[SAMPLES - 1 - i] < late)
			late = samples[SAMPLES - 1 - i];
	}
	if (late - early > FLAT_KILOBYTES)
		fail("%s has grown by %ld kB", what, late - early);
}

static void conclude(void)
{
	const unsigned int *faults = plant->faults;
	size_t i;

	printf("responses: %u dropped, %u doubled, %u late; %u reboots, %u foreign frames\n"
	       "%u clients hung up, %u reloads, %u output PDOs checked\n",
	       faults[DROPPED], faults[DOUBLED], faults[LATE], faults[REBOOTED],
	       faults[FOREIGN], hung_up, reloads, plant->outputs_seen);
	for (i = 0; i < FAULTS; i++)
		must(faults[i]);
	for (i = 0; i < ARRAY_SIZE(kinds); i++)
		must(checked_of[i] > checked / 100);
	must(inputs_seen && plant->outputs_seen > checked / 100);
	must(hung_up && refused && refused < checked);
	shell("grep -q 'ready, with the new' " GATEWAY_LOG
	      " && ! grep 'not reloaded\\|has failed' " GATEWAY_LOG);
	puts("No wrong answer, no repeated write, and flat memory.");
}

int main(int argc, char **argv)
{
	static struct client clients[CLIENTS];
	long daemon[SAMPLES], kernel[SAMPLES];
	unsigned int i, requests = 1000000;
	struct bus bus = { 0 };
	int option, fd;
	int64_t start;

	while ((option = getopt(argc, argv, "g:d:n:s:")) != -1) {
		if (option == 'g')
			bus.gateway = optarg;
		else if (option == 'd')
			bus.devices = optarg;
		else if (option == 'n')
			requests = atoi(optarg);
		else if (option == 's')
			srandom(atoi(optarg));
	}
	if (!bus.gateway || !bus.devices || optind < argc) {
		fputs("usage: soak -g CARD -d CARD [-n REQUESTS] [-s SEED]\n",
		      stderr);
		return 2;
	}

	alarm(LIMIT_SECONDS);
	rig_start();
	refuse_devices(&bus);
	plant = plant_run(&bus);
	gateway = gateway_start(KERNEL, &bus, "%s", plant_config());
	fd = ascii_connect();
	command(fd, "set sdo_timeout %lld", PLANT_TIMEOUT / MS);
	await_boots(fd);
	close(fd);
	set = epoll_create1(EPOLL_CLOEXEC);
	for (i = 0; i < CLIENTS; i++) {
		clients[i].kind = &kinds[i % ARRAY_SIZE(kinds)];
		connect_client(&clients[i]);
		go_on(&clients[i]);
	}

	start = now();
	printf("%8s%10s%10s%12s%12s\n", "seconds", "checked", "errors",
	       "daemon kB", "kernel kB");
	for (i = 0; i < SAMPLES; i++) {
		run_until((i + 1ULL) * requests / SAMPLES);
		daemon[i] = kilobytes(gateway.pid, "VmRSS");
		kernel[i] = kilobytes(0, "SUnreclaim") +
			    kilobytes(0, "VmallocUsed");
		printf("%8lld%10u%10u%12ld%12ld\n", (now() - start) / SECOND,
		       checked, refused, daemon[i], kernel[i]);
		upset(&bus, i);
	}
	must(kilobytes(gateway.pid, "VmHWM") < 2 * daemon[0]);
	gateway_stop(gateway);
	expect_flat("the daemon", daemon);
	expect_flat("the kernel", kernel);
	conclude();
	return 0;
}
