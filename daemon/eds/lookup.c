// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding an entry by its number or its name, and the list that has it. */
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/digest.h"
#include "base/text.h"
#include "canopen/indices.h"
#include "eds/eds.h"

#define USUAL_MAPPING_ENTRIES 8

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

u8 eds_unlisted_room(const struct eds *eds, u16 index)
{
	const struct eds_entry *count = eds_find(eds, index, 0), *entry;
	u64 listed = 0, room = USUAL_MAPPING_ENTRIES;
	bool negative;

	if (!count || !is_pdo_mapping(index) || !(count->access & EDS_WRITE))
		return 0;
	for (entry = count + 1;
	     entry < eds->entries + eds->count && entry->index == index;
	     entry++)
		if (entry->subindex != ++listed || !(entry->access & EDS_WRITE))
			return 0;
	/* A limit beyond what a PDO can have is only that of the type. */
	if (count->high && (eds_integer(count->high, 0, &room, &negative) ||
			    room > CIA309_PDO_ENTRIES))
		room = USUAL_MAPPING_ENTRIES;
	return listed < room && (listed == eds_first_number(count, 1) ||
				 listed == eds_number(count, 1)) ?
		       room :
		       0;
}

static const char no_number[] = "not the number of an object";
const char eds_several_objects[] =
	"several objects have that name: give the number";

/* 1018:01 or 0x1018:0x01, in which all is hexadecimal beyond doubt. */
static bool is_basic(const char *text)
{
	return !text[strspn(text, "0123456789abcdefABCDEFxX:")];
}

/* Only "sub" may have blanks around it: in "2000 .5", the rest is a value. */
static bool take_sub(const char **text)
{
	const char *rest = *text + strspn(*text, " \t");

	if (!take_prefix(&rest, "sub"))
		return false;
	*text = rest + strspn(rest, " \t");
	return true;
}

static const char *read_object(const char *text, u16 *index, u8 *subindex)
{
	struct literal first, second = { 0 };
	bool is_hexadecimal = is_basic(text);
	const char *rest = text, *digits;

	if (take_literal(&rest, 16, &first))
		return no_number;
	/* "Beach" and "CH.1" are names. */
	if (!is_basic(text) && (first.value < FIRST_DATA_OBJECT ||
				is_plain_word(text, rest - text)))
		return no_number;
	digits = rest;
	if (*rest) {
		if (take_sub(&rest))
			is_hexadecimal |= rest == digits + strlen("sub");
		else if (!strchr(":./", *rest++))
			return no_number;
		digits = rest;
		if (take_literal(&rest, 16, &second) || *rest)
			return no_number;
	}
	if (first.value > UINT16_MAX || second.value > UINT8_MAX)
		return isdigit((u8)*text) ?
			       "an index is hexadecimal up to FFFF, and a sub-index up to FF" :
			       no_number;
	/* Makers differ on 6041.10, and in a PLC's 16#6041:10 it is ten. */
	if (!is_hexadecimal && !second.base && second.value > 9 &&
	    !digits[strspn(digits, "0123456789_")])
		return "the sub-index could be decimal or hexadecimal: give it in hexadecimal with an h, such as 0Ah or 10h";
	*index = first.value;
	*subindex = second.value;
	return NULL;
}

bool parse_object(const char *text, u16 *index, u8 *subindex)
{
	return !read_object(text, index, subindex);
}

const char *object_mistake(const char *text)
{
	u8 subindex;
	u16 index;
	const char *why = read_object(text, &index, &subindex);

	return why == no_number ? NULL : why;
}

/* Nobody can see whether a space in a name is a no-break one. */
static int take_character(const char **text)
{
	if (**text == '\xc2' && take_prefix(text, "\u00a0"))
		return ' ';
	return tolower((u8) * (*text)++);
}

/* What follows @name in @text; NULL if that does not start with it. */
static const char *after_name(const char *text, const char *name)
{
	while (*name)
		if (take_character(&name) != take_character(&text))
			return NULL;
	return text;
}

static bool is_name(const char *text, const char *name)
{
	text = after_name(text, name);
	return text && !*text;
}

static bool has_name(const struct eds_entry *entry, const char *text)
{
	const char *rest = entry->parent && *entry->parent ?
				   after_name(text, entry->parent) :
				   NULL;

	return is_name(text, entry->name) ||
	       (rest && *rest == '.' && is_name(rest + 1, entry->name));
}

struct name {
	u32 hash, entry;
};

static u64 hash_text(u64 hash, const char *text)
{
	while (*text)
		hash = digest_add(hash, &(u8){ take_character(&text) }, 1);
	return hash;
}

static int compare_hash(const void *item, u32 hash)
{
	return ((const struct name *)item)->hash < hash ? -1 : 0;
}

static int by_hash(const void *first, const void *second)
{
	const struct name *a = first, *b = second;

	return (a->hash > b->hash) - (a->hash < b->hash);
}

const char *eds_index_names(struct eds *eds)
{
	const struct eds_entry *entry;

	for_each_eds_entry(entry, eds) {
		struct name name = { hash_text(DIGEST_START, entry->name),
				     entry - eds->entries };

		buf_add(&eds->names, &name, sizeof(name));
		if (!entry->parent || !*entry->parent)
			continue;
		name.hash = hash_text(
			hash_text(hash_text(DIGEST_START, entry->parent), "."),
			entry->name);
		buf_add(&eds->names, &name, sizeof(name));
	}
	if (eds->names.failed)
		return "out of memory";
	qsort(eds->names.data, eds->names.len / sizeof(struct name),
	      sizeof(struct name), by_hash);
	return NULL;
}

const char *eds_look_up(const struct eds *eds, const char *text,
			const struct eds_entry **found)
{
	u32 hash = hash_text(DIGEST_START, text);
	size_t at = buf_search(&eds->names, sizeof(struct name), compare_hash,
			       hash);
	const struct eds_entry *numbered = NULL;
	u8 subindex;
	u16 index;

	if (parse_object(text, &index, &subindex))
		numbered = eds_find(eds, index, subindex);
	/* A name such as Feed is a number too. It outranks only the other spellings. */
	*found = is_basic(text) ? numbered : NULL;
	if (*found)
		return NULL;
	for (; at < eds->names.len; at += sizeof(struct name)) {
		const struct name *name = (const void *)(eds->names.data + at);
		const struct eds_entry *entry = &eds->entries[name->entry];

		if (name->hash != hash)
			break;
		if (entry == *found || !has_name(entry, text))
			continue;
		if (*found)
			return eds_several_objects;
		*found = entry;
	}
	*found = *found ?: numbered;
	return *found ?
		       NULL :
	       object_mistake(text) ?:
		       "the EDS has no such object (cia309ctl eds FILE lists its names)";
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
