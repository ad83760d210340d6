// SPDX-License-Identifier: GPL-2.0-or-later
/* Which PDOs a device has to offer, and which of them carries each named value. */
#include <stdlib.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "plan/mapping.h"

static u16 index_of(const struct device_pdos *pdos,
		    const struct device_pdo *pdo)
{
	return (pdos->are_outputs ? CO_INDEX_RPDO : CO_INDEX_TPDO) +
	       (pdo - pdos->all);
}

/*
 * A file may have been written for one node-ID, or for a pair of devices. The node that
 * the pre-defined set gives such a COB-ID to would take our outputs, or give us its inputs.
 */
static u32 usable_cob(const struct draft *draft, u16 index)
{
	u32 cob = model_cob(draft, index), bit_30 = cob & CIA309_COB_NO_RTR;
	u32 own = predefined_cob(index, draft->node->id);
	bool is_chosen = model_is_chosen(draft, index, SUB_COB);
	u8 owner = predefined_owner(cob);

	if (cob && !is_chosen && model_follows_node(draft, index, SUB_COB))
		owner = draft->node->id;
	if (!model_is_writable(draft, index, SUB_COB))
		return cob & CIA309_COB_INVALID ||
				       (owner && owner != draft->node->id) ?
			       0 :
			       cob;
	if (is_chosen ? owner == draft->node->id || (cob && !owner) :
			model_follows_node(draft, index, SUB_COB) && cob)
		return cob & ~CIA309_COB_INVALID;
	if (own)
		return own | bit_30;
	return owner && owner != draft->node->id ? 0 :
						   cob & ~CIA309_COB_INVALID;
}

static void offer_cob(const struct draft *draft, struct device_pdo *pdo,
		      u32 cob)
{
	pdo->cob = cob;
	pdo->may_move = !predefined_cob(pdo->index, 0) &&
			model_is_writable(draft, pdo->index, SUB_COB) &&
			!(cob && model_is_chosen(draft, pdo->index, SUB_COB));
}

static bool add_entry(struct device_pdo *pdo, u32 entry)
{
	if (!(entry & 0xff) || pdo->bits + (entry & 0xff) > PDO_BITS)
		return false;
	pdo->own.map[pdo->own.count++] = entry;
	pdo->bits += entry & 0xff;
	return true;
}

static void describe(const struct draft *draft, struct device_pdo *pdo)
{
	u16 map = pdo->index + CO_PDO_MAPPING;
	unsigned int i, count = model_value(draft, map, 0);

	offer_cob(draft, pdo, usable_cob(draft, pdo->index));
	pdo->unlisted_room = eds_unlisted_room(draft->eds, map);
	if (model_is_writable(draft, map, 0))
		while (pdo->room < CIA309_PDO_ENTRIES &&
		       model_is_writable(draft, map, pdo->room + 1) &&
		       model_allows(draft, map, 0, pdo->room + 1))
			pdo->room++;
	for (i = 1; !pdo->room && i <= count; i++) {
		if (!add_entry(pdo, model_value(draft, map, i))) {
			plan_warning(
				draft, NULL,
				"%s: %04X:%02X is no valid mapping; declare the layout by hand",
				draft->eds->path, map, i);
			pdo->own.count = 0;
			break;
		}
	}
}

static const char *take_time(struct words *words, u64 unit_ns, int *value)
{
	u64 count = 0;
	const char *why = line_take_time(words, unit_ns, &count);

	if (!why && count <= UINT16_MAX)
		*value = count;
	return why ?: count > UINT16_MAX ? "out of range" : NULL;
}

static const char *take_layout(struct device_pdo *pdo, struct words *words,
			       bool is_imposed)
{
	u64 entry;

	pdo->own = (struct cia309_pdo_config){ 0 };
	pdo->room = pdo->unlisted_room = 0;
	pdo->bits = 0;
	pdo->is_declared = !is_imposed;
	pdo->is_imposed = is_imposed;
	while (words->current)
		if (parse_unsigned(words_take(words), 0, UINT32_MAX, &entry) ||
		    !add_entry(pdo, entry))
			return "a layout is entries such as 0x60410010, with at most 64 bits in all";
	return NULL;
}

static const char *take_option(struct device_pdo *pdo, struct words *words)
{
	const char *word = words_take(words);
	u64 number = CIA309_PDO_EVENT;

	if (word_matches(word, "inhibit"))
		return take_time(words, 100 * NSEC_PER_USEC,
				 &pdo->inhibit_100us);
	if (word_matches(word, "timer"))
		return take_time(words, NSEC_PER_MSEC, &pdo->timer_ms);
	if (word_matches(word, "layout") || word_matches(word, "mapping"))
		return take_layout(pdo, words, word_matches(word, "mapping"));
	if (word_matches(word, "cob")) {
		if (parse_unsigned(words_take(words) ?: "", 1,
				   ~CIA309_COB_INVALID, &number) ||
		    !co_cob_is_valid(number & ~CO_COB_CONTROL))
			return "not a COB-ID";
		pdo->cob = number;
		pdo->has_given_cob = true;
		pdo->may_move = false;
		return NULL;
	}
	if (!word_matches(word, "event") &&
	    parse_unsigned(word, CIA309_PDO_EVENT_VENDOR, CIA309_PDO_EVENT,
			   &number) &&
	    (strncasecmp(word, "sync", 4) != 0 ||
	     parse_unsigned(word + 4, 0, CIA309_PDO_SYNC_MAX, &number)))
		return "after the number come event, sync0 to sync240, inhibit, timer, cob, layout or mapping";
	pdo->transmission = number;
	return NULL;
}

static const char *take_options(struct device_pdo *pdo,
				const struct config_line *line)
{
	char *copy = must_copy(line->value);
	const char *why = NULL;
	struct words words;

	pdo->line = line;
	words_init(&words, copy);
	for (words_take(&words); words.current && !why;)
		why = take_option(pdo, &words);
	free(copy);
	return why ?: words.error;
}

static const char *take_line(struct device_pdos *pdos,
			     const struct config_line *line)
{
	char *first = must_copy(line->value);
	struct device_pdo *pdo;
	const char *why = NULL;
	u64 number = 0;

	first[strcspn(first, " \t")] = '\0';
	if (!word_matches(first, "all") &&
	    parse_unsigned(first, 1, CIA309_MAX_PDOS, &number))
		why = "needs the number of a PDO, or all";
	free(first);
	if (why || !number) {
		for_each_device_pdo(pdo, pdos)
			if (pdo->index && !why)
				why = take_options(pdo, line);
		return why;
	}

	pdo = &pdos->all[number - 1];
	if (!pdo->index && pdos->draft->eds)
		return "the EDS has no such PDO";
	if (!pdo->index) {
		pdo->index = index_of(pdos, pdo);
		offer_cob(pdos->draft, pdo, model_cob(pdos->draft, pdo->index));
	}
	return take_options(pdo, line);
}

void device_pdos_describe(struct device_pdos *pdos)
{
	const struct config_line *line;
	struct device_pdo *pdo;

	for_each_device_pdo(pdo, pdos) {
		pdo->inhibit_100us = pdo->timer_ms = pdo->transmission =
			NOT_GIVEN;
		if (model_entry(pdos->draft, index_of(pdos, pdo), SUB_COB)) {
			pdo->index = index_of(pdos, pdo);
			describe(pdos->draft, pdo);
		}
	}
	for_each_line(line, pdos->draft, pdos->are_outputs ? "rpdo" : "tpdo") {
		const char *why = take_line(pdos, line);

		if (why)
			plan_error(pdos->draft, line, "%s", why);
	}
	for_each_device_pdo(pdo, pdos)
		pdos->draft->is_taken_on_trust |= pdo->is_imposed &&
						  !pdos->draft->eds;
}

static const char *use(struct device_pdos *pdos, struct device_pdo *pdo,
		       unsigned int place, struct point *point)
{
	struct buf *all = &pdos->draft->network->pdos[pdos->are_outputs];
	unsigned int i;

	if (!pdo->own.number) {
		if (all->len == CIA309_MAX_PDOS * sizeof(pdo->own))
			return "the gateway's 512 PDOs are used up";
		if (pdo->may_move)
			pdo->cob = spare_cobs_take(pdos->draft, pdo->index,
						   pdo->cob);
		if (!pdo->cob)
			return "the network's COB-IDs are used up";
		pdo->own.number = CIA309_MAX_PDOS - all->len / sizeof(pdo->own);
		pdo->first_use = point->line;
		buf_add(all, &pdo->own, sizeof(pdo->own));
	}
	point->pdo = pdo->own.number;
	point->bits = pdo->own.map[place] & 0xff;
	for (i = 0; i < place; i++)
		point->offset += pdo->own.map[i] & 0xff;
	return point->bits > 8 * point->type->size ?
		       "the fixed mapping gives it more bits than its type has" :
		       NULL;
}

/* A value goes where the least must be assumed of the device and of the bus. */
enum reach {
	REACH_FILE,
	REACH_SPARE_COBS,
	REACH_UNLISTED_ENTRIES,
	REACHES,
};

/* Why the PDO cannot carry named values, or NULL. */
static const char *hindrance(const struct draft *draft,
			     const struct device_pdo *pdo, enum reach reach)
{
	if (!pdo->cob && !(pdo->may_move && reach >= REACH_SPARE_COBS))
		return "the PDO that could carry it has no COB-ID of this node: give it one with a line such as 'tpdo = 5 cob 0x681' or 'rpdo = 5 cob 0x682'";
	if (!model_is_writable(draft, pdo->index, SUB_TYPE) &&
	    is_on_request(model_value(draft, pdo->index, SUB_TYPE)))
		return "the PDO that could carry it is sent only on request: use poll";
	return NULL;
}

/* These two return a PDO that has the entry at @place; or NULL, and perhaps @why. */
static struct device_pdo *find_fixed(struct device_pdos *pdos, u32 wanted,
				     enum reach reach, unsigned int *place,
				     const char **why)
{
	struct device_pdo *pdo;

	for_each_device_pdo(pdo, pdos) {
		for (*place = 0; *place < pdo->own.count && !pdo->room;
		     ++*place) {
			if (pdo->own.map[*place] >> 8 != wanted >> 8)
				continue;
			*why = hindrance(pdos->draft, pdo, reach);
			if (!*why)
				return pdo;
		}
	}
	return NULL;
}

/* In the order of the lines, and then wherever there is room. */
static struct device_pdo *find_room(struct device_pdos *pdos, u32 wanted,
				    enum reach reach, unsigned int *place,
				    const char **why)
{
	unsigned int i;

	for (i = 0; i < CIA309_MAX_PDOS; i++) {
		struct device_pdo *pdo =
			&pdos->all[(pdos->current + i) % CIA309_MAX_PDOS];
		u8 room = reach == REACH_UNLISTED_ENTRIES &&
					  pdo->unlisted_room ?
				  pdo->unlisted_room :
				  pdo->room;

		if (pdo->own.count >= room ||
		    pdo->bits + (wanted & 0xff) > PDO_BITS)
			continue;
		*why = hindrance(pdos->draft, pdo, reach);
		*place = pdo->own.count;
		if (*why || !add_entry(pdo, wanted))
			continue;
		pdo->room = room;
		pdos->current = pdo - pdos->all;
		return pdo;
	}
	return NULL;
}

static bool has_variable_mapping(const struct device_pdos *pdos)
{
	const struct device_pdo *pdo;

	for_each_device_pdo(pdo, pdos)
		if (pdo->room || pdo->unlisted_room)
			return true;
	return false;
}

const char *device_pdos_place(struct device_pdos *pdos,
			      const struct eds_entry *entry,
			      struct point *point)
{
	const struct draft *draft = pdos->draft;
	u8 bits = point->type->kind == KIND_BOOLEAN && draft->eds &&
				  draft->eds->granularity == 1 ?
			  1 :
			  8 * point->type->size;
	u32 wanted = CIA309_PDO_ENTRY(entry->index, entry->subindex, bits);
	const char *why = NULL;
	struct device_pdo *pdo;
	unsigned int place;
	enum reach reach;

	for (reach = 0; reach < REACHES; reach++) {
		pdo = find_fixed(pdos, wanted, reach, &place, &why);
		if (!pdo && entry->mappable)
			pdo = find_room(pdos, wanted, reach, &place, &why);
		if (pdo)
			return use(pdos, pdo, place, point);
	}
	if (why)
		return why;
	if (!has_variable_mapping(pdos))
		return draft->eds ?
			       "the device's mapping is fixed, and does not have it" :
			       "needs an eds line, or a layout";
	return entry->mappable ?
		       "the device's PDOs are full" :
		       "the EDS says that no PDO can carry it: use poll for an input, or sdo for an output";
}
