// SPDX-License-Identifier: GPL-2.0-or-later
/* The frames are those of CiA 301, 7.2.4.3. */
#include <poll.h>
#include <time.h>

#include <linux/can/raw.h>

#include "devices.h"

#define NODES 128
#define BOOT_UP 0x700
#define NMT_START 0x01
#define NMT_RESET_NODE 0x81

static struct device {
	enum {
		IDLE,
		UPLOADING,
		IN_BLOCK,
		AFTER_BLOCKS,
		GIVING_BLOCKS,
	} state;
	struct object object;
	uint32_t size, done;
	uint16_t crc;
	uint8_t sequence, last[SEGMENT];
} devices[NODES];

static struct {
	int64_t when;
	struct can_frame frame;
} delayed[4096];
static unsigned int head, tail, delayed_of[NODES];

static struct behaviour how;

uint16_t crc_add(uint16_t crc, uint8_t byte)
{
	int bit;

	crc ^= byte << 8;
	for (bit = 0; bit < 8; bit++)
		crc = crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0);
	return crc;
}

static bool refuse(struct device *device, uint8_t *out)
{
	const uint32_t unknown_command = 0x05040001;

	*name_object(out, device->object) = 0x80;
	memcpy(out + 4, &unknown_command, 4);
	device->state = IDLE;
	return true;
}

static void take_bytes(struct device *device, const uint8_t *bytes, int len)
{
	for (; len--; bytes++) {
		if (*bytes != byte_of(device->object, device->done++))
			fail("byte %u of a download is wrong", device->done);
		device->crc = crc_add(device->crc, *bytes);
	}
}

static bool take_segment(struct device *device, const uint8_t *in, uint8_t *out)
{
	if ((in[0] & 0x7f) != ++device->sequence)
		fail("a block has segment %u for %u", in[0], device->sequence);
	if (in[0] & 0x80) {
		memcpy(device->last, in + 1, SEGMENT);
		device->state = AFTER_BLOCKS;
	} else {
		take_bytes(device, in + 1, SEGMENT);
		if (device->sequence < BLOCK)
			return false;
	}
	out[0] = 0xa2;
	out[1] = device->sequence;
	out[2] = BLOCK;
	device->sequence = 0;
	return true;
}

static bool end_blocks(struct device *device, const uint8_t *in, uint8_t *out)
{
	take_bytes(device, device->last, SEGMENT - (in[0] >> 2 & 7));
	if ((device->size && device->done != device->size) ||
	    (in[1] | in[2] << 8) != device->crc)
		fail("a download has the wrong size or CRC");
	out[0] = 0xa1;
	device->state = IDLE;
	return true;
}

static bool give_segment(struct device *device, const uint8_t *in, uint8_t *out)
{
	int len = 0;

	if (device->state != UPLOADING ||
	    (in[0] >> 4 & 1) != device->done / SEGMENT % 2)
		return refuse(device, out);
	while (len < SEGMENT && device->done < LONG_SIZE)
		out[++len] = byte_of(device->object, device->done++);
	out[0] = (in[0] & 0x10) | (SEGMENT - len) << 1 |
		 (device->done == LONG_SIZE);
	if (device->done == LONG_SIZE)
		device->state = IDLE;
	return true;
}

static void give_block(int fd, struct device *device)
{
	uint8_t out[8];
	int i, sequence;

	for (sequence = 1; sequence <= BLOCK; sequence++) {
		for (i = 1; i <= SEGMENT; i++) {
			out[i] = byte_of(device->object, device->done++);
			device->crc = crc_add(device->crc, out[i]);
		}
		out[0] = sequence | (device->done == device->size ? 0x80 : 0);
		can_put(fd, SDO_RESPONSE + device->object.node, out, 8);
	}
}

static bool give_blocks(int fd, struct device *device, const uint8_t *in,
			uint8_t *out)
{
	if (in[0] == 0xa1) {
		device->state = IDLE;
		return false;
	}
	if (in[0] != 0xa3 &&
	    (in[0] != 0xa2 || in[1] != BLOCK || in[2] != BLOCK))
		fail("a block is acknowledged with %02X %u %u", in[0], in[1],
		     in[2]);
	if (device->done < device->size) {
		give_block(fd, device);
		return false;
	}
	out[0] = 0xc1;
	memcpy(out + 1, &device->crc, 2);
	return true;
}

static bool initiate(struct device *device, uint8_t node, const uint8_t *in,
		     uint8_t *out)
{
	const struct object object = { node, in[3], in[1] | in[2] << 8 };
	uint32_t given, value = 0;

	memcpy(&given, in + 4, 4);
	*device = (struct device){ .object = object };
	if (in[0] == 0x40 && object.index > 0x1000 && object.index < 0x2000)
		return refuse(device, out);
	if (in[0] == 0x40 && object.index < FIRST_LONG_OBJECT) {
		out[0] = 0x43;
		value = value_of(object);
	} else if (in[0] == 0x40) {
		out[0] = 0x41;
		value = LONG_SIZE;
		device->state = UPLOADING;
	} else if ((in[0] & 0xf3) == 0x23) {
		out[0] = 0x60;
		if (how.written)
			how.written(object, given);
	} else if ((in[0] & 0xfd) == 0xc4) {
		out[0] = 0xa4;
		value = BLOCK;
		device->size = given;
		device->state = IN_BLOCK;
	} else if (in[0] == 0xa4 && in[4] == BLOCK && object.subindex) {
		out[0] = 0xc6;
		value = device->size = object.subindex * BLOCK_UNIT;
		device->state = GIVING_BLOCKS;
	} else {
		return refuse(device, out);
	}
	memcpy(name_object(out, object) + 4, &value, 4);
	return true;
}

/* Returns whether there is a response. */
static bool serve(int fd, uint8_t node, const uint8_t *in, uint8_t *out)
{
	struct device *device = &devices[node];

	if (in[0] == 0x80) {
		device->state = IDLE;
		return false;
	}
	if (device->state == IN_BLOCK)
		return take_segment(device, in, out);
	if (device->state == AFTER_BLOCKS)
		return end_blocks(device, in, out);
	if (device->state == GIVING_BLOCKS)
		return give_blocks(fd, device, in, out);
	if (in[0] >> 5 == 3)
		return give_segment(device, in, out);
	return initiate(device, node, in, out);
}

void devices_send_at(int64_t when, const struct can_frame *response)
{
	must(head - tail < ARRAY_SIZE(delayed));
	delayed_of[response->can_id % NODES]++;
	delayed[head % ARRAY_SIZE(delayed)].when = when;
	delayed[head++ % ARRAY_SIZE(delayed)].frame = *response;
}

static void set_operational(uint8_t node, bool is_operational)
{
	if (how.is_operational)
		memset(how.is_operational + node, is_operational,
		       node ? 1 : NODES);
}

void devices_reboot(int fd, uint8_t node)
{
	set_operational(node, false);
	devices[node].state = IDLE;
	can_put(fd, BOOT_UP + node, "", 1);
}

static void receive(int fd, const struct can_frame *request, int64_t time)
{
	uint8_t node = request->can_id % NODES;
	struct can_frame response = { .can_id = SDO_RESPONSE + node, .len = 8 };

	if (!request->can_id) {
		set_operational(request->data[1] % NODES,
				request->data[0] == NMT_START);
		if (request->data[0] >= NMT_RESET_NODE && request->data[1])
			devices_reboot(fd, request->data[1] % NODES);
	} else if (!serve(fd, node, request->data, response.data)) {
		return;
	} else if (how.disturb) {
		/* A node's frames cannot overtake each other. */
		if (!delayed_of[node])
			how.disturb(fd, &response);
	} else if (how.delay) {
		devices_send_at(time + how.delay, &response);
	} else {
		can_put(fd, response.can_id, response.data, response.len);
	}
}

/* Returns once a request has come, or no response is left. */
static void send_delayed(int fd)
{
	while (head != tail) {
		unsigned int first = tail % ARRAY_SIZE(delayed);
		int64_t left = delayed[first].when - now();
		const struct timespec wait = { left / SECOND, left % SECOND };
		struct pollfd watched = { .fd = fd, .events = POLLIN };

		if (left <= 0) {
			can_put(fd, delayed[first].frame.can_id,
				delayed[first].frame.data, CAN_MAX_DLEN);
			delayed_of[delayed[first].frame.can_id % NODES]--;
			tail++;
		} else if (ppoll(&watched, 1, &wait, NULL) > 0) {
			return;
		}
	}
}

pid_t devices_start(const struct bus *bus, struct behaviour behaviour)
{
	const struct can_filter filters[] = {
		{ SDO_REQUEST, FUNCTION_MASK },
		{ 0, CAN_SFF_MASK },
	};
	int fd = can_open_timed(bus->devices, 0, 0);
	struct timespec date;
	int64_t lead; /* of now(), over the stamps */
	pid_t pid;

	must(!setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters,
			 sizeof(filters)));
	pid = spawn();
	if (pid) {
		close(fd);
		return pid;
	}
	if (behaviour.is_prompt)
		become_real_time(DEVICES_PRIORITY);
	must(!clock_gettime(CLOCK_REALTIME, &date));
	lead = now() - (date.tv_sec * SECOND + date.tv_nsec);
	for (how = behaviour;; send_delayed(fd)) {
		struct can_frame request;
		int64_t time = can_get_timed(fd, &request);

		receive(fd, &request, time + lead);
	}
}
