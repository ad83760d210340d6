// SPDX-License-Identifier: GPL-2.0-or-later
#include <ctype.h>
#include <float.h>
#include <math.h>
#include <resolv.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/pace.h"
#include "base/text.h"
#include "canopen/value.h"
#include "core/canopen.h"

static u64 largest(const struct type *type)
{
	return type->kind == KIND_BOOLEAN ? 1 : co_mask(8 * type->size);
}

static const char *parse_integer(const struct type *type, const char *word,
				 struct buf *data)
{
	s64 limit = largest(type) >> 1, as_signed = 0;
	const char *why;
	u64 bits = 0;

	if (type->kind == KIND_SIGNED) {
		why = parse_signed(word, -limit - 1, limit, &as_signed);
		bits = as_signed;
	} else {
		why = parse_unsigned(word, 0, largest(type), &bits);
	}
	buf_add_le(data, bits, type->size);
	return why;
}

union real {
	float r32;
	double r64;
	u32 bits32;
	u64 bits64;
};

static const char *parse_real(const struct type *type, const char *word,
			      struct buf *data)
{
	union real real;
	double value;
	char *end;

	if (strnlen(word, PACE_STEP) == PACE_STEP)
		return "too many digits";
	errno = 0;
	if (type->size == sizeof(float)) {
		value = real.r32 = strtof(word, &end);
		buf_add_le(data, real.bits32, type->size);
	} else {
		value = real.r64 = strtod(word, &end);
		buf_add_le(data, real.bits64, type->size);
	}
	if (end == word || *end || isspace((u8)*word))
		return "not a number";
	/* A subnormal number sets ERANGE too, but is a value. */
	return errno == ERANGE && (!value || isinf(value)) ? "out of range" :
							     NULL;
}

static const char *parse_days(const struct type *type, const char *day_word,
			      const char *ms_word, struct buf *data)
{
	u64 max = type->kind == KIND_TIME_OF_DAY ? CO_MS_PER_DAY - 1 :
						   CO_TIME_MS_MASK;
	u64 days = 0, ms = 0;
	const char *why;

	if (!ms_word)
		return "needs two numbers: days and milliseconds";
	why = parse_unsigned(day_word, 0, UINT16_MAX, &days) ?:
		      parse_unsigned(ms_word, 0, max, &ms);
	buf_add_le(data, days << 32 | ms, type->size);
	return why;
}

static const char *parse_string(const char *word, struct buf *data)
{
	size_t i;

	for (i = 0; word[i]; give_way_at(i++))
		if (iscntrl((u8)word[i]) && word[i] != '\t')
			return "has a control character: write it as hex";
	buf_add_paced(data, word, i);
	return NULL;
}

/* Takes whole groups of four, which in quotes may have spaces among them. */
static size_t take_groups(const char **word, char *groups)
{
	size_t len = 0, i;

	for (i = 0; **word && len < PACE_STEP; give_way_at(i++), ++*word)
		if (!isspace((u8) * *word))
			groups[len++] = **word;
	groups[len] = '\0';
	return len;
}

const char *value_parse_base64(const char *word, struct buf *data)
{
	char groups[PACE_STEP + 1];
	bool has_ended = false;
	size_t count;

	while ((count = take_groups(&word, groups))) {
		u8 bytes[PACE_STEP];
		int len = b64_pton(groups, bytes, sizeof(bytes));

		if (len < 0 || has_ended)
			return "not base64";
		has_ended = groups[count - 1] == '=';
		buf_add(data, bytes, len);
	}
	return NULL;
}

static const char *parse_unicode(const char *word, struct buf *data)
{
	size_t before = data->len;
	const char *why = value_parse_base64(word, data);

	if (!why && (data->len - before) % 2)
		return "a Unicode string has an even number of bytes";
	return why;
}

const char *value_parse_hex(struct words *words, bool takes_odd,
			    struct buf *data)
{
	const char *word, *at;
	size_t count = 0;

	while ((word = words_take(words))) {
		for (at = word; *at;) {
			bool is_lone = !at[1] && (at == word || takes_odd);
			int high = is_lone ? 0 : hex_digit(*at++);
			int low = hex_digit(*at++);

			if (high < 0 || low < 0)
				return "not pairs of hexadecimal digits";
			buf_add_byte(data, high << 4 | low);
			give_way_at(count++);
		}
	}
	return NULL;
}

const char *value_parse(const struct type *type, struct words *words,
			struct buf *data)
{
	const char *word = words->current;

	if (!word)
		return words->error ?: "missing";
	if (type->kind == KIND_BYTES_HEX)
		return value_parse_hex(words, false, data);
	words_take(words);

	switch (type->kind) {
	case KIND_REAL:
		return parse_real(type, word, data);
	case KIND_TIME_OF_DAY:
	case KIND_TIME_DIFFERENCE:
		return parse_days(type, word, words_take(words), data);
	case KIND_STRING:
		return parse_string(word, data);
	case KIND_UNICODE:
		return parse_unicode(word, data);
	case KIND_BYTES:
		return value_parse_base64(word, data);
	default:
		return parse_integer(type, word, data);
	}
}

double value_real(const struct type *type, const void *data)
{
	u64 bits = co_get_le(data, type->size);

	if (type->size == sizeof(float))
		return (union real){ .bits32 = bits }.r32;
	return (union real){ .bits64 = bits }.r64;
}

/* The fewest digits that read back as the same number. */
static void format_real(const struct type *type, double value, struct buf *out)
{
	bool single = type->size == sizeof(float);
	int digits = single ? FLT_DIG : DBL_DIG;
	char text[40];

	do
		snprintf(text, sizeof(text), "%.*g", digits, value);
	while (digits++ < DBL_DECIMAL_DIG && isfinite(value) &&
	       (single ? strtof(text, NULL) : strtod(text, NULL)) != value);
	buf_add_text(out, text);
}

void buf_add_quoted(struct buf *out, const char *text, size_t len)
{
	buf_add_byte(out, '"');
	while (len && !out->failed) {
		const char *quote = find_byte(text, '"', len);
		size_t part = quote ? (size_t)(quote + 1 - text) : len;

		buf_add_printable(out, text, part);
		if (quote)
			buf_add_byte(out, '"');
		if (len > PACE_STEP)
			give_way();
		text += part;
		len -= part;
	}
	buf_add_byte(out, '"');
}

void buf_add_pair(struct buf *out, const char *name, const char *text)
{
	buf_add_byte(out, ' ');
	buf_add_text(out, name);
	buf_add_byte(out, ' ');
	buf_add_quoted(out, text, strlen(text));
}

static void format_base64(const u8 *bytes, size_t len, struct buf *out)
{
	char text[4 * PACE_STEP + 1];

	while (len && !out->failed) {
		size_t part = min_t(size_t, len, 3 * PACE_STEP);

		buf_add(out, text, b64_ntop(bytes, part, text, sizeof(text)));
		bytes += part;
		len -= part;
		give_way();
	}
}

static void format_hex(const u8 *bytes, size_t len, struct buf *out)
{
	static const char digits[] = "0123456789ABCDEF";
	size_t i;

	for (i = 0; i < len && !out->failed; give_way_at(i++)) {
		char pair[] = { ' ', digits[bytes[i] >> 4],
				digits[bytes[i] & 15] };

		buf_add(out, pair + !i, sizeof(pair) - !i);
	}
}

void value_format(const struct type *type, const void *data, size_t len,
		  struct buf *out)
{
	u64 bits = co_get_le(data, type->size);
	unsigned int spare = 64 - 8 * type->size;
	const u8 *bytes = data;

	switch (type->kind) {
	case KIND_BOOLEAN:
	case KIND_UNSIGNED:
		buf_add_decimal(out, bits);
		break;
	case KIND_UNSIGNED_HEX:
		buf_printf(out, "0x%0*llX", 2 * type->size, bits);
		break;
	case KIND_SIGNED:
		buf_printf(out, "%lld", (s64)(bits << spare) >> spare);
		break;
	case KIND_REAL:
		format_real(type, value_real(type, data), out);
		break;
	case KIND_TIME_OF_DAY:
	case KIND_TIME_DIFFERENCE:
		buf_printf(out, "%llu %llu", bits >> 32,
			   bits & CO_TIME_MS_MASK);
		break;
	case KIND_STRING:
		/* Devices fill a string of fixed size with NULs. */
		while (len && !bytes[len - 1])
			give_way_at(len--);
		buf_add_quoted(out, data, len);
		break;
	case KIND_UNICODE:
	case KIND_BYTES:
		format_base64(bytes, len, out);
		break;
	case KIND_BYTES_HEX:
		format_hex(bytes, len, out);
		break;
	}
}

const char *value_parse_bare(const struct type *type, const char *text,
			     struct buf *data)
{
	struct buf copy = { 0 };
	struct words words;
	const char *why;

	if (type->kind == KIND_STRING || (!type->size && !*text)) {
		buf_add_text(data, text);
		return NULL;
	}
	buf_add(&copy, text, strlen(text) + 1);
	if (copy.failed)
		return "out of memory";
	words_init(&words, copy.data);
	why = value_parse(type, &words, data) ?: words.error;
	if (!why && words.current)
		why = "more than one value";
	buf_free(&copy);
	return why;
}
