// SPDX-License-Identifier: GPL-2.0-or-later
/* Where the stored state and the configuration file disagree, the user is told which counts. */
#include "base/log.h"
#include "store/state_file.h"

#define OVERRIDES "is stored, and overrides the configuration file"
#define YIELDS "is stored, but the configuration file's is used"

/* The keys that fill an object, or the bits @mask of it. */
static const struct source {
	u16 index;
	u32 mask;
	const char *keys;
} sources[] = {
	{ INDEX_CONCISE_DCF, ~0U, "all that its boot writes" },
	{ INDEX_EXPECTED_DATE, ~0U, "configuration_date" },
	{ INDEX_EXPECTED_DATE + 1, ~0U, "configuration_time" },
	{ INDEX_EXPECTED_SOFTWARE, ~0U, "software_id" },
	{ INDEX_PROGRAMS, ~0U, "firmware" },
	{ INDEX_STARTUP, STARTUP_START_ALL | STARTUP_START_NONE,
	  "start_nodes" },
	{ INDEX_STARTUP, STARTUP_RESET_ALL | STARTUP_STOP_ALL,
	  "on_mandatory_loss" },
	{ INDEX_ASSIGNMENT, ASSIGNED, "the whole section" },
	{ INDEX_ASSIGNMENT, ASSIGNED_BOOT, "recover" },
	{ INDEX_ASSIGNMENT, ASSIGNED_MANDATORY, "mandatory" },
	{ INDEX_ASSIGNMENT, ASSIGNED_KEEP_ALIVE, "keep_alive" },
	{ INDEX_ASSIGNMENT, ASSIGNED_VERIFY, "software_id" },
	{ INDEX_ASSIGNMENT, ASSIGNED_UPDATE, "firmware" },
	{ INDEX_ASSIGNMENT, ASSIGNED_RESTORE, "restore" },
	{ INDEX_ASSIGNMENT, ASSIGNED_GUARD_MS, "guard_time" },
	{ INDEX_ASSIGNMENT, ASSIGNED_LIFE_FACTOR, "life_factor" },
	{ INDEX_EXPECTED_TYPE, ~0U, "device_type" },
	{ INDEX_EXPECTED_TYPE + 1, ~0U, "vendor_id" },
	{ INDEX_EXPECTED_TYPE + 2, ~0U, "product_code" },
	{ INDEX_EXPECTED_TYPE + 3, ~0U, "revision" },
	{ INDEX_EXPECTED_TYPE + 4, ~0U, "serial" },
	{ INDEX_BOOT_TIME, ~0U, "boot_time" },
	{ INDEX_OFFLINE_TIMEOUT, ~0U, "offline_timeout" },
};

static bool has_sections(const struct network_plan *plan)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (plan->nodes[node])
			return true;
	return false;
}

static void log_settings(const struct snapshot *stored,
			 const struct network *net)
{
	const struct settings baseline = net->plan->baseline;
	u64 given = net->plan->settings.given;
	unsigned int id;

	/* Sections count on a master, and tell their devices its node-ID. */
	if (has_sections(net->plan))
		given |= BIT(CIA309_PARAM_SLAVE) | BIT(CIA309_PARAM_NODE_ID);
	if (net->config->bitrate && stored->bitrate != net->config->bitrate)
		log_warning("network %u: bitrate " OVERRIDES, net->number);
	for (id = 1; id < CO_PARAMS; id++)
		if (given >> id & 1 &&
		    stored->settings.values[id] != baseline.values[id])
			log_warning("network %u: %s " OVERRIDES, net->number,
				    setting_name(id));
}

static void log_object(const struct object_value *value, unsigned int network,
		       u32 changes)
{
	const char *separator = " ";
	struct buf keys = { 0 };
	size_t i;

	if (value->subindex)
		buf_printf(&keys, " [node %u.%u]", network, value->subindex);
	for (i = 0; i < ARRAY_SIZE(sources); i++) {
		if (sources[i].index != value->index ||
		    !(sources[i].mask & changes))
			continue;
		buf_printf(&keys, "%s%s", separator, sources[i].keys);
		separator = ", ";
	}
	log_warning("network %u: object %04X:%02X " OVERRIDES ":%s", network,
		    value->index, value->subindex, buf_text(&keys));
	buf_free(&keys);
}

static void log_objects(const struct snapshot *stored,
			const struct network *net)
{
	const struct object_value *value;

	buf_for_each(value, &stored->objects.values) {
		u32 changes = snapshot_object_changes(net, value);

		if (changes && objects_find(&net->plan->objects, value->index,
					    value->subindex))
			log_object(value, net->number, changes);
	}
}

static void log_monitoring(const struct snapshot *stored,
			   const struct network *net, u8 node)
{
	struct monitoring own = stored->nodes[node].monitoring,
			  planned = monitoring_planned(net->plan,
						       &stored->objects, node);
	const char *key = own.life_factor ? "guarding" : "heartbeat_consumer";

	if (!own.time_ms || !net->plan->nodes[node] ||
	    monitoring_is_same(own, planned))
		return;
	if (monitoring_is_replaced(net->plan, &stored->objects, node, own))
		log_info("network %u: %s %u " YIELDS, net->number, key, node);
	else
		log_warning(
			"network %u: %s %u " OVERRIDES
			": [node %u.%u] %s; to drop it, send \"%u %u disable %s\" and \"%u store nmt\"",
			net->number, key, node, net->number, node,
			planned.time_ms ? "guard_time, life_factor" :
					  "has no monitoring",
			net->number, node,
			own.life_factor ? "guarding" : "heartbeat",
			net->number);
}

static void log_network(const struct store *store, const struct network *net)
{
	const struct cia309_pdo_config *pdo;
	struct snapshot stored;
	unsigned int node;

	store_recall(store, net->number, net->plan, &stored);
	log_settings(&stored, net);
	log_objects(&stored, net);
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		log_monitoring(&stored, net, node);
	buf_for_each(pdo, &stored.pdos)
		if (pdo_is_named(net->plan, pdo->hdr.flags, pdo->number))
			log_info("network %u: %cpdo %u " YIELDS, net->number,
				 pdo->hdr.flags ? 't' : 'r', pdo->number);
	snapshot_free(&stored);
}

static void log_default(const struct front_config *front, const char *key,
			u32 given, u32 stored)
{
	if (given && stored && stored != given)
		log_warning("[%s%s%s]: %s " OVERRIDES,
			    store_front_names[front->kind],
			    *front->name ? " " : "", front->name, key);
}

void store_log_overrides(struct gateway *gw)
{
	const struct plan *plan = gw->plan;
	unsigned int i;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		if (plan->config->networks[i].interface[0])
			log_network(store_of(gw), &gw->net[i + 1]);
	for (i = 0; i < plan->config->front_count; i++) {
		const struct front_config *front = &plan->config->fronts[i];
		struct defaults stored = gw->defaults[front->kind];

		if (!front->line)
			continue;
		log_default(front, "default_network", front->default_network,
			    stored.network);
		log_default(front, "default_node", front->default_node,
			    stored.node);
	}
}
