// SPDX-License-Identifier: GPL-2.0-or-later
/* The whole cycle of eight drives, each with one PDO each way, beside SDO reads. */
#include "work.h"

#define DRIVES 8
#define CYCLES 1000
#define WARM_UP 250
#define INPUT_PDO 0x180
#define OUTPUT_PDO 0x200
#define PDO_SIZE 6
/* From the SYNC until a drive has its inputs ready. */
#define SAMPLING (100 * US)

/* The inputs and the outputs in turn. */
static struct can_frame sample_pdo(unsigned int serial)
{
	uint8_t node = serial / 2 % DRIVES + 1;
	struct can_frame frame = { (serial % 2 ? OUTPUT_PDO : INPUT_PDO) + node,
				   .len = PDO_SIZE };
	int i;

	for (i = 0; i < PDO_SIZE; i++)
		frame.data[i] = byte_of((struct object){ .node = node }, i);
	return frame;
}

static void be_drives(const struct bus *bus)
{
	int i, fd = can_open(bus->devices, SYNC, CAN_SFF_MASK);

	become_real_time(DEVICES_PRIORITY);
	for (;;) {
		can_get(fd);
		sleep_until(now() + SAMPLING);
		for (i = 0; i < DRIVES; i++) {
			const struct can_frame input = sample_pdo(2 * i);

			can_put(fd, input.can_id, input.data, input.len);
		}
	}
}

static struct gateway start_gateway(const struct trial *trial)
{
	struct gateway gateway = gateway_start(
		trial->who, trial->bus, "sync_period = %lldus\npriority = %d\n",
		trial->period / US, PRODUCER_PRIORITY);
	int node, fd = ascii_connect();

	for (node = 1; node <= DRIVES; node++) {
		const struct can_frame output = sample_pdo(2 * node - 1);
		const uint8_t *data = output.data;

		command(fd, "set rpdo %d %d sync1 2 u16 i32", node,
			INPUT_PDO + node);
		command(fd, "set tpdo %d %d sync1 6 u8 u8 u8 u8 u8 u8", node,
			OUTPUT_PDO + node);
		command(fd, "write pdo %d 6 %u %u %u %u %u %u", node, data[0],
			data[1], data[2], data[3], data[4], data[5]);
	}
	close(fd);
	return gateway;
}

/* From the end of one SYNC to that of the next. Returns when the last output ended. */
static int64_t watch_cycle(int fd, int64_t *sync, unsigned int *requests)
{
	int64_t start = *sync, last = 0;
	unsigned int outputs = 0;
	struct can_frame frame;

	while ((*sync = can_get_timed(fd, &frame)) && frame.can_id != SYNC) {
		*requests += (frame.can_id & FUNCTION_MASK) == SDO_REQUEST;
		if ((frame.can_id & FUNCTION_MASK) != OUTPUT_PDO)
			continue;
		outputs++;
		last = *sync;
	}
	if (start && outputs != DRIVES)
		fail("a cycle has %u outputs", outputs);
	return last - start;
}

static struct figures watch_cycles(const struct trial *trial)
{
	unsigned int i, requests = 0, count = CYCLES / trial->share;
	int fd = can_open_timed(trial->bus->devices, 0, 0);
	int64_t start, sync = 0, worst = 0;

	for (i = 0; i < WARM_UP; i++)
		watch_cycle(fd, &sync, &requests);
	for (i = 0, requests = 0, start = sync; i < count; i++) {
		int64_t time = watch_cycle(fd, &sync, &requests);

		worst = time > worst ? time : worst;
	}
	close(fd);
	return (struct figures){ { (double)worst / US,
				   (double)requests * SECOND /
					   (sync - start) } };
}

static struct figures wire_limit(const struct trial *trial)
{
	double pdos = 2 * DRIVES * wire_time(trial->bus, sample_pdo);

	return (struct figures){ { pdos / US, wire_reads_left(trial, pdos) } };
}

struct figures run_cycle(const struct trial *trial)
{
	pid_t devices, drives, reader;
	struct gateway gateway;
	struct figures figures;

	if (trial->who == FLOOR)
		return wire_limit(trial);
	devices = wire_start_devices(trial);
	gateway = start_gateway(trial);
	drives = spawn();
	if (!drives)
		be_drives(trial->bus);
	reader = spawn();
	if (!reader)
		read_for_ever();
	figures = watch_cycles(trial);

	stop(reader);
	stop(drives);
	gateway_stop(gateway);
	stop(devices);
	return figures;
}
