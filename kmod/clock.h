/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_CLOCK_H
#define CIA309_CLOCK_H

#include "network.h"

/*
 * The bracket around every call into the core; any context but hard irq. Enter
 * locks the network and returns its bus, or NULL if it is not attached. Leave
 * must follow in either case.
 */
struct co_bus *cia309_net_enter(struct cia309_net *net) __acquires(&net->lock);
void cia309_net_leave(struct cia309_net *net) __releases(&net->lock);

/* Before @net->bus is set, and after it is cleared. Both sleep. */
int cia309_clock_start(struct cia309_net *net);
void cia309_clock_stop(struct cia309_net *net);

/* Between those two. Sleeps. */
int cia309_clock_place(struct cia309_net *net,
		       const struct cia309_schedule *schedule);

#endif
