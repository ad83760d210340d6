/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A raw socket for ENGINE_EVENT_TRAFFIC. It has one of its own, so that a flood loses no NMT command. */
#ifndef ENGINE_TRAFFIC_H
#define ENGINE_TRAFFIC_H

#include "engine/commands.h"

#define KNOWN_INTERFACES 16

/**
 * struct traffic_tap - it is closed when zeroed
 * @engine: whose user gets the events
 * @commands: knows the networks' interfaces
 * @socket: hears all interfaces
 * @drops: its count of those so far
 * @known: which network an interface was lately, for that is slow to find out
 */
struct traffic_tap {
	struct engine *engine;
	const struct commands *commands;
	struct watch socket;
	u32 drops;
	struct known_interface {
		int ifindex;
		unsigned int network;
		u64 until_ns;
	} known[KNOWN_INTERFACES];
};

void traffic_open(struct traffic_tap *tap, struct engine *engine,
		  const struct commands *commands);
void traffic_close(struct traffic_tap *tap);

#endif
