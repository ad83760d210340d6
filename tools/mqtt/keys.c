// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A value's level of a topic. It follows from the value's own name and object, and never from
 * its place in the file. So a topic can go away, but cannot come to mean another value.
 */
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "mqtt/mirror.h"

#define LONGEST_LEVEL 200

/* MQTT 3.1.1, 1.5.3: a broker may hang up on controls and non-characters. "%" and "@" are our marks. */
static bool is_plain(u32 code)
{
	if (code < 0x80)
		return code >= ' ' && !strchr("/+#%@\x7f", code);
	return code >= 0xa0 && (code < 0xfdd0 || code > 0xfdef) &&
	       (code & 0xfffe) != 0xfffe;
}

void key_add_level(struct buf *out, const char *name)
{
	size_t start = out->len;

	while (*name && out->len - start < LONGEST_LEVEL) {
		u32 code = 0;
		size_t len = utf8_length((const u8 *)name, strlen(name), &code);

		if (len && is_plain(code))
			buf_add(out, name, len);
		else
			buf_printf(out, "%%%02X", (u8)*name);
		name += len && is_plain(code) ? len : 1;
	}
}

static void add_object(struct record record, struct buf *key)
{
	struct remote_value bit = record_find(record, "bit");

	buf_add_byte(key, '@');
	key_add_level(key, record_text(record, "object"));
	if (bit.text)
		buf_printf(key, ".%llu", bit.number);
	if (!strcmp(record_text(record, "direction"), "output"))
		buf_add_text(key, ".out");
}

/* Some of Sparkplug's hosts ignore the case. */
static bool repeats(const struct buf *keys, size_t count, size_t which)
{
	size_t i;

	for (i = 0; i < count; i++)
		if (i != which &&
		    !strcasecmp(buf_text(&keys[i]), buf_text(&keys[which])))
			return true;
	return false;
}

void keys_assign(struct buf *values, const struct record *records)
{
	struct value *value = (void *)values->data;
	size_t i, count = values->len / sizeof(*value);
	struct buf *names = must_alloc((count + 1) * sizeof(*names));

	for (i = 0; i < count; i++)
		key_add_level(&names[i], record_text(records[i], "name"));
	for (i = 0; i < count; i++) {
		struct buf key = { 0 };

		buf_add_text(&key, buf_text(&names[i]));
		if (!key.len || repeats(names, count, i))
			add_object(records[i], &key);
		value[i].key = must_copy(buf_text(&key));
		buf_free(&key);
	}
	for (i = 0; i < count; i++)
		buf_free(&names[i]);
	free(names);
}
