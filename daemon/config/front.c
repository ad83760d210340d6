// SPDX-License-Identifier: GPL-2.0-or-later
/* The keys of [ascii] and [modbus]. */
#include <ctype.h>
#include <strings.h>

#include "base/text.h"
#include "config/reader.h"

static const char *dialect(struct reader *reader, const struct key *key,
			   const char *value)
{
	struct front_config *front = reader->target;
	const char *why = key_choice(reader, key, value);

	if (front->dialect == DIALECT_STRICT && !front->has_confirm)
		front->confirm = CONFIRM_NMT;
	return front->kind == FRONT_ASCII ? why : "only ASCII has dialects";
}

static const char *confirm(struct reader *reader, const struct key *key,
			   const char *value)
{
	((struct front_config *)reader->target)->has_confirm = true;
	return key_choice(reader, key, value);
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
	struct front_config *front = reader->target;

	return config_add_listener(front, value) ?:
						   config_allows_listener(
							   reader->config,
							   &front->listen[front->listen_count - 1]);
}

static const char *allow(struct reader *reader, const struct key *key,
			 const char *value)
{
	struct front_config *front = reader->target;

	return access_add(&front->allow, value);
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

#define FRONT(field, low, high) \
	offsetof(struct front_config, field), .min = (low), .max = (high)

const struct key front_keys[] = {
	{ "listen", listener, .repeats = true },
	{ "allow", allow, .repeats = true },
	{ "default_network", key_number,
	  FRONT(default_network, 1, CIA309_MAX_NETWORKS) },
	{ "default_node", key_number, FRONT(default_node, 1, CIA309_MAX_NODE) },
	{ "sdo_block", key_yes_or_no, FRONT(sdo_block, 0, 1) },
	{ "keep_defaults", key_yes_or_no, FRONT(keep_defaults, 0, 1) },
	{ "broadcast_to_self", key_yes_or_no, FRONT(broadcast_to_self, 0, 1) },
	{ "dialect", dialect, FRONT(dialect, 0, DIALECT_CANOPEND),
	  .words = { "default", "strict", "canopend",
		     "must be default, strict or canopend" } },
	{ "confirm", confirm, FRONT(confirm, 0, CONFIRM_ALL),
	  .words = { "none", "nmt", "all", "must be none, nmt or all" } },
	{ "offline_timeout", .parse = offline_timeout },
	{ "offline_action", .parse = offline_action },
	{ "slave_address", key_number, FRONT(slave_address, 1, 247) },
	{ "parity", parity, FRONT(parity, 0, 'Z') },
	{ "local_echo", key_yes_or_no, FRONT(local_echo, 0, 1) },
	{ "acknowledge_after", key_milliseconds,
	  FRONT(acknowledge_ms, 0, 3600000) },
	{ "transfer_timeout", key_milliseconds,
	  FRONT(transfer_timeout_ms, 1, CIA309_SDO_HOLD_MS) },
	{ 0 }
};

struct front_config *add_front(struct config *config, enum front_kind kind)
{
	struct front_config *front = &config->fronts[config->front_count++];

	front->kind = kind;
	front->confirm = kind == FRONT_MODBUS ? CONFIRM_ALL : CONFIRM_NONE;
	front->acknowledge_ms = 1000;
	front->slave_address = 1;
	front->transfer_timeout_ms = CIA309_SDO_HOLD_MS;
	return front;
}

const struct front_config *config_find_front(const struct config *config,
					     const struct front_config *like)
{
	const struct front_config *front;

	for (front = config->fronts;
	     front < config->fronts + config->front_count; front++)
		if (front->kind == like->kind &&
		    !strcasecmp(front->name, like->name))
			return front;
	return NULL;
}

const char *open_front(struct reader *reader, const char *suffix)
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
