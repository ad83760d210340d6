/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_EVENT_H
#define CIA309_EVENT_H

#include <linux/fs.h>
#include <linux/mutex.h>
#include <linux/wait.h>

#include "core/bus.h"

#define CIA309_EVENT_QUEUE 4096

/**
 * struct cia309_events - what one file has asked for and not yet read
 * @node: in the list of subscribers, once @ring exists
 * @wait: for readers
 * @read_mutex: one reader at a time, so that a fault loses nothing
 * @lock: guards the rest
 * @types: CIA309_EVENT_BIT() of those wanted
 * @networks: likewise
 * @filters: for frames
 * @filter_count: how many
 * @ring: CIA309_EVENT_QUEUE records, allocated by the first subscription
 * @head: counts those queued
 * @tail: counts those read
 * @sequence: counts those queued or lost
 * @lost: lost since the last one queued
 * @lost_ns: when the first of them happened
 */
struct cia309_events {
	struct list_head node;
	wait_queue_head_t wait;
	struct mutex read_mutex;

	spinlock_t lock;
	u32 types, networks;
	struct can_filter *filters;
	u32 filter_count;
	struct cia309_event *ring;
	u32 head, tail;
	u64 sequence, lost, lost_ns;
};

void cia309_events_init(struct cia309_events *events);
bool cia309_events_pending(struct cia309_events *events);

/* These sleep. */
void cia309_events_destroy(struct cia309_events *events);
int cia309_events_subscribe(struct cia309_events *events,
			    const struct cia309_subscribe *subscribe);
ssize_t cia309_events_read(struct cia309_events *events, char __user *buf,
			   size_t size, bool block);

/* For the core, and so under a network's lock. */
void cia309_event_publish(struct co_bus *bus, const struct cia309_event *event);

#endif
