// SPDX-License-Identifier: GPL-2.0-or-later
/* Where the dialect of CANopenNode's canopend reads and prints differently. */
#include <ctype.h>
#include <stdlib.h>

#include "base/pace.h"
#include "ascii/command.h"
#include "base/text.h"
#include "canopen/value.h"
#include "core/canopen.h"

static const char out_of_range[] = "out of range";

/* The ranges are given as the largest size of either sign. */
static const char *parse_integer(const char *word, u64 max_negative, u64 max,
				 u64 *bits)
{
	bool negative = *word == '-';
	char *end;
	u64 size;

	if (strnlen(word, PACE_STEP) == PACE_STEP)
		return "too many digits";
	word += negative || *word == '+';
	errno = 0;
	size = strtoull(word, &end, 0);
	*bits = negative ? -size : size;
	if (!isdigit((u8)*word) || *end)
		return "not a number";
	return errno || size > (negative ? max_negative : max) ? out_of_range :
								 NULL;
}

const char *canopend_parse_unsigned(const char *word, u64 max, u64 *value)
{
	return parse_integer(word, 0, max, value);
}

/* canopend takes u32 -1, u64 -1 and i32 0xFFFFFFFF for their bits, and b for u8. */
static const char *parse_number(const struct type *type, const char *word,
				struct buf *data)
{
	bool is_signed = type->kind == KIND_SIGNED;
	u64 all = co_mask(8 * type->size), bits = 0;
	const char *why = parse_integer(
		word, is_signed || type->size >= 4 ? all / 2 + 1 : 0,
		is_signed && type->size != 4 ? all / 2 : all, &bits);

	buf_add_le(data, bits, type->size);
	return why;
}

/* Quotes are doubled even in a word that is not in quotes. */
static void parse_string(const char *word, bool quoted, struct buf *data)
{
	for (; *word && !data->failed; word++) {
		give_way_at(data->len);
		buf_add_byte(data, *word);
		word += !quoted && word[0] == '"' && word[1] == '"';
	}
}

/* The padding is optional. */
static const char *parse_unpadded(const char *word, struct buf *data)
{
	struct buf padded = { .is_charged = true };
	size_t len, end;
	const char *why;

	for (len = 0; word[len] && word[len] != '=';)
		give_way_at(len++);
	for (end = len; word[end] == '=';)
		give_way_at(end++);
	if (word[end])
		return "not base64";
	buf_add_paced(&padded, word, len);
	buf_add(&padded, "===", -len % 4);
	why = value_parse_base64(buf_text(&padded), data);
	data->failed |= padded.failed;
	buf_free(&padded);
	return why;
}

const char *canopend_parse_value(const struct type *type, struct words *words,
				 struct buf *data)
{
	bool quoted = words->quoted;

	if (!words->current)
		return value_parse(type, words, data);

	switch (type->kind) {
	case KIND_BOOLEAN:
	case KIND_UNSIGNED:
	case KIND_UNSIGNED_HEX:
	case KIND_SIGNED:
		return parse_number(type, words_take(words), data);
	case KIND_STRING:
		parse_string(words_take(words), quoted, data);
		return NULL;
	case KIND_UNICODE:
	case KIND_BYTES:
		return parse_unpadded(words_take(words), data);
	case KIND_BYTES_HEX:
		return value_parse_hex(words, true, data);
	default:
		return value_parse(type, words, data);
	}
}

/* Without its CRs, no string can end the reply early. */
static void format_string(const char *text, size_t len, struct buf *out)
{
	size_t i;

	buf_add_byte(out, '"');
	for (i = 0; i < len && !out->failed; give_way_at(i++)) {
		if (text[i] == '"')
			buf_add_byte(out, '"');
		if (text[i] && text[i] != '\r')
			buf_add_byte(out, text[i]);
	}
	buf_add_byte(out, '"');
}

void canopend_format_value(const struct type *type, const void *data,
			   size_t len, struct buf *out)
{
	if (type->kind == KIND_STRING)
		format_string(data, len, out);
	else if (type->kind == KIND_REAL)
		buf_printf(out, "%g", value_real(type, data));
	else
		value_format(type, data, len, out);
}

void canopend_ignore_network(struct call *call)
{
	const struct gateway *gw = call->client->gw;

	if (gateway_has_several_networks(gw))
		return;
	call->network = CALL_DEFAULT;
	if (call->service == &service_set_network)
		call->arg[0] = gateway_next_network(gw, 0);
}
