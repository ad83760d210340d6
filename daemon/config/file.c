// SPDX-License-Identifier: GPL-2.0-or-later
/* The configuration file: its sections and keys. */
#include <strings.h>

#include "base/ini.h"
#include "base/log.h"
#include "base/text.h"
#include "config/config.h"

#define MAX_CONFIG_SIZE (4 << 20)

struct reader {
	struct config *config;
	const struct section *section; /* NULL: none, or one that is in error */
	void *target; /* the structure that the section fills */
	u64 seen; /* its keys so far */
	unsigned int errors;
};

/**
 * struct key - a key of a section
 * @name: in the file
 * @parse: stores its value
 * @offset: for a number: of its u32 in the section's structure
 * @min: for a number
 * @max: for a number
 * @repeats: it may be given more than once
 */
struct key {
	const char *name;
	const char *(*parse)(struct reader *reader, const struct key *key,
			     const char *value);
	size_t offset;
	u32 min, max;
	bool repeats;
};

/* @open finds the structure to fill, from what follows the section's name. */
struct section {
	const char *name;
	const char *(*open)(struct reader *reader, const char *suffix,
			    unsigned int line);
	const struct key *keys;
	/* Optional: takes the keys that are not among those. */
	const char *(*other)(struct reader *reader, const char *name,
			     const char *value);
};

static const char *store(struct reader *reader, const struct key *key,
			 u64 value)
{
	if (value < key->min || value > key->max)
		return "out of range";
	*(u32 *)((char *)reader->target + key->offset) = value;
	return NULL;
}

static const char *number(struct reader *reader, const struct key *key,
			  const char *value)
{
	u64 parsed = 0;

	return parse_unsigned(value, 0, U64_MAX, &parsed) ?:
		       store(reader, key, parsed);
}

static const char *milliseconds(struct reader *reader, const struct key *key,
				const char *value)
{
	u64 ms = 0;

	return parse_time(value, NSEC_PER_MSEC, &ms) ?: store(reader, key, ms);
}

static const char *yes_or_no(struct reader *reader, const struct key *key,
			     const char *value)
{
	bool yes = false;

	return parse_boolean(value, &yes) ?: store(reader, key, yes);
}

static const char *bitrate(struct reader *reader, const struct key *key,
			   const char *value)
{
	return parse_bitrate(
		value, &((struct network_config *)reader->target)->bitrate);
}

static const char *dialect(struct reader *reader, const struct key *key,
			   const char *value)
{
	struct front_config *front = reader->target;

	front->strict = !strcasecmp(value, "strict");
	if (front->kind != FRONT_ASCII)
		return "only ASCII has dialects";
	return front->strict || !strcasecmp(value, "default") ?
		       NULL :
		       "must be default or strict";
}

const char *config_set_interface(struct config *config,
				 struct network_config *network,
				 const char *name)
{
	size_t i, len = strlen(name);

	if (!len || len >= sizeof(network->interface) || strpbrk(name, " \t/:"))
		return "not the name of an interface";
	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		if (!strcmp(config->networks[i].interface, name))
			return "another network has that interface";
	memcpy(network->interface, name, len + 1);
	return NULL;
}

static const char *interface(struct reader *reader, const struct key *key,
			     const char *value)
{
	return config_set_interface(reader->config, reader->target, value);
}

const char *config_add_listener(struct front_config *front, const char *text)
{
	if (front->kind != FRONT_ASCII && !strcmp(text, "stdio"))
		return "only ASCII goes over stdio";
	if (front->listen_count == MAX_LISTENERS)
		return "more than 16 addresses";
	return address_parse(&front->listen[front->listen_count++], text);
}

static const char *listener(struct reader *reader, const struct key *key,
			    const char *value)
{
	return config_add_listener(reader->target, value);
}

static const char *allow(struct reader *reader, const struct key *key,
			 const char *value)
{
	struct front_config *front = reader->target;

	return access_add(&front->allow, value);
}

#define NETWORK(field, low, high) \
	offsetof(struct network_config, field), .min = (low), .max = (high)
#define FRONT(field, low, high) \
	offsetof(struct front_config, field), .min = (low), .max = (high)

static const struct key network_keys[] = {
	{ "interface", .parse = interface },
	{ "bitrate", .parse = bitrate },
	{ "master_node", number, NETWORK(master_node, 1, CIA309_MAX_NODE) },
	{ "lss_timeout", milliseconds, NETWORK(lss_timeout_ms, 1, 60000) },
	{ "lss_gap", milliseconds, NETWORK(lss_gap_ms, 0, 60000) },
	{ "priority", number, NETWORK(priority, 1, 99) },
	{ "cpu", number, NETWORK(cpu, 0, 1023) },
	{ 0 }
};

static const struct key front_keys[] = {
	{ "listen", listener, .repeats = true },
	{ "allow", allow, .repeats = true },
	{ "default_network", number,
	  FRONT(default_network, 1, CIA309_MAX_NETWORKS) },
	{ "default_node", number, FRONT(default_node, 1, CIA309_MAX_NODE) },
	{ "sdo_block", yes_or_no, FRONT(sdo_block, 0, 1) },
	{ "dialect", .parse = dialect },
	{ "acknowledge_after", milliseconds,
	  FRONT(acknowledge_ms, 0, 3600000) },
	{ "transfer_timeout", milliseconds,
	  FRONT(transfer_timeout_ms, 1, CIA309_SDO_HOLD_MS) },
	{ 0 }
};

static const char *network_setting(struct reader *reader, const char *name,
				   const char *value)
{
	struct network_config *network = reader->target;
	unsigned int id = setting_by_name(name);
	const char *why;
	u32 parsed = 0;

	if (!id)
		return "unknown key";
	if (settings_have(&network->settings, id))
		return "the key is there twice";
	why = setting_parse(id, value, &parsed);
	if (!why && id == CIA309_PARAM_NODE_ID && !parsed)
		why = "out of range";
	settings_put(&network->settings, id, parsed);
	return why;
}

static const char *open_network(struct reader *reader, const char *suffix,
				unsigned int line)
{
	struct network_config *network;
	u64 which;

	if (parse_unsigned(suffix, 1, CIA309_MAX_NETWORKS, &which))
		return "needs a number from 1 to 32";
	network = &reader->config->networks[which - 1];
	if (network->line)
		return "is there twice";
	network->line = line;
	reader->target = network;
	return NULL;
}

static struct front_config *add_front(struct config *config,
				      enum front_kind kind)
{
	struct front_config *front = &config->fronts[config->front_count++];

	front->kind = kind;
	front->acknowledge_ms = 1000;
	front->transfer_timeout_ms = CIA309_SDO_HOLD_MS;
	return front;
}

static const char *open_front(struct reader *reader, const char *suffix,
			      unsigned int line)
{
	enum front_kind kind = strcmp(reader->section->name, "ascii") ?
				       FRONT_MODBUS :
				       FRONT_ASCII;
	struct config *config = reader->config;
	struct front_config *front = config->fronts;

	while (front < config->fronts + config->front_count &&
	       (front->kind != kind || strcasecmp(front->name, suffix) != 0))
		front++;
	if (front == config->fronts + MAX_FRONTS ||
	    strlen(suffix) >= sizeof(front->name))
		return "too many such sections, or too long a name";
	if (front == config->fronts + config->front_count)
		strcpy(add_front(config, kind)->name, suffix);
	if (front->line)
		return "is there twice";
	front->line = line;
	reader->target = front;
	return NULL;
}

static const struct section sections[] = {
	{ "network", open_network, network_keys, network_setting },
	{ "ascii", open_front, front_keys, NULL },
	{ "modbus", open_front, front_keys, NULL },
};

static const char *open_section(struct reader *reader, const char *title,
				unsigned int line)
{
	size_t i, len = strcspn(title, " \t");

	reader->seen = 0;
	for (i = 0; i < ARRAY_SIZE(sections); i++) {
		if (strlen(sections[i].name) != len ||
		    strncasecmp(title, sections[i].name, len) != 0)
			continue;
		reader->section = &sections[i];
		return sections[i].open(
			reader, title + len + strspn(title + len, " \t"), line);
	}
	return "unknown section";
}

static const char *set_key(struct reader *reader, const char *name,
			   const char *value)
{
	const struct key *keys = reader->section->keys, *key;

	for (key = keys; key->name; key++) {
		if (strcasecmp(key->name, name) != 0)
			continue;
		if (reader->seen & 1ULL << (key - keys) && !key->repeats)
			return "the key is there twice";
		reader->seen |= 1ULL << (key - keys);
		return key->parse(reader, key, value);
	}
	return reader->section->other ?
		       reader->section->other(reader, name, value) :
		       "unknown key";
}

static void take_line(void *context, const struct ini_line *line)
{
	struct reader *reader = context;
	const char *path = reader->config->path, *why = NULL;

	switch (line->kind) {
	case INI_SECTION:
		why = open_section(reader, line->name, line->number);
		if (why) {
			log_error("%s:%u: [%s]: %s", path, line->number,
				  line->name, why);
			reader->section = NULL;
		}
		break;
	case INI_KEY:
		if (reader->section)
			why = set_key(reader, line->name, line->value);
		else if (!reader->errors)
			why = "stands before any section";
		if (why)
			log_error("%s:%u: %s = %s: %s", path, line->number,
				  line->name, line->value, why);
		break;
	case INI_DEFECT:
		why = line->value;
		log_error("%s:%u: %s", path, line->number, why);
		break;
	}
	reader->errors += !!why;
}

int config_read(struct config *config, const char *path)
{
	struct reader reader = { .config = config };
	const char *why;

	config->path = path;
	why = ini_read(path, MAX_CONFIG_SIZE, take_line, &reader);
	if (why)
		return log_error("%s: %s", path, why);
	return reader.errors ? -1 : 0;
}

void config_init(struct config *config)
{
	size_t i;

	memset(config, 0, sizeof(*config));
	add_front(config, FRONT_ASCII);
	add_front(config, FRONT_MODBUS);
	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		config->networks[i] = (struct network_config){
			.master_node = 1,
			.lss_timeout_ms = 500,
			.cpu = CIA309_ANY_CPU,
		};
}
