/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_TX_H
#define CO_TX_H

#include "timer.h"

struct co_bus;
struct co_reply;

/* Frames leave by priority, and in order within one. */
enum co_priority {
	CO_PRIORITY_SYNC,
	CO_PRIORITY_NMT,
	CO_PRIORITY_EMCY,
	CO_PRIORITY_HEARTBEAT,
	CO_PRIORITY_SYNC_PDO,
	CO_PRIORITY_PDO,
	CO_PRIORITY_FRAME,
	CO_PRIORITY_SDO,
	CO_PRIORITIES,
};

/**
 * struct co_tx - one sender's place in the transmit queue
 * @frame: what to send; may be changed until it is handed over
 * @priority: its priority
 * @harmless: no damage is done if the frame leaves much later
 * @reply: optional: what a device will send in return
 * @handed: optional: the driver has taken the frame
 * @sent: optional: all that was queued through this place has left
 * @unconfirmed: optional: called instead if the echo has been lost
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
	struct co_reply *reply;
	void (*handed)(struct co_bus *bus, struct co_tx *tx);
	void (*sent)(struct co_bus *bus, struct co_tx *tx);
	void (*unconfirmed)(struct co_bus *bus, struct co_tx *tx);
	struct list_head node;
};

/**
 * struct co_txq - the frames that wait
 * @waiting: by priority
 * @used: a bit for each of those, cleared when it is found empty
 * @overtaken: how many frames have gone since that priority's last
 * @inhibited_until: when its next may go
 * @retry: when to look again at a frame that could not go
 */
struct co_txq {
	struct list_head waiting[CO_PRIORITIES];
	unsigned long used;
	unsigned int overtaken[CO_PRIORITIES];
	u64 inhibited_until[CO_PRIORITIES];
	struct co_timer retry;
};

void co_txq_init(struct co_bus *bus);
void co_txq_run(struct co_bus *bus);
void co_txq_flush(struct co_bus *bus);
/* A frame of @priority has left. */
void co_txq_start_inhibit(struct co_bus *bus, enum co_priority priority);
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
