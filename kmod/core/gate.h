/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_GATE_H
#define CO_GATE_H

#include "tx.h"

/**
 * struct co_gate - the room that a cycle leaves
 * @burst_ns: how long the latest cycle's synchronous PDOs are on the wire
 * @opens: when those of this cycle should be over
 * @held_until: by priority, the last SYNC that its first frame will wait for, or 0
 */
struct co_gate {
	u64 burst_ns, opens;
	u64 held_until[CO_PRIORITIES];
};

/* Whether we produce SYNC, on a wire whose bit rate is known. */
bool co_gate_is_on(const struct co_bus *bus);
/* The synchronous PDOs start at @time. */
void co_gate_close(struct co_bus *bus, u64 time);

/* Now, if @tx may go; or else when to ask again. */
u64 co_gate_admit(struct co_bus *bus, const struct co_tx *tx);
/* Whether it has waited long enough, and so must go now, whatever follows from that. */
bool co_gate_owes_turn(const struct co_bus *bus, const struct co_tx *tx);
/* The driver has taken it, and it is not among the flights yet. */
void co_gate_passed(struct co_bus *bus, const struct co_tx *tx);
/* Nothing of @priority waits any more. */
void co_gate_forget(struct co_bus *bus, enum co_priority priority);

#endif
