/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What all clients share: the engine, its networks and its events. */
#ifndef GATEWAY_GATEWAY_H
#define GATEWAY_GATEWAY_H

#include "core/bus.h"
#include "engine/engine.h"
#include "gateway/state.h"
#include "plan/plan.h"

/* We own no vendor-ID. */
#define GATEWAY_VENDOR_ID 0
#define GATEWAY_PRODUCT_CODE 309
#define GATEWAY_REVISION 0x00010000
#define GATEWAY_PROTOCOL_VERSION 0x0200 /* CiA 309-1 2.0 */
#define GATEWAY_IMPLEMENTATION_CLASS 0x0100

/* Events of the daemon's own. */
#define GATEWAY_EVENT_ACTIVITY 28 /* that of a managed node has changed */
#define GATEWAY_EVENT_PDOS \
	30 /* one with that number is about to be configured */
#define GATEWAY_EVENT_BOOT 31
#define GATEWAY_EVENTS                              \
	(CIA309_EVENT_BIT(GATEWAY_EVENT_ACTIVITY) | \
	 CIA309_EVENT_BIT(GATEWAY_EVENT_PDOS) |     \
	 CIA309_EVENT_BIT(GATEWAY_EVENT_BOOT))

struct feature;

/*
 * Is called for the @wanted events of @net, or else for those of all networks and for
 * losses. Of frames it gets at least those that pass its filter.
 */
struct observer {
	struct list_head node;
	const struct network *net;
	u32 wanted;
	struct can_filter filter;
	void (*event)(struct observer *observer,
		      const struct cia309_event *event);
};

/**
 * struct network - what the daemon keeps of a network, beside the engine
 * @gw: of this
 * @loop: likewise
 * @number: from 1
 * @plan: its part of the plan. A reload frees that, so no pointer into it may outlast a wait.
 * @config: and of the configuration; likewise
 * @is_down: a reload is stopping it, or has not started it yet
 * @is_changing: a reload is giving it another plan
 * @epoch: the gateway's, when it last started
 * @objects: the values of its dictionary that are not the engine's, over the plan's
 * @node_id: at which clients find the dictionary; 0 in a tool, which has none
 * @bitrate: the one that it has been told, or 0
 * @is_absent: its interface does not exist
 * @is_listening: it is trying bit rates
 * @rate_before: the one that it had before that, or before any other change
 * @retune: when to try again to bring that up, after a new bit rate
 * @patience_ns: how long that wait is
 * @stuck_at: one more than its count of frames sent, while it stalls
 * @last_error: the node that last had an error, or 0
 * @has_answered: by node: it has answered an SDO request
 * @own_resets: of how many of its next resets the features know already
 * @observer: of its link and its resets
 * @states: of the features
 */
struct network {
	struct gateway *gw;
	struct loop *loop;
	unsigned int number;
	const struct network_plan *plan;
	const struct network_config *config;
	bool is_down, is_changing;
	u32 epoch;
	struct objects objects;
	u8 node_id;
	u32 bitrate;
	bool is_absent, is_listening;
	u32 rate_before;
	struct co_timer retune;
	u64 patience_ns, stuck_at;
	u8 last_error;
	bool has_answered[CIA309_MAX_NODE + 1];
	unsigned int own_resets;
	struct observer observer;
	struct state *states;
};

/* Of new connections; 0 for that of their section. */
struct defaults {
	u32 network, node;
};

/**
 * struct gateway - the daemon, but for its connections
 * @plan: what it runs
 * @features: up to a NULL; none uses one after it
 * @loop: where it runs
 * @engine: what runs the networks
 * @networks: those that it serves; bit 0 is network 1
 * @adopted: those of them that an earlier daemon left running
 * @net: by number
 * @last_error: the network that last had an error, or 0
 * @defaults: by protocol
 * @self: the client that makes its own calls
 * @reload: optional: the program's service that applies its configuration anew
 * @server: optional: has the connections
 * @list_clients: appends pairs of a name and a value for those
 * @calls: all that are under way
 * @epoch: counts the starts of networks
 * @is_leaving: the daemon is about to stop, and waits for no disk
 * @stopping: no job may start
 * @unsent: frames of gateway_send()
 * @observers: of events
 * @subscribed: what any of them wants
 * @feeder: feeds the watchdogs
 * @journal: logs what happens
 * @states: of the features
 */
struct gateway {
	const struct plan *plan;
	const struct feature *const *features;
	struct loop *loop;
	struct engine *engine;
	u32 networks, adopted;
	struct network net[CIA309_MAX_NETWORKS + 1];
	u8 last_error;
	struct defaults defaults[FRONT_KINDS];
	struct client *self;
	const struct service *reload;
	const struct server *server;
	void (*list_clients)(const struct server *server, struct buf *out);
	struct list_head calls, observers;
	u32 epoch;
	bool is_leaving, stopping;
	unsigned int unsent;
	u32 subscribed;
	struct co_timer feeder;
	struct observer journal;
	struct state *states;
};

void gateway_init(struct gateway *gw, struct loop *loop,
		  const struct plan *plan,
		  const struct feature *const *features);
/* For gateway_init(), and for a plan that has only other PDO numbers. */
void gateway_take_plan(struct gateway *gw, const struct plan *plan);
void network_take_plan(struct network *net, const struct network_plan *plan);
void gateway_use(struct gateway *gw, struct engine *engine);
/* Closes any engine, and leaves the networks in @keep to a successor. */
void gateway_close(struct gateway *gw, u32 keep);

static inline bool network_is_stopping(const struct network *net)
{
	return net->is_down || net->gw->stopping;
}

/* The lowest network above @after, or 0. */
unsigned int gateway_next_network(const struct gateway *gw, unsigned int after);
bool gateway_has_network(const struct gateway *gw, unsigned int network);

static inline bool gateway_has_several_networks(const struct gateway *gw)
{
	return gw->networks & (gw->networks - 1);
}

#define for_each_gateway_network(network, gw) \
	for ((network) = 0; ((network) = gateway_next_network(gw, network));)

/* For a frame whose loss its receiver will notice. */
void gateway_send(struct network *net, const struct can_frame *frame);

/* Requests that complete at once; they return zero or a negative errno. */
int gateway_call(struct network *net, unsigned int op,
		 struct cia309_header *arg);
int gateway_status(struct network *net, struct cia309_status *status);
int gateway_set_param(struct network *net, u32 id, u32 value);
/* 0 if the network is gone. */
u32 gateway_param(struct network *net, u32 id);

struct cia309_pdo_config gateway_pdo(struct network *net, u32 flags,
				     u16 number);
struct cia309_node gateway_node(struct network *net, u8 node);

/* Guarding with CIA309_MONITOR_GUARD in @flags, else a heartbeat consumer. No time stops it. */
int gateway_monitor(struct network *net, u8 node, u32 flags, u16 time_ms,
		    u8 life_factor);
int gateway_consume_emcy(struct network *net, u8 node, u32 cob);

u8 gateway_node_id(struct network *net);
/* The gateway's own NMT state, and a command to it alone. */
enum cia309_state gateway_state(struct network *net);
int gateway_obey(struct network *net, enum cia309_nmt_command command);

/* As can_tune(). */
int gateway_tune(struct network *net, const struct tuning *tuning);

bool gateway_is_slave(struct network *net);
/*
 * An Anybus that has lost a node goes pre-operational only as a slave (its manual,
 * 6.4.1). The engine's error behaviour then is no setting, but follows the role.
 */
bool gateway_errors_follow_role(const struct network_plan *plan);
/* Of CiA 309-1, 3.2.3: 3 for a master, and 1 for a slave. */
unsigned int gateway_class(struct network *net);

/* Feeds the watchdogs now, and from now on. */
void gateway_feed(struct gateway *gw);

/* observer.c */

/* @observer starts zeroed but for its function. With no @wanted it is let go. */
void gateway_observe(struct gateway *gw, struct observer *observer, u32 wanted);
void network_observe(struct network *net, struct observer *observer,
		     u32 wanted);
void gateway_emit(struct gateway *gw, const struct cia309_event *event);

/* journal.c */
void journal_start(struct gateway *gw);
void journal_attached(struct network *net, bool adopted);

#endif
