/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The module tells only of other senders' frames, and not of the NMT commands that it sends
 * for an application or a safe action. A raw socket hears them all, with any module.
 */
#ifndef ENGINE_COMMANDS_H
#define ENGINE_COMMANDS_H

#include "engine/engine.h"

/* Closed when zeroed. @interfaces are those of the attached networks, by number. */
struct commands {
	struct engine *engine;
	struct watch socket;
	char interfaces[CIA309_MAX_NETWORKS + 1][CIA309_NAME_SIZE];
};

void commands_open(struct commands *commands, struct engine *engine);
/* Gives the engine's user those that have come. */
void commands_deliver(struct commands *commands);
bool commands_are_waiting(const struct commands *commands);
/* 0 if none has that interface. @fd is any socket. */
unsigned int commands_network_of(const struct commands *commands, int fd,
				 int ifindex);
void commands_close(struct commands *commands);

#endif
