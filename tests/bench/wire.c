// SPDX-License-Identifier: GPL-2.0-or-later
/* What the wire itself can do, found by sending frames back to back. Nothing else may run. */
#include "work.h"

#define SAMPLES 200

void wire_set_bitrate(const struct bus *bus, unsigned int bitrate)
{
	shell("for name in %s %s; do ip link set $name down && "
	      "ip link set $name up type can bitrate %u; done",
	      bus->gateway, bus->devices, bitrate);
}

double wire_time(const struct bus *bus, sample_fn *sample)
{
	int in = can_open_timed(bus->gateway, 0, 0);
	int out = can_open_deaf(bus->devices);
	int64_t first, last = 0;
	struct can_frame frame;
	unsigned int i;

	/* The time counts from the end of one more, which wins the wire against them all. */
	can_put(out, 1, "", 0);
	for (i = 0; i < SAMPLES; i++) {
		frame = sample(i);
		can_put(out, frame.can_id, frame.data, frame.len);
	}
	first = can_get_timed(in, &frame);
	for (i = 0; i < SAMPLES; i++)
		last = can_get_timed(in, &frame);
	close(in);
	close(out);
	return (double)(last - first) / SAMPLES;
}

static struct can_frame sample_sync(unsigned int serial)
{
	return (struct can_frame){ .can_id = SYNC };
}

/* Requests and responses in turn. */
struct can_frame sample_read(unsigned int serial)
{
	const struct object object = object_for(serial / 2 * 97, 32);
	struct can_frame frame = { SDO_REQUEST + object.node, .len = 8,
				   .data = { 0x40 } };
	uint32_t value = value_of(object);

	name_object(frame.data, object);
	if (serial % 2) {
		frame.can_id = SDO_RESPONSE + object.node;
		frame.data[0] = 0x43;
		memcpy(frame.data + 4, &value, 4);
	}
	return frame;
}

double wire_reads_left(const struct trial *trial, double busy)
{
	double left = 1 - (busy + wire_time(trial->bus, sample_sync)) /
				  trial->period;

	return left * SECOND / (2 * wire_time(trial->bus, sample_read));
}

pid_t wire_start_devices(const struct trial *trial)
{
	return devices_start(trial->bus,
			     (struct behaviour){ .delay = trial->delay,
						 .is_prompt = true });
}
