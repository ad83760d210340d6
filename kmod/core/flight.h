/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_FLIGHT_H
#define CO_FLIGHT_H

#include "tx.h"

/*
 * How many frames the driver may hold: one on the wire and one ready to go. A
 * SYNC may join them.
 */
#define CO_TX_WINDOW 2
/* How long the interface may send nothing while it has frames to send. */
#define CO_TX_STALL_NS NSEC_PER_SEC
/* Those of the window, and those whose echo may still come out of order. */
#define CO_MAX_FLIGHTS 8

/**
 * struct co_flight - a frame that the driver has taken
 * @frame: the frame
 * @tx: its sender, or NULL if that has lost interest
 * @reply: what will answer it, unless that has come already
 * @priority: its priority
 * @harmless: as in struct co_tx
 * @echoed: its echo has come, from an interface whose echoes prove nothing
 * @wire_ns: how long it is, if anybody needs to know
 * @since: when it was taken
 * @overtaken: when a later one echoed, or 0
 */
struct co_flight {
	struct can_frame frame;
	struct co_tx *tx;
	struct co_reply *reply;
	enum co_priority priority;
	bool harmless, echoed;
	u32 wire_ns;
	u64 since, overtaken;
};

/**
 * struct co_flights - what has become of those frames
 * @all: the oldest first
 * @count: how many there are
 * @refused_since: CO_NEVER unless the driver is full
 * @ended: when the latest frame ended, ours or another's
 * @heard: when another's did
 * @landed: and one of ours
 * @unproven_since: CO_NEVER unless, since @heard, a frame that must not leave late has
 *	only been taken to have left
 * @doubt_ends: CO_NEVER unless that was a write which has timed out; then when to act
 * @is_backed_up: since @heard, harmless frames have been left in the driver
 * @early: how many echoes in a row came before their frame could have ended
 * @probe: a frame for nobody, whose echo shows that the interface sends
 * @timer: for whichever of these is due first
 */
struct co_flights {
	struct co_flight all[CO_MAX_FLIGHTS];
	unsigned int count;
	u64 refused_since, ended, heard, landed;
	u64 unproven_since, doubt_ends;
	bool is_backed_up;
	unsigned int early;
	struct co_tx probe;
	struct co_timer timer;
};

void co_flights_init(struct co_bus *bus);

/* For the host: one of our own frames has come back. */
void co_flights_echo(struct co_bus *bus, const struct can_frame *frame);
void co_flights_heard(struct co_bus *bus, const struct can_frame *frame);
/* @reply has come, so its question has left. */
void co_flights_answered(struct co_bus *bus, struct co_reply *reply);
/* A write that left at @since has got no answer. */
void co_flights_doubt(struct co_bus *bus, u64 since);
/* Gives up on the echo of @tx, unless that may just be late, or another is missing too. */
bool co_flights_write_off(struct co_bus *bus, const struct co_tx *tx);

/* When the wire can be done with them all; now at the earliest. */
u64 co_flights_end(const struct co_bus *bus);
/* When that of @tx can have ended, or CO_NEVER if there is none. */
u64 co_flights_earliest_end(const struct co_bus *bus, const struct co_tx *tx);
/* Whether the driver has a frame that must not leave late. */
bool co_flights_hold_harm(const struct co_bus *bus);

/* For the transmit queue. */
void co_flights_add(struct co_bus *bus, struct co_tx *tx);
void co_flights_watch(struct co_bus *bus, bool is_refused);
void co_flights_disown(struct co_bus *bus, const struct co_tx *tx);
void co_flights_flush(struct co_bus *bus);
bool co_flights_hold(const struct co_bus *bus, const struct co_tx *tx);
bool co_flights_have_room(const struct co_bus *bus, unsigned int window);
bool co_flights_have_priority(const struct co_bus *bus,
			      enum co_priority priority);
bool co_flights_are_unheard(const struct co_bus *bus);

#endif
