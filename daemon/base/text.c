// SPDX-License-Identifier: GPL-2.0-or-later
#include <strings.h>

#include "base/text.h"

static const char not_a_number[] = "not a number";
static const char out_of_range[] = "out of range";

int hex_digit(char c)
{
	switch (c) {
	case '0' ... '9':
		return c - '0';
	case 'a' ... 'f':
		return c - 'a' + 10;
	case 'A' ... 'F':
		return c - 'A' + 10;
	default:
		return -1;
	}
}

static const char *parse_digits(const char *text, size_t len, u64 *value)
{
	bool padded = text[0] == '0';
	const char *end = text + len;
	bool overflow = false;
	int base = 10;

	if (len > 2 && padded && (text[1] == 'x' || text[1] == 'X')) {
		base = 16;
		text += 2;
	}
	if (!len)
		return not_a_number;

	for (*value = 0; text < end; text++) {
		int digit = hex_digit(*text);

		if (digit < 0 || digit >= base)
			return not_a_number;
		overflow |= __builtin_mul_overflow(*value, base, value);
		overflow |= __builtin_add_overflow(*value, digit, value);
	}
	if (overflow)
		return out_of_range;
	/* 010 is eight to a C programmer and ten to everybody else. */
	if (base == 10 && padded && *value > 7)
		return "a leading zero could mean octal: leave it out";
	return NULL;
}

static const char *parse_sign_and_size(const char *text, bool *negative,
				       u64 *size)
{
	*negative = *text == '-';
	if (*text == '-' || *text == '+')
		text++;
	return parse_digits(text, strlen(text), size);
}

const char *parse_unsigned(const char *text, u64 min, u64 max, u64 *value)
{
	bool negative;
	const char *why = parse_sign_and_size(text, &negative, value);

	if (!why && ((negative && *value) || *value < min || *value > max))
		return out_of_range;
	return why;
}

const char *parse_signed(const char *text, s64 min, s64 max, s64 *value)
{
	bool negative;
	u64 size = 0;
	const char *why = parse_sign_and_size(text, &negative, &size);

	if (why)
		return why;
	if (size > (u64)INT64_MAX + negative)
		return out_of_range;
	*value = (s64)(negative ? -size : size);
	return *value < min || *value > max ? out_of_range : NULL;
}

const char *parse_duration(const char *text, u64 *ns)
{
	static const struct {
		const char *name;
		u64 ns;
	} units[] = {
		{ "us", NSEC_PER_USEC },
		{ "ms", NSEC_PER_MSEC },
		{ "s", NSEC_PER_SEC },
	};
	size_t i, digits = strspn(text, "0123456789");
	const char *unit = text + digits + strspn(text + digits, " \t");
	const char *why = parse_digits(text, digits, ns);

	if (why || (!*ns && !*unit))
		return why;
	for (i = 0; i < ARRAY_SIZE(units); i++)
		if (!strcasecmp(unit, units[i].name))
			return __builtin_mul_overflow(*ns, units[i].ns, ns) ?
				       out_of_range :
				       NULL;
	return "needs a whole number and a unit, such as 500us, 100ms or 2s";
}

const char *parse_time(const char *text, u64 unit_ns, u64 *count)
{
	const char *why = parse_duration(text, count);

	if (why)
		return why;
	if (*count % unit_ns)
		return unit_ns == NSEC_PER_MSEC ?
			       "not a whole number of milliseconds" :
			       "not a multiple of 100us";
	*count /= unit_ns;
	return NULL;
}

const char *parse_bitrate(const char *text, u32 *bitrate)
{
	size_t digits = strspn(text, "0123456789");
	const char *unit = text + digits + strspn(text + digits, " \t");
	u32 factor = !*unit		    ? 1 :
		     !strcasecmp(unit, "k") ? 1000 :
		     !strcasecmp(unit, "m") ? 1000000 :
					      0;
	u64 number = 0;

	if (parse_digits(text, digits, &number) || number > 1000000 ||
	    number * factor < 5000 || number * factor > 1000000)
		return "a bit rate is from 5k to 1M, such as 500k";
	*bitrate = number * factor;
	return NULL;
}

const char *parse_boolean(const char *text, bool *value)
{
	static const char *const words[] = { "no",    "yes",  "off", "on",
					     "false", "true", "0",   "1" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(words); i++) {
		if (!strcasecmp(text, words[i])) {
			*value = i % 2;
			return NULL;
		}
	}
	return "must be yes or no";
}

/* The length of the printable UTF-8 character at @text, or 0. */
static size_t printable_length(const u8 *text, size_t left)
{
	static const u32 smallest[] = { [2] = 0xa0, 0x800, 0x10000 };
	size_t i, len = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;
	u32 code = text[0] & 0x7f >> len;

	if (text[0] < 0x80)
		return text[0] >= ' ' && text[0] != 0x7f;
	if (text[0] < 0xc0 || text[0] > 0xf4 || len > left)
		return 0;
	for (i = 1; i < len; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < smallest[len] || code > 0x10ffff ||
	    (code >= 0xd800 && code <= 0xdfff))
		return 0;
	/* Line separators, and marks that turn the direction of writing. */
	if ((code >= 0x2028 && code <= 0x202e) ||
	    (code >= 0x2066 && code <= 0x2069))
		return 0;
	return len;
}

void buf_add_printable(struct buf *buf, const void *text, size_t len)
{
	const u8 *bytes = text;

	while (len) {
		size_t step = printable_length(bytes, len);

		if (step)
			buf_add(buf, bytes, step);
		else
			buf_printf(buf, "\\x%02X", *bytes);
		bytes += step ?: 1;
		len -= step ?: 1;
	}
}
