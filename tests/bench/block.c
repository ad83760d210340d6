// SPDX-License-Identifier: GPL-2.0-or-later
/* Block downloads. The device checks every byte, and the CRC. */
#include <resolv.h>

#include "work.h"

#define PACED_SIZE (200 * BLOCK * SEGMENT)
#define USUAL_SIZE 100000

/* 1 Mbit/s, at 125 bits a frame with its stuff bits. */
#define FRAMES_PER_SECOND 8000
/* What a qdisc counts for one. */
#define FRAME_BYTES 16
/* Each block is followed by the device's frame. */
#define WIRE_LIMIT (FRAMES_PER_SECOND * BLOCK * SEGMENT / (BLOCK + 1.0))

static const struct object domain = { 1, 0, 0x2000 };

static void exchange(int fd, const uint8_t *request, uint8_t response)
{
	can_put(fd, SDO_REQUEST + domain.node, request, 8);
	must(can_get(fd).data[0] == response);
}

static int64_t download_bare(const struct bus *bus, uint32_t size)
{
	int fd = can_open(bus->gateway, SDO_RESPONSE, FUNCTION_MASK);
	uint8_t frame[8] = { 0xc6 }, sequence = 0;
	int64_t start = now();
	uint32_t done = 0;
	uint16_t crc = 0;
	int len = 0;

	memcpy(name_object(frame, domain) + 4, &size, 4);
	exchange(fd, frame, 0xa4);
	while (done < size) {
		for (len = 0; len < SEGMENT && done < size; len++) {
			frame[1 + len] = byte_of(domain, done++);
			crc = crc_add(crc, frame[1 + len]);
		}
		sequence = sequence % BLOCK + 1;
		frame[0] = sequence | (done == size ? 0x80 : 0);
		if (done == size || sequence == BLOCK)
			exchange(fd, frame, 0xa2);
		else
			can_put(fd, SDO_REQUEST + domain.node, frame, 8);
	}
	exchange(fd, (uint8_t[8]){ 0xc1 | (SEGMENT - len) << 2, crc, crc >> 8 },
		 0xa1);
	close(fd);
	return now() - start;
}

static char *encode_domain(uint32_t size)
{
	size_t room = 2 * size + 4;
	uint8_t *bytes = malloc(size);
	char *text = malloc(room);
	uint32_t i;

	if (!bytes || !text)
		fail("out of memory");
	for (i = 0; i < size; i++)
		bytes[i] = byte_of(domain, i);
	must(b64_ntop(bytes, size, text, room) > 0);
	free(bytes);
	return text;
}

static struct cost download(const struct trial *trial, const struct bus *bus,
			    uint32_t size)
{
	struct gateway gateway = gateway_start(trial->who, bus, "\n");
	char *small = encode_domain(1000), *text = encode_domain(size);
	int fd = ascii_connect();
	struct cost cost;

	command(fd, "set sdo_block 1");
	command(fd, "%u w %u 0 d %s", domain.node, domain.index, small);
	cost.time = -now();
	command(fd, "%u w %u 0 d %s", domain.node, domain.index, text);
	cost.time += now();
	cost.memory = kilobytes(gateway.pid, "VmHWM");

	close(fd);
	free(small);
	free(text);
	gateway_stop(gateway);
	return cost;
}

struct figures download_paced(const struct trial *trial)
{
	const struct bus paced = { "cia309-paced", "cia309-paced" };
	uint32_t size = PACED_SIZE / trial->share;
	pid_t devices;
	double time;

	shell("ip link add %s up type vcan", paced.gateway);
	shell("tc qdisc add dev %s root tbf rate %dbps burst %d limit %d",
	      paced.gateway, FRAMES_PER_SECOND * FRAME_BYTES, FRAME_BYTES + 1,
	      10 * FRAME_BYTES);
	devices = devices_start(&paced, (struct behaviour){ 0 });
	time = trial->who == FLOOR ? download_bare(&paced, size) :
				     download(trial, &paced, size).time;
	stop(devices);
	shell("ip link delete %s", paced.gateway);
	return (struct figures){ { 100 * (size / time * SECOND) /
				   WIRE_LIMIT } };
}

struct figures grow_object(const struct trial *trial)
{
	pid_t devices = devices_start(trial->bus, (struct behaviour){ 0 });
	uint32_t size = USUAL_SIZE / trial->share;
	struct cost once = download(trial, trial->bus, size);
	struct cost tenfold = download(trial, trial->bus, 10 * size);

	stop(devices);
	return growth(once, tenfold);
}
