// SPDX-License-Identifier: GPL-2.0-or-later
#include "canopen/type.h"
#include "sim/dictionary.h"

#define RO EDS_READ
#define RW (EDS_READ | EDS_WRITE)

static u32 key_of(u16 index, u8 subindex)
{
	return index << 8 | subindex;
}

static int compare(const void *item, u32 key)
{
	const struct sim_entry *entry = item;

	return key_of(entry->index, entry->subindex) - key;
}

/* The place of the first entry that is not below @key. */
static size_t place_of(struct sim_dictionary *dict, u32 key)
{
	return buf_search(&dict->entries, sizeof(struct sim_entry), compare,
			  key) /
	       sizeof(struct sim_entry);
}

static void add_entry(struct sim_dictionary *dict, u16 index, u8 subindex,
		      u8 access, u8 size, const void *value, size_t len)
{
	struct sim_entry entry = { index, subindex, access, .size = size };

	buf_add(&entry.initial, value, len);
	buf_add(&entry.value, value, len);
	buf_insert(&dict->entries,
		   place_of(dict, key_of(index, subindex)) * sizeof(entry),
		   &entry, sizeof(entry));
}

void sim_dictionary_save(struct sim_dictionary *dict)
{
	struct sim_entry *entry;

	buf_for_each(entry, &dict->entries) {
		if (entry->access & EDS_WRITE) {
			buf_free(&entry->initial);
			buf_add(&entry->initial, entry->value.data,
				entry->value.len);
		}
	}
}

u32 sim_dictionary_find(struct sim_dictionary *dict, u16 index, u8 subindex,
			struct sim_entry **entry)
{
	size_t place = place_of(dict, key_of(index, subindex));
	size_t count = dict->entries.len / sizeof(struct sim_entry);
	struct sim_entry *entries = (void *)dict->entries.data;
	bool here = place < count && entries[place].index == index;

	if (here && entries[place].subindex == subindex) {
		*entry = &entries[place];
		return 0;
	}
	return here || (place && entries[place - 1].index == index) ?
		       SDO_ABORT_NO_SUBINDEX :
		       SDO_ABORT_NO_OBJECT;
}

u64 sim_get(struct sim_dictionary *dict, u16 index, u8 subindex)
{
	struct sim_entry *entry;

	if (sim_dictionary_find(dict, index, subindex, &entry))
		return 0;
	return co_get_le((const u8 *)entry->value.data,
			 min_t(size_t, entry->size, entry->value.len));
}

void sim_set(struct sim_dictionary *dict, u16 index, u8 subindex, u64 value)
{
	struct sim_entry *entry;

	if (!sim_dictionary_find(dict, index, subindex, &entry)) {
		buf_truncate(&entry->value, 0);
		buf_add_le(&entry->value, value, entry->size);
	}
}

void sim_dictionary_reset(struct sim_dictionary *dict, u16 first, u16 last)
{
	struct sim_entry *entry;

	buf_for_each(entry, &dict->entries) {
		if (entry->index < first || entry->index > last)
			continue;
		buf_free(&entry->value);
		buf_add(&entry->value, entry->initial.data, entry->initial.len);
	}
}

void sim_dictionary_free(struct sim_dictionary *dict)
{
	struct sim_entry *entry;

	buf_for_each(entry, &dict->entries) {
		buf_free(&entry->value);
		buf_free(&entry->initial);
	}
	buf_free(&dict->entries);
}

static void add_number(struct sim_dictionary *dict, u16 index, u8 subindex,
		       u8 access, u8 size, u64 value)
{
	u8 bytes[sizeof(value)];

	co_put_le(bytes, value, size);
	add_entry(dict, index, subindex, access, size, bytes, size);
}

static void add_text(struct sim_dictionary *dict, u16 index, const char *text)
{
	add_entry(dict, index, 0, RO, 0, text, strlen(text));
}

/* With no @first object it is switched off. */
static void add_pdo(struct sim_dictionary *dict, u16 index, u32 cob, u32 first,
		    u32 second)
{
	u8 i;

	add_number(dict, index, 0, RO, 1, 5);
	add_number(dict, index, 1, RW, 4,
		   first ? cob : cob | CIA309_COB_INVALID);
	add_number(dict, index, 2, RW, 1, CIA309_PDO_EVENT);
	add_number(dict, index, 3, RW, 2, 0);
	add_number(dict, index, 5, RW, 2, 0);
	add_number(dict, index + CO_PDO_MAPPING, 0, RW, 1, first ? 2 : 0);
	for (i = 1; i <= 8; i++)
		add_number(dict, index + CO_PDO_MAPPING, i, RW, 4,
			   i == 1 ? first :
			   i == 2 ? second :
				    0);
}

static void fill_built_in(struct sim_dictionary *dict, u8 node)
{
	static const struct {
		u16 index;
		u8 subindex, access, size;
		u32 value;
	} numbers[] = {
		{ 0x1000, 0, RO, 4, 0x00020192 }, /* a servo drive */
		{ 0x1001, 0, RO, 1, 0 }, /* error register */
		{ 0x1005, 0, RW, 4, CO_ID_SYNC },
		{ 0x1016, 0, RO, 1, 4 }, /* heartbeat consumers */
		{ 0x1016, 1, RW, 4, 0 },
		{ 0x1016, 2, RW, 4, 0 },
		{ 0x1016, 3, RW, 4, 0 },
		{ 0x1016, 4, RW, 4, 0 },
		{ 0x1018, 0, RO, 1, 4 }, /* identity */
		{ 0x1018, 1, RO, 4, 0 },
		{ 0x1018, 2, RO, 4, 0x309 },
		{ 0x1018, 3, RO, 4, 0x00010000 },
		{ 0x1018, 4, RO, 4, 0 },
		{ 0x1017, 0, RW, 2, 0 },
		{ 0x1010, 1, RW, 4, 1 }, /* store */
		{ 0x1011, 1, RW, 4, 1 }, /* restore */
		{ 0x1020, 1, RW, 4, 0 }, /* configuration date */
		{ 0x1020, 2, RW, 4, 0 },
		{ 0x1f50, 1, EDS_WRITE, 0, 0 }, /* program data */
		{ 0x1f51, 1, RW, 1, 1 }, /* program control */
		{ 0x1f56, 1, RO, 4, 0 }, /* software ID */
		{ 0x1f57, 1, RO, 4, 0 }, /* flash status */
		{ 0x2000, 0, RW, 0, 0 }, /* a domain */
		{ 0x2001, 0, RO, 1, 0x1b }, /* one entry of each type */
		{ 0x2002, 0, RO, 4, 0 }, /* counts the writes */
		{ 0x2003, 0, EDS_WRITE, 4, 0 },
		{ 0x2004, 0, RW, 2, 0 }, /* sends an emergency */
		{ 0x6040, 0, RW, 2, 0 }, /* controlword */
		{ 0x6041, 0, RO, 2, 0x0440 }, /* statusword */
		{ 0x6060, 0, RW, 1, 0 }, /* mode of operation */
		{ 0x6061, 0, RO, 1, 0 }, /* its display */
		{ 0x6064, 0, RO, 4, 0 }, /* actual position */
		{ 0x607a, 0, RW, 4, 0 }, /* target position */
		{ 0x6081, 0, RW, 4, 0 }, /* profile velocity */
	};
	const struct type *type;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(numbers); i++)
		add_number(dict, numbers[i].index, numbers[i].subindex,
			   numbers[i].access, numbers[i].size,
			   numbers[i].value);
	for (type = types; type->name; type++)
		if (type->index != NO_CODE)
			add_number(dict, 0x2001, type->index, RW, type->size,
				   0);

	for (i = 0; i < 4; i++) {
		add_pdo(dict, CO_INDEX_RPDO + i, CO_ID_NODE_RPDO(i + 1) + node,
			i ? 0 : 0x60400010, i ? 0 : 0x607a0020);
		add_pdo(dict, CO_INDEX_TPDO + i, CO_ID_NODE_TPDO(i + 1) + node,
			i ? 0 : 0x60410010, i ? 0 : 0x60640020);
	}

	add_text(dict, 0x1008, "cia309sim drive");
	add_text(dict, 0x1009, "none");
	add_text(dict, 0x100a, CIA309_VERSION);
}

static void fill_from_eds(struct sim_dictionary *dict, u8 node,
			  const struct eds *eds)
{
	const struct eds_entry *entry;
	u8 i;

	for_each_eds_entry(entry, eds) {
		const char *text = eds_first_value(entry);
		struct buf value = { 0 };

		if (text)
			eds_value(entry->type, text, node, &value);
		if (!value.len)
			buf_add_le(&value,
				   entry->index == INDEX_IDENTITY &&
						   entry->subindex < 4 ?
					   eds->identity[entry->subindex] :
					   0,
				   entry->type->size);
		add_entry(dict, entry->index, entry->subindex, entry->access,
			  entry->type->size, value.data, value.len);
		buf_free(&value);
		for (i = entry->subindex ? 0 :
					   eds_unlisted_room(eds, entry->index);
		     i && !eds_find(eds, entry->index, i); i--)
			add_number(dict, entry->index, i, RW, 4, 0);
	}
}

static void remove_entry(struct sim_dictionary *dict, struct sim_entry *entry)
{
	char *end = dict->entries.data + dict->entries.len;

	buf_free(&entry->value);
	buf_free(&entry->initial);
	memmove(entry, entry + 1, end - (char *)(entry + 1));
	buf_truncate(&dict->entries, dict->entries.len - sizeof(*entry));
}

/* Also after a reset, and whatever its access. */
static void hold(struct sim_entry *entry, u64 value)
{
	buf_free(&entry->initial);
	buf_add_le(&entry->initial, value,
		   min_t(u8, entry->size, sizeof(value)));
	buf_free(&entry->value);
	buf_add(&entry->value, entry->initial.data, entry->initial.len);
}

static void depart_from_file(struct sim_dictionary *dict,
			     const struct sim_options *options)
{
	struct sim_entry *entry;
	size_t i;

	for (i = 0; i < options->oddity_count; i++) {
		const struct sim_oddity *oddity = &options->oddities[i];

		if (sim_dictionary_find(dict, oddity->index, oddity->subindex,
					&entry))
			continue;
		if (oddity->kind == SIM_STORED)
			hold(entry, oddity->value);
		else if (oddity->kind == SIM_MISSING)
			remove_entry(dict, entry);
	}
	buf_for_each(entry, &dict->entries)
		if (options->needs_bit_30 &&
		    sim_is_tpdo_cob(entry->index, entry->subindex))
			hold(entry,
			     sim_get(dict, entry->index, entry->subindex) |
				     CIA309_COB_NO_RTR);
}

void sim_dictionary_fill(struct sim_dictionary *dict, u8 node,
			 const struct sim_options *options)
{
	struct sim_entry *serial;

	if (options->eds)
		fill_from_eds(dict, node, options->eds);
	else
		fill_built_in(dict, node);
	if (!options->eds && options->life_guarding) {
		add_number(dict, INDEX_GUARD_TIME, 0, RW, 2, 0);
		add_number(dict, INDEX_LIFE_FACTOR, 0, RW, 1, 0);
	}
	if (options->heartbeat_ns)
		sim_set(dict, INDEX_HEARTBEAT, 0,
			options->heartbeat_ns / NSEC_PER_MSEC);
	sim_dictionary_save(dict);
	if (!sim_dictionary_find(dict, INDEX_IDENTITY, 4, &serial)) {
		buf_free(&serial->initial);
		buf_add_le(&serial->initial, options->serial, serial->size);
	}
	depart_from_file(dict, options);
}
