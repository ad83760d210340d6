// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The process image: a sequence count each way. The core never waits for the
 * other side, and takes nothing from it but eight bytes of data.
 */
#include "bus.h"

/* A reader spins while the count is odd, and may outrank us on this CPU. */
struct cia309_inputs *co_image_begin(struct co_bus *bus)
{
	struct cia309_inputs *inputs = bus->image.inputs;

	preempt_disable();
	WRITE_ONCE(inputs->sequence, inputs->sequence + 1);
	smp_wmb(); /* pairs with the reader's barrier after its copy */
	return inputs;
}

void co_image_end(struct co_bus *bus)
{
	struct cia309_inputs *inputs = bus->image.inputs;

	smp_wmb(); /* pairs with the reader's barrier before its copy */
	WRITE_ONCE(inputs->sequence, inputs->sequence + 1);
	preempt_enable();
}

void co_image_publish_state(struct co_bus *bus)
{
	struct cia309_inputs *inputs = co_image_begin(bus);

	inputs->state = bus->local.state;
	inputs->link = bus->link.state;
	inputs->watchdog_expired = bus->watchdog.expired;
	inputs->detached = bus->closing;
	co_image_end(bus);
}

bool co_image_take(struct co_bus *bus, unsigned int slot, u32 *seen, u64 *value)
{
	const struct cia309_output *output = &bus->image.outputs->pdos[slot];
	u32 sequence = READ_ONCE(output->sequence);
	u64 bytes;

	if (sequence == *seen || sequence % 2)
		return false;
	smp_rmb(); /* pairs with the writer's barrier after the data */
	bytes = READ_ONCE(output->data);
	smp_rmb(); /* pairs with the writer's barrier before the data */
	if (READ_ONCE(output->sequence) != sequence)
		return false;

	*seen = sequence;
	*value = co_get_le((const u8 *)&bytes, sizeof(bytes));
	return true;
}

u32 co_image_skip(struct co_bus *bus, unsigned int slot)
{
	return (READ_ONCE(bus->image.outputs->pdos[slot].sequence) + 1) & ~1U;
}
