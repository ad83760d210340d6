/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What all clients share: the engine and its networks. */
#ifndef SERVICE_GATEWAY_H
#define SERVICE_GATEWAY_H

#include "config/config.h"
#include "engine/engine.h"

/* We own no vendor-ID. */
#define GATEWAY_VENDOR_ID 0
#define GATEWAY_PRODUCT_CODE 309
#define GATEWAY_REVISION 0x00010000
#define GATEWAY_CLASS 3
#define GATEWAY_PROTOCOL_VERSION 0x0200 /* CiA 309-1 2.0 */
#define GATEWAY_IMPLEMENTATION_CLASS 0x0100

struct gateway {
	struct loop *loop;
	struct engine *engine;
	u32 networks; /* bit 0 is network 1 */
	bool quiet; /* do not log what happens on the networks */
};

void gateway_init(struct gateway *gw, struct engine *engine);
/* Attaches the configured networks; logs its errors. */
int gateway_start(struct gateway *gw, const struct config *config);

/* The lowest network above @after, or 0. */
unsigned int gateway_next_network(const struct gateway *gw, unsigned int after);
bool gateway_has_network(const struct gateway *gw, unsigned int network);

/* Requests that complete at once; they return zero or a negative errno. */
int gateway_status(struct gateway *gw, unsigned int network,
		   struct cia309_status *status);
int gateway_set_param(struct gateway *gw, unsigned int network, u32 id,
		      u32 value);

const char *link_name(enum cia309_link link);

#endif
