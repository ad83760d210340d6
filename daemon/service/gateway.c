// SPDX-License-Identifier: GPL-2.0-or-later
#include "base/log.h"
#include "service/gateway.h"

static const struct {
	const char *name, *news;
} links[] = {
	[CIA309_LINK_ABSENT] = { "absent", "does not exist; waiting for it" },
	[CIA309_LINK_DOWN] = { "down", "is down" },
	[CIA309_LINK_BUS_OFF] = { "bus-off", "is bus-off" },
	[CIA309_LINK_STALLED] = { "stalled", "sends nothing; restarting it" },
	[CIA309_LINK_PASSIVE] = { "error-passive", "is error passive" },
	[CIA309_LINK_ACTIVE] = { "active", "is active" },
};

const char *link_name(enum cia309_link link)
{
	return link < ARRAY_SIZE(links) ? links[link].name : "unknown";
}

bool gateway_has_network(const struct gateway *gw, unsigned int network)
{
	return network >= 1 && network <= CIA309_MAX_NETWORKS &&
	       gw->networks & BIT(network - 1);
}

unsigned int gateway_next_network(const struct gateway *gw, unsigned int after)
{
	while (++after <= CIA309_MAX_NETWORKS)
		if (gateway_has_network(gw, after))
			return after;
	return 0;
}

int gateway_status(struct gateway *gw, unsigned int network,
		   struct cia309_status *status)
{
	*status = (struct cia309_status){ .hdr.network = network };
	return gw->engine->ops->call(gw->engine, CIA309_IOC_STATUS, status);
}

int gateway_set_param(struct gateway *gw, unsigned int network, u32 id,
		      u32 value)
{
	struct cia309_param param = {
		.hdr.network = network,
		.id = id,
		.value = value,
	};

	return gw->engine->ops->call(gw->engine, CIA309_IOC_SET_PARAM, &param);
}

static void log_link(const struct cia309_status *status, enum cia309_link link)
{
	if (link >= ARRAY_SIZE(links))
		return;
	(link == CIA309_LINK_ACTIVE ? log_info : log_warning)(
		"network %u: interface %s %s", status->hdr.network,
		status->interface, links[link].news);
}

static void handle_event(void *user, const struct cia309_event *event)
{
	struct gateway *gw = user;
	struct cia309_status status;

	if (event->type == CIA309_EVENT_LINK && !gw->quiet &&
	    gateway_has_network(gw, event->network) &&
	    !gateway_status(gw, event->network, &status))
		log_link(&status, event->link);
}

void gateway_init(struct gateway *gw, struct engine *engine)
{
	*gw = (struct gateway){ .loop = engine->loop, .engine = engine };
	engine->event = handle_event;
	engine->user = gw;
}

static int start_network(struct gateway *gw, unsigned int number,
			 const struct network_config *config)
{
	struct cia309_status status;
	struct cia309_attach attach = {
		.flags = CIA309_ATTACH_WAIT,
		.network = number,
		.node_id = config->node_id,
	};

	memcpy(attach.interface, config->interface, sizeof(attach.interface));
	if (gw->engine->ops->attach(gw->engine, &attach))
		return -1;
	gw->networks |= BIT(number - 1);

	gateway_set_param(gw, number, CIA309_PARAM_SDO_TIMEOUT_MS,
			  config->sdo_timeout_ms);
	gateway_set_param(gw, number, CIA309_PARAM_RESTART_MS,
			  config->restart_ms);

	/* Neither of these states comes with an event. */
	gateway_status(gw, number, &status);
	if (attach.adopted || status.link == CIA309_LINK_ABSENT)
		log_link(&status, status.link);
	return 0;
}

int gateway_start(struct gateway *gw, const struct config *config)
{
	unsigned int i;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		if (config->networks[i].interface[0] &&
		    start_network(gw, i + 1, &config->networks[i]))
			return -1;
	return 0;
}
