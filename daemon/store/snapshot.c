// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From a network to the lines that are stored, and from those to a snapshot.
 * Documentation/store.md has the format. A released one must stay readable.
 */
#include <stdlib.h>
#include <strings.h>

#include "base/pace.h"
#include "base/memory.h"
#include "base/text.h"
#include "canopen/value.h"
#include "store/snapshot.h"

const char *const store_part_names[STORE_PARTS] = { "cfg", "pdo", "sdo",
						    "nmt" };

enum store_part setting_part(const struct network_plan *plan, unsigned int id)
{
	if (id == CIA309_PARAM_ERROR_BEHAVIOUR &&
	    gateway_errors_follow_role(plan))
		return STORE_PARTS;
	switch (id) {
	case CIA309_PARAM_INTERLOCK: /* That is the PLC's to say, each time. */
		return STORE_PARTS;
	case CIA309_PARAM_SDO_TIMEOUT_MS:
		return STORE_SDO;
	case CIA309_PARAM_ERROR_BEHAVIOUR ... CIA309_PARAM_LIFE_FACTOR:
	case CIA309_PARAM_EMCY_COB:
	case CIA309_PARAM_EMCY_INHIBIT_100US:
		return STORE_NMT;
	case CIA309_PARAM_SYNC_COB ... CIA309_PARAM_SYNC_OVERFLOW:
	case CIA309_PARAM_SCAN_US:
		return STORE_PDO;
	default:
		return STORE_CFG;
	}
}

bool object_is_in_parts(const struct object_value *value, const void *arg)
{
	u32 parts = *(const u32 *)arg, index = value->index;

	if (index >= INDEX_SDO_SERVER && index < CO_INDEX_RPDO)
		return parts & BIT(STORE_SDO);
	if (index < 0x2000)
		return parts & BIT(STORE_NMT);
	return parts & BIT(STORE_PDO) && !(parts & STORE_SPARES_APPLICATION);
}

u32 snapshot_object_changes(const struct network *net,
			    const struct object_value *value)
{
	const struct od_row *row = od_entry(net->gw, value->index,
					    value->subindex);
	const struct network_plan *plan = net->plan;
	const struct buf *given = objects_find(&plan->objects, value->index,
					       value->subindex);
	u32 number = co_get_le((const u8 *)value->bytes.data,
			       min_t(size_t, value->bytes.len, sizeof(number)));
	u32 changes;

	if (!row || !type_by_name(row->type)->size)
		return given && buf_equal(given, &value->bytes) ? 0 : ~0U;
	changes = number ^ objects_get(&plan->objects, value->index,
				       value->subindex, row->initial);
	/* The role, and a master's start, are stored as settings. */
	if (value->index == INDEX_STARTUP)
		changes &= ~(STARTUP_MASTER |
			     (number & STARTUP_MASTER ? STARTUP_WAIT : 0));
	return changes;
}

static void capture_objects(const struct network *net, u32 parts,
			    struct stored_part *stored)
{
	const struct object_value *value;

	buf_for_each(value, &net->objects.values)
		if (object_is_in_parts(value, &parts) &&
		    snapshot_object_changes(net, value) &&
		    !objects_share(&stored->objects, value->index,
				   value->subindex, &value->bytes))
			stored->lines.failed = true;
}

void snapshot_format_objects(const struct objects *objects, struct buf *lines)
{
	const struct object_value *value;

	buf_for_each(value, &objects->values) {
		buf_printf(lines, "object = 0x%04X %u \"", value->index,
			   value->subindex);
		value_format(type_by_name("d"), buf_text(&value->bytes),
			     value->bytes.len, lines);
		buf_add_text(lines, "\"\n");
	}
}

static void capture_pdo(const struct cia309_pdo_config *c, struct buf *lines)
{
	unsigned int i;

	buf_printf(
		lines,
		"%cpdo = %u cob 0x%X type %u inhibit %u event %u deadline %u start %u node %u action %u map",
		c->hdr.flags ? 't' : 'r', c->number, c->cob, c->transmission,
		c->inhibit_100us, c->event_ms, c->deadline_ms, c->sync_start,
		c->node, c->safe_action);
	for (i = 0; i < c->count; i++)
		buf_printf(lines, " 0x%08X %u", c->map[i], c->types[i]);
	buf_add_byte(lines, '\n');
}

static void capture_node(struct network *net, u8 node, struct buf *lines)
{
	struct monitoring own = monitoring_to_store(net, node);
	u32 emcy_cob = gateway_node(net, node).emcy_cob;

	if (own.life_factor)
		buf_printf(lines, "guarding = %u time %u factor %u\n", node,
			   own.time_ms, own.life_factor);
	else if (own.time_ms)
		buf_printf(lines, "heartbeat_consumer = %u time %u\n", node,
			   own.time_ms);
	if (emcy_cob && emcy_cob != CO_ID_EMCY + (u32)node)
		buf_printf(lines, "emcy_consumer = %u cob 0x%X\n", node,
			   emcy_cob);
}

void snapshot_capture(struct network *net, enum store_part part,
		      struct stored_part *stored)
{
	struct buf *lines = &stored->lines;
	const struct settings baseline = net->plan->baseline;
	u8 node_id = gateway_node_id(net);
	unsigned int i;

	if (part == STORE_CFG && net->bitrate != net->config->bitrate)
		buf_printf(lines, "bitrate = %u\n", net->bitrate);
	for (i = 1; i < CO_PARAMS; i++) {
		u32 value = gateway_param(net, i);

		if (setting_part(net->plan, i) != part ||
		    value == baseline.values[i])
			continue;
		buf_printf(lines, "%s = ", setting_name(i));
		setting_format(i, value, lines);
		buf_add_byte(lines, '\n');
	}

	stored->objects_at = lines->len;
	capture_objects(net, BIT(part), stored);
	for (i = 0; part == STORE_PDO && i < PDO_SLOTS; i++, give_way()) {
		const struct cia309_pdo_config live = gateway_pdo(
			net, i / CIA309_MAX_PDOS, i % CIA309_MAX_PDOS + 1);
		const struct cia309_pdo_config implied = plan_pdo(
			net->plan, live.hdr.flags, live.number, node_id);

		if (!pdo_is_same(&live, &implied) &&
		    !pdo_is_named(net->plan, live.hdr.flags, live.number))
			capture_pdo(&live, lines);
	}
	for (i = 1; part == STORE_NMT && i <= CIA309_MAX_NODE; i++, give_way())
		capture_node(net, i, lines);
}

/* Takes a number, after the word @label if that is not NULL. */
static u32 take(struct words *words, const char *label, u32 min, u32 max)
{
	u64 value = 0;

	if (label && !word_matches(words_take(words), label))
		words->error = "a word is missing or misspelt";
	else if (!words->current)
		words->error = "a number is missing";
	else
		words->error = words->error ?:
				       parse_unsigned(words_take(words), min,
						      max, &value);
	return words->error ? min : value;
}

static void take_pdo(struct snapshot *snapshot, struct words *words, u32 flags)
{
	struct cia309_pdo_config c = { .hdr = { .flags = flags,
						.network = 1 } };
	struct co_request check;

	c.number = take(words, NULL, 1, CIA309_MAX_PDOS);
	c.cob = take(words, "cob", 0, UINT32_MAX);
	c.transmission = take(words, "type", 0, UINT8_MAX);
	c.inhibit_100us = take(words, "inhibit", 0, UINT16_MAX);
	c.event_ms = take(words, "event", 0, UINT16_MAX);
	c.deadline_ms = take(words, "deadline", 0, UINT32_MAX);
	c.sync_start = take(words, "start", 0, UINT8_MAX);
	c.node = take(words, "node", 0, UINT8_MAX);
	c.safe_action = take(words, "action", 0, UINT8_MAX);
	if (!word_matches(words_take(words), "map"))
		words->error = words->error ?: "the map is missing";
	for (; words->current && !words->error && c.count < CIA309_PDO_ENTRIES;
	     c.count++) {
		c.map[c.count] = take(words, NULL, 0, UINT32_MAX);
		c.types[c.count] = take(words, NULL, 0, UINT8_MAX);
	}
	if (!words->error &&
	    co_request_init(&check, &co_set_pdo_request, &c, NULL))
		words->error = "not a valid PDO";
	buf_add(&snapshot->pdos, &c, sizeof(c));
}

const char *snapshot_take_object(struct objects *objects, const char *value)
{
	char *copy = must_copy(value);
	struct buf bytes = { 0 };
	struct words words;
	const char *why;
	u16 index;
	u8 subindex;

	words_init(&words, copy);
	index = take(&words, NULL, 0, UINT16_MAX);
	subindex = take(&words, NULL, 0, UINT8_MAX);
	why = words.error					     ?:
		      value_parse(type_by_name("d"), &words, &bytes) ?:
		      words.error;
	if (!why && words.current)
		why = "too many words";
	if (!why &&
	    (bytes.failed || !objects_share(objects, index, subindex, &bytes)))
		why = "out of memory";
	buf_free(&bytes);
	free(copy);
	return why;
}

static void take_table_line(struct snapshot *snapshot, const char *key,
			    struct words *words)
{
	bool guards = !strcasecmp(key, "guarding");
	u8 node;

	if (!strcasecmp(key, "rpdo")) {
		take_pdo(snapshot, words, 0);
	} else if (!strcasecmp(key, "tpdo")) {
		take_pdo(snapshot, words, CIA309_PDO_TRANSMIT);
	} else if (guards || !strcasecmp(key, "heartbeat_consumer")) {
		node = take(words, NULL, 1, CIA309_MAX_NODE);
		snapshot->nodes[node].monitoring.time_ms = take(words, "time",
								1, UINT16_MAX);
		snapshot->nodes[node].monitoring.life_factor =
			guards ? take(words, "factor", 1, UINT8_MAX) : 0;
	} else if (!strcasecmp(key, "emcy_consumer")) {
		node = take(words, NULL, 1, CIA309_MAX_NODE);
		snapshot->nodes[node].emcy_cob = take(words, "cob", 1,
						      UINT32_MAX);
	} else {
		words->error = "unknown key";
	}
}

const char *snapshot_take_line(struct snapshot *snapshot, const char *key,
			       const char *value)
{
	unsigned int id = setting_by_name(key);
	struct words words;
	char *copy;

	if (id)
		return setting_parse(id, value, &snapshot->settings.values[id]);
	if (!strcasecmp(key, "bitrate"))
		return parse_bitrate(value, &snapshot->bitrate);

	copy = must_copy(value);
	words_init(&words, copy);
	take_table_line(snapshot, key, &words);
	if (words.current && !words.error)
		words.error = "too many words";
	free(copy);
	return words.error;
}

void snapshot_free(struct snapshot *snapshot)
{
	buf_free(&snapshot->pdos);
	objects_free(&snapshot->objects);
}
