// SPDX-License-Identifier: GPL-2.0-or-later
/* The order in which a network is planned, and what holds for a section as a whole. */
#include <stdlib.h>

#include "base/pace.h"
#include "base/memory.h"
#include "canopen/program.h"
#include "plan/mapping.h"

#define DEFAULT_WATCHDOG_MS 2000

static struct buf *add_finding(struct plan *plan, bool is_error,
			       unsigned int line)
{
	struct finding *finding = must_alloc(sizeof(*finding));

	finding->is_error = is_error;
	list_add_tail(&finding->node, &plan->findings);
	plan->errors += is_error;
	buf_printf(&finding->text, "%s:%u: ", plan->config->path, line);
	finding->line = line;
	return &finding->text;
}

struct buf *plan_remark(const struct draft *draft, unsigned int line)
{
	return add_finding(draft->whole, false, line);
}

static struct buf *about(const struct draft *draft,
			 const struct config_line *line, bool is_error)
{
	const struct node_config *node = draft->node;
	struct buf *text = add_finding(draft->whole, is_error,
				       line ? line->number : node->line);

	if (!line || node->shares_section)
		buf_printf(text, "[node %u.%u]: ", node->network, node->id);
	if (line)
		buf_printf(text, "%s = %s: ", line->key, line->value);
	container_of(text, struct finding, text)->cause = text->len;
	return text;
}

bool plan_error(struct draft *draft, const struct config_line *line,
		const char *format, ...)
{
	va_list args;

	va_start(args, format);
	buf_vprintf(about(draft, line, true), format, args);
	va_end(args);
	return false;
}

void plan_warning(const struct draft *draft, const struct config_line *line,
		  const char *format, ...)
{
	va_list args;

	va_start(args, format);
	buf_vprintf(about(draft, line, false), format, args);
	va_end(args);
}

static void plan_identity(struct draft *draft)
{
	struct objects *objects = &draft->network->objects;
	u8 part, id = draft->node->id;

	for (part = 1; part <= 2; part++)
		if (!objects_find(objects, INDEX_EXPECTED_TYPE + part, id))
			objects_set(objects, INDEX_EXPECTED_TYPE + part, id,
				    eds_number(eds_find(draft->eds,
							INDEX_IDENTITY, part),
					       id));
}

/* With other modules, the same objects are other terminals. Not every file has the true codes. */
static void expect_modules(struct draft *draft)
{
	const struct eds_entry *entry;
	unsigned int slot;

	if (!draft->eds || !*draft->eds->modules)
		return;
	for (slot = 0; slot <= UINT8_MAX; slot++) {
		entry = eds_find(draft->eds, INDEX_MODULES, slot);
		if (!eds_number(entry, draft->node->id))
			continue;
		objects_set(&draft->plan->expected, INDEX_MODULES, slot,
			    eds_number(entry, draft->node->id));
		objects_set(&draft->plan->lenient, INDEX_MODULES, slot, true);
	}
}

/* Many files leave these out though the device has them, so that is no error. */
static void check_needs(const struct draft *draft)
{
	u32 assignment = draft_object(draft, INDEX_ASSIGNMENT);
	const struct {
		bool applies;
		const char *key;
		u16 index;
		u8 subindex;
	} needs[] = {
		{ draft_object(draft, INDEX_EXPECTED_TYPE + 3), "revision",
		  INDEX_IDENTITY, 3 },
		{ draft_object(draft, INDEX_EXPECTED_TYPE + 4), "serial",
		  INDEX_IDENTITY, 4 },
		{ assignment & ASSIGNED_RESTORE, "restore", INDEX_RESTORE, 1 },
		{ assignment & ASSIGNED_VERIFY, "software_id",
		  INDEX_SOFTWARE_ID, 1 },
		{ assignment & ASSIGNED_UPDATE, "firmware", INDEX_PROGRAM_DATA,
		  1 },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(needs) && draft->node->eds; i++)
		if (needs[i].applies &&
		    !model_entry(draft, needs[i].index, needs[i].subindex))
			buf_printf(
				plan_remark(draft, node_line(draft->node,
							     needs[i].key)),
				"%s: the EDS has no %04X:%02X, without which the boot fails",
				needs[i].key, needs[i].index,
				needs[i].subindex);
}

static void check_section(struct draft *draft)
{
	const struct node_config *node = draft->node;

	if (!draft->network->config->interface[0] &&
	    !draft->whole->config->is_offline)
		plan_error(draft, NULL, "there is no network %u",
			   node->network);
	if (draft->network->baseline.values[CIA309_PARAM_SLAVE])
		plan_error(draft, NULL, "a slave manages no nodes");
	if (draft->network->baseline.values[CIA309_PARAM_NODE_ID] == node->id)
		plan_error(draft, NULL, "that is the gateway's own node-ID");
	if (draft_object(draft, INDEX_ASSIGNMENT) & ASSIGNED_UPDATE &&
	    !draft_object(draft, INDEX_EXPECTED_SOFTWARE))
		plan_error(draft, NULL, "firmware needs a software_id");
	check_needs(draft);
}

static void plan_node(struct draft *draft)
{
	struct device_pdos *pdos = must_alloc(2 * sizeof(*pdos));
	bool has_outputs;

	check_section(draft);
	plan_identity(draft);
	expect_modules(draft);
	plan_dcf(draft);
	draft->plan->has_inputs = plan_points(draft, &pdos[0], false);
	has_outputs = plan_points(draft, &pdos[1], true);
	draft->plan->has_points = draft->plan->has_inputs || has_outputs;
	if (has_outputs)
		plan_consumer(draft);
	plan_set_lines(draft);
	plan_error_control(draft);

	/* The set lines have the last word, so only then is all known. */
	device_pdos_settle(&pdos[0]);
	device_pdos_settle(&pdos[1]);
	free(pdos);
}

static void write_date(struct draft *draft, u16 index, u8 subindex, u32 value)
{
	if (!model_is_writable(draft, index, subindex))
		plan_error(
			draft, NULL,
			"the EDS has no %04X:%02X for the configuration's date",
			index, subindex);
	model_write_number(draft, index, subindex, value, 4);
}

/* The date comes last, so that a device that has it has all the rest. */
static void finish_node(struct draft *draft)
{
	u32 date = draft_object(draft, INDEX_EXPECTED_DATE),
	    time = draft_object(draft, INDEX_EXPECTED_DATE + 1);

	check_consumers(draft);
	if (date || time) {
		write_date(draft, INDEX_CONFIGURATION, 1, date);
		write_date(draft, INDEX_CONFIGURATION, 2, time);
		write_date(draft, INDEX_STORE, 1, SIGNATURE_SAVE);
	}
	if (draft->writes.failed || draft->plan->unused_pdos.failed ||
	    (draft->writes.len &&
	     !objects_put(&draft->network->objects, INDEX_CONCISE_DCF,
			  draft->node->id, draft->writes.data,
			  draft->writes.len)))
		plan_error(draft, NULL, "out of memory");
	buf_free(&draft->writes);
	objects_free(&draft->written);
	objects_free(&draft->chosen);
	objects_free(&draft->mapped);
}

static void put_default(struct settings *settings, unsigned int id, u32 value)
{
	if (!settings_have(settings, id))
		settings_put(settings, id, value);
}

static struct settings with_defaults(struct settings settings)
{
	bool is_slave = settings.values[CIA309_PARAM_SLAVE];
	unsigned int id;

	put_default(&settings, CIA309_PARAM_NODE_ID, CIA309_MAX_NODE);
	put_default(&settings, CIA309_PARAM_WATCHDOG_MS, DEFAULT_WATCHDOG_MS);
	put_default(&settings, CIA309_PARAM_AUTO_START, !is_slave);
	if (is_slave) {
		put_default(&settings, CIA309_PARAM_SYNC_COB, CO_ID_SYNC);
		put_default(&settings, CIA309_PARAM_ERROR_BEHAVIOUR,
			    CO_ON_ERROR_PREOPERATIONAL);
	}
	for (id = 1; id < CO_PARAMS; id++)
		put_default(&settings, id, co_params[id].initial);
	return settings;
}

static void plan_nodes(struct plan *plan, struct network_plan *network,
		       const struct network_config *config,
		       struct spare_cobs *spares)
{
	struct draft *drafts = must_alloc(CIA309_MAX_NODE * sizeof(*drafts));
	size_t id, i, count = 0;

	*network = (struct network_plan){
		.config = config,
		.settings = config->settings,
		.baseline = with_defaults(config->settings),
		.objects.below = &config->objects,
	};
	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		const struct node_config *node = config->nodes[id];

		if (!node || node->is_damaged)
			continue;
		network->nodes[id] = must_alloc(sizeof(struct node_plan));
		network->nodes[id]->config = node;
		network->nodes[id]->consumer_ms = node->consumer_ms;
		drafts[count] = (struct draft){
			.whole = plan,
			.network = network,
			.spares = spares,
			.node = node,
			.plan = network->nodes[id],
			.eds = node_file(node),
			.first_point = network->points.len,
			.first_bit = network->bits.len,
		};
		plan_node(&drafts[count++]);
		network->baseline = with_defaults(network->settings);
	}
	if (count) {
		plan_bus(drafts, count);
		plan_registers(drafts, count);
	}
	for (i = 0; i < count; i++)
		finish_node(&drafts[i]);
	free(drafts);
}

static void free_network(struct network_plan *network)
{
	struct named_bit *bit;
	struct point *point;
	unsigned int id;

	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		if (!network->nodes[id])
			continue;
		objects_free(&network->nodes[id]->expected);
		objects_free(&network->nodes[id]->lenient);
		buf_free(&network->nodes[id]->unused_pdos);
		free(network->nodes[id]);
		give_way();
	}
	buf_for_each(point, &network->points) {
		free(point->name);
		free(point->unit);
	}
	buf_for_each(bit, &network->bits)
		free(bit->name);
	buf_free(&network->bits);
	buf_free(&network->points);
	buf_free(&network->pdos[0]);
	buf_free(&network->pdos[1]);
	objects_free(&network->objects);
}

static void drop_findings_after(struct plan *plan, const struct list_head *last)
{
	while (last->next != &plan->findings) {
		struct finding *finding = container_of(last->next,
						       struct finding, node);

		plan->errors -= finding->is_error;
		list_del_init(&finding->node);
		buf_free(&finding->text);
		free(finding);
	}
}

static void plan_network(struct plan *plan, struct network_plan *network,
			 const struct network_config *config,
			 const struct outline *running)
{
	const struct list_head *last = plan->findings.prev;
	struct spare_cobs spares = { 0 };
	const char *loser;

	plan_nodes(plan, network, config, &spares);
	if (spares.claims.len) {
		spare_cobs_share(&spares, network);
		drop_findings_after(plan, last);
		free_network(network);
		plan_nodes(plan, network, config, &spares);
	}
	buf_free(&spares.claims);
	plan_outline(network, &plan->outlines[network - plan->networks],
		     plan->errors ? NULL : running);
	loser = plan->errors || !config->line ? NULL : plan_own_clash(network);
	if (loser)
		buf_printf(add_finding(plan, true, config->line),
			   "network %td: %s: the COB-ID is taken",
			   network - plan->networks + 1, loser);
}

struct plan *plan_follow(const struct config *config,
			 const struct outline running[CIA309_MAX_NETWORKS])
{
	struct plan *plan = must_alloc(sizeof(*plan));
	unsigned int i;

	plan->config = config;
	plan->errors = config->errors;
	INIT_LIST_HEAD(&plan->findings);
	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		plan_network(plan, &plan->networks[i], &config->networks[i],
			     running ? &running[i] : NULL);
	return plan;
}

void plan_free(struct plan *plan)
{
	unsigned int i;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		free_network(&plan->networks[i]);
	drop_findings_after(plan, &plan->findings);
	free(plan);
}
