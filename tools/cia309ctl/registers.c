// SPDX-License-Identifier: GPL-2.0-or-later
/* The named registers of a configuration, as the rows that map prints in its formats. */
#include "ctl.h"
#include "plan/plan.h"

static struct json_object *row_of(const struct ctl *ctl, unsigned int network,
				  const struct point *point,
				  const struct named_bit *bit)
{
	const char *name = bit ? bit->name : point->name;
	struct json_object *row = json_object_new_object();

	json_add_printable(row, "name", name);
	json_add_number(row, "network", network);
	json_add_number(row, "node", point->node);
	ctl_add_object(row, point->index, point->subindex);
	json_add_string(row, "type", bit ? "bit" : point_type(point)->name);
	json_add_string(row, "direction",
			point->is_output ? "output" : "input");
	json_add_number(row, "address", bit ? bit->address : point->address);
	json_add_number(row, "registers", bit ? 0 : point->registers);
	if (!ctl->format)
		return row;
	if (bit)
		json_add_number(row, "bit", bit->number);
	else
		json_add_printable(row, "unit", point->unit ?: "");
	return row;
}

static void add_values(const struct ctl *ctl, const struct network_plan *plan,
		       unsigned int network, struct json_object *rows)
{
	const struct named_bit *bit;
	const struct point *point;

	buf_for_each(point, &plan->points)
		if (point->registers)
			json_object_array_add(rows, row_of(ctl, network, point,
							   NULL));
	buf_for_each(bit, &plan->bits)
		json_object_array_add(rows,
				      row_of(ctl, network, bit->point, bit));
}

static void describe_network(const struct ctl *ctl,
			     const struct network_plan *plan,
			     unsigned int network, struct json_object *row)
{
	struct json_object *nodes;
	unsigned int id;

	json_add_string(row, "word_order",
			plan->config->low_word_first ? "low" : "high");
	nodes = json_add_array(row, "nodes");
	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		struct json_object *node;

		if (!plan->nodes[id])
			continue;
		node = json_append_object(nodes);
		json_add_number(node, "node", id);
		json_add_printable(node, "name",
				   plan->nodes[id]->config->name ?: "");
	}
	add_values(ctl, plan, network, json_add_array(row, "values"));
}

static void add_rows(const struct ctl *ctl, const struct network_plan *plan,
		     unsigned int network, struct json_object *rows)
{
	struct json_object *row;
	struct buf text = { 0 };

	if (!ctl->crc && !ctl->format) {
		add_values(ctl, plan, network, rows);
	} else if (plan->points.len) {
		row = json_append_object(rows);
		json_add_number(row, "network", network);
		buf_printf(&text, "0x%08X", plan->layout_crc);
		json_add_text(row, "crc", &text);
		if (ctl->format)
			describe_network(ctl, plan, network, row);
	}
}

struct json_object *ctl_plan_registers(const struct ctl *ctl)
{
	static struct config config;
	struct json_object *rows;
	struct plan *plan;
	size_t i;

	config_init(&config);
	/* The daemon may be given its interfaces by flags. */
	config.is_offline = true;
	if (config_read(&config, ctl->config))
		return NULL;
	config_complete(&config);
	plan = plan_make(&config);
	rows = plan_report(plan) ? NULL : json_object_new_array();
	for (i = 1; rows && i <= CIA309_MAX_NETWORKS; i++)
		if (!ctl->network || ctl->network == i)
			add_rows(ctl, &plan->networks[i - 1], i, rows);
	plan_free(plan);
	return rows;
}
