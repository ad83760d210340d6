/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What belongs to one connection: its defaults, its rights and its events. */
#ifndef GATEWAY_CLIENT_H
#define GATEWAY_CLIENT_H

#include "gateway/gateway.h"

#define MAX_USER_NAME 63

enum event_class {
	CLASS_ERROR,
	CLASS_BOOT_UP,
	CLASS_EMCY,
	CLASS_PDO,
	CLASS_SYNC,
	CLASS_USER,
	CLASS_PROGRESS,
	CLASS_FRAME, /* only for a client that names it */
	CLASS_TIMES, /* likewise; it has no events, and gives the others their time */
	CLASSES,
};

/* keep_defaults: what one connection sets, the next of its section starts with. */
struct kept_defaults {
	u8 network, node;
	bool has_sdo_block, sdo_block;
};

/**
 * struct client - a client
 * @gw: of this
 * @front: how it came in
 * @user: whom it acts for, as it says itself; or empty
 * @read_only: it may use no service that writes
 * @network: its default, or 0
 * @node: likewise
 * @sdo_block: it wants block transfers
 * @command_timeout_ms: how long one of its calls may take, or 0
 * @command_size: how long one of its commands may be, or 0
 * @kept: optional: takes the defaults that it sets
 * @states: of the features
 * @event: optional: delivers an event that it wants
 * @subscribed: a bit for each class of which it wants all
 * @enabled: by class, then by node or PDO: the networks on which it has enabled that
 * @networks: those on which it has enabled anything
 * @observer: how the events come
 */
struct client {
	struct gateway *gw;
	const struct front_config *front;
	char user[MAX_USER_NAME + 1];
	bool read_only;
	u8 network, node;
	bool sdo_block;
	u32 command_timeout_ms, command_size;
	struct kept_defaults *kept;
	struct state *states;

	void (*event)(struct client *client, const struct cia309_event *event);
	u32 subscribed;
	u32 *enabled[CLASSES];
	u32 networks;
	struct observer observer;
};

/* Its defaults are the stored ones, else those of @front. */
void client_init(struct client *client, struct gateway *gw,
		 const struct front_config *front);
/* It starts with @kept, and changes that unless it may only read. */
void client_keep(struct client *client, struct kept_defaults *kept);
/* Its section has changed. The defaults that it had from that change too. */
void client_follow(struct client *client, const struct front_config *front);
/* 0 leaves a default as it is. */
void client_set_defaults(struct client *client, u8 network, u8 node);
void client_destroy(struct client *client);

void client_subscribe(struct client *client, u32 classes);
/* It has enabled the service for the node or PDO @which, and gets those events. */
void client_want(struct client *client, enum event_class class,
		 unsigned int network, unsigned int which);

#endif
