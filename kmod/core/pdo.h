/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_PDO_H
#define CO_PDO_H

#include "listener.h"
#include "request.h"

/**
 * struct co_pdo - what an RPDO and a TPDO have in common
 * @bus: its network
 * @config: as it was set, with a zeroed header
 * @listener: its identifier
 * @active: in its direction's list, unless it is switched off
 * @len: its length in bytes
 * @mask: its bits that are not dummies
 * @node: the device at the other end, or 0 if that is unknown
 * @value: its data, with the first byte lowest
 * @time_ns: when that came
 * @quality: what it is worth
 * @deadline: by when it must come again
 * @waiters: requests that wait for its frame
 */
struct co_pdo {
	struct co_bus *bus;
	struct cia309_pdo_config config;
	struct co_listener listener;
	struct list_head active;
	u8 len, node;
	u64 mask;

	u64 value, time_ns;
	enum cia309_quality quality;
	struct co_timer deadline;
	struct list_head waiters;
};

/**
 * struct co_rpdo - a PDO that the gateway receives
 * @pdo: see above
 * @latched: a synchronous one's data, until the next SYNC
 * @is_latched: there is some
 * @is_short: its last frame was too short
 */
struct co_rpdo {
	struct co_pdo pdo;
	u64 latched;
	bool is_latched, is_short;
};

/**
 * struct co_tpdo - a PDO that the gateway sends, while its quality is live
 * @pdo: see above
 * @tx: its frame
 * @claimant: the owner that has claimed it, or NULL
 * @stager: the owner of @staged, or NULL
 * @staged: a value that waits for a commit
 * @staged_if_changed: how it is to be written
 * @zeroed: its safe action is zeros, and nobody has written since
 * @may_repeat: if they are not confirmed, they are sent once more
 * @seen: the sequence count of its last write in the image
 * @pending: an event has not gone to the driver yet
 * @inhibited_until: when the next may
 * @event_due: when the next must, or CO_NEVER
 * @timer: the earlier of those that matters
 * @syncs: how many have come since it was last due
 * @started: the SYNC of its start value has come
 * @sample: for type 252, its value at the last SYNC
 * @is_sampled: there is one
 */
struct co_tpdo {
	struct co_pdo pdo;
	struct co_tx tx;
	const void *claimant;
	const void *stager;
	u64 staged;
	bool staged_if_changed, zeroed, may_repeat;
	u32 seen;

	bool pending;
	u64 inhibited_until, event_due;
	struct co_timer timer;

	u8 syncs;
	bool started;
	u64 sample;
	bool is_sampled;
};

struct co_pdos {
	struct co_rpdo rx[CIA309_MAX_PDOS];
	struct co_tpdo tx[CIA309_MAX_PDOS];
	struct list_head active_rx, active_tx;
	struct co_timer scan;
};

extern const struct co_request_type co_get_pdo_request, co_set_pdo_request;
extern const struct co_request_type co_pdo_read_request, co_pdo_poll_request;
extern const struct co_request_type co_pdo_write_request, co_pdo_claim_request;

/* pdo.c */
void co_pdo_init(struct co_bus *bus);
/* Zero if PDOs run, or the negative errno that says why not. */
int co_pdo_error(const struct co_bus *bus);
/* They stop, or start: whatever data there is turns stale. */
void co_pdo_halt(struct co_bus *bus);
int co_pdo_check(const void *arg);
struct co_pdo *co_pdo_of(struct co_bus *bus, bool transmit,
			 unsigned int number);
void co_pdo_describe(const struct co_pdo *pdo, struct cia309_pdo *arg);
/* It has new data now, which restarts its deadline. */
void co_pdo_refresh(struct co_pdo *pdo, u64 value);

static inline bool co_pdo_is_on(const struct co_pdo *pdo)
{
	return !list_empty(&pdo->active);
}

static inline bool co_pdo_is_synchronous(const struct co_pdo *pdo)
{
	return pdo->config.transmission <= CIA309_PDO_SYNC_MAX;
}

/* rpdo.c */
void co_rpdo_init(struct co_rpdo *rpdo);
/* Its data turns stale, and its waiters fail with @error. */
void co_rpdo_halt(struct co_rpdo *rpdo, int error);
/* Returns the bits of the frames that it has taken in. */
u32 co_rpdo_sync(struct co_bus *bus, u64 cycle);
/* The cycle has broken off, so what waits for the next SYNC will be old. */
void co_rpdo_drop_latched(struct co_bus *bus);
/* Node 0 is all of them. */
void co_rpdo_node_fell_silent(struct co_bus *bus, u8 node);

/* tpdo.c */
void co_tpdo_init(struct co_tpdo *tpdo);
/* It is not sent until it is written again, and its waiters fail with @error. */
void co_tpdo_halt(struct co_tpdo *tpdo, int error);
void co_tpdo_trigger(struct co_tpdo *tpdo);
void co_tpdo_send(struct co_tpdo *tpdo, u64 value);
/* Returns the bits of the frames that it has queued. */
u32 co_tpdo_sync(struct co_bus *bus, u8 counter);
void co_tpdo_window_closed(struct co_bus *bus);

/* output.c */
void co_output_init(struct co_bus *bus);
/* Takes a write from the image, if there is one. */
void co_tpdo_scan(struct co_tpdo *tpdo);
void co_tpdo_skip_image(struct co_bus *bus);
void co_tpdo_scan_changed(struct co_bus *bus);
/* Zeros are no old output: when PDOs run again, so do they. */
void co_tpdo_resume_zeros(struct co_bus *bus);
void co_tpdo_node_booted(struct co_bus *bus, u8 node);
/* Returns whether zeros of a synchronous PDO now wait for a SYNC. */
bool co_tpdo_make_all_safe(struct co_bus *bus);
/* @owner is gone, and its claims with it. */
void co_tpdo_abandon(struct co_bus *bus, const void *owner);

#endif
