// SPDX-License-Identifier: GPL-2.0-or-later
/* The defaults, and what can be decided only once the file and the flags are known. */
#include <stdlib.h>

#include "base/digest.h"
#include "base/pace.h"
#include "base/budget.h"
#include "base/log.h"
#include "canopen/indices.h"
#include "config/reader.h"

void config_init(struct config *config)
{
	size_t i;

	memset(config, 0, sizeof(*config));
	config->offline_ms = UINT32_MAX;
	config->client_mb = DEFAULT_BUDGET_MB;
	add_front(config, FRONT_ASCII);
	add_front(config, FRONT_MODBUS);
	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		config->networks[i] = (struct network_config){
			.master_node = 1,
			.lss_timeout_ms = 500,
			.emergencies = UINT32_MAX,
			.cpu = CIA309_ANY_CPU,
		};
}

static int check_front(const struct config *config,
		       const struct front_config *front)
{
	if (front->default_network &&
	    !config->networks[front->default_network - 1].interface[0])
		return log_error("%s:%u: default_network %u does not exist",
				 config->path, front->line,
				 front->default_network);
	return 0;
}

static int complete(struct config *config)
{
	unsigned int i, first = 0;
	int status = 0;

	for (i = CIA309_MAX_NETWORKS; i >= 1; i--) {
		const struct network_config *network = &config->networks[i - 1];

		if (network->interface[0])
			first = i;
		else if (network->line)
			status = log_error(
				"%s:%u: [network %u] has no interface",
				config->path, network->line, i);
	}
	if (status)
		return status;
	if (!first && config->engine != ENGINE_SIMULATED)
		return log_error(
			"no network: give --can IFACE, --config FILE or --simulate");
	if (!first)
		config_set_interface(config, &config->networks[first++],
				     "sim0");

	/* A simulation must not touch what the real gateway has stored. */
	if (!config->state_dir && config->engine != ENGINE_SIMULATED)
		config->state_dir = "/var/lib/cia309";

	for (i = 0; i < config->front_count; i++) {
		struct front_config *front = &config->fronts[i];

		/* Most Modbus clients have no way to name a network. */
		if (front->kind == FRONT_MODBUS && !front->default_network)
			front->default_network = first;
		status |= check_front(config, front);
	}
	return status;
}

static void complete_plc(const struct config *config,
			 struct network_config *network)
{
	const struct settings *settings = &network->settings;
	u32 safe_action = settings->values[CIA309_PARAM_SAFE_ACTION];

	if (config->offline_ms != UINT32_MAX)
		objects_set(&network->objects, INDEX_OFFLINE_TIMEOUT, 0,
			    config->offline_ms);
	network->offline_action = config->offline_action ?: safe_action;
	if (!network->offline_action)
		network->offline_action = CIA309_ACTION_ZERO;
	if (network->emergencies == UINT32_MAX)
		network->emergencies = network->waits_for_plc ||
				       settings->values[CIA309_PARAM_SLAVE];
}

void config_complete(struct config *config)
{
	unsigned int i;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		complete_plc(config, &config->networks[i]);
	if (!config->is_offline && complete(config)) {
		/* No node need say again that its network is missing. */
		config->is_offline = true;
		config->errors++;
	}
}

static void free_node(struct node_config *node)
{
	struct config_line *line;

	buf_for_each(line, &node->lines) {
		free(line->value);
		free(line->whole);
	}
	buf_free(&node->lines);
	free(node->name);
	free(node);
	give_way();
}

static void free_sheets(struct config *config)
{
	struct eds **eds;

	buf_for_each(eds, &config->sheets) {
		eds_free(*eds);
		free(*eds);
	}
	buf_free(&config->sheets);
}

u32 config_digest(const struct config *config)
{
	return digest_add(DIGEST_START, config->text.data, config->text.len) >>
	       32;
}

void config_free(struct config *config)
{
	unsigned int i, id;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++) {
		for (id = 1; id <= CIA309_MAX_NODE; id++)
			if (config->networks[i].nodes[id])
				free_node(config->networks[i].nodes[id]);
		objects_free(&config->networks[i].objects);
	}
	free_sheets(config);
	buf_free(&config->files);
	buf_free(&config->text);
}
