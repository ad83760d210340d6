// SPDX-License-Identifier: GPL-2.0-or-later
/* Reads the configuration file, and gives each key to the table of its section. */
#include <stdlib.h>
#include <strings.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "config/reader.h"

const char unknown_key[] = "unknown key";

const char *key_store(struct reader *reader, const struct key *key, u64 value)
{
	u8 subindex = key->subindex ?: reader->subindex;

	if (value < key->min || value > key->max) {
		if (key->parse == key_number)
			buf_printf(&reader->advice, "; give from %u to %u",
				   key->min, key->max);
		return "out of range";
	}
	if (!key->index) {
		*(u32 *)((char *)reader->target + key->offset) = value;
		return NULL;
	}
	if (key->mask)
		value = (objects_get(reader->objects, key->index, subindex, 0) &
			 ~key->mask) |
			value << __builtin_ctz(key->mask);
	return objects_set(reader->objects, key->index, subindex, value) ?
		       NULL :
		       "out of memory";
}

const char *key_number(struct reader *reader, const struct key *key,
		       const char *value)
{
	u64 parsed = 0;

	return parse_unsigned(value, 0, U64_MAX, &parsed) ?:
		       key_store(reader, key, parsed);
}

const char *key_milliseconds(struct reader *reader, const struct key *key,
			     const char *value)
{
	u64 ms = 0;

	return parse_time(value, NSEC_PER_MSEC, &ms) ?:
						       key_store(reader, key, ms);
}

const char *key_yes_or_no(struct reader *reader, const struct key *key,
			  const char *value)
{
	bool yes = false;

	return parse_boolean(value, &yes) ?: key_store(reader, key, yes);
}

const char *key_choice(struct reader *reader, const struct key *key,
		       const char *value)
{
	unsigned int i;

	for (i = 0; i <= key->max; i++)
		if (!strcasecmp(value, key->words[i]))
			return key_store(reader, key, i);
	return key->words[i];
}

/* Its interface may be in the line that was refused, and is then not missing. */
static void close_network(struct reader *reader)
{
	const struct network_config *network = reader->target;

	reader->config->is_offline |= reader->is_flawed &&
				      !network->interface[0];
}

static const struct section sections[] = {
	{ "network", open_network, network_keys, network_setting,
	  close_network },
	{ "node", open_node, node_keys, NULL, close_node },
	{ "ascii", open_front, front_keys, NULL, NULL },
	{ "modbus", open_front, front_keys, NULL, NULL },
	{ 0 }
};

static void close_section(struct reader *reader)
{
	if (reader->section && reader->section->close)
		reader->section->close(reader);
	reader->section = NULL;
	reader->is_flawed = false;
	memset(reader->key_lines, 0, sizeof(reader->key_lines));
}

static const char *open_section(struct reader *reader, const char *title)
{
	size_t i, len = strcspn(title, " \t");

	for (i = 0; sections[i].name; i++) {
		if (strlen(sections[i].name) != len ||
		    strncasecmp(title, sections[i].name, len) != 0)
			continue;
		reader->section = &sections[i];
		return sections[i].open(
			reader, title + len + strspn(title + len, " \t"));
	}
	return "unknown section; there are [network N], [node N.M], [ascii] and [modbus]";
}

static const char *set_key(struct reader *reader, const char *name,
			   const char *value)
{
	const struct key *keys = reader->section->keys, *key;
	const char *why;

	for (key = keys; key->name; key++) {
		if (strcasecmp(key->name, name) != 0)
			continue;
		if (!reader->key_lines[key - keys])
			reader->key_lines[key - keys] = reader->line;
		else if (!key->repeats)
			return "the key is there twice";
		why = key->parse(reader, key, value);
		reader->is_flawed |= why && !strcmp(key->name, "interface");
		if (why && key->stand_in)
			key_store(reader, key, key->stand_in);
		return why;
	}
	why = reader->section->other ?
		      reader->section->other(reader, name, value) :
		      unknown_key;
	if (why == unknown_key)
		advise_on_key(sections, reader->section, name, &reader->advice);
	reader->is_flawed |= !!why;
	return why;
}

/* Some people put every value in quotes. */
static const char *set_quoted_key(struct reader *reader, const char *name,
				  const char *value)
{
	const char *why, *end = value[0] == '"' ? strchr(value + 1, '"') : NULL;
	char *bare;

	if (!end || end[1])
		return set_key(reader, name, value);
	bare = must_copy(value + 1);
	bare[end - value - 1] = '\0';
	why = set_key(reader, name, bare);
	free(bare);
	return why;
}

static void keep_text(struct reader *reader, const struct ini_line *line)
{
	struct buf *text = &reader->config->text;

	if (line->kind == INI_SECTION) {
		buf_free(&reader->title);
		buf_printf(&reader->title, "[%.64s]", line->name);
	}
	buf_add(text, reader->title.data, reader->title.len);
	if (line->kind == INI_KEY)
		buf_printf(text, " %s = %s", line->name, line->value);
	buf_add_byte(text, '\0');
}

void config_take_line(struct reader *reader, const struct ini_line *line)
{
	const char *path = reader->config->path, *why = NULL;

	reader->line = line->number;
	reader->whole = line->whole_value;
	switch (line->kind) {
	case INI_SECTION:
		close_section(reader);
		why = open_section(reader, line->name);
		if (why) {
			log_error("%s:%u: [%s]: %s", path, line->number,
				  line->name, why);
			reader->section = NULL;
		}
		break;
	case INI_KEY:
		if (reader->section)
			why = set_quoted_key(reader, line->name, line->value);
		else if (!reader->config->errors)
			why = "stands before any section";
		if (why)
			log_error("%s:%u: %s = %s: %s%s", path, line->number,
				  line->name, line->value, why,
				  buf_text(&reader->advice));
		buf_free(&reader->advice);
		break;
	case INI_DEFECT:
		why = line->value;
		log_error("%s:%u: %s", path, line->number, why);
		if (line->whole_value[0] == '[')
			close_section(reader);
		break;
	}
	if (!why) {
		keep_text(reader, line);
		return;
	}
	reader->config->errors++;
	reader->is_flawed |= line->kind == INI_DEFECT;
	/* A section that is left out may be the network that others need. */
	reader->config->is_offline |= !reader->section;
}

int config_parse(struct config *config, const char *path,
		 const struct buf *bytes)
{
	struct reader reader = { .config = config };
	const char *why;

	config->path = path;
	why = config_read_lines(&reader, bytes);
	close_section(&reader);
	buf_free(&reader.title);
	return why ? log_error("%s: %s", path, why) : 0;
}

int config_read(struct config *config, const char *path)
{
	struct buf bytes = { 0 };
	const char *why = read_file(path, MAX_CONFIG_SIZE, &bytes);
	int err = why ? log_error("%s: %s", path, why) :
			config_parse(config, path, &bytes);

	buf_free(&bytes);
	return err;
}
