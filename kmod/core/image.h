/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_IMAGE_H
#define CO_IMAGE_H

#include "port.h"

struct co_bus;

/**
 * struct co_image - the process image, in zeroed memory of the host's
 * @inputs: which only the core writes
 * @outputs: which anybody may write at any time
 * @mapped: somebody has had @outputs
 */
struct co_image {
	struct cia309_inputs *inputs;
	const struct cia309_outputs *outputs;
	bool mapped;
};

/* The bracket around every change of the inputs. Nothing else goes inside. */
struct cia309_inputs *co_image_begin(struct co_bus *bus);
void co_image_end(struct co_bus *bus);

/* Brings the part about the gateway itself up to date. */
void co_image_publish_state(struct co_bus *bus);

/* True if output @slot has a whole value that is newer than @*seen. */
bool co_image_take(struct co_bus *bus, unsigned int slot, u32 *seen,
		   u64 *value);
/* What @seen must be to pass over all that has been written, or begun. */
u32 co_image_skip(struct co_bus *bus, unsigned int slot);

#endif
