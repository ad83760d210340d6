// SPDX-License-Identifier: GPL-2.0-or-later
/* From the drafts of a file to its entries, those that it only implies included. */
#include <stdlib.h>
#include <strings.h>

#include "core/canopen.h"
#include "eds/reader.h"

#define MAX_ENTRIES 200000
#define OBJECT_DOMAIN 2
#define OBJECT_ARRAY 8
#define OBJECT_RECORD 9

/* The entries of one index. One exists if it has a type. */
struct object {
	struct eds_entry entries[UINT8_MAX + 1];
	const char *name;
};

static u8 direction_of(const struct draft *draft)
{
	const char *text = draft->keys[KEY_ACCESS] ?: "";

	if (!strcasecmp(text, "rwr"))
		return EDS_INPUT;
	return strcasecmp(text, "rww") ? 0 : EDS_OUTPUT;
}

static u8 access_of(struct eds_reader *reader, const struct draft *draft)
{
	const char *text = draft->keys[KEY_ACCESS] ?: "";

	if (!strcasecmp(text, "wo"))
		return EDS_WRITE;
	if (!strcasecmp(text, "ro") || !strcasecmp(text, "const"))
		return EDS_READ;
	if (strcasecmp(text, "rw") != 0 && !direction_of(draft))
		eds_warn(reader, draft->lines[KEY_ACCESS] ?: draft->line,
			 "no valid AccessType; taken as rw");
	return EDS_READ | EDS_WRITE;
}

static const char *checked(struct eds_reader *reader, const struct draft *draft,
			   enum draft_key key, const struct type *type)
{
	const char *text = draft->keys[key], *why;
	struct buf bytes = { 0 };

	if (!text || !*text || (key >= KEY_LOW && !type->size))
		return NULL;
	why = eds_value(type, text, reader->eds->node_id ?: 1, &bytes);
	buf_free(&bytes);
	if (why)
		eds_warn(reader, draft->lines[key], "%s '%.40s': %s",
			 draft_key_names[key], text, why);
	return why ? NULL : text;
}

static void take_value(struct eds_reader *reader, const struct draft *draft,
		       struct eds_entry *entry)
{
	entry->value = checked(reader, draft, KEY_VALUE, entry->type);
	if (draft->keys[KEY_VALUE])
		entry->value_line = draft->lines[KEY_VALUE];
	entry->is_spoilt = draft->keys[KEY_FILE] ||
			   (!entry->value && draft->keys[KEY_VALUE] &&
			    *draft->keys[KEY_VALUE]);
}

static struct eds_entry entry_of(struct eds_reader *reader,
				 const struct draft *draft)
{
	u64 type = min_t(u64, eds_draft_number(reader, draft, KEY_DATA_TYPE),
			 UINT16_MAX);
	struct eds_entry entry = {
		.line = draft->line,
		.value_line = draft->keys[KEY_VALUE] ?
				      draft->lines[KEY_VALUE] :
			      draft->keys[KEY_INITIAL] ?
				      draft->lines[KEY_INITIAL] :
				      draft->line,
		.direction = direction_of(draft),
		.name = draft->keys[KEY_NAME] ?: "",
		.type = type_by_index(type),
		.mappable = eds_draft_number(reader, draft, KEY_MAPPING),
	};
	bool is_domain = eds_draft_number(reader, draft, KEY_OBJECT_TYPE) ==
			 OBJECT_DOMAIN;

	entry.access = is_domain && !draft->keys[KEY_ACCESS] ?
			       EDS_READ | EDS_WRITE :
			       access_of(reader, draft);
	if (!entry.type) {
		if (!is_domain)
			eds_warn(reader,
				 draft->lines[KEY_DATA_TYPE] ?: draft->line,
				 "no known DataType; taken as a domain");
		entry.type = type_by_name("d");
		entry.is_spoilt = !is_domain && draft->keys[KEY_VALUE];
		if (!is_domain)
			return entry;
	}
	entry.initial = checked(reader, draft, KEY_INITIAL, entry.type);
	entry.low = checked(reader, draft, KEY_LOW, entry.type);
	entry.high = checked(reader, draft, KEY_HIGH, entry.type);
	take_value(reader, draft, &entry);
	return entry;
}

static struct eds_entry implied(const char *name, const char *type, u8 access,
				const char *initial)
{
	return (struct eds_entry){ .name = name,
				   .type = type_by_name(type),
				   .access = access,
				   .initial = initial };
}

static void take_object(struct eds_reader *reader, const struct draft *draft,
			bool has_children, struct object *object)
{
	u64 i, kind = eds_draft_number(reader, draft, KEY_OBJECT_TYPE);
	u64 count = eds_draft_number(reader, draft, KEY_COMPACT);
	struct eds_entry each;

	if (!count && !has_children && kind != OBJECT_ARRAY &&
	    kind != OBJECT_RECORD) {
		object->entries[0] = entry_of(reader, draft);
		return;
	}
	object->name = draft->keys[KEY_NAME] ?: "";
	if (count > UINT8_MAX)
		eds_warn(reader, draft->lines[KEY_COMPACT],
			 "CompactSubObj: more than 255");
	if (!count || count > UINT8_MAX)
		return;

	each = entry_of(reader, draft);
	object->entries[0] = implied("NrOfObjects", "u8", EDS_READ,
				     eds_keep_number(reader->eds, "", count));
	for (i = 1; i <= count; i++) {
		each.name = eds_keep_number(reader->eds, object->name, i);
		object->entries[i] = each;
	}
}

static void take_draft(struct eds_reader *reader, const struct draft *draft,
		       bool has_children, struct object *object)
{
	struct eds_entry *entry = &object->entries[draft->subindex];

	if (draft->kind == DRAFT_OBJECT)
		take_object(reader, draft, has_children, object);
	else if (draft->kind == DRAFT_SUBINDEX)
		*entry = entry_of(reader, draft);
	else if (!entry->type)
		eds_warn(reader, draft->line, "%04X:%02X does not exist",
			 draft->index, draft->subindex);
	else if (draft->kind == DRAFT_NAME)
		entry->name = draft->keys[KEY_NAME];
	else
		take_value(reader, draft, entry);
}

static void add_object(struct eds_reader *reader, u16 index,
		       struct object *object)
{
	unsigned int i;

	for (i = 0; i <= UINT8_MAX; i++) {
		struct eds_entry *entry = &object->entries[i];

		if (!entry->type)
			continue;
		entry->index = index;
		entry->subindex = i;
		entry->parent = object->name;
		buf_add(&reader->entries, entry, sizeof(*entry));
		entry->type = NULL;
	}
	object->name = NULL;
	reader->entries.failed |= reader->entries.len >
				  MAX_ENTRIES * sizeof(*object->entries);
}

/* CompactPDO has a bit for each sub-index of the communication parameters. */
static void imply_pdo(struct eds_reader *reader, u16 index,
		      struct object *object)
{
	static const char *const names[] = {
		"COB-ID",   "Transmission type", "Inhibit time",
		"Reserved", "Event timer",	 "SYNC start value"
	};
	static const char *const sizes[] = { "u32", "u8",  "u16",
					     "u8",  "u16", "u8" };
	unsigned int i, pdo = index % CIA309_MAX_PDOS + 1, highest = 0;
	bool transmits = index >= CO_INDEX_TPDO;
	const u8 both = EDS_READ | EDS_WRITE;

	object->name = eds_keep_number(reader->eds,
				       transmits ? "TPDO " : "RPDO ", pdo);
	if (index & CO_PDO_MAPPING) {
		object->entries[0] = implied("Number of mapped objects", "u8",
					     both, NULL);
		for (i = 1;
		     i <=
		     (reader->eds->granularity == 1 ? CIA309_PDO_ENTRIES : 8U);
		     i++)
			object->entries[i] =
				implied(eds_keep_number(reader->eds,
							"Mapped object ", i),
					"u32", both, NULL);
		return;
	}
	for (i = 0; i < ARRAY_SIZE(names); i++) {
		if (reader->compact_pdo & BIT(i)) {
			highest = i + 1;
			object->entries[highest] = implied(names[i], sizes[i],
							   both, NULL);
		}
	}
	object->entries[0] = implied("Highest sub-index", "u8", EDS_READ,
				     eds_keep_number(reader->eds, "", highest));
	object->entries[1].initial =
		pdo > 4 ? "0x80000000" :
			  eds_keep_number(reader->eds, "$NODEID+",
					  transmits ? CO_ID_NODE_TPDO(pdo) :
						      CO_ID_NODE_RPDO(pdo));
	object->entries[2].initial = "255";
}

/* Marks the lowest PDOs that have no section, until there are as many as declared. */
static void find_implied(const struct eds_reader *reader, bool transmits,
			 bool *is_implied)
{
	unsigned int i, first = transmits ? CO_INDEX_TPDO : CO_INDEX_RPDO,
			count = 0;
	bool is_described[CIA309_MAX_PDOS] = { 0 };
	const struct draft *draft;

	buf_for_each(draft, &reader->drafts) {
		i = draft->index - first;
		if (i < CIA309_MAX_PDOS && draft->kind == DRAFT_OBJECT) {
			count += !is_described[i];
			is_described[i] = true;
		}
	}
	for (i = 0;
	     i < CIA309_MAX_PDOS && count < reader->pdo_counts[transmits];
	     i++) {
		is_implied[first - CO_INDEX_RPDO + i] = !is_described[i];
		is_implied[first - CO_INDEX_RPDO + CO_PDO_MAPPING + i] =
			!is_described[i];
		count += !is_described[i];
	}
}

static int place_of(const struct draft *draft)
{
	return draft->index << 10 | draft->kind << 8 | draft->subindex;
}

static int compare_drafts(const void *first, const void *second)
{
	const struct draft *a = first, *b = second;

	return place_of(a) - place_of(b) ?:
		       a->rank - b->rank ?:
					   (int)(a->serial - b->serial);
}

static void expand_all(struct eds_reader *reader, struct object *object)
{
	size_t at = 0, count = reader->drafts.len / sizeof(struct draft);
	struct draft *drafts = (void *)reader->drafts.data;
	bool is_implied[4 * CIA309_MAX_PDOS] = { 0 };
	unsigned int index;

	qsort(drafts, count, sizeof(*drafts), compare_drafts);
	if (reader->compact_pdo) {
		find_implied(reader, false, is_implied);
		find_implied(reader, true, is_implied);
	}
	while (at < count && drafts[at].index < FIRST_DATA_OBJECT)
		at++;

	for (index = FIRST_DATA_OBJECT;
	     index <= UINT16_MAX && !reader->entries.failed; index++) {
		bool implies = index - CO_INDEX_RPDO < ARRAY_SIZE(is_implied) &&
			       is_implied[index - CO_INDEX_RPDO];
		size_t first = at;

		if (implies)
			imply_pdo(reader, index, object);
		for (; at < count && drafts[at].index == index; at++) {
			const struct draft *next = at + 1 < count ?
							   &drafts[at + 1] :
							   NULL;

			if (!next || place_of(next) != place_of(&drafts[at]))
				take_draft(reader, &drafts[at],
					   next && next->index == index &&
						   next->kind == DRAFT_SUBINDEX,
					   object);
			else if (next->rank == RANK_WRITTEN &&
				 drafts[at].rank == RANK_WRITTEN)
				eds_warn(
					reader, next->line,
					"%04X:%02X is there twice; the last holds",
					index, next->subindex);
		}
		if (implies || at > first)
			add_object(reader, index, object);
		/* Beyond the PDOs nothing is implied, so there are only the drafts. */
		if (index >= CO_INDEX_RPDO + ARRAY_SIZE(is_implied))
			index = at < count ? drafts[at].index - 1 : UINT16_MAX;
	}
}

const char *eds_expand(struct eds_reader *reader)
{
	struct object object = { 0 };
	struct eds *eds = reader->eds;

	if (reader->drafts.len && !reader->drafts.failed)
		expand_all(reader, &object);
	if (reader->drafts.failed || reader->entries.failed ||
	    eds->texts.failed)
		return "more than 200000 entries, or out of memory";
	if (!reader->entries.len)
		return "not an EDS: it describes no object";
	eds->entries = malloc(reader->entries.len);
	if (!eds->entries)
		return "out of memory";
	memcpy(eds->entries, reader->entries.data, reader->entries.len);
	eds->count = reader->entries.len / sizeof(*eds->entries);
	return NULL;
}
