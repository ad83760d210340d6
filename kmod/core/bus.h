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

#include "bits.h"
#include "canopen.h"
#include "flight.h"
#include "frame.h"
#include "gate.h"
#include "image.h"
#include "link.h"
#include "local.h"
#include "nmt.h"
#include "node.h"
#include "param.h"
#include "pdo.h"
#include "reply.h"
#include "sdo.h"
#include "stamp.h"
#include "status.h"
#include "sync.h"
#include "watchdog.h"

#define CO_FEATURES                                                        \
	(CIA309_FEATURE_SDO | CIA309_FEATURE_NMT | CIA309_FEATURE_FRAMES | \
	 CIA309_FEATURE_SYNC | CIA309_FEATURE_PDO |                        \
	 CIA309_FEATURE_ERROR_CONTROL | CIA309_FEATURE_WATCHDOG |          \
	 CIA309_FEATURE_IMAGE | CIA309_FEATURE_SDO_PIECES |                \
	 CIA309_FEATURE_PDO_COMMIT)

#define CO_EVENT(name) CIA309_EVENT_BIT(CIA309_EVENT_##name)
#define CO_EVENTS_ALL (2 * CO_EVENT(PROGRESS) - 1)
/* Those that a healthy bus has in numbers, and those that a sick node can have. */
#define CO_EVENTS_BULK                                                       \
	(CO_EVENT(FRAME) | CO_EVENT(PDO) | CO_EVENT(SYNC) | CO_EVENT(TIME) | \
	 CO_EVENT(PROGRESS))
#define CO_EVENTS_NOISY \
	(CO_EVENT(BOOT_UP) | CO_EVENT(NODE_STATE) | CO_EVENT(EMCY))

/**
 * struct co_bus_ops - the host. None of these may call back into the core.
 * @transmit: gives a frame to the driver; nonzero if it is to be offered again
 * @store: appends to an upload's data; returns zero or a negative errno
 * @complete: the request has its result, and is the host's again
 * @event: something has happened; all but the sequence number is filled in
 * @restart: asks for the interface to be taken down and up. Whether that works
 *	or not, the host reports the state afterwards. Until that is a working one it is
 *	asked again, and must then leave alone what somebody else has taken down.
 * @wall_clock_ns: the time since 1970, in UTC
 */
struct co_bus_ops {
	int (*transmit)(struct co_bus *bus, const struct can_frame *frame);
	int (*store)(struct co_request *req, u32 offset, const u8 *data,
		     u32 len);
	void (*complete)(struct co_bus *bus, struct co_request *req);
	void (*event)(struct co_bus *bus, const struct cia309_event *event);
	void (*restart)(struct co_bus *bus);
	u64 (*wall_clock_ns)(void);
};

struct co_bus {
	const struct co_bus_ops *ops;
	void *host;
	const void *owner; /* who may feed the watchdog; set by the host */
	u16 number;
	char interface[CIA309_NAME_SIZE];
	bool closing;

	u64 now;
	struct co_timers timers;
	struct list_head requests;
	u32 params[CO_PARAMS];
	u64 counters[CIA309_MAX_COUNTERS];
	u64 quiet_until[CIA309_ALARM_NO_ROOM + 1];

	struct co_image image;
	struct co_listeners listeners;
	struct co_link link;
	struct co_load load;
	struct co_txq txq;
	struct co_flights flights;
	struct co_gate gate;
	struct co_replies replies;
	struct co_reply lss_reply;
	struct co_local local;
	struct co_watchdog watchdog;
	struct co_sync sync;
	struct co_stamp stamp;
	struct co_sdo sdo;
	struct co_node nodes[CIA309_MAX_NODE];
	struct co_pdos pdos;
};

/* The link starts out absent. @attach must have its network number. */
void co_bus_init(struct co_bus *bus, const struct cia309_attach *attach,
		 const struct co_image *image, const struct co_bus_ops *ops,
		 void *host);
/* Somebody has the outputs of the image now. */
void co_bus_outputs_mapped(struct co_bus *bus);

/*
 * Ends every request, refuses new ones, and takes the safe action. The host goes
 * on running the bus while co_txq_is_busy(), so that the last frames leave now or
 * never.
 */
void co_bus_close(struct co_bus *bus);

static inline void co_bus_enter(struct co_bus *bus, u64 now)
{
	bus->now = now;
}

/* The deadline is later than the time of the bracket, or CO_NEVER. */
u64 co_bus_leave(struct co_bus *bus);

/* Another sender's frame, or an error frame. Ours go to co_flights_echo(). */
void co_bus_receive(struct co_bus *bus, const struct can_frame *frame);

/* For the parts of the core. */
void co_bus_emit(struct co_bus *bus, struct cia309_event *event);
/* @pdo is the one that it is about, or NULL. */
void co_bus_alarm(struct co_bus *bus, enum cia309_alarm alarm,
		  const struct co_pdo *pdo);
void co_bus_rare_alarm(struct co_bus *bus, enum cia309_alarm alarm);

/*
 * Restarts a timer that has just expired, at the next point of its grid that is
 * still to come. Returns how many points that passes over.
 */
u64 co_bus_repeat_timer(struct co_bus *bus, struct co_timer *timer,
			u64 period_ns);

static inline u8 co_node_id(const struct co_bus *bus)
{
	return bus->params[CIA309_PARAM_NODE_ID];
}

static inline struct co_node *co_node(struct co_bus *bus, unsigned int id)
{
	return &bus->nodes[array_index_nospec(id - 1, CIA309_MAX_NODE)];
}

static inline void co_bus_start_timer(struct co_bus *bus,
				      struct co_timer *timer, u64 delay_ns)
{
	co_timer_start(&bus->timers, timer, bus->now + delay_ns);
}

#endif
