/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_LINK_H
#define CO_LINK_H

#include "timer.h"

struct co_bus;

struct co_link {
	enum cia309_link state;
	bool unclean; /* the driver may still hold a write from before bus-off */
	u32 bitrate; /* set by the host */
	struct co_timer restart;
};

void co_link_init(struct co_bus *bus);

/* The host has seen its interface change. */
void co_link_set(struct co_bus *bus, enum cia309_link state);
void co_link_error_frame(struct co_bus *bus, const struct can_frame *frame);
/* @restart: the driver holds a frame that must never leave now. */
void co_link_stalled(struct co_bus *bus, bool restart);

/* Zero if frames can be sent, else the negative errno that says why not. */
int co_link_error(const struct co_bus *bus);

static inline bool co_frame_tells_of_restart(const struct can_frame *frame)
{
	return frame->can_id & CAN_ERR_FLAG &&
	       frame->can_id & CAN_ERR_RESTARTED;
}

#endif
