/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_NODE_H
#define CO_NODE_H

#include "emcy.h"
#include "reply.h"

/**
 * struct co_node - another node
 * @bus: its network
 * @id: its node-ID
 * @state: the last that it reported
 * @health: what monitoring makes of it
 * @heard_ns: when that was
 * @boot_ups: how many it has sent
 * @time_ms: its consumer or guard time; 0 if it is not monitored
 * @life_factor: not 0 if it is guarded
 * @unanswered: guarding requests since its last good answer
 * @toggle: of its last answer; negative if any will do next
 * @timer: the loss of its heartbeat, or the next guarding request
 * @guard: that request
 * @guard_reply: when its answer comes
 * @park: the command that makes it pre-operational, as a safe action
 * @owes_park: that has not left yet
 * @waiters: requests that wait to hear from it
 * @emcy: its emergencies
 */
struct co_node {
	struct co_bus *bus;
	u8 id;
	enum cia309_state state;
	enum cia309_health health;
	u64 heard_ns;
	u32 boot_ups;

	u16 time_ms;
	u8 life_factor, unanswered;
	int toggle;
	struct co_timer timer;
	struct co_tx guard, park;
	struct co_reply guard_reply;
	bool owes_park;
	struct list_head waiters;
	struct co_emcy emcy;
};

extern const struct co_request_type co_monitor_request;
extern const struct co_request_type co_node_request;

void co_nodes_init(struct co_bus *bus);
/* A data frame on the node's heartbeat identifier. */
void co_node_receive(struct co_node *node, const struct can_frame *frame);
void co_node_park(struct co_node *node);
/* @node, or with 0 all, has a new command, which no repeated safe action may undo. */
void co_nodes_commanded(struct co_bus *bus, u8 node);
/* When one of the living nodes must have spoken; now if there is none. */
u64 co_nodes_heard_by(struct co_bus *bus);
void co_nodes_link_up(struct co_bus *bus);

/* 0 if it is not monitored. */
static inline u64 co_node_life_ns(const struct co_node *node)
{
	return (u64)node->time_ms * (node->life_factor ?: 1) * NSEC_PER_MSEC;
}

#endif
