// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding an entry by its number or its name, and the list that has it. */
#include <stdlib.h>
#include <strings.h>

#include "base/text.h"
#include "device/indices.h"
#include "eds/eds.h"

static int compare_key(const void *key, const void *member)
{
	const struct eds_entry *entry = member;

	return *(const int *)key - (entry->index << 8 | entry->subindex);
}

const struct eds_entry *eds_find(const struct eds *eds, u16 index, u8 subindex)
{
	int key = index << 8 | subindex;

	if (!eds || !eds->count)
		return NULL;
	return bsearch(&key, eds->entries, eds->count, sizeof(*eds->entries),
		       compare_key);
}

/* Returns what follows a hexadecimal number of at most @max; NULL for none. */
static const char *take_hex(const char *text, unsigned long max,
			    unsigned long *value)
{
	char *end;

	if (hex_digit(*text) < 0)
		return NULL;
	*value = strtoul(text, &end, 16);
	return *value <= max ? end : NULL;
}

bool parse_object(const char *text, u16 *index, u8 *subindex)
{
	unsigned long first = 0, second = 0;
	const char *rest = take_hex(text, UINT16_MAX, &first);

	if (rest && *rest == ':')
		rest = take_hex(rest + 1, UINT8_MAX, &second);
	*index = first;
	*subindex = second;
	return rest && !*rest;
}

static bool has_name(const struct eds_entry *entry, const char *text)
{
	size_t len = entry->parent ? strlen(entry->parent) : 0;

	return !strcasecmp(entry->name, text) ||
	       (len && !strncasecmp(entry->parent, text, len) &&
		text[len] == '.' && !strcasecmp(entry->name, text + len + 1));
}

const char *eds_look_up(const struct eds *eds, const char *text,
			const struct eds_entry **found)
{
	const struct eds_entry *entry;
	u8 subindex;
	u16 index;

	/* A name such as Feed is a number too. */
	*found = parse_object(text, &index, &subindex) ?
			 eds_find(eds, index, subindex) :
			 NULL;
	if (*found)
		return NULL;
	for_each_eds_entry(entry, eds) {
		if (!has_name(entry, text))
			continue;
		if (*found)
			return "several objects have that name: give the number";
		*found = entry;
	}
	return *found ? NULL : "the EDS has no such object";
}

void eds_format_name(const struct eds_entry *entry, struct buf *out)
{
	if (entry->parent && *entry->parent) {
		buf_add_printable(out, entry->parent, strlen(entry->parent));
		buf_add_byte(out, '.');
	}
	buf_add_printable(out, entry->name, strlen(entry->name));
}

const char *const eds_list_names[EDS_LISTS] = {
	[EDS_MANDATORY] = "MandatoryObjects",
	[EDS_OPTIONAL] = "OptionalObjects",
	[EDS_MANUFACTURER] = "ManufacturerObjects",
};

enum eds_list eds_list_of(u16 index)
{
	if (index <= INDEX_ERROR_REGISTER || index == INDEX_IDENTITY)
		return EDS_MANDATORY;
	return index >= 0x2000 && index < 0x6000 ? EDS_MANUFACTURER :
						   EDS_OPTIONAL;
}
