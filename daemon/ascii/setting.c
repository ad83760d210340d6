// SPDX-License-Identifier: GPL-2.0-or-later
/* The text of the commands that configure the gateway. */
#include "canopen/value.h"
#include "ascii/command.h"
#include "canopen/setting.h"
#include "store/store.h"

void format_version(const struct call *call, struct buf *out)
{
	buf_printf(out, "%u %u %u.%02u %u %u %u.%02u %u.%02u", call->arg[1],
		   call->arg[2], call->arg[3] >> 16, call->arg[3] & 0xffff,
		   call->arg[4], call->arg[0], GATEWAY_PROTOCOL_VERSION >> 8,
		   GATEWAY_PROTOCOL_VERSION & 0xff,
		   GATEWAY_IMPLEMENTATION_CLASS >> 8,
		   GATEWAY_IMPLEMENTATION_CLASS & 0xff);
}

bool parse_sync(struct call *call, struct words *words)
{
	return !words->current ||
	       take_number(call, words, "overflow", CIA309_PDO_SYNC_MAX,
			   &call->arg[1]);
}

bool parse_setting(struct call *call, struct words *words)
{
	const char *name = words_take(words);

	if (!name)
		return missing(call, words, "name");
	call->arg[0] = setting_by_name(name);
	return call->arg[0] || call_set_error(call, ERROR_SYNTAX,
					      "unknown setting " ECHO, name);
}

bool parse_setting_value(struct call *call, struct words *words)
{
	const char *value, *why;

	if (!parse_setting(call, words))
		return false;
	value = words_take(words);
	if (!value)
		return missing(call, words, "value");
	why = setting_parse(call->arg[0], value, &call->arg[1]);
	return !why ||
	       call_set_error(call, ERROR_SYNTAX, ECHO ": %s", value, why);
}

void format_setting(const struct call *call, struct buf *out)
{
	setting_format(call->arg[0], call->arg[1], out);
}

bool parse_switch(struct call *call, struct words *words)
{
	const char *word = words_take(words);

	call->arg[0] = word_matches(word, "enable");
	return call->arg[0] || word_matches(word, "disable") ||
	       call_set_error(call, ERROR_SYNTAX, "needs enable or disable");
}

bool parse_init(struct call *call, struct words *words)
{
	call->arg[0] = BITRATE_KEEP;
	return !words->current ||
	       take_number(call, words, "bitrate", UINT8_MAX, &call->arg[0]);
}

bool parse_cob(struct call *call, struct words *words)
{
	return !words->current ||
	       take_number(call, words, "cob", ~CO_COB_CONTROL, &call->arg[0]);
}

bool parse_parts(struct call *call, struct words *words)
{
	const char *word = words_take(words);
	unsigned int part;

	call->arg[0] = word ? 0 : STORE_ALL;
	for (part = 0; part < STORE_PARTS; part++)
		if (word_matches(word, store_part_names[part]))
			call->arg[0] = BIT(part);
	return call->arg[0] ||
	       call_set_error(call, ERROR_SYNTAX,
			      "needs CFG, PDO, SDO, NMT or nothing");
}

void format_export(const struct call *call, struct buf *out)
{
	value_format(type_by_name("d"), buf_text(&call->data), call->data.len,
		     out);
}

bool parse_import(struct call *call, struct words *words)
{
	const char *why;

	call->arg[0] = word_matches(words->current, "force");
	if (call->arg[0])
		words_take(words);
	why = value_parse(type_by_name("d"), words, &call->data);
	return !why || call_set_error(call, ERROR_SYNTAX, "the state: %s", why);
}

bool parse_reload(struct call *call, struct words *words)
{
	for (;; words_take(words)) {
		if (word_matches(words->current, "dry_run"))
			call->arg[0] |= RELOAD_DRY_RUN;
		else if (word_matches(words->current, "force"))
			call->arg[0] |= RELOAD_FORCE;
		else
			return true;
	}
}
