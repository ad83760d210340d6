/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The protocol core: one CANopen network, as a state machine.
 *
 * It knows no skb, lock, clock or allocator. A host (the module, the daemon's
 * user engine, a test) supplies those, and brackets every call:
 *
 *	co_bus_enter(bus, now);
 *	co_bus_receive(bus, frame);	or any others, or none
 *	deadline = co_bus_leave(bus);
 *
 * The host keeps brackets from overlapping, and opens one by @deadline at the
 * latest. Frames go out only in co_bus_leave(), so several requests can be
 * cancelled together without the later ones getting a start.
 */
#ifndef CO_BUS_H
#define CO_BUS_H

#include "canopen.h"
#include "frame.h"
#include "link.h"
#include "nmt.h"
#include "param.h"
#include "request.h"
#include "sdo.h"
#include "tx.h"

#define CO_FEATURES \
	(CIA309_FEATURE_SDO | CIA309_FEATURE_NMT | CIA309_FEATURE_FRAMES)

#define CO_EVENTS_ALL (CIA309_EVENT_BIT(CIA309_EVENT_DETACHED + 1) - 1)
/* Those that come as fast as frames do. */
#define CO_EVENTS_BULK CIA309_EVENT_BIT(CIA309_EVENT_FRAME)

/**
 * struct co_bus_ops - the host. None of these may call back into the core.
 * @transmit: gives a frame to the driver; nonzero if it is to be offered again
 * @store: appends to an upload's data; returns zero or a negative errno
 * @complete: the request has its result, and is the host's again
 * @event: something has happened; all but the sequence number is filled in
 * @restart: asks for the interface to be taken down and up. Whether that works
 *	or not, the host reports the state afterwards.
 */
struct co_bus_ops {
	int (*transmit)(struct co_bus *bus, const struct can_frame *frame);
	int (*store)(struct co_request *req, u32 offset, const u8 *data,
		     u32 len);
	void (*complete)(struct co_bus *bus, struct co_request *req);
	void (*event)(struct co_bus *bus, const struct cia309_event *event);
	void (*restart)(struct co_bus *bus);
};

struct co_bus {
	const struct co_bus_ops *ops;
	void *host;
	u16 number;
	char interface[CIA309_NAME_SIZE];
	bool closing;

	u64 now;
	struct co_timers timers;
	struct list_head requests;
	u32 params[CO_PARAMS];
	u64 counters[CIA309_MAX_COUNTERS];

	struct co_link link;
	struct co_txq txq;
	struct co_nmt nmt;
	struct co_sdo sdo;
};

extern const struct co_request_type co_status_request;

/* The link starts out absent. @attach must have its network number. */
void co_bus_init(struct co_bus *bus, const struct cia309_attach *attach,
		 const struct co_bus_ops *ops, void *host);

/*
 * Ends every request and refuses new ones. The host should go on running the
 * bus while co_txq_is_busy(), so that the last frames leave now or never.
 */
void co_bus_close(struct co_bus *bus);

static inline void co_bus_enter(struct co_bus *bus, u64 now)
{
	bus->now = now;
}

u64 co_bus_leave(struct co_bus *bus);

/* Another sender's frame, or an error frame. Ours go to co_txq_echo(). */
void co_bus_receive(struct co_bus *bus, const struct can_frame *frame);

/* For the parts of the core. */
void co_bus_emit(struct co_bus *bus, struct cia309_event *event);

static inline void co_bus_start_timer(struct co_bus *bus,
				      struct co_timer *timer, u64 delay_ns)
{
	co_timer_start(&bus->timers, timer, bus->now + delay_ns);
}

#endif
