// SPDX-License-Identifier: GPL-2.0-or-later
#include <strings.h>

#include "base/pace.h"
#include "base/text.h"

#define CHARACTERS_PER_STEP 128
#define SEARCH_STEP (16 * PACE_STEP)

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

size_t utf8_length(const u8 *text, size_t left, u32 *code)
{
	static const u32 smallest[] = { [2] = 0x80, 0x800, 0x10000 };
	size_t i, len = text[0] >= 0xf0 ? 4 : text[0] >= 0xe0 ? 3 : 2;

	*code = text[0];
	if (text[0] < 0x80)
		return 1;
	if (text[0] < 0xc0 || text[0] > 0xf4 || len > left)
		return 0;
	*code &= 0x7f >> len;
	for (i = 1; i < len; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (text[i] & 0x3f);
	}
	if (*code < smallest[len] || *code > 0x10ffff ||
	    (*code >= 0xd800 && *code <= 0xdfff))
		return 0;
	return len;
}

/* The length of the printable UTF-8 character at @text, or 0. */
static size_t printable_length(const u8 *text, size_t left)
{
	u32 code;
	size_t len = utf8_length(text, left, &code);

	if (code < ' ' || (code >= 0x7f && code < 0xa0))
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
	size_t count = 0;

	while (len && !buf->failed) {
		size_t step = 0;

		while (step < len && step < CHARACTERS_PER_STEP &&
		       bytes[step] >= ' ' && bytes[step] <= '~')
			step++;
		step = step ?: printable_length(bytes, len);
		count += step ?: 1;
		if (count >= CHARACTERS_PER_STEP) {
			count = 0;
			give_way();
		}
		if (step)
			buf_add(buf, bytes, step);
		else
			buf_printf(buf, "\\x%02X", *bytes);
		bytes += step ?: 1;
		len -= step ?: 1;
	}
}

char *find_byte(const char *text, char byte, size_t len)
{
	for (; len > SEARCH_STEP; len -= SEARCH_STEP, text += SEARCH_STEP) {
		char *found = memchr(text, byte, SEARCH_STEP);

		if (found)
			return found;
		give_way();
	}
	return memchr(text, byte, len);
}
