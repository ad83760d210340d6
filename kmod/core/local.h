/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_LOCAL_H
#define CO_LOCAL_H

#include "tx.h"

/**
 * struct co_local - the gateway as a node
 * @state: its NMT state
 * @announced: its boot-up has left
 * @toggle: of its next answer to a guarding request
 * @boot_up: that frame
 * @report: its heartbeat, or that answer
 * @heartbeat: when the next is due
 * @life: when the master's guarding is overdue
 */
struct co_local {
	enum cia309_state state;
	bool announced;
	u8 toggle;
	struct co_tx boot_up, report;
	struct co_timer heartbeat, life;
};

void co_local_init(struct co_bus *bus);
void co_local_obey(struct co_bus *bus, u8 command);
void co_local_receive_nmt(struct co_bus *bus, const struct can_frame *frame);
/* A frame on the identifier of our own heartbeat. */
void co_local_receive_own(struct co_bus *bus, const struct can_frame *frame);
void co_local_link_up(struct co_bus *bus);
void co_local_fall_silent(struct co_bus *bus);
/* Changes state as 1029h says. */
void co_local_communication_error(struct co_bus *bus);

/* For the settings. */
void co_local_id_changed(struct co_bus *bus);
void co_local_heartbeat_changed(struct co_bus *bus);
void co_local_life_changed(struct co_bus *bus);

#endif
