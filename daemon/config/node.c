// SPDX-License-Identifier: GPL-2.0-or-later
/* The keys of [node N.M]. They fill the manager's objects. */
#include <stdlib.h>
#include <strings.h>

#include "canopen/map.h"
#include "base/ini.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "canopen/indices.h"
#include "config/reader.h"

static const char *load(struct config *config, const char *path,
			struct eds_choice choice, const struct eds **eds)
{
	struct eds **known, *new;
	const char *why;

	buf_for_each(known, &config->sheets) {
		*eds = *known;
		if (!strcmp((*known)->path, path) &&
		    !strcasecmp((*known)->encoding, choice.encoding ?: "") &&
		    !strcmp((*known)->modules, choice.modules ?: ""))
			return NULL;
	}
	new = must_alloc(sizeof(*new));
	why = eds_read_as(new, path, choice);
	*eds = why ? NULL : new;
	if (why)
		free(new);
	else
		buf_add(&config->sheets, &new, sizeof(new));
	return why;
}

/* The file is read when the section ends, for its encoding or its modules may follow. */
static const char *keep(struct reader *reader, const struct key *key,
			const char *value)
{
	*(char **)((char *)&reader->sheets + key->offset) = must_copy(value);
	return NULL;
}

static const char *encoding(struct reader *reader, const struct key *key,
			    const char *value)
{
	const char *why = check_encoding(value);

	((struct node_config *)reader->target)->is_damaged |= !!why;
	return why ?: keep(reader, key, value);
}

/* The quotes around a whole value are gone, but a single product name needs them. */
static const char *modules(struct reader *reader, const struct key *key,
			   const char *value)
{
	struct buf list = { 0 };
	bool is_name = reader->whole[0] == '"' && value[0] != '"' &&
		       value[strspn(value, "0123456789, \t")];

	buf_printf(&list, is_name ? "\"%s\"" : "%s", value);
	keep(reader, key, buf_text(&list));
	buf_free(&list);
	return NULL;
}

static void load_sheet(struct reader *reader, const char *key, const char *name,
		       const char *fitted, const struct eds **eds)
{
	struct node_config *node = reader->target;
	struct config *config = reader->config;
	const struct eds_choice choice = { reader->sheets.encoding, fitted };
	struct buf path = { 0 };
	const char *why;

	if (!name)
		return;
	why = config_find_file(config, name, &path) ?:
		      load(config, buf_text(&path), choice, eds);
	buf_free(&path);
	if (!why)
		return;
	log_error("%s:%u: %s = %s: %s", config->path, node_line(node, key), key,
		  name, why);
	config->errors++;
	node->is_damaged = true;
}

static const char *firmware(struct reader *reader, const struct key *key,
			    const char *value)
{
	struct buf path = { 0 }, image = { 0 };
	const char *why;

	why = config_find_file(reader->config, value, &path) ?:
		      read_file(buf_text(&path), CIA309_SDO_MAX_SIZE, &image);
	if (!why && !image.len)
		why = "the file is empty";
	if (!why && !objects_put(reader->objects, INDEX_PROGRAMS,
				 reader->subindex, image.data, image.len))
		why = "out of memory";
	buf_free(&path);
	buf_free(&image);
	return why ?: key_store(reader, key, 1);
}

static const char *software_id(struct reader *reader, const struct key *key,
			       const char *value)
{
	static const struct key verify = { FLAG(INDEX_ASSIGNMENT,
						ASSIGNED_VERIFY) };

	return key_number(reader, key, value) ?: key_store(reader, &verify, 1);
}

static const char *name(struct reader *reader, const struct key *key,
			const char *value)
{
	((struct node_config *)reader->target)->name = must_copy(value);
	return NULL;
}

/* It can be checked only when the whole section is known. */
static const char *later(struct reader *reader, const struct key *key,
			 const char *value)
{
	const struct config_line line = { key->name, must_copy(value),
					  must_copy(reader->whole),
					  reader->line, reader->serial++ };

	buf_add(&((struct node_config *)reader->target)->lines, &line,
		sizeof(line));
	return NULL;
}

#define NODE(field) .offset = offsetof(struct node_config, field)
#define SHEETS(field) .offset = offsetof(struct sheet_names, field)

const struct key node_keys[] = {
	{ "name", .parse = name },
	{ "eds", keep, SHEETS(eds) },
	{ "dcf", keep, SHEETS(dcf) },
	{ "encoding", encoding, SHEETS(encoding) },
	{ "modules", modules, SHEETS(modules) },
	{ "set", later, .repeats = true },
	{ "skip", later, .repeats = true },
	{ "input", later, .repeats = true },
	{ "output", later, .repeats = true },
	{ "tpdo", later, .repeats = true },
	{ "rpdo", later, .repeats = true },
	{ "input_base", key_number, NODE(bases[0]), .min = MAP_INPUTS,
	  .max = MAP_INPUTS + NAMED_REGISTERS - 1 },
	{ "output_base", key_number, NODE(bases[1]), .min = MAP_OUTPUTS,
	  .max = MAP_OUTPUTS + NAMED_REGISTERS - 1 },
	{ "heartbeat", key_milliseconds, NODE(heartbeat_ms), .max = 40000 },
	{ "heartbeat_timeout", key_milliseconds, NODE(consumer_ms), .min = 1,
	  .max = UINT16_MAX },
	{ "guard_time", key_milliseconds, OBJECT(INDEX_ASSIGNMENT, UINT16_MAX),
	  .mask = ASSIGNED_GUARD_MS, .stand_in = 1 },
	{ "life_factor", key_number, OBJECT(INDEX_ASSIGNMENT, UINT8_MAX),
	  .mask = ASSIGNED_LIFE_FACTOR, .stand_in = 1 },
	{ "mandatory", key_yes_or_no,
	  FLAG(INDEX_ASSIGNMENT, ASSIGNED_MANDATORY) },
	{ "recover", key_yes_or_no, FLAG(INDEX_ASSIGNMENT, ASSIGNED_BOOT) },
	{ "keep_alive", key_yes_or_no,
	  FLAG(INDEX_ASSIGNMENT, ASSIGNED_KEEP_ALIVE) },
	{ "restore", key_yes_or_no, FLAG(INDEX_ASSIGNMENT, ASSIGNED_RESTORE) },
	{ "device_type", key_number, OBJECT(INDEX_EXPECTED_TYPE, UINT32_MAX) },
	{ "vendor_id", key_number,
	  OBJECT(INDEX_EXPECTED_TYPE + 1, UINT32_MAX) },
	{ "product_code", key_number,
	  OBJECT(INDEX_EXPECTED_TYPE + 2, UINT32_MAX) },
	{ "revision", key_number, OBJECT(INDEX_EXPECTED_TYPE + 3, UINT32_MAX) },
	{ "serial", key_number, OBJECT(INDEX_EXPECTED_TYPE + 4, UINT32_MAX) },
	{ "configuration_date", key_number,
	  OBJECT(INDEX_EXPECTED_DATE, UINT32_MAX) },
	{ "configuration_time", key_number,
	  OBJECT(INDEX_EXPECTED_DATE + 1, UINT32_MAX) },
	{ "software_id", software_id,
	  OBJECT(INDEX_EXPECTED_SOFTWARE, UINT32_MAX), .min = 1,
	  .stand_in = 1 },
	{ "firmware", firmware, FLAG(INDEX_ASSIGNMENT, ASSIGNED_UPDATE) },
	{ 0 }
};

_Static_assert(ARRAY_SIZE(node_keys) <= MAX_NODE_KEYS, "too many keys");

unsigned int node_line(const struct node_config *node, const char *key)
{
	size_t i;

	for (i = 0; node_keys[i].name; i++)
		if (!strcmp(node_keys[i].name, key) && node->key_lines[i])
			return node->key_lines[i];
	return node->line;
}

unsigned int node_last_line(const struct node_config *node)
{
	const struct config_line *line;
	unsigned int i, last = node->line;

	for (i = 0; i < ARRAY_SIZE(node->key_lines); i++)
		last = max_t(unsigned int, last, node->key_lines[i]);
	buf_for_each(line, &node->lines)
		last = max_t(unsigned int, last, line->number);
	return last;
}

void close_node(struct reader *reader)
{
	struct sheet_names *sheets = &reader->sheets;
	struct node_config *node = reader->target;

	memcpy(node->key_lines, reader->key_lines, sizeof(node->key_lines));
	if (!node->is_damaged) {
		load_sheet(reader, "eds", sheets->eds, sheets->modules,
			   &node->eds);
		load_sheet(reader, "dcf", sheets->dcf,
			   sheets->eds ? NULL : sheets->modules, &node->dcf);
	}
	if (sheets->modules && !sheets->eds && !sheets->dcf) {
		log_error("%s:%u: modules: that needs the device's eds",
			  reader->config->path, node_line(node, "modules"));
		reader->config->errors++;
	}
	free(sheets->eds);
	free(sheets->dcf);
	free(sheets->encoding);
	free(sheets->modules);
	*sheets = (struct sheet_names){ 0 };
	/* The line that was not understood may be the one that names its EDS. */
	node->is_damaged |= reader->is_flawed && !node->eds && !node->dcf;
}

const char *open_node(struct reader *reader, const char *suffix)
{
	char *copy = must_copy(suffix), *second = copy;
	struct network_config *network;
	struct node_config *node;
	u64 number = 0, id = 0;
	bool is_valid = !parse_unsigned(strsep(&second, "."), 1,
					CIA309_MAX_NETWORKS, &number) &&
			second &&
			!parse_unsigned(second, 1, CIA309_MAX_NODE, &id);

	free(copy);
	if (!is_valid)
		return "needs a network and a node-ID, such as 1.5 or 1.2-6";
	network = &reader->config->networks[number - 1];
	if (network->nodes[id])
		return "is there twice";

	node = network->nodes[id] = must_alloc(sizeof(*node));
	node->network = number;
	node->id = id;
	node->heartbeat_ms = UINT32_MAX;
	node->line = reader->line;
	node->shares_section = reader->is_repeating;
	reader->target = node;
	reader->objects = &network->objects;
	reader->subindex = id;
	return objects_set(reader->objects, INDEX_ASSIGNMENT, id,
			   ASSIGNED | ASSIGNED_BOOT) ?
		       NULL :
		       "out of memory";
}
