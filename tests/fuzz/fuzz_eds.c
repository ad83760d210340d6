// SPDX-License-Identifier: GPL-2.0-or-later
/* The input is an EDS, a DCF, an XDD or an XDC. */
#include "canopen/concise.h"
#include "core/canopen.h"
#include "eds/eds.h"
#include "fuzz.h"

/* Looking a name up goes through all entries, and a few lines can make thousands. */
#define MAX_CHECKED 64

static bool is_value(const struct eds_entry *entry, const char *text, u8 node)
{
	struct buf bytes = { 0 };
	const char *why = text ? eds_value(entry->type, text, node, &bytes) :
				 NULL;

	if (text && !why && entry->type->size) {
		check(bytes.len == entry->type->size);
		eds_compare_limits(entry, node, bytes.data);
	}
	buf_free(&bytes);
	return !why;
}

static void check_entry(const struct eds *eds, const struct eds_entry *entry)
{
	const struct eds_entry *found;
	struct buf name = { 0 };
	u8 node = eds->node_id ?: 1;

	check(entry->type && entry->name);
	check(eds_find(eds, entry->index, entry->subindex) == entry);
	check(is_value(entry, entry->initial, node));
	check(is_value(entry, entry->value, node));
	check(is_value(entry, entry->low, node));
	check(is_value(entry, entry->high, node));

	eds_format_name(entry, &name);
	check(is_printable(name.data, name.len));
	check(eds_look_up(eds, buf_text(&name), &found) || found);
	buf_truncate(&name, 0);
	buf_printf(&name, "%04X:%02X", entry->index, entry->subindex);
	check(!eds_look_up(eds, name.data, &found) && found == entry);
	buf_free(&name);
}

/* A DCF is refused, or none of its values is passed over. Those below 2000h may be commands. */
static void check_writes(const struct eds *eds, u8 node)
{
	const struct eds_entry *entry;
	struct buf writes = { 0 };

	if (!dcf_add_writes(&writes, eds, node))
		for_each_eds_entry(entry, eds)
			if (entry->index >= 0x2000 && entry->access & EDS_WRITE)
				check(is_value(entry, entry->value, node));
	check(concise_is_valid(&writes));
	buf_free(&writes);
}

static void check_sheet(const struct eds *eds)
{
	size_t i;

	for (i = 1; i < eds->count; i++)
		check((eds->entries[i - 1].index << 8 |
		       eds->entries[i - 1].subindex) <
		      (eds->entries[i].index << 8 | eds->entries[i].subindex));
	for (i = 0; i < eds->count; i += 1 + eds->count / MAX_CHECKED)
		check_entry(eds, &eds->entries[i]);
	check_writes(eds, CIA309_MAX_NODE);
}

void fuzz(struct input *in)
{
	struct buf bytes = { 0 };
	struct eds eds;
	const char *why;

	buf_add(&bytes, in->data, in->len);
	why = eds_parse(&eds, "input", &bytes);
	buf_free(&bytes);
	if (why) {
		check(*why && is_printable(why, strlen(why)));
		return;
	}
	check_sheet(&eds);
	eds_free(&eds);
}
