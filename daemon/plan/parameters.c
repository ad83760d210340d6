// SPDX-License-Identifier: GPL-2.0-or-later
/* The values that the user asks for: those of the DCF, and the set lines. */
#include "canopen/concise.h"
#include "canopen/value.h"
#include "plan/planner.h"

static bool is_cob(u16 index, u8 subindex)
{
	return index == INDEX_EMCY_COB ||
	       (is_pdo_communication(index) && subindex == SUB_COB);
}

static bool is_in_limits(const struct draft *draft,
			 const struct eds_entry *entry, const u8 *value)
{
	struct buf first = { 0 };
	bool holds_it;

	/* The limits of these often forget the control bits, or the dummy entries. */
	if (is_cob(entry->index, entry->subindex) ||
	    (is_pdo_mapping(entry->index) && entry->subindex) ||
	    !eds_compare_limits(entry, draft->node->id, value))
		return true;
	/* A device that refuses the value which it holds has not failed. */
	buf_add_le(&first, eds_first_number(entry, draft->node->id),
		   entry->type->size);
	holds_it = !first.failed && !memcmp(first.data, value, first.len);
	buf_free(&first);
	return holds_it;
}

/* Why the device refuses this count of a mapping, as it will be then; or NULL. */
static const char *check_mapping(const struct draft *draft, u16 index, u8 count)
{
	unsigned int i, bits = 0;

	for (i = 1; i <= count; i++) {
		u32 mapped = model_value(draft, index, i);
		const struct eds_entry *entry = model_entry(draft, mapped >> 16,
							    mapped >> 8 & 0xff);

		bits += mapped & 0xff;
		if (!mapped)
			return "it counts an entry that is empty";
		if (!model_is_chosen(draft, index, i) ||
		    mapped >> 16 < CO_FIRST_REAL_OBJECT ||
		    mapped == eds_first_number(model_entry(draft, index, i),
					       draft->node->id))
			continue;
		if (entry ? !entry->mappable : !!draft->node->eds)
			return "it maps an object that no PDO can carry";
		if (entry && entry->type->size &&
		    (mapped & 0xff) > 8U * entry->type->size)
			return "it maps more bits of an object than that has";
	}
	return bits > PDO_BITS ? "it maps more than 64 bits" : NULL;
}

static const char *check_write(const struct draft *draft,
			       const struct eds_entry *entry,
			       const struct concise_write *write)
{
	if (entry->type->size && write->size != entry->type->size)
		return "the EDS gives it a type of another size";
	if (!is_in_limits(draft, entry, write->data))
		return "outside the limits in the EDS";
	if (is_pdo_mapping(write->index) && !write->subindex && write->size)
		return check_mapping(draft, write->index, write->data[0]);
	return NULL;
}

/* The objects that the DCF is not to write: those of the skip lines. */
static void find_skipped(struct draft *draft, struct objects *skipped)
{
	const struct config_line *line;

	for_each_line(line, draft, "skip") {
		struct buf text = { 0 };
		struct eds_entry entry;
		struct words words;

		if (!draft->node->dcf)
			plan_error(draft, line, "that needs a dcf line");
		else if (!line_take_object(draft, line, &entry, &words, &text))
			;
		else if (words.current)
			plan_error(draft, line, "more than one object");
		else
			objects_set(skipped, entry.index, entry.subindex, 1);
		buf_free(&text);
	}
}

static void refuse_value(struct draft *draft, const struct eds_entry *entry,
			 const char *why)
{
	plan_error(
		draft, NULL,
		"%s:%u: the value of %04X:%02X cannot be written: %s; correct it, or leave it out with 'skip = %04X:%02X'",
		draft->node->dcf->path, entry->value_line, entry->index,
		entry->subindex, why, entry->index, entry->subindex);
}

/* A tool writes the COB-IDs of the node that it was connected to as plain numbers. */
static u32 move_cob(const struct draft *draft, u32 cob)
{
	u8 from = draft->node->dcf->node_id;

	return from && predefined_owner(cob) == from ?
		       cob - from + draft->node->id :
		       cob;
}

static void take_dcf_write(struct draft *draft, struct concise_write write)
{
	const struct eds *dcf = draft->node->dcf, *eds = draft->node->eds;
	const struct eds_entry *own = eds_find(dcf, write.index,
					       write.subindex),
			       *listed = eds_find(eds, write.index,
						  write.subindex);
	const char *why = own ? check_write(draft, own, &write) : NULL;
	u8 moved[sizeof(u32)];

	if (!why && listed)
		why = check_write(draft, listed, &write);
	if (why)
		refuse_value(draft, own ?: listed, why);
	else if (own && own->access & EDS_WRITE && eds &&
		 !(listed && listed->access & EDS_WRITE))
		plan_warning(
			draft, NULL,
			"%s:%u: the EDS has no %04X:%02X that can be written",
			dcf->path, own->value_line, write.index,
			write.subindex);

	if (is_cob(write.index, write.subindex) &&
	    write.size == sizeof(moved) &&
	    eds_number(own, 1) == eds_number(own, 2)) {
		co_put_le(moved,
			  move_cob(draft, co_get_le(write.data, write.size)),
			  sizeof(moved));
		write.data = moved;
	}
	model_choose(draft, &write);
}

void plan_dcf(struct draft *draft)
{
	const struct eds *dcf = draft->node->dcf;
	struct objects skipped = { 0 };
	const struct eds_entry *entry;
	struct concise_write write;
	struct buf writes = { 0 };
	size_t at = 0;

	find_skipped(draft, &skipped);
	if (!dcf)
		return;
	if (dcf->node_id && dcf->node_id != draft->node->id)
		plan_warning(
			draft, NULL,
			"the DCF is for node %u; where it has that node's COB-IDs, node %u gets its own",
			dcf->node_id, draft->node->id);
	if (dcf->stray.line)
		plan_error(
			draft, NULL,
			"%s:%u: that value cannot be written: its section is damaged",
			dcf->path, dcf->stray.line);
	for_each_eds_entry(entry, dcf)
		if (dcf_is_spoilt(entry, draft->node->id) &&
		    !objects_find(&skipped, entry->index, entry->subindex))
			refuse_value(draft, entry, "it does not fit its type");

	dcf_add_writes(&writes, dcf, draft->node->id);
	while (concise_next(&writes, &at, &write))
		if (!objects_find(&skipped, write.index, write.subindex))
			take_dcf_write(draft, write);
	draft->writes.failed |= writes.failed;
	buf_free(&writes);
	objects_free(&skipped);
}

static const char *take_value(const struct eds_entry *entry,
			      struct words *words, struct buf *bytes)
{
	const struct type *given = words->current && !words->quoted &&
						   *words->rest ?
					   type_by_name(words->current) :
					   NULL;
	const char *why;

	if (given && entry->type && entry->type->size &&
	    given->size != entry->type->size)
		return "the EDS gives it a type of another size";
	if (given)
		words_take(words);
	else if (!entry->type)
		given = type_of_object(entry->index, entry->subindex);
	if (!given && !entry->type)
		return "its type is not known: give an eds line, or a type before the value";

	why = value_parse(given ?: entry->type, words, bytes) ?: words->error;
	if (!why && words->current)
		return "more than one value";
	if (!why && !(entry->access & EDS_WRITE))
		return "the object is read-only";
	return why ?: bytes->failed ? "out of memory" : NULL;
}

/* CiA 301, 7.5.2.35 to 7.5.2.38. Many devices do not mind. */
static bool needs_pdo_off(const struct draft *draft,
			  const struct concise_write *write)
{
	u32 value = co_get_le(write->data, min_t(u32, write->size, 4));
	u32 cob = model_cob(draft, write->index & ~CO_PDO_MAPPING);

	if (!draft->eds || !is_pdo_index(write->index) || !cob ||
	    cob & CIA309_COB_INVALID ||
	    value == model_value(draft, write->index, write->subindex))
		return false;
	return is_pdo_mapping(write->index) || write->subindex == SUB_INHIBIT ||
	       (write->subindex == SUB_COB && !(value & CIA309_COB_INVALID));
}

static void take_set_line(struct draft *draft, const struct config_line *line,
			  const struct eds_entry *entry, struct words *words)
{
	struct buf bytes = { 0 };
	const char *why = take_value(entry, words, &bytes);
	const struct concise_write write = { entry->index, entry->subindex,
					     bytes.len,
					     (const u8 *)buf_text(&bytes) };

	if (!why && entry->type)
		why = check_write(draft, entry, &write);
	if (why) {
		plan_error(draft, line, "%s", why);
	} else {
		if (needs_pdo_off(draft, &write))
			plan_warning(
				draft, line,
				"the PDO is on, and a strict device refuses this: set bit 31 of %04X:01 first",
				write.index & ~CO_PDO_MAPPING);
		model_choose(draft, &write);
	}
	buf_free(&bytes);
}

void plan_set_lines(struct draft *draft)
{
	const struct config_line *line;

	for_each_line(line, draft, "set") {
		struct buf text = { 0 };
		struct eds_entry entry;
		struct words words;

		if (line_take_object(draft, line, &entry, &words, &text))
			take_set_line(draft, line, &entry, &words);
		buf_free(&text);
	}
}
