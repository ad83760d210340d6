// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Bringing the networks up. One that an earlier daemon left running gets only the
 * settings that the configuration names, and keeps its state and all the rest.
 */
#include "base/log.h"
#include "service/journal.h"
#include "service/network.h"

#define DEFAULT_WATCHDOG_MS 2000
#define DEFAULT_PRIORITY 50

static void put_default(struct settings *settings, unsigned int id, u32 value)
{
	if (!settings_have(settings, id))
		settings_put(settings, id, value);
}

static struct settings with_defaults(struct settings settings)
{
	bool is_slave = settings.values[CIA309_PARAM_SLAVE];

	put_default(&settings, CIA309_PARAM_NODE_ID, CIA309_MAX_NODE);
	put_default(&settings, CIA309_PARAM_WATCHDOG_MS, DEFAULT_WATCHDOG_MS);
	put_default(&settings, CIA309_PARAM_AUTO_START, !is_slave);
	if (is_slave) {
		put_default(&settings, CIA309_PARAM_SYNC_COB, CO_ID_SYNC);
		put_default(&settings, CIA309_PARAM_ERROR_BEHAVIOUR,
			    CO_ON_ERROR_PREOPERATIONAL);
	}
	return settings;
}

static int apply(struct gateway *gw, unsigned int number,
		 const struct settings *settings)
{
	unsigned int id;

	for (id = 1; id < CO_PARAMS; id++) {
		int err = settings_have(settings, id) ?
				  gateway_set_param(gw, number, id,
						    settings->values[id]) :
				  0;

		if (err)
			return log_error("network %u: %s: %s", number,
					 setting_name(id),
					 err == -EADDRINUSE ?
						 "the COB-ID is taken" :
						 strerror(-err));
	}
	return 0;
}

static int schedule(struct gateway *gw, unsigned int number,
		    const struct network_config *config)
{
	struct cia309_schedule wanted = {
		.network = number,
		.priority = config->priority ?: DEFAULT_PRIORITY,
		.cpu = config->cpu,
	};
	int err;

	if (!config->priority && config->cpu == CIA309_ANY_CPU)
		return 0;
	err = gw->engine->ops->call(gw->engine, CIA309_IOC_SCHEDULE, &wanted);
	if (err)
		return log_error("network %u: cannot set priority and cpu: %s",
				 number,
				 err == -EPERM ? "that needs CAP_SYS_NICE" :
						 "no such CPU");
	return 0;
}

static int start(struct gateway *gw, unsigned int number,
		 const struct network_config *config)
{
	const struct settings fresh = with_defaults(config->settings);
	struct cia309_nmt go = {
		.hdr.flags = CIA309_NMT_LOCAL,
		.command = CIA309_NMT_START,
	};
	struct cia309_attach attach = {
		.flags = CIA309_ATTACH_WAIT,
		.network = number,
		.node_id = fresh.values[CIA309_PARAM_NODE_ID],
	};
	bool was_running;

	memcpy(attach.interface, config->interface, sizeof(attach.interface));
	if (gw->engine->ops->attach(gw->engine, &attach))
		return -1;
	gw->networks |= BIT(number - 1);

	/* One that had no node-ID was some tool's, and never ran. */
	was_running = attach.adopted &&
		      gateway_param(gw, number, CIA309_PARAM_NODE_ID);
	if (was_running)
		gw->adopted |= BIT(number - 1);
	journal_attached(gw, number, was_running);

	if (apply(gw, number, was_running ? &config->settings : &fresh) ||
	    schedule(gw, number, config))
		return -1;
	if (!was_running && fresh.values[CIA309_PARAM_AUTO_START])
		gateway_call(gw, number, CIA309_IOC_NMT, &go.hdr);
	gateway_feed(gw);
	return 0;
}

int networks_start(struct gateway *gw, const struct config *config)
{
	unsigned int i;

	journal_start(gw);
	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		if (config->networks[i].interface[0] &&
		    start(gw, i + 1, &config->networks[i]))
			return -1;
	return 0;
}
