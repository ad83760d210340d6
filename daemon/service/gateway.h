/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What all clients share: the engine, its networks and its events. */
#ifndef SERVICE_GATEWAY_H
#define SERVICE_GATEWAY_H

#include "core/bus.h"
#include "engine/engine.h"

/* We own no vendor-ID. */
#define GATEWAY_VENDOR_ID 0
#define GATEWAY_PRODUCT_CODE 309
#define GATEWAY_REVISION 0x00010000
#define GATEWAY_CLASS 3
#define GATEWAY_PROTOCOL_VERSION 0x0200 /* CiA 309-1 2.0 */
#define GATEWAY_IMPLEMENTATION_CLASS 0x0100

/* Is called for the @wanted events of the gateway's networks, and for losses. */
struct observer {
	struct list_head node;
	u32 wanted;
	void (*event)(struct observer *observer,
		      const struct cia309_event *event);
};

/**
 * struct gateway - the daemon, but for its connections
 * @loop: where it runs
 * @engine: what runs the networks
 * @networks: those that it serves; bit 0 is network 1
 * @adopted: those of them that an earlier daemon left running
 * @observers: of events
 * @subscribed: what any of them wants
 * @feeder: feeds the watchdogs
 * @journal: logs what happens
 * @stuck_at: by network: one more than its count of frames sent, while it stalls
 */
struct gateway {
	struct loop *loop;
	struct engine *engine;
	u32 networks, adopted;
	struct list_head observers;
	u32 subscribed;
	struct co_timer feeder;
	struct observer journal;
	u64 stuck_at[CIA309_MAX_NETWORKS + 1];
};

void gateway_init(struct gateway *gw, struct engine *engine);
/* Closes the engine, and leaves the networks in @keep to a successor. */
void gateway_close(struct gateway *gw, u32 keep);

/* The lowest network above @after, or 0. */
unsigned int gateway_next_network(const struct gateway *gw, unsigned int after);
bool gateway_has_network(const struct gateway *gw, unsigned int network);

#define for_each_gateway_network(network, gw) \
	for ((network) = 0; ((network) = gateway_next_network(gw, network));)

/* @observer starts zeroed but for its function. With no @wanted it is let go. */
void gateway_observe(struct gateway *gw, struct observer *observer, u32 wanted);

/* Requests that complete at once; they return zero or a negative errno. */
int gateway_call(struct gateway *gw, unsigned int network, unsigned int op,
		 struct cia309_header *arg);
int gateway_status(struct gateway *gw, unsigned int network,
		   struct cia309_status *status);
int gateway_set_param(struct gateway *gw, unsigned int network, u32 id,
		      u32 value);
/* 0 if the network is gone. */
u32 gateway_param(struct gateway *gw, unsigned int network, u32 id);

/* Feeds the watchdogs now, and from now on. */
void gateway_feed(struct gateway *gw);

#endif
