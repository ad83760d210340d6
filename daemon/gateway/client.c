// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "gateway/feature.h"

static const u32 class_events[CLASSES] = {
	[CLASS_ERROR] = CO_EVENT(HEALTH) | CIA309_EVENT_BIT(GATEWAY_EVENT_BOOT),
	[CLASS_BOOT_UP] = CO_EVENT(BOOT_UP),
	[CLASS_EMCY] = CO_EVENT(EMCY),
	[CLASS_PDO] = CO_EVENT(PDO),
	[CLASS_SYNC] = CO_EVENT(SYNC),
	[CLASS_USER] = CO_EVENT(STATE) | CO_EVENT(NODE_STATE) | CO_EVENT(TIME),
	[CLASS_PROGRESS] = CO_EVENT(PROGRESS),
	[CLASS_FRAME] = CIA309_EVENT_BIT(ENGINE_EVENT_TRAFFIC),
};

static bool wants(const struct client *client, enum event_class class,
		  unsigned int network, unsigned int which)
{
	return client->subscribed & BIT(class) ||
	       (client->enabled[class] &&
		client->enabled[class][which] & BIT(network - 1));
}

static bool wants_event(const struct client *client,
			const struct cia309_event *event)
{
	unsigned int class, network = event->network;

	if (event->type == CIA309_EVENT_LOST)
		return true;
	if (event->type == CIA309_EVENT_PDO)
		return wants(client, CLASS_PDO, network, event->pdo.number);
	/* Whoever relies on a network hears what is wrong with it. */
	if (event->type == CIA309_EVENT_LINK ||
	    event->type == CIA309_EVENT_ALARM)
		return client->subscribed & BIT(CLASS_ERROR) ||
		       client->networks & BIT(network - 1);

	for (class = 0; class < CLASSES; ++class)
		if (class_events[class] & CIA309_EVENT_BIT(event->type))
			return wants(client, class, network, event->node);
	return false;
}

static void observe(struct observer *observer, const struct cia309_event *event)
{
	struct client *client = container_of(observer, struct client, observer);

	if (wants_event(client, event))
		client->event(client, event);
}

void client_subscribe(struct client *client, u32 classes)
{
	unsigned int class;
	u32 wanted = 0;

	if (!client->event)
		return;
	client->subscribed = classes;
	for (class = 0; class < CLASSES; ++class)
		if (classes & BIT(class) || client->enabled[class])
			wanted |= class_events[class] | CO_EVENT(LINK) |
				  CO_EVENT(ALARM);
	gateway_observe(client->gw, &client->observer, wanted);
}

void client_want(struct client *client, enum event_class class,
		 unsigned int network, unsigned int which)
{
	if (!client->event)
		return;
	if (!client->enabled[class])
		client->enabled[class] = calloc(CIA309_MAX_PDOS + 1,
						sizeof(u32));
	if (client->enabled[class])
		client->enabled[class][which] |= BIT(network - 1);
	client->networks |= BIT(network - 1);
	client_subscribe(client, client->subscribed);
}

void client_init(struct client *client, struct gateway *gw,
		 const struct front_config *front)
{
	struct defaults stored = gw->defaults[front->kind];

	*client = (struct client){
		.gw = gw,
		.front = front,
		.network = front->default_network,
		.node = stored.node ?: front->default_node,
		.sdo_block = front->sdo_block,
		.observer.event = observe,
	};
	if (gateway_has_network(gw, stored.network))
		client->network = stored.network;
	if (!gateway_has_several_networks(gw))
		client->network = gateway_next_network(gw, 0);
}

void client_keep(struct client *client, struct kept_defaults *kept)
{
	client_set_defaults(client, kept->network, kept->node);
	if (kept->has_sdo_block)
		client->sdo_block = kept->sdo_block;
	/* Who may not write may not aim the writes of others either. */
	client->kept = client->read_only ? NULL : kept;
}

void client_follow(struct client *client, const struct front_config *front)
{
	const struct front_config *old = client->front;

	if (client->network == old->default_network && front->default_network)
		client->network = front->default_network;
	if (client->node == old->default_node)
		client->node = front->default_node;
	if (client->sdo_block == old->sdo_block)
		client->sdo_block = front->sdo_block;
	client->front = front;
}

void client_set_defaults(struct client *client, u8 network, u8 node)
{
	client->network = network ?: client->network;
	client->node = node ?: client->node;
	if (client->kept) {
		client->kept->network = network ?: client->kept->network;
		client->kept->node = node ?: client->kept->node;
	}
}

void client_destroy(struct client *client)
{
	unsigned int class;

	call_features(client->gw, client_gone, client);
	states_free(&client->states);
	gateway_observe(client->gw, &client->observer, 0);
	for (class = 0; class < CLASSES; ++class)
		free(client->enabled[class]);
}
