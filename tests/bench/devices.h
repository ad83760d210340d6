/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Nodes 1 to 127, as cheap as they can be, so that what is measured is the gateway.
 * Every object has a value that the client can work out, and takes any write.
 * Those from 1001h to 1FFFh cannot be read, for a boot would not find what it has written.
 */
#ifndef BENCH_DEVICES_H
#define BENCH_DEVICES_H

#include "rig.h"

#define SEGMENT 7
#define BLOCK 127

/* The objects from here on are read in segments. */
#define FIRST_LONG_OBJECT 0x8000
#define LONG_SIZE 20
/* A block upload gives so many bytes for each of the sub-index. */
#define BLOCK_UNIT (BLOCK * SEGMENT)

struct object {
	uint8_t node, subindex;
	uint16_t index;
};

static inline uint32_t value_of(struct object object)
{
	return (object.node << 24 | object.index << 8 | object.subindex) *
	       2654435761U;
}

/* Of a long object, and of the only domain that a block download may bring. */
static inline uint8_t byte_of(struct object object, uint32_t offset)
{
	return (value_of(object) + offset * 2246822519U) >> 24;
}

/* Returns the first byte of a request or response that names @object. */
static inline uint8_t *name_object(uint8_t *frame, struct object object)
{
	frame[1] = object.index;
	frame[2] = object.index >> 8;
	frame[3] = object.subindex;
	return frame;
}

/* That of CiA 301, 7.2.4.3.16. */
uint16_t crc_add(uint16_t crc, uint8_t byte);

/**
 * struct behaviour - how they differ from devices that answer at once
 * @delay: from the end of a request to its response
 * @disturb: optional: gets each response instead of the bus
 * @written: optional: an expedited write has been taken
 * @is_operational: optional: by node, kept up to date
 * @is_prompt: no other program holds them up
 */
struct behaviour {
	int64_t delay;
	void (*disturb)(int fd, const struct can_frame *response);
	void (*written)(struct object object, uint32_t value);
	bool *is_operational;
	bool is_prompt;
};

pid_t devices_start(const struct bus *bus, struct behaviour behaviour);
/* For @disturb. Until then the node's other responses are lost. */
void devices_send_at(int64_t when, const struct can_frame *response);
/* Likewise: the node forgets its transfer, and announces itself. */
void devices_reboot(int fd, uint8_t node);

#endif
