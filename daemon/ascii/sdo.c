// SPDX-License-Identifier: GPL-2.0-or-later
/* The text of SDO commands. */
#include "ascii/command.h"
#include "canopen/value.h"

#define LONGEST_NAME 1024
#define DEFAULT_PART 3072

static bool take_type(struct call *call, struct words *words)
{
	const char *word = words_take(words);

	if (!word)
		return missing(call, words, "type");
	SDO(call)->type = type_by_name(word);
	return SDO(call)->type ||
	       call_set_error(call, ERROR_SYNTAX, "unknown type " ECHO, word);
}

bool parse_read(struct call *call, struct words *words)
{
	if (words->current)
		return take_type(call, words);
	SDO(call)->type = type_by_name("hex");
	return true;
}

void format_read(const struct call *call, struct buf *out)
{
	(speaks(call, DIALECT_CANOPEND) ? canopend_format_value : value_format)(
		SDO(call)->type, buf_text(&call->data), call->data.len, out);
}

bool parse_write(struct call *call, struct words *words)
{
	const char *why;

	if (!take_type(call, words))
		return false;
	why = words->canopend ?
		      canopend_parse_value(SDO(call)->type, words,
					   &call->data) :
		      value_parse(SDO(call)->type, words, &call->data);
	return !why || call_set_error(call, ERROR_SYNTAX, "%s value: %s",
				      SDO(call)->type->name, why);
}

bool parse_read_at(struct call *call, struct words *words)
{
	if (!take_number(call, words, "offset", CIA309_SDO_MAX_SIZE,
			 &SDO(call)->offset) ||
	    !take_number(call, words, "length", CIA309_SDO_MAX_SIZE,
			 &SDO(call)->length) ||
	    !parse_read(call, words))
		return false;
	SDO(call)->partial = SDO(call)->length;
	return !SDO(call)->type->size ||
	       call_set_error(call, ERROR_SYNTAX,
			      "only strings and domains have parts");
}

bool parse_write_at(struct call *call, struct words *words)
{
	return take_number(call, words, "offset", CIA309_SDO_MAX_SIZE,
			   &SDO(call)->offset) &&
	       parse_write(call, words);
}

void format_read_all(const struct call *call, struct buf *out)
{
	struct uploaded_entry entry;
	size_t at = 0;

	while (at < call->data.len) {
		const char *value = call->data.data + at + sizeof(entry);
		bool has_spaces;

		memcpy(&entry, call->data.data + at, sizeof(entry));
		has_spaces = entry.type->kind == KIND_BYTES_HEX ||
			     entry.type->kind == KIND_TIME_OF_DAY ||
			     entry.type->kind == KIND_TIME_DIFFERENCE ||
			     (!entry.len && entry.type->kind != KIND_STRING);
		buf_printf(out, "%s%u ", at ? " " : "", entry.subindex);
		if (entry.abort_code) {
			buf_printf(out, "abort:0x%08X", entry.abort_code);
		} else {
			buf_add_text(out, has_spaces ? "\"" : "");
			value_format(entry.type, value, entry.len, out);
			buf_add_text(out, has_spaces ? "\"" : "");
		}
		at += sizeof(entry) + entry.len;
	}
}

/* Only the first part names the object. */
static bool take_first(struct call *call, struct words *words)
{
	SDO(call)->part.first = true;
	return take_number(call, words, "index", UINT16_MAX,
			   &call->arg[ARG_INDEX]) &&
	       take_number(call, words, "subindex", UINT8_MAX,
			   &call->arg[ARG_SUBINDEX]);
}

static bool take_counter(struct call *call, struct words *words)
{
	u32 counter;

	if (!take_number(call, words, "counter", UINT8_MAX, &counter))
		return false;
	SDO(call)->part.counter = counter;
	return true;
}

static bool take_part_size(struct call *call, struct words *words)
{
	SDO(call)->length = DEFAULT_PART;
	if (words->current &&
	    !take_number(call, words, "bytes", MAX_PART, &SDO(call)->length))
		return false;
	return SDO(call)->length ||
	       call_set_error(call, ERROR_SYNTAX,
			      "a part has at least one byte");
}

bool parse_upload(struct call *call, struct words *words)
{
	return take_first(call, words) && take_part_size(call, words);
}

bool parse_upload_next(struct call *call, struct words *words)
{
	return take_counter(call, words) && take_part_size(call, words);
}

void format_part(const struct call *call, struct buf *out)
{
	buf_printf(out, "%u %s %u ", SDO(call)->part.counter,
		   SDO(call)->part.last ? "last" : "more",
		   SDO(call)->part.total);
	value_format(type_by_name("d"), buf_text(&call->data), call->data.len,
		     out);
	if (!call->data.len)
		buf_add_text(out, "\"\"");
}

static bool take_part(struct call *call, struct words *words)
{
	const char *word = words_take(words);

	SDO(call)->part.last = word_matches(word, "last");
	if (!SDO(call)->part.last && !word_matches(word, "more"))
		return call_set_error(call, ERROR_SYNTAX, "needs more or last");
	return parse_write(call, words);
}

bool parse_download(struct call *call, struct words *words)
{
	return take_first(call, words) &&
	       take_number(call, words, "total", UINT32_MAX,
			   &SDO(call)->part.total) &&
	       take_part(call, words);
}

bool parse_download_next(struct call *call, struct words *words)
{
	return take_counter(call, words) && take_part(call, words);
}

bool parse_name(struct call *call, struct words *words)
{
	const char *name = words_take(words);

	if (!name)
		return missing(call, words, "name");
	if (strlen(name) > LONGEST_NAME)
		return call_set_error(call, ERROR_SYNTAX,
				      "the name is too long");
	buf_add_text(&call->data, name);
	return true;
}
