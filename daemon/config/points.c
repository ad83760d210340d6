// SPDX-License-Identifier: GPL-2.0-or-later
/* The input and output lines: their objects, their registers, and what they need. */
#include <stdlib.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "config/mapping.h"
#include "device/indices.h"
#include "plc/map.h"
#include "service/network.h"

#define DEFAULT_HEARTBEAT_MS 1000
#define OWN_HEARTBEAT_MS 500
#define OWN_HEARTBEATS_MISSED 3
#define DEFAULT_OFFLINE_MS 1000
#define MAX_POLL_MS 86400000

static u16 first_address(const struct point *point)
{
	return point->is_output ? MAP_OUTPUTS : MAP_INPUTS;
}

static const char *take_option(struct point *point, struct words *words)
{
	const char *word = words_take(words), *value = words_take(words) ?: "";
	const struct type *type = type_by_name(value);
	u64 number = 0;

	if (word_matches(word, "at")) {
		if (parse_unsigned(value, first_address(point),
				   first_address(point) + NAMED_REGISTERS - 1,
				   &number))
			return "inputs are at 3000 to 7999, and outputs at 8000 to 12999";
		point->address = number;
	} else if (word_matches(word, "poll") && !point->is_output) {
		if (parse_time(value, NSEC_PER_MSEC, &number) || !number ||
		    number > MAX_POLL_MS)
			return "poll needs a period, such as 500ms";
		point->poll_ms = number;
	} else if (word_matches(word, "type")) {
		if (!type || (point->type && point->type->size &&
			      point->type->size != type->size))
			return "an unknown type, or not the size that the EDS gives";
		point->type = type;
	} else if (word_matches(word, "as") && *value) {
		free(point->name);
		point->name = must_copy(value);
	} else {
		return "after the object come at, as, type, or for an input poll";
	}
	return NULL;
}

static const char *check_point(const struct plan *plan,
			       const struct eds_entry *entry,
			       const struct point *point)
{
	const struct point *other;

	if (!point->type)
		return "its type is not known: give an eds line, or type";
	if (!point->type->size)
		return "a string or a domain has no registers: use the mailbox";
	if (!(entry->access & (point->is_output ? EDS_WRITE : EDS_READ)))
		return point->is_output ? "the object is read-only" :
					  "the object is write-only";
	buf_for_each(other, &plan->network->points)
		if (other->node == point->node &&
		    other->index == point->index &&
		    other->subindex == point->subindex &&
		    other->is_output == point->is_output)
			return "the object is there twice";
	return NULL;
}

static void take_point(struct device_pdos *pdos, const struct config_line *line,
		       char *text)
{
	struct plan *plan = pdos->plan;
	struct point point = { .line = line,
			       .node = plan->node->id,
			       .is_output = pdos->are_outputs };
	struct buf name = { 0 };
	const char *why = NULL;
	struct eds_entry entry;
	struct words words;

	if (!plan_take_object(plan, line, &text, &entry))
		return;
	point.index = entry.index;
	point.subindex = entry.subindex;
	point.type = entry.type;
	eds_format_name(&entry, &name);
	point.name = must_copy(buf_text(&name));
	buf_free(&name);

	for (words_init(&words, text); words.current && !why;)
		why = take_option(&point, &words);
	why = why ?: words.error ?: check_point(plan, &entry, &point);
	if (!why && !point.poll_ms)
		why = device_pdos_place(pdos, &entry, &point);
	if (why) {
		plan_error(plan, line, "%s", why);
		free(point.name);
		return;
	}
	point.bits = point.bits ?: 8 * point.type->size;
	point.registers = (point.type->size + 1) / 2;
	buf_add(&plan->network->points, &point, sizeof(point));
}

static bool has_lines(const struct node_config *node, const char *key)
{
	const struct config_line *line;

	buf_for_each(line, &node->lines)
		if (!strcmp(line->key, key))
			return true;
	return false;
}

static void plan_direction(struct plan *plan, const char *key, bool are_outputs)
{
	struct device_pdos *pdos = must_alloc(sizeof(*pdos));
	const struct config_line *line;

	pdos->plan = plan;
	pdos->are_outputs = are_outputs;
	device_pdos_describe(pdos);
	buf_for_each(line, &plan->node->lines) {
		char *copy = must_copy(line->value);

		if (!strcmp(line->key, key))
			take_point(pdos, line, copy);
		free(copy);
	}
	device_pdos_finish(pdos);
	free(pdos);
}

static void warn(const struct plan *plan, const char *text)
{
	log_warning("%s:%u: node %u.%u %s", plan->config->path,
		    plan->node->line, plan->node->network, plan->node->id,
		    text);
}

/* The device is to notice a dead gateway, and the gateway a dead PLC. */
static void guard_outputs(struct plan *plan)
{
	struct network_config *network = plan->network;
	u32 period, consumer;

	if (!objects_find(&network->objects, INDEX_OFFLINE_TIMEOUT, 0))
		objects_set(&network->objects, INDEX_OFFLINE_TIMEOUT, 0,
			    DEFAULT_OFFLINE_MS);
	if (!settings_have(&network->settings, CIA309_PARAM_HEARTBEAT_MS))
		settings_put(&network->settings, CIA309_PARAM_HEARTBEAT_MS,
			     OWN_HEARTBEAT_MS);
	period = network->settings.values[CIA309_PARAM_HEARTBEAT_MS];

	consumer = network_baseline(network).values[CIA309_PARAM_NODE_ID]
			   << 16 |
		   min_t(u32, UINT16_MAX, OWN_HEARTBEATS_MISSED * period);

	if (!period)
		warn(plan,
		     "cannot notice a dead gateway, whose heartbeat is 0");
	else if (!eds_find(plan->eds, INDEX_CONSUMERS, 1))
		warn(plan,
		     "cannot notice a dead gateway: its EDS has no 1016h");
	else if (!plan_allows(plan, INDEX_CONSUMERS, 1, consumer))
		warn(plan,
		     "cannot notice a dead gateway: the limits of its 1016h do not allow our node-ID or time");
	else
		plan_write(plan, INDEX_CONSUMERS, 1, consumer, 4);
}

/* None if the device cannot produce one, or if its DCF gives it one. */
static u32 usual_heartbeat(const struct plan *plan)
{
	const struct node_config *node = plan->node;

	if (!eds_find(plan->eds, INDEX_HEARTBEAT, 0) ||
	    eds_number(eds_find(node->dcf, INDEX_HEARTBEAT, 0), node->id))
		return 0;
	return DEFAULT_HEARTBEAT_MS;
}

void plan_points(struct plan *plan)
{
	bool is_guarded = objects_get(&plan->network->objects, INDEX_ASSIGNMENT,
				      plan->node->id, 0) >>
			  16;
	bool has_inputs = has_lines(plan->node, "input"),
	     has_outputs = has_lines(plan->node, "output");
	bool needs_heartbeat = (has_inputs || has_outputs) && !is_guarded;
	struct node_config *node = plan->node;

	if (node->heartbeat_ms == UINT32_MAX)
		node->heartbeat_ms = needs_heartbeat ? usual_heartbeat(plan) :
						       0;
	if (has_inputs || has_lines(node, "tpdo"))
		plan_direction(plan, "input", false);
	if (has_outputs || has_lines(node, "rpdo"))
		plan_direction(plan, "output", true);
	if (has_outputs)
		guard_outputs(plan);
	node->has_inputs = has_inputs;
	if (has_inputs && !node->heartbeat_ms && !is_guarded &&
	    !node->consumer_ms && !node->dcf)
		warn(plan,
		     "has no heartbeat and is not guarded, so its loss may go unnoticed");
}

static int by_line(const void *a, const void *b)
{
	return ((const struct point *)a)->line->number -
	       ((const struct point *)b)->line->number;
}

static int by_address(const void *a, const void *b)
{
	return ((const struct point *)a)->address -
	       ((const struct point *)b)->address;
}

static bool is_free(const unsigned int *owners, unsigned int address,
		    const struct point *point)
{
	unsigned int i;

	for (i = 0; i < point->registers; i++)
		if (address + i >= first_address(point) +
					   (unsigned int)NAMED_REGISTERS ||
		    owners[address + i])
			return false;
	return true;
}

/* In the order of the file, so that a new last line moves no other. */
static void assign_addresses(struct plan *plan)
{
	unsigned int *owners = must_alloc((MAP_OUTPUTS + NAMED_REGISTERS) *
					  sizeof(*owners));
	unsigned int i, next[] = { MAP_INPUTS, MAP_OUTPUTS };
	struct point *point;

	buf_for_each(point, &plan->network->points) {
		unsigned int *at = &next[point->is_output];

		if (!point->address) {
			while (*at < first_address(point) +
					       (unsigned int)NAMED_REGISTERS &&
			       !is_free(owners, *at, point))
				++*at;
			point->address = *at;
		}
		if (!is_free(owners, point->address, point)) {
			plan_error(
				plan, point->line,
				"its registers are taken by an earlier line, or are past the end");
			continue;
		}
		for (i = 0; i < point->registers; i++)
			owners[point->address + i] = point->line->number;
	}
	free(owners);
}

static const struct config_line *line_of(const struct plan *plan,
					 const struct cia309_pdo_config *pdo)
{
	const struct point *point;

	buf_for_each(point, &plan->network->points)
		if (point->pdo == pdo->number &&
		    point->is_output == pdo->hdr.flags)
			return point->line;
	return NULL;
}

static void check_identifier(struct plan *plan,
			     const struct cia309_pdo_config *pdo)
{
	canid_t id = co_cob_to_id(pdo->cob);
	const struct cia309_pdo_config *other;
	bool is_taken = co_id_is_fixed(id) || id <= CO_ID_TIME;
	unsigned int flags;

	for (flags = 0; flags < 2; flags++)
		buf_for_each(other, &plan->network->pdos[flags])
			is_taken |= other != pdo &&
				    co_cob_to_id(other->cob) == id;
	if (is_taken && line_of(plan, pdo))
		plan_error(plan, line_of(plan, pdo),
			   "its PDO has COB-ID 0x%X, which is taken", pdo->cob);
}

void plan_registers(struct plan *plan)
{
	struct buf *points = &plan->network->points;
	const struct cia309_pdo_config *pdo;
	unsigned int flags;

	if (!points->len)
		return;
	qsort(points->data, points->len / sizeof(struct point),
	      sizeof(struct point), by_line);
	assign_addresses(plan);
	qsort(points->data, points->len / sizeof(struct point),
	      sizeof(struct point), by_address);
	for (flags = 0; flags < 2; flags++)
		buf_for_each(pdo, &plan->network->pdos[flags])
			check_identifier(plan, pdo);
}
