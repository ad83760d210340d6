// SPDX-License-Identifier: GPL-2.0-or-later
/* The configuration file: its sections and keys. */
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/ini.h"
#include "base/log.h"
#include "base/text.h"
#include "config/reader.h"
#include "device/indices.h"

#define MAX_CONFIG_SIZE (4 << 20)

const char *key_store(struct reader *reader, const struct key *key, u64 value)
{
	u8 subindex = key->subindex ?: reader->subindex;

	if (value < key->min || value > key->max)
		return "out of range";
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

static const char *bitrate(struct reader *reader, const struct key *key,
			   const char *value)
{
	return parse_bitrate(
		value, &((struct network_config *)reader->target)->bitrate);
}

/* The words of a key that sets two bits of 1F80h, each alone or neither. */
static const char *choose_bit(struct reader *reader, const char *value,
			      const char *const *words, const u32 *bits)
{
	u32 startup = objects_get(reader->objects, INDEX_STARTUP, 0, 0);
	unsigned int i;

	for (i = 0; i < 3; i++)
		if (!strcasecmp(value, words[i]))
			return objects_set(reader->objects, INDEX_STARTUP, 0,
					   startup | bits[i]) ?
				       NULL :
				       "out of memory";
	return words[3];
}

static const char *start_nodes(struct reader *reader, const struct key *key,
			       const char *value)
{
	static const char *const words[] = { "each", "all", "none",
					     "must be each, all or none" };
	static const u32 bits[] = { 0, STARTUP_START_ALL, STARTUP_START_NONE };

	return choose_bit(reader, value, words, bits);
}

static const char *on_loss(struct reader *reader, const struct key *key,
			   const char *value)
{
	static const char *const words[] = {
		"reset", "reset_all", "stop_all",
		"must be reset, reset_all or stop_all"
	};
	static const u32 bits[] = { 0, STARTUP_RESET_ALL, STARTUP_STOP_ALL };

	return choose_bit(reader, value, words, bits);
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
	if (front->kind != FRONT_MODBUS && !strncmp(text, "rtu:", 4))
		return "only Modbus goes over a serial line";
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

static const char *word_order(struct reader *reader, const struct key *key,
			      const char *value)
{
	bool is_low = !strcasecmp(value, "low");

	return is_low || !strcasecmp(value, "high") ?
		       key_store(reader, key, is_low) :
		       "must be high or low";
}

static const char *parity(struct reader *reader, const struct key *key,
			  const char *value)
{
	if (strcasecmp(value, "none") != 0 && strcasecmp(value, "even") != 0 &&
	    strcasecmp(value, "odd") != 0)
		return "must be none, even or odd";
	return key_store(reader, key, toupper((u8)*value));
}

static const char *offline_timeout(struct reader *reader, const struct key *key,
				   const char *value)
{
	u64 ms = 0;
	const char *why = parse_time(value, NSEC_PER_MSEC, &ms);

	if (reader->config->offline_ms != UINT32_MAX)
		return "it holds for all sections, and another has it";
	reader->config->offline_ms = ms;
	return why ?: ms > UINT16_MAX ? "out of range" : NULL;
}

static const char *offline_action(struct reader *reader, const struct key *key,
				  const char *value)
{
	return setting_parse(CIA309_PARAM_SAFE_ACTION, value,
			     &reader->config->offline_action);
}

#define NETWORK(field, low, high) \
	offsetof(struct network_config, field), .min = (low), .max = (high)
#define FRONT(field, low, high) \
	offsetof(struct front_config, field), .min = (low), .max = (high)

static const struct key network_keys[] = {
	{ "interface", .parse = interface },
	{ "bitrate", .parse = bitrate },
	{ "master_node", key_number, NETWORK(master_node, 1, CIA309_MAX_NODE) },
	{ "lss_timeout", key_milliseconds, NETWORK(lss_timeout_ms, 1, 60000) },
	{ "lss_gap", key_milliseconds, NETWORK(lss_gap_ms, 0, 60000) },
	{ "lss_replace", key_yes_or_no, NETWORK(lss_replace, 0, 1) },
	{ "emergencies", key_yes_or_no, NETWORK(emergencies, 0, 1) },
	{ "word_order", word_order, NETWORK(low_word_first, 0, 1) },
	{ "reset_all", key_yes_or_no, NETWORK(reset_all, 0, 1) },
	{ "start_nodes", .parse = start_nodes },
	{ "on_mandatory_loss", .parse = on_loss },
	{ "boot_time", key_milliseconds, OBJECT(INDEX_BOOT_TIME, UINT32_MAX) },
	{ "vendor_id", key_number, OBJECT(INDEX_IDENTITY, UINT32_MAX),
	  .subindex = 1 },
	{ "product_code", key_number, OBJECT(INDEX_IDENTITY, UINT32_MAX),
	  .subindex = 2 },
	{ "revision", key_number, OBJECT(INDEX_IDENTITY, UINT32_MAX),
	  .subindex = 3 },
	{ "serial", key_number, OBJECT(INDEX_IDENTITY, UINT32_MAX),
	  .subindex = 4 },
	{ "priority", key_number, NETWORK(priority, 1, 99) },
	{ "cpu", key_number, NETWORK(cpu, 0, 1023) },
	{ 0 }
};

static const struct key front_keys[] = {
	{ "listen", listener, .repeats = true },
	{ "allow", allow, .repeats = true },
	{ "default_network", key_number,
	  FRONT(default_network, 1, CIA309_MAX_NETWORKS) },
	{ "default_node", key_number, FRONT(default_node, 1, CIA309_MAX_NODE) },
	{ "sdo_block", key_yes_or_no, FRONT(sdo_block, 0, 1) },
	{ "dialect", .parse = dialect },
	{ "offline_timeout", .parse = offline_timeout },
	{ "offline_action", .parse = offline_action },
	{ "slave_address", key_number, FRONT(slave_address, 1, 247) },
	{ "parity", parity, FRONT(parity, 0, 'Z') },
	{ "acknowledge_after", key_milliseconds,
	  FRONT(acknowledge_ms, 0, 3600000) },
	{ "transfer_timeout", key_milliseconds,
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

	if (!id || id == CIA309_PARAM_INTERLOCK)
		return "unknown key";
	if (settings_have(&network->settings, id))
		return "the key is there twice";
	network->waits_for_plc |= id == CIA309_PARAM_AUTO_START &&
				  !strcasecmp(value, "plc");
	why = id == CIA309_PARAM_AUTO_START && network->waits_for_plc ?
		      NULL :
		      setting_parse(id, value, &parsed);
	if (!why && id == CIA309_PARAM_NODE_ID && !parsed)
		why = "out of range";
	settings_put(&network->settings, id, parsed);
	return why;
}

static const char *open_network(struct reader *reader, const char *suffix)
{
	struct network_config *network;
	u64 which;

	if (parse_unsigned(suffix, 1, CIA309_MAX_NETWORKS, &which))
		return "needs a number from 1 to 32";
	network = &reader->config->networks[which - 1];
	if (network->line)
		return "is there twice";
	network->line = reader->line;
	reader->objects = &network->objects;
	reader->subindex = 0;
	reader->target = network;
	return NULL;
}

static struct front_config *add_front(struct config *config,
				      enum front_kind kind)
{
	struct front_config *front = &config->fronts[config->front_count++];

	front->kind = kind;
	front->acknowledge_ms = 1000;
	front->slave_address = 1;
	front->transfer_timeout_ms = CIA309_SDO_HOLD_MS;
	return front;
}

static const char *open_front(struct reader *reader, const char *suffix)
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
	front->line = reader->line;
	reader->target = front;
	return NULL;
}

static const struct section sections[] = {
	{ "network", open_network, network_keys, network_setting },
	{ "node", open_node, node_keys, NULL },
	{ "ascii", open_front, front_keys, NULL },
	{ "modbus", open_front, front_keys, NULL },
};

static const char *open_section(struct reader *reader, const char *title)
{
	size_t i, len = strcspn(title, " \t");

	reader->seen = 0;
	for (i = 0; i < ARRAY_SIZE(sections); i++) {
		if (strlen(sections[i].name) != len ||
		    strncasecmp(title, sections[i].name, len) != 0)
			continue;
		reader->section = &sections[i];
		return sections[i].open(
			reader, title + len + strspn(title + len, " \t"));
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

static void take_line(void *context, const struct ini_line *line)
{
	struct reader *reader = context;
	const char *path = reader->config->path, *why = NULL;

	reader->line = line->number;
	switch (line->kind) {
	case INI_SECTION:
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
	config->offline_ms = UINT32_MAX;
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
