// SPDX-License-Identifier: GPL-2.0-or-later
/* Which PDO, SYNC, TIME or EMCY has which identifier. No two have the same. */
#include "bus.h"

static struct co_listener **bucket_of(struct co_bus *bus, canid_t id)
{
	return &bus->listeners.buckets[(id ^ id >> 9 ^ id >> 18) %
				       CO_LISTENER_BUCKETS];
}

struct co_listener *co_listener_of(struct co_bus *bus, canid_t id)
{
	struct co_listener *listener = *bucket_of(bus, id);

	while (listener && listener->id != id)
		listener = listener->next;
	return listener;
}

/*
 * CiA 301 reserves more, but its own users do not keep to that: the examples of
 * IEC 61375-3-3 put a PDO on 180h.
 */
bool co_id_is_fixed(canid_t id)
{
	return id == CO_ID_NMT || co_node_of(id, CO_ID_SDO_RESPONSE) ||
	       co_node_of(id, CO_ID_SDO_REQUEST) ||
	       co_node_of(id, CO_ID_HEARTBEAT) || id == CO_ID_LSS_RESPONSE ||
	       id == CO_ID_LSS_REQUEST;
}

void co_unlisten(struct co_bus *bus, struct co_listener *listener)
{
	struct co_listener **link = bucket_of(bus, listener->id);

	if (!listener->id)
		return;
	while (*link != listener)
		link = &(*link)->next;
	*link = listener->next;
	listener->id = 0;
}

int co_listen(struct co_bus *bus, struct co_listener *listener, u32 cob)
{
	canid_t id = co_cob_to_id(cob);
	const struct co_listener *other = co_listener_of(bus, id);

	if (!co_cob_is_valid(cob & ~CO_COB_CONTROL))
		return -ERANGE;
	if (co_id_is_fixed(id) || (other && other != listener))
		return -EADDRINUSE;

	co_unlisten(bus, listener);
	listener->id = id;
	listener->next = *bucket_of(bus, id);
	*bucket_of(bus, id) = listener;
	return 0;
}
