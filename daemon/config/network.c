// SPDX-License-Identifier: GPL-2.0-or-later
/* The keys of [network N]. */
#include <strings.h>

#include "base/text.h"
#include "canopen/indices.h"
#include "config/reader.h"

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

static const char *microseconds(struct reader *reader, const struct key *key,
				const char *value)
{
	u64 us = 0;
	const char *why = parse_time(value, NSEC_PER_USEC, &us);

	return why ?: key_store(reader, key, us);
}

#define NETWORK(field, low, high) \
	offsetof(struct network_config, field), .min = (low), .max = (high)

const struct key network_keys[] = {
	{ "interface", .parse = interface },
	{ "bitrate", .parse = bitrate },
	{ "master_node", key_number, NETWORK(master_node, 1, CIA309_MAX_NODE) },
	{ "lss_timeout", key_milliseconds, NETWORK(lss_timeout_ms, 1, 60000) },
	{ "lss_gap", key_milliseconds, NETWORK(lss_gap_ms, 0, 60000) },
	{ "lss_replace", key_yes_or_no, NETWORK(lss_replace, 0, 1) },
	{ "emergencies", key_yes_or_no, NETWORK(emergencies, 0, 1) },
	{ "word_order", key_choice, NETWORK(low_word_first, 0, 1),
	  .words = { "high", "low", "must be high or low" } },
	{ "send_outputs", key_choice, NETWORK(sends_unwritten, 0, 1),
	  .words = { "written", "always", "must be written or always" } },
	{ "on_reset", key_choice, NETWORK(on_reset, 0, ON_RESET_RESTORE_NODE),
	  .words = { "keep", "restore", "restore_node",
		     "must be keep, restore or restore_node" } },
	{ "emulate", key_choice, NETWORK(is_anybus, 0, 1),
	  .words = { "none", "anybus", "must be none or anybus" } },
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
	{ "sync_spin", microseconds, NETWORK(spin_us, 0, CIA309_MAX_SPIN_US) },
	{ "cpu", key_number, NETWORK(cpu, 0, 1023) },
	{ 0 }
};

/* To the engine, a start by the PLC is a manual one. */
static const char *parse_start(struct network_config *network,
			       const char *value, u32 *parsed)
{
	network->waits_for_plc |= !strcasecmp(value, "plc");
	if (network->waits_for_plc ||
	    !setting_parse(CIA309_PARAM_AUTO_START, value, parsed))
		return NULL;
	return "must be manual, auto or plc";
}

const char *network_setting(struct reader *reader, const char *name,
			    const char *value)
{
	struct network_config *network = reader->target;
	unsigned int id = setting_by_name(name);
	const char *why;
	u32 parsed = 0;

	if (!id || id == CIA309_PARAM_INTERLOCK)
		return unknown_key;
	if (settings_have(&network->settings, id))
		return "the key is there twice";
	why = id == CIA309_PARAM_AUTO_START ?
		      parse_start(network, value, &parsed) :
		      setting_parse(id, value, &parsed);
	if (!why && id == CIA309_PARAM_NODE_ID && !parsed)
		why = "out of range";
	settings_put(&network->settings, id, parsed);
	return why;
}

const char *open_network(struct reader *reader, const char *suffix)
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
