/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_SYNC_H
#define CO_SYNC_H

#include "listener.h"
#include "request.h"

/**
 * struct co_sync - the cycle
 * @listener: the SYNC's identifier
 * @tx: our SYNC
 * @due: when that was to go
 * @lateness_ns: how much later it began, as far as is known
 * @counter: that of the last which went to the driver
 * @is_pending: that one has not begun its cycle
 * @is_second: and the one before had no echo
 * @timer: the next point of the grid; or, for a consumer, when SYNC is overdue
 * @expiry: when ours is too late to be sent at all
 * @window: the end of the synchronous window
 * @window_closed: that has passed in this cycle
 * @waiters: requests that wait for the next cycle
 */
struct co_sync {
	struct co_listener listener;
	struct co_tx tx;
	u64 due;
	u32 lateness_ns;
	u8 counter;
	bool is_pending, is_second;
	struct co_timer timer, expiry, window;
	bool window_closed;
	struct list_head waiters;
};

extern const struct co_request_type co_wait_cycle_request;

void co_sync_init(struct co_bus *bus);
/* Stops producing, after one last SYNC behind all else if @once_more. */
void co_sync_close(struct co_bus *bus, bool once_more);

/* Whether the timer is set for a SYNC that we produce. */
bool co_sync_is_ours(const struct co_bus *bus);
u64 co_sync_period_ns(const struct co_bus *bus);

/* Whether ours, which has no echo yet, can have been on the wire before @frame. */
bool co_sync_may_precede(const struct co_bus *bus,
			 const struct can_frame *frame);
/* Something other than its echo shows that. */
void co_sync_has_left(struct co_bus *bus);

/* For the settings. */
int co_sync_prepare_cob(struct co_bus *bus, u32 cob);
void co_sync_changed(struct co_bus *bus);

#endif
