// SPDX-License-Identifier: GPL-2.0-or-later
/* Values as an EDS spells them. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "canopen/value.h"
#include "base/text.h"
#include "core/canopen.h"
#include "eds/eds.h"

#define BLANKS " \t"

static const char *take_node_id(const char *text)
{
	static const char *const spellings[] = { "$(NODEID)", "${NODEID}",
						 "$NODEID",   "$NODE_ID",
						 "$NODE-ID",  "$NODE ID",
						 "NODEID" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(spellings); i++)
		if (!strncasecmp(text, spellings[i], strlen(spellings[i])))
			return text + strlen(spellings[i]);
	return NULL;
}

/* As elsewhere; but a leading zero means octal, as in C, and 5.0 is a whole number. */
static const char *take_term(const char *text, u64 *value)
{
	bool is_octal = *text == '0' &&
			strspn(text, "01234567") == strspn(text, "0123456789_");
	struct literal literal;

	if (take_literal(&text, is_octal ? 8 : 10, &literal))
		return NULL;
	*value = literal.value;
	/* Three zeros could be thousands. */
	if ((*text == '.' || *text == ',') && strspn(text + 1, "0") != 3)
		return text + 1 + strspn(text + 1, "0");
	return text;
}

const char *eds_integer(const char *text, u8 node, u64 *value, bool *negative)
{
	u64 sums[2] = { 0 };

	do {
		bool subtracts = *text == '-';
		const char *end;
		u64 term = node;

		text += subtracts || *text == '+';
		text += strspn(text, BLANKS);
		end = take_node_id(text) ?: take_term(text, &term);
		if (!end || __builtin_add_overflow(sums[subtracts], term,
						   &sums[subtracts]))
			return "not a number";
		text = end + strspn(end, BLANKS);
	} while (*text == '+' || *text == '-');

	*negative = sums[1] > sums[0];
	*value = sums[0] - sums[1];
	return *text ? "not a number" : NULL;
}

static bool is_bit_pattern(const char *text)
{
	struct literal literal;

	return tolower((u8)text[strlen(text) - !!*text]) == 'h' ||
	       (!take_literal(&text, 10, &literal) &&
		(literal.base == 16 || literal.base == 2));
}

static const char *add_integer(const struct type *type, const char *text,
			       u8 node, struct buf *out)
{
	u64 value = !strcasecmp(text, "true"), most = co_mask(8 * type->size);
	bool negative = false, is_signed = type->kind == KIND_SIGNED;
	const char *why = NULL;

	if (type->kind != KIND_BOOLEAN ||
	    (!value && strcasecmp(text, "false") != 0))
		why = eds_integer(text, node, &value, &negative);
	if (why)
		return why;

	/* A signed value in hexadecimal or binary is its bit pattern. */
	if (type->kind == KIND_BOOLEAN)
		most = 1;
	else if (is_signed && (negative || !is_bit_pattern(text)))
		most >>= 1;
	if (negative ? !is_signed || ~value > most || (s64)value >= 0 :
		       value > most)
		return "out of the range of its type";
	buf_add_le(out, value, type->size);
	return NULL;
}

static const char *add_real(const struct type *type, const char *text,
			    struct buf *out)
{
	char copy[64], *end;
	double real;
	float single;

	if (!strncasecmp(text, "0x", 2))
		return add_integer(type, text, 0, out);
	if (strlen(text) >= sizeof(copy))
		return "not a number";
	end = strchr(strcpy(copy, text), ',');
	if (end)
		*end = '.';

	real = strtod(copy, &end);
	single = strtof(copy, NULL);
	if (*end || end == copy)
		return "not a number";
	if (!isfinite(type->size == sizeof(single) ? single : real))
		return "out of the range of its type";
	buf_add(out, type->size == sizeof(single) ? (void *)&single : &real,
		type->size);
	return NULL;
}

static const char *add_bytes(const char *text, struct buf *out)
{
	if (!strcmp(text, "0"))
		return NULL;
	if (!strncasecmp(text, "0x", 2))
		text += 2;
	for (; *text; text += 2 + strspn(text + 2, BLANKS)) {
		if (hex_digit(text[0]) < 0 || hex_digit(text[1]) < 0)
			return "not pairs of hexadecimal digits";
		buf_add_byte(out, hex_digit(text[0]) << 4 | hex_digit(text[1]));
	}
	return NULL;
}

static const char *add_unicode(const u8 *text, struct buf *out)
{
	while (*text) {
		unsigned int more = (*text >= 0xc0) + (*text >= 0xe0);
		u32 point = *text & (more ? 0x3f >> more : 0x7f);

		if (*text++ >= 0xf0)
			return "a character that has more than 16 bits";
		for (; more && *text; more--)
			point = point << 6 | (*text++ & 0x3f);
		buf_add_le(out, point, 2);
	}
	return NULL;
}

const char *eds_value(const struct type *type, const char *text, u8 node,
		      struct buf *out)
{
	switch (type->kind) {
	case KIND_REAL:
		return add_real(type, text, out);
	case KIND_STRING:
		buf_add_text(out, text);
		return NULL;
	case KIND_UNICODE:
		return add_unicode((const u8 *)text, out);
	default:
		return type->size ? add_integer(type, text, node, out) :
				    add_bytes(text, out);
	}
}

static u64 bits_of(const struct type *type, const char *text, u8 node)
{
	struct buf bytes = { 0 };
	u64 bits = 0;

	if (text && type->size && !eds_value(type, text, node, &bytes))
		bits = co_get_le((const u8 *)bytes.data, bytes.len);
	buf_free(&bytes);
	return bits;
}

u64 eds_number(const struct eds_entry *entry, u8 node)
{
	return entry ? bits_of(entry->type, entry->value ?: entry->initial,
			       node) :
		       0;
}

/* A tool saves a sum with $NODEID as its result, which holds for one node only. */
const char *eds_first_value(const struct eds_entry *entry)
{
	bool follows_node = bits_of(entry->type, entry->initial, 1) !=
			    bits_of(entry->type, entry->initial, 2);

	return entry->access & EDS_WRITE || follows_node || !entry->value ?
		       entry->initial :
		       entry->value;
}

u64 eds_first_number(const struct eds_entry *entry, u8 node)
{
	return entry ? bits_of(entry->type, eds_first_value(entry), node) : 0;
}

/* An unsigned number that is in the same order as the values are. */
static u64 rank_of(const struct type *type, u64 bits)
{
	u64 sign = 1ULL << (8 * type->size - 1);

	if (type->kind == KIND_REAL)
		return bits & sign ? sign - (bits ^ sign) : sign + bits;
	return type->kind == KIND_SIGNED ? bits ^ sign : bits;
}

int eds_compare_limits(const struct eds_entry *entry, u8 node,
		       const void *bytes)
{
	const struct type *type = entry->type;
	u64 low, high, value;

	if (!type->size)
		return 0;
	low = entry->low ? rank_of(type, bits_of(type, entry->low, node)) : 0;
	high = entry->high ? rank_of(type, bits_of(type, entry->high, node)) :
			     U64_MAX;
	value = rank_of(type, co_get_le(bytes, type->size));

	/* Editors write 0 and 0, or 0 and FFFFh of a signed type, for no limits. */
	if (low >= high)
		return 0;
	return (value > high) - (value < low);
}

const char *eds_access_name(const struct eds_entry *entry)
{
	return entry->access == EDS_READ  ? "ro" :
	       entry->access == EDS_WRITE ? "wo" :
					    "rw";
}

/* The same value reads the same, however the file spells it. */
void eds_format_value(const struct eds_entry *entry, const char *text,
		      struct buf *out)
{
	struct buf bytes = { 0 }, next = { 0 };
	const char *why = eds_value(entry->type, text, 0, &bytes);

	if (why || bytes.failed) {
		buf_add_printable(out, text, strlen(text));
	} else {
		if (!eds_value(entry->type, text, 1, &next) && next.len &&
		    memcmp(bytes.data, next.data, next.len) != 0)
			buf_add_text(out, "$NODEID+");
		value_format(entry->type, buf_text(&bytes), bytes.len, out);
	}
	buf_free(&bytes);
	buf_free(&next);
}
