/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_LINK_H
#define CO_LINK_H

#include "timer.h"

struct co_bus;

/**
 * struct co_link - the interface
 * @state: whether it works
 * @unclean: the driver may still hold a write from before bus-off
 * @bitrate: 0 if it has none
 * @bit_ns: 0 if that is unknown, or frames take no time
 * @echo: what its echoes are worth
 * @restart: when to ask for one
 * @patience_ns: how long after that to ask again
 */
struct co_link {
	enum cia309_link state;
	bool unclean;
	u32 bitrate, bit_ns;
	enum cia309_echo echo;
	struct co_timer restart;
	u64 patience_ns;
};

void co_link_init(struct co_bus *bus);

/* The host has seen its interface change. @echoes: it has IFF_ECHO. */
void co_link_describe(struct co_bus *bus, u32 bitrate, bool echoes);
void co_link_set(struct co_bus *bus, enum cia309_link state);
void co_link_error_frame(struct co_bus *bus, const struct can_frame *frame);
/* @restart: the driver holds a frame that must never leave now. */
void co_link_stalled(struct co_bus *bus, bool restart);

/* Zero if frames can be sent, else the negative errno that says why not. */
int co_link_error(const struct co_bus *bus);

u32 co_link_frame_ns(const struct co_bus *bus, const struct can_frame *frame);

/*
 * Some drivers announce the end of bus-off as such, and some as a state of the
 * controller. The host drops these while it knows the controller to be off.
 */
bool co_frame_tells_of_recovery(const struct can_frame *frame);

#endif
