// SPDX-License-Identifier: GPL-2.0-or-later
/* Block transfers. Whoever receives one checks every byte. */
#include <resolv.h>

#include "work.h"

#define BLOCKS 100
#define USUAL_SIZE 100000

static const struct object domain = { 1, 0, 0x2000 };

static char *encode(struct object object, uint32_t size)
{
	size_t room = 2 * size + 4;
	uint8_t *bytes = malloc(size);
	char *text = malloc(room);
	uint32_t i;

	if (!bytes || !text)
		fail("out of memory");
	for (i = 0; i < size; i++)
		bytes[i] = byte_of(object, i);
	must(b64_ntop(bytes, size, text, room) > 0);
	free(bytes);
	return text;
}

static void download(int fd, const char *text)
{
	command(fd, "%u w %u 0 d %s", domain.node, domain.index, text);
}

static void upload(int fd, struct object object, const char *text)
{
	size_t size = strlen("[1] \r\n") + strlen(text);
	char *reply = malloc(size);

	must(dprintf(fd, "[1] %u r %u %u d\n", object.node, object.index,
		     object.subindex) > 0);
	must(reply && recv(fd, reply, size, MSG_WAITALL) == (ssize_t)size);
	must(!memcmp(reply + strlen("[1] "), text, strlen(text)));
	free(reply);
}

static int connect_for_blocks(void)
{
	int fd = ascii_connect();

	command(fd, "set sdo_block 1");
	return fd;
}

void download_for_ever(void)
{
	const char *text = encode(domain, 10 * BLOCK_UNIT);
	int fd = connect_for_blocks();

	for (;;)
		download(fd, text);
}

static struct cost transfer(const struct trial *trial, uint32_t size)
{
	struct gateway gateway = gateway_start(trial->who, trial->bus, "\n");
	const struct object object = { domain.node,
				       trial->uploads ? size / BLOCK_UNIT : 0,
				       domain.index };
	char *small = encode(domain, 1000), *text = encode(object, size);
	int fd = connect_for_blocks();
	struct cost cost;

	download(fd, small);
	cost.time = -now();
	if (trial->uploads)
		upload(fd, object, text);
	else
		download(fd, text);
	cost.time += now();
	cost.memory = kilobytes(gateway.pid, "VmHWM");

	close(fd);
	free(small);
	free(text);
	gateway_stop(gateway);
	return cost;
}

static struct can_frame sample_segment(unsigned int serial)
{
	struct can_frame frame = { SDO_REQUEST + domain.node, .len = 8,
				   .data = { serial % BLOCK + 1 } };
	int i;

	for (i = 0; i < SEGMENT; i++)
		frame.data[1 + i] = byte_of(domain, serial * SEGMENT + i);
	return frame;
}

struct figures move_block(const struct trial *trial)
{
	uint32_t blocks = BLOCKS / trial->share;
	pid_t devices;
	double time;

	/* Each block is followed by the other side's frame. */
	if (trial->who == FLOOR) {
		time = blocks * (BLOCK + 1) *
		       wire_time(trial->bus, sample_segment);
	} else {
		devices = devices_start(
			trial->bus, (struct behaviour){ .is_prompt = true });
		time = transfer(trial, blocks * BLOCK_UNIT).time;
		stop(devices);
	}
	return (struct figures){ { blocks * BLOCK_UNIT / time * SECOND /
				   1000 } };
}

struct figures grow_object(const struct trial *trial)
{
	pid_t devices = devices_start(trial->bus, (struct behaviour){ 0 });
	uint32_t size = USUAL_SIZE / trial->share;
	struct cost once = transfer(trial, size);
	struct cost tenfold = transfer(trial, 10 * size);

	stop(devices);
	return growth(once, tenfold);
}
