// SPDX-License-Identifier: GPL-2.0-or-later
/* A DCF becomes the writes that give a device its values. */
#include "canopen/concise.h"
#include "canopen/indices.h"
#include "eds/eds.h"

static bool is_written(const struct eds_entry *entry)
{
	return entry && entry->value && entry->access & EDS_WRITE;
}

static void add_entry(struct buf *dcf, const struct eds_entry *entry, u8 node)
{
	struct buf bytes = { 0 };

	if (!is_written(entry))
		return;
	eds_value(entry->type, entry->value, node, &bytes);
	if (bytes.len)
		concise_add(dcf, entry->index, entry->subindex, bytes.data,
			    bytes.len);
	dcf->failed |= bytes.failed;
	buf_free(&bytes);
}

static bool has_writes(const struct eds *eds, u16 index)
{
	unsigned int i;

	for (i = 0; i <= CIA309_PDO_ENTRIES; i++)
		if (is_written(eds_find(eds, index, i)))
			return true;
	return false;
}

/* In the order of CiA 301, 7.5.2.36, whatever that of the file. */
static void add_pdo(struct buf *dcf, const struct eds *eds,
		    const struct eds_entry *cob, u8 node)
{
	u16 map = cob->index + CO_PDO_MAPPING;
	u32 i, count = eds_number(eds_find(eds, map, 0), node) & UINT8_MAX;
	bool remaps = has_writes(eds, map),
	     is_switched = cob->access & EDS_WRITE;

	if (!remaps && !has_writes(eds, cob->index))
		return;
	if (is_switched)
		concise_add_number(dcf, cob->index, SUB_COB,
				   eds_number(cob, node) | CIA309_COB_INVALID,
				   4);
	for (i = SUB_TYPE; i <= SUB_SYNC_START; i++)
		add_entry(dcf, eds_find(eds, cob->index, i), node);
	if (remaps) {
		concise_add_number(dcf, map, 0, 0, 1);
		for (i = 1; i <= count; i++)
			add_entry(dcf, eds_find(eds, map, i), node);
		if (count)
			concise_add_number(dcf, map, 0, count, 1);
	}
	if (is_switched && !(eds_number(cob, node) & CIA309_COB_INVALID))
		concise_add_number(dcf, cob->index, SUB_COB,
				   eds_number(cob, node), 4);
}

/* The reader did not know the node, and a sum with its ID may not fit. */
bool dcf_is_spoilt(const struct eds_entry *entry, u8 node)
{
	struct buf bytes = { 0 };
	const char *why = entry->value && strchr(entry->value, '$') ?
				  eds_value(entry->type, entry->value, node,
					    &bytes) :
				  NULL;

	buf_free(&bytes);
	return (entry->is_spoilt || why) && entry->access & EDS_WRITE &&
	       !concise_is_command(entry->index);
}

const struct eds_entry *dcf_add_writes(struct buf *dcf, const struct eds *eds,
				       u8 node)
{
	const struct eds_entry *entry, *spoilt = NULL;

	for_each_eds_entry(entry, eds) {
		if (!spoilt && dcf_is_spoilt(entry, node))
			spoilt = entry;
		if (is_pdo_communication(entry->index) &&
		    entry->subindex == SUB_COB)
			add_pdo(dcf, eds, entry, node);
		else if (!is_pdo_index(entry->index) &&
			 !concise_is_command(entry->index))
			add_entry(dcf, entry, node);
	}
	return spoilt ?: eds->stray.line ? &eds->stray : NULL;
}
