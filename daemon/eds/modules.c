// SPDX-License-Identifier: GPL-2.0-or-later
/* The objects that the fitted modules of a modular device bring (CiA 306, clause 6). */
#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#include "base/pace.h"
#include "base/text.h"
#include "canopen/indices.h"
#include "eds/reader.h"

#define MAX_SLOTS 254
#define MAX_ELEMENTS 254
#define BLANKS " \t,"

/* An array that grows with each module. */
struct array {
	u32 elements;
	u32 free_bits; /* in the element that modules share */
};

struct fitter {
	struct eds_reader *reader;
	struct array *arrays; /* by index */
	bool is_fitted[MAX_MODULE_TYPES + 1];
	unsigned int slots;
};

/* "N" is so many elements, and "0;B" so many bits. */
static bool parse_count(const char *text, u32 *elements, u32 *bits)
{
	u64 number;
	char *end;

	if (!text || !isdigit((u8)*text))
		return false;
	number = strtoull(text, &end, 0);
	*elements = min_t(u64, number, UINT16_MAX);
	end += strspn(end, " \t");
	*bits = !*elements && *end == ';' ?
			min_t(u64, strtoull(end + 1, NULL, 0), UINT16_MAX) :
			0;
	return !*end || *end == ';';
}

/* The object, unless the file has it, and its count, which the file cannot know. */
static void add_frame(struct eds_reader *reader, const struct draft *element)
{
	const struct draft object = {
		.index = element->index,
		.rank = RANK_IMPLIED,
		.line = element->line,
		.keys[KEY_NAME] = element->keys[KEY_NAME],
	};
	const struct draft count = {
		.index = element->index,
		.kind = DRAFT_SUBINDEX,
		.rank = RANK_COUNTED,
		.line = element->line,
		.keys[KEY_NAME] = "NrOfObjects",
		.keys[KEY_DATA_TYPE] = "5",
		.keys[KEY_ACCESS] = "ro",
		.keys[KEY_INITIAL] = eds_keep_number(reader->eds, "",
						     element->subindex),
	};

	if (element->subindex == 1)
		eds_add_draft(reader, &object);
	eds_add_draft(reader, &count);
}

static const char *add_element(struct fitter *f, const struct draft *part,
			       u64 extend)
{
	u32 number = f->arrays[part->index].elements++;
	u32 row = extend && extend < MAX_ELEMENTS ? extend : MAX_ELEMENTS;
	u32 index = part->index + number / row;
	struct draft element = *part;

	if ((!extend && index != part->index) || index > UINT16_MAX)
		return eds_fail(
			"the modules need more elements than %04X can have",
			part->index);
	element.module = 0;
	element.kind = DRAFT_SUBINDEX;
	element.index = index;
	element.subindex = number % row + 1;
	add_frame(f->reader, &element);
	element.keys[KEY_NAME] = eds_keep_number(
		f->reader->eds, part->keys[KEY_NAME] ?: "", number + 1);
	eds_add_draft(f->reader, &element);
	return NULL;
}

/* The standard leaves it open. Couplers pack the bits with no gap, so that is done here. */
static u32 elements_for_bits(struct array *array, u32 bits, u32 size)
{
	u32 elements = 0;

	for (; array->free_bits < bits; array->free_bits += size)
		elements++;
	array->free_bits -= bits;
	return elements;
}

static const char *extend_array(struct fitter *f, const struct draft *part)
{
	u64 code = eds_draft_number(f->reader, part, KEY_DATA_TYPE);
	u64 extend = eds_draft_number(f->reader, part, KEY_EXTEND);
	const struct type *type = type_by_index(min_t(u64, code, UINT16_MAX));
	const char *why = NULL;
	u32 elements, bits;

	/* Without it, all that follows would be in the wrong place. */
	if (!parse_count(part->keys[KEY_COUNT], &elements, &bits) ||
	    (bits && (!type || !type->size)))
		return eds_fail(
			"line %u: no valid Count, or no DataType for it",
			part->line);
	if (bits)
		elements = elements_for_bits(
			&f->arrays[part->index], bits,
			type->kind == KIND_BOOLEAN ? 1 : 8 * type->size);
	while (elements-- && !why && !f->reader->drafts.failed)
		why = add_element(f, part, extend);
	return why;
}

static bool is_known(const struct eds_reader *reader, u32 module)
{
	const struct module_line *product;
	const struct draft *part;

	buf_for_each(product, &reader->products)
		if (product->number == module)
			return true;
	buf_for_each(part, &reader->parts)
		if (part->module == module)
			return true;
	return false;
}

static const char *fit(struct fitter *f, u32 module)
{
	struct eds_reader *reader = f->reader;
	const struct draft *part;
	const char *why = NULL;

	if (++f->slots > MAX_SLOTS)
		return "more than 254 modules";
	if (!is_known(reader, module))
		return eds_fail("slot %u: the file has no module %u", f->slots,
				module);

	buf_for_each(part, &reader->parts) {
		struct draft fixed = *part;

		if (part->module != module || why)
			continue;
		fixed.module = 0;
		if (part->kind == DRAFT_EXTENSION)
			why = extend_array(f, part);
		else if (!f->is_fitted[module])
			eds_add_draft(reader, &fixed);
	}
	f->is_fitted[module] = true;
	give_way();
	return why;
}

static const char *fit_by_name(struct fitter *f, const char *name, size_t len)
{
	const struct module_line *product;
	u32 module = 0;

	buf_for_each(product, &f->reader->products) {
		if (strncasecmp(product->text, name, len) != 0 ||
		    product->text[len])
			continue;
		if (module && module != product->number)
			return eds_fail(
				"slot %u: modules %u and %u have that name: give the number",
				f->slots + 1, module, product->number);
		module = product->number;
	}
	return module ?
		       fit(f, module) :
		       eds_fail(
			       "slot %u: the file has no module \"%.*s\"; give a ProductName of its [MxModuleInfo] sections, or that x",
			       f->slots + 1, (int)len, name);
}

static const char *fit_by_number(struct fitter *f, const char *text, size_t len)
{
	char copy[24] = "";
	u64 module;

	if (len >= sizeof(copy) || parse_unsigned(memcpy(copy, text, len), 1,
						  MAX_MODULE_TYPES, &module))
		return eds_fail(
			"slot %u: give a module's number, or its product name in quotes",
			f->slots + 1);
	return fit(f, module);
}

static const char *fit_list(struct fitter *f, const char *list)
{
	const char *why = NULL, *end;

	for (; !why && *(list += strspn(list, BLANKS)); list = end) {
		if (*list != '"') {
			end = list + strcspn(list, BLANKS);
			why = fit_by_number(f, list, end - list);
			continue;
		}
		end = strchr(++list, '"');
		if (!end)
			return "a module's name has no closing quote";
		why = fit_by_name(f, list, end++ - list);
	}
	return why;
}

static int by_number(const void *first, const void *second)
{
	const struct module_line *a = first, *b = second;

	return (a->number > b->number) - (a->number < b->number);
}

static const char *fit_slots(struct fitter *f, struct buf *slots)
{
	const struct module_line *slot;
	const char *why = NULL;

	qsort(slots->data, slots->len / sizeof(*slot), sizeof(*slot),
	      by_number);
	buf_for_each(slot, slots) {
		if (!why && slot->number != f->slots + 1)
			why = eds_fail("slot %u must have one line",
				       f->slots + 1);
		why = why ?: fit_by_number(f, slot->text, strlen(slot->text));
	}
	return why;
}

/* A DCF has sections for what it configures, so it is of use without its modules. */
static void fit_connected(struct fitter *f)
{
	struct eds_reader *reader = f->reader;
	size_t own = reader->drafts.len;
	const char *why = fit_slots(f, &reader->slots);

	if (!why)
		return;
	eds_warn(reader, reader->modules_line,
		 "the modules are left out, for in [ConnectedModules] %s", why);
	buf_truncate(&reader->drafts, own);
	buf_truncate(&reader->slots, 0);
}

static void list_types(struct eds_reader *reader)
{
	const char **names = calloc(MAX_MODULE_TYPES + 1, sizeof(*names));
	const struct module_line *product;
	const struct draft *part;

	reader->eds->is_modular = true;
	reader->parts.failed |= !names;
	if (!names)
		return;
	buf_for_each(product, &reader->products)
		names[product->number] = product->text;
	buf_for_each(part, &reader->parts) {
		const struct type *type;
		struct eds_module module;

		if (part->kind != DRAFT_EXTENSION ||
		    part->index != INDEX_MODULES || !part->keys[KEY_INITIAL])
			continue;
		type = type_by_index(
			eds_draft_number(reader, part, KEY_DATA_TYPE) &
			UINT16_MAX);
		module = (struct eds_module){
			.number = part->module,
			.code = eds_draft_number(reader, part, KEY_INITIAL),
			.mask = type && type->size ? co_mask(8 * type->size) :
						     UINT16_MAX,
			.name = names[part->module] ?: "",
		};
		buf_add(&reader->eds->module_types, &module, sizeof(module));
	}
	free(names);
}

const char *eds_fit_modules(struct eds_reader *reader, const char *list)
{
	struct fitter f = { .reader = reader };
	const char *why = NULL;

	if (!reader->modules_line)
		return list ? "it describes no modules" : NULL;
	list_types(reader);
	if (!list && !reader->slots.len) {
		eds_warn(
			reader, reader->modules_line,
			"the sections of modules are left out; name those that are fitted with modules =");
		return NULL;
	}
	f.arrays = calloc(UINT16_MAX + 1, sizeof(*f.arrays));
	if (!f.arrays || reader->parts.failed || reader->products.failed ||
	    reader->slots.failed)
		why = "out of memory";
	else if (list)
		why = fit_list(&f, list);
	else
		fit_connected(&f);
	free(f.arrays);
	return why;
}

static struct eds_entry *entry_at(struct eds *eds, u16 index, u8 subindex)
{
	return (struct eds_entry *)eds_find(eds, index, subindex);
}

static bool maps_nothing(const struct eds *eds, const struct eds_entry *entry)
{
	u32 mapped = eds_first_number(entry, 1);

	return mapped >> 16 >= FIRST_DATA_OBJECT &&
	       !eds_find(eds, mapped >> 16, mapped >> 8);
}

static void switch_off(struct eds *eds, struct eds_entry *cob)
{
	u64 value = eds_first_number(cob, 1);
	bool follows_node = value != eds_first_number(cob, 2);

	if (cob && cob->type->size == sizeof(u32) &&
	    cob->type->kind == KIND_UNSIGNED)
		cob->initial = eds_keep_number(
			eds, follows_node ? "$NODEID+" : "",
			(value - follows_node) | CIA309_COB_INVALID);
}

static void trim_mapping(struct eds *eds, struct eds_entry *count)
{
	unsigned int i, kept = 0,
			total = eds_first_number(count, 1) & UINT8_MAX;

	while (kept < total &&
	       !maps_nothing(eds, eds_find(eds, count->index, kept + 1)))
		kept++;
	if (kept == total)
		return;
	for (i = kept + 1; i <= total; i++)
		if (eds_find(eds, count->index, i))
			entry_at(eds, count->index, i)->initial = "0";
	count->initial = eds_keep_number(eds, "", kept);
	if (!kept)
		switch_off(eds, entry_at(eds, count->index - CO_PDO_MAPPING,
					 SUB_COB));
}

/* The default mappings are those of a full rack. */
void eds_trim_mappings(struct eds *eds)
{
	struct eds_entry *entry;

	for_each_eds_entry(entry, eds)
		if (!entry->subindex && is_pdo_mapping(entry->index))
			trim_mapping(eds, entry);
}
