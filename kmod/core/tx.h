/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_TX_H
#define CO_TX_H

#include "timer.h"

struct co_bus;

/* Frames leave by priority, and in order within one. */
enum co_priority {
	CO_PRIORITY_SYNC,
	CO_PRIORITY_NMT,
	CO_PRIORITY_EMCY,
	CO_PRIORITY_HEARTBEAT,
	CO_PRIORITY_PDO,
	CO_PRIORITY_FRAME,
	CO_PRIORITY_SDO,
	CO_PRIORITIES,
};

/*
 * How many frames the driver may hold: one on the wire and one ready to go. A
 * SYNC may join them.
 */
#define CO_TX_WINDOW 2
/* How long the interface may send nothing while it has frames to send. */
#define CO_TX_STALL_NS NSEC_PER_SEC

/**
 * struct co_tx - one sender's place in the transmit queue
 * @frame: what to send; may be changed until it is handed over
 * @priority: its priority
 * @harmless: no damage is done if the frame leaves much later
 * @handed: optional: the driver has taken the frame
 * @sent: optional: all that was queued through this place has left
 * @node: in the queue, while the frame waits
 *
 * Each sender brings its own, so the queue never allocates and is never full.
 * When the link fails the queue is emptied without a word: senders hear of the
 * failure from the bus.
 */
struct co_tx {
	struct can_frame frame;
	enum co_priority priority;
	bool harmless;
	void (*handed)(struct co_bus *bus, struct co_tx *tx);
	void (*sent)(struct co_bus *bus, struct co_tx *tx);
	struct list_head node;
};

/* A frame that the driver has, and whose echo has not come. */
struct co_flight {
	struct can_frame frame;
	struct co_tx *tx; /* NULL if the sender has lost interest */
	enum co_priority priority;
	bool harmless;
	u64 overtaken; /* when a later one echoed, or 0 */
	u64 since;
};

struct co_txq {
	struct list_head waiting[CO_PRIORITIES];
	unsigned long
		used; /* a bit for each of those, cleared when it is found empty */
	unsigned int overtaken[CO_PRIORITIES];
	u64 inhibited_until[CO_PRIORITIES];
	struct co_flight flights[CO_TX_WINDOW + 1]; /* oldest first */
	unsigned int in_flight;
	u64 refused_since; /* CO_NEVER unless the driver is full */
	struct co_timer retry, stall;
};

void co_txq_init(struct co_bus *bus);
void co_txq_run(struct co_bus *bus);
void co_txq_echo(struct co_bus *bus, const struct can_frame *frame);
void co_txq_flush(struct co_bus *bus);
/* Whether the driver has a frame that must not leave late. */
bool co_txq_holds_harm(const struct co_bus *bus);
/* Whether a frame that must not leave late is waiting or with the driver. */
bool co_txq_is_busy(const struct co_bus *bus);

void co_tx_init(struct co_tx *tx, enum co_priority priority);
/* Does nothing if @tx is waiting already. */
void co_tx_queue(struct co_bus *bus, struct co_tx *tx);
/* No callback follows. What the driver has taken still leaves. */
void co_tx_cancel(struct co_bus *bus, struct co_tx *tx);

/* Whether it waits, or the driver has it. */
bool co_tx_is_active(const struct co_bus *bus, const struct co_tx *tx);

/* Drops the frame that waits; @sent still follows for those that the driver has. */
static inline void co_tx_withdraw(struct co_tx *tx)
{
	list_del_init(&tx->node);
}

static inline bool co_tx_is_waiting(const struct co_tx *tx)
{
	return !list_empty(&tx->node);
}

#endif
