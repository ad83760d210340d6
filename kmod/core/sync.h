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
 * @lateness_ns: how much later it went to the driver
 * @counter: that of the last which did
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

/* For the settings. */
int co_sync_prepare_cob(struct co_bus *bus, u32 cob);
void co_sync_changed(struct co_bus *bus);

#endif
