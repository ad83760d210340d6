/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a feature keeps of the gateway, of a network or of a client. */
#ifndef GATEWAY_STATE_H
#define GATEWAY_STATE_H

#include "core/port.h"

struct state;

/* Finds the one with @key in the list, or adds it, zeroed. Only if it @may_fail is that ever NULL. */
void *state_get(struct state **list, const void *key, size_t size,
		bool may_fail);
/* NULL if there is none yet. */
void *state_find(struct state *list, const void *key);
void states_free(struct state **list);

/* @key is any variable of the feature's own. No client's state is worth the daemon's life. */
#define state_of(owner, key, type) \
	((type *)state_get(&(owner)->states, &(key), sizeof(type), false))
#define client_state(client, key, type) \
	((type *)state_get(&(client)->states, &(key), sizeof(type), true))

#endif
