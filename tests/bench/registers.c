// SPDX-License-Identifier: GPL-2.0-or-later
/* Plain Modbus registers: how many reads, and how long a value takes through them. */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/select.h>

#include <modbus/modbus.h>

#include "inputs.h"

#define READS 10000
#define CROSSINGS 1000
#define OUTPUT_COB 0x201

static void answer(modbus_t *modbus, modbus_mapping_t *tables, int fd,
		   fd_set *open)
{
	uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
	int len;

	modbus_set_socket(modbus, fd);
	len = modbus_receive(modbus, request);
	if (len > 0) {
		modbus_reply(modbus, request, len, tables);
	} else if (len < 0) {
		close(fd);
		FD_CLR(fd, open);
	}
}

/* The two loops that the library's manual gives: for one client, and for many. */
static void serve_with_libmodbus(int listener, unsigned int clients)
{
	modbus_mapping_t *tables = modbus_mapping_new_start_address(
		0, 0, 0, 0, FIRST_INPUT, INPUTS, 0, 0);
	modbus_t *modbus = modbus_new_tcp("127.0.0.1", 0);
	int fd = -1, highest = 0;
	const int on = 1;
	fd_set open;

	for (int i = 0; i < INPUTS; i++)
		tables->tab_registers[i] = INPUT_VALUE(i);
	FD_ZERO(&open);
	for (unsigned int i = 0; i < clients; i++) {
		highest = fd = accept(listener, NULL, NULL);
		must(!setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on,
				 sizeof(on)));
		FD_SET(fd, &open);
	}
	while (clients == 1 && FD_ISSET(fd, &open))
		answer(modbus, tables, fd, &open);
	for (;;) {
		fd_set ready = open;

		select(highest + 1, &ready, NULL, NULL, NULL);
		for (fd = 0; fd <= highest; fd++)
			if (FD_ISSET(fd, &ready))
				answer(modbus, tables, fd, &open);
	}
}

static double run_reads(const struct trial *trial, int port,
			unsigned int clients)
{
	return load_run((struct load){ &register_reads, port, clients, 1, 1,
				       READS / trial->share });
}

static double read_libmodbus(const struct trial *trial)
{
	int port, listener = tcp_listen(&port);
	pid_t server = spawn();
	double rate;

	if (!server)
		serve_with_libmodbus(listener, trial->clients);
	close(listener);
	rate = run_reads(trial, port, trial->clients);
	stop(server);
	return rate;
}

/* The time is that of one read by each of the clients. */
static struct cost read_gateway(const struct trial *trial, unsigned int clients)
{
	pid_t devices = devices_start(trial->bus, (struct behaviour){ 0 });
	struct gateway gateway = start_with_inputs(trial, "");
	struct cost cost;

	cost.time = clients / run_reads(trial, gateway.port, clients);
	cost.memory = kilobytes(gateway.pid, "VmHWM");
	gateway_stop(gateway);
	stop(devices);
	return cost;
}

struct figures read_registers(const struct trial *trial)
{
	if (trial->who == FLOOR)
		return (struct figures){ { read_libmodbus(trial) } };
	return (struct figures){ { trial->clients /
				   read_gateway(trial, trial->clients).time } };
}

struct figures grow_clients(const struct trial *trial)
{
	struct cost once = read_gateway(trial, trial->clients);

	return growth(once, read_gateway(trial, 10 * trial->clients));
}

static void send_pdu(int fd, uint8_t function, uint16_t address, uint16_t word)
{
	uint8_t request[] = {
		[MBAP_SIZE] = function, address >> 8, address, word >> 8, word
	};

	send_all(fd, request, mbap_wrap(request, 0, 5));
}

/* Returns the last word of the response. */
static uint16_t take_pdu(int fd, uint8_t function)
{
	uint8_t response[MAX_MESSAGE];
	ssize_t len = recv(fd, response, sizeof(response), 0);

	must(len > MBAP_SIZE + 2 && response[MBAP_SIZE] == function);
	return response[len - 2] << 8 | response[len - 1];
}

uint16_t read_input(int plc)
{
	send_pdu(plc, 3, FIRST_INPUT, 1);
	return take_pdu(plc, 3);
}

/* From before the device sends until a PLC that asks at once has the value. */
static int64_t cross_inwards(int plc, int bus, uint16_t value)
{
	const uint16_t data[INPUTS_IN_PDO] = { value };
	int64_t start = now();

	put_input_pdo(bus, 1, 0, data);
	do
		send_pdu(plc, 3, FIRST_INPUT, 1);
	while (take_pdu(plc, 3) != value);
	return now() - start;
}

/* From before the PLC sends until the device has read the frame. */
static int64_t cross_outwards(int plc, int bus, uint16_t value)
{
	int64_t time = now();
	struct can_frame frame;

	send_pdu(plc, 6, FIRST_OUTPUT, value);
	frame = can_get(bus);
	time = now() - time;
	must(frame.len == 2 && !memcmp(frame.data, &value, 2));
	must(take_pdu(plc, 6) == value);
	return time;
}

struct figures cross_gateway(const struct trial *trial)
{
	pid_t devices = devices_start(trial->bus, (struct behaviour){ 0 });
	struct gateway gateway = start_with_inputs(trial, "");
	int bus = can_open(trial->bus->devices, OUTPUT_COB, CAN_SFF_MASK);
	int way, plc = tcp_connect(gateway.port);
	struct figures worst = { 0 };
	unsigned int i;

	for (i = 1; i <= 10 + CROSSINGS / trial->share; i++) {
		for (way = 0; way < 2; way++) {
			double us = (way ? cross_outwards :
					   cross_inwards)(plc, bus, i) /
				    (double)US;

			if (i > 10 && us > worst.of[way])
				worst.of[way] = us;
			usleep(1000);
		}
	}
	close(plc);
	close(bus);
	gateway_stop(gateway);
	stop(devices);
	return worst;
}
