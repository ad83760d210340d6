// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <strings.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "config/mapping.h"
#include "core/canopen.h"
#include "device/concise.h"
#include "device/indices.h"

#define PREDEFINED_PDOS 4
#define PDO_BITS 64
#define NOT_GIVEN (-1)
/* So that an input which never changes is fresh again after a fault. */
#define DEFAULT_TIMER_MS 1000
#define MISSED_CYCLES 3
#define DEADLINE_GRACE_MS 100

#define for_each_device_pdo(pdo, pdos)                                   \
	for ((pdo) = (pdos)->all; (pdo) < (pdos)->all + CIA309_MAX_PDOS; \
	     (pdo)++)

static u16 index_of(const struct device_pdos *pdos,
		    const struct device_pdo *pdo)
{
	return (pdos->are_outputs ? CO_INDEX_RPDO : CO_INDEX_TPDO) +
	       (pdo - pdos->all);
}

static bool is_writable(const struct plan *plan, u16 index, u8 subindex)
{
	const struct eds_entry *entry = eds_find(plan->eds, index, subindex);

	return !plan->eds || (entry && entry->access & EDS_WRITE);
}

static u32 value_of(const struct plan *plan, u16 index, u8 subindex)
{
	return eds_number(eds_find(plan->eds, index, subindex), plan->node->id);
}

/* Some files leave the node-ID out, or the whole COB-ID. */
static u32 default_cob(const struct device_pdos *pdos,
		       const struct device_pdo *pdo)
{
	u32 cob = value_of(pdos->plan, pdo->index, SUB_COB) &
		  ~CIA309_COB_INVALID;
	u32 id = cob & CAN_EFF_MASK, number = pdo - pdos->all + 1;
	u32 base = pdos->are_outputs ? CO_ID_NODE_RPDO(number) :
				       CO_ID_NODE_TPDO(number);

	if (number <= PREDEFINED_PDOS && (id == base || id <= CIA309_MAX_NODE))
		return (cob & CIA309_COB_NO_RTR) |
		       (base + pdos->plan->node->id);
	return id > CIA309_MAX_NODE && co_cob_is_valid(cob & ~CO_COB_CONTROL) ?
		       cob :
		       0;
}

static bool add_entry(struct device_pdo *pdo, u32 entry)
{
	if (!(entry & 0xff) || pdo->bits + (entry & 0xff) > PDO_BITS)
		return false;
	pdo->own.map[pdo->own.count++] = entry;
	pdo->bits += entry & 0xff;
	return true;
}

static void describe(struct device_pdos *pdos, struct device_pdo *pdo)
{
	const struct plan *plan = pdos->plan;
	u16 map = index_of(pdos, pdo) + CO_PDO_MAPPING;
	unsigned int i, count = value_of(plan, map, 0);

	pdo->index = map - CO_PDO_MAPPING;
	pdo->cob = default_cob(pdos, pdo);
	if (is_writable(plan, map, 0))
		while (pdo->room < CIA309_PDO_ENTRIES &&
		       is_writable(plan, map, pdo->room + 1))
			pdo->room++;
	for (i = 1; !pdo->room && i <= count; i++) {
		if (!add_entry(pdo, value_of(plan, map, i))) {
			log_warning(
				"%s: %04X:%02X is no valid mapping; declare the layout by hand",
				plan->eds->path, map, i);
			pdo->own.count = 0;
			break;
		}
	}
}

static const char *take_time(struct words *words, u64 unit_ns, int *value)
{
	u64 count = 0;
	const char *why = parse_time(words_take(words) ?: "", unit_ns, &count);

	*value = count;
	return why ?: count > UINT16_MAX ? "out of range" : NULL;
}

static const char *take_layout(struct device_pdo *pdo, struct words *words)
{
	u64 entry;

	pdo->own = (struct cia309_pdo_config){ 0 };
	pdo->room = 0;
	pdo->bits = 0;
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
	if (word_matches(word, "layout"))
		return take_layout(pdo, words);
	if (word_matches(word, "cob")) {
		if (parse_unsigned(words_take(words) ?: "", 1,
				   ~CIA309_COB_INVALID, &number) ||
		    !co_cob_is_valid(number & ~CO_COB_CONTROL))
			return "not a COB-ID";
		pdo->cob = number;
		return NULL;
	}
	if (!word_matches(word, "event") &&
	    parse_unsigned(word, CIA309_PDO_EVENT_VENDOR, CIA309_PDO_EVENT,
			   &number) &&
	    (strncasecmp(word, "sync", 4) != 0 ||
	     parse_unsigned(word + 4, 0, CIA309_PDO_SYNC_MAX, &number)))
		return "after the number come event, sync0 to sync240, inhibit, timer, cob or layout";
	pdo->transmission = number;
	return NULL;
}

static const char *take_line(struct device_pdos *pdos, struct device_pdo *pdo,
			     const struct config_line *line)
{
	char *copy = must_copy(line->value);
	const char *why = NULL;
	struct words words;
	u64 number = 0;

	words_init(&words, copy);
	if (!word_matches(words.current, "all") &&
	    parse_unsigned(words.current ?: "", 1, CIA309_MAX_PDOS, &number))
		why = "needs the number of a PDO, or all";
	if (!why && number == (u64)(pdo - pdos->all + 1) && !pdo->index) {
		why = pdos->plan->eds ? "the EDS has no such PDO" : NULL;
		pdo->index = index_of(pdos, pdo);
		pdo->cob = default_cob(pdos, pdo);
	}
	if (!why && pdo->index &&
	    (!number || number == (u64)(pdo - pdos->all + 1))) {
		pdo->line = line;
		for (words_take(&words); words.current && !why;)
			why = take_option(pdo, &words);
	}
	free(copy);
	return why ?: words.error;
}

void device_pdos_describe(struct device_pdos *pdos)
{
	const struct config_line *line;
	struct device_pdo *pdo;

	for_each_device_pdo(pdo, pdos) {
		pdo->inhibit_100us = pdo->timer_ms = pdo->transmission =
			NOT_GIVEN;
		if (eds_find(pdos->plan->eds, index_of(pdos, pdo), SUB_COB))
			describe(pdos, pdo);
	}
	buf_for_each(line, &pdos->plan->node->lines) {
		const char *why = NULL;

		if (strcmp(line->key, pdos->are_outputs ? "rpdo" : "tpdo") != 0)
			continue;
		for (pdo = pdos->all; pdo < pdos->all + CIA309_MAX_PDOS && !why;
		     pdo++)
			why = take_line(pdos, pdo, line);
		if (why)
			plan_error(pdos->plan, line, "%s", why);
	}
}

static const char *use(struct device_pdos *pdos, struct device_pdo *pdo,
		       unsigned int place, struct point *point)
{
	struct buf *all = &pdos->plan->network->pdos[pdos->are_outputs];
	unsigned int i;

	if (!pdo->own.number) {
		if (all->len == CIA309_MAX_PDOS * sizeof(pdo->own))
			return "the gateway's 512 PDOs are used up";
		pdo->own.number = CIA309_MAX_PDOS - all->len / sizeof(pdo->own);
		buf_add(all, &pdo->own, sizeof(pdo->own));
	}
	point->pdo = pdo->own.number;
	point->bits = pdo->own.map[place] & 0xff;
	for (i = 0; i < place; i++)
		point->offset += pdo->own.map[i] & 0xff;
	pdo->own.types[place] = point->type->index == NO_CODE ?
					0 :
					point->type->index;
	return point->bits > 8 * point->type->size ?
		       "the fixed mapping gives it more bits than its type has" :
		       NULL;
}

const char *device_pdos_place(struct device_pdos *pdos,
			      const struct eds_entry *entry,
			      struct point *point)
{
	const struct eds *eds = pdos->plan->eds;
	u8 bits = point->type->kind == KIND_BOOLEAN && eds &&
				  eds->granularity == 1 ?
			  1 :
			  8 * point->type->size;
	u32 wanted = CIA309_PDO_ENTRY(entry->index, entry->subindex, bits);
	struct device_pdo *pdo;
	bool has_free = false;
	unsigned int i;

	for_each_device_pdo(pdo, pdos) {
		has_free |= pdo->room;
		for (i = 0; i < pdo->own.count && pdo->cob && !pdo->room; i++)
			if (pdo->own.map[i] >> 8 == wanted >> 8)
				return use(pdos, pdo, i, point);
	}
	if (!has_free)
		return eds ? "the device's mapping is fixed, and does not have it" :
			     "needs an eds line, or a layout";
	if (!entry->mappable)
		return "the EDS says that no PDO can carry it";

	/* In the order of the lines, and then wherever there is room. */
	for (i = 0; i < CIA309_MAX_PDOS; i++) {
		pdo = &pdos->all[(pdos->current + i) % CIA309_MAX_PDOS];
		if (pdo->cob && pdo->own.count < pdo->room &&
		    add_entry(pdo, wanted)) {
			pdos->current = pdo - pdos->all;
			return use(pdos, pdo, pdo->own.count - 1, point);
		}
	}
	return "the device's PDOs are full, or have no COB-ID";
}

/* Returns the value that the device will have. */
static u32 put(struct plan *plan, const struct device_pdo *pdo, u8 subindex,
	       int given, int usual, unsigned int size)
{
	u32 present = value_of(plan, pdo->index, subindex);
	int wanted = given == NOT_GIVEN ? usual : given;

	if (wanted == NOT_GIVEN ||
	    (!plan->eds && subindex > SUB_TYPE && given == NOT_GIVEN))
		return present;
	if (is_writable(plan, pdo->index, subindex)) {
		concise_add_number(&plan->writes, pdo->index, subindex, wanted,
				   size);
		return wanted;
	}
	if (given != NOT_GIVEN && (u32)given != present)
		plan_error(plan, pdo->line,
			   "the EDS has no %04X:%02X that can be written",
			   pdo->index, subindex);
	return present;
}

static void set_timing(struct device_pdos *pdos, struct device_pdo *pdo)
{
	struct plan *plan = pdos->plan;
	u64 sync_us =
		    plan->network->settings.values[CIA309_PARAM_SYNC_PERIOD_US],
	    period_ms = 0;
	bool likes_254 = value_of(plan, pdo->index, SUB_TYPE) ==
			 CIA309_PDO_EVENT_VENDOR;
	u8 type = put(plan, pdo, SUB_TYPE, pdo->transmission,
		      sync_us	? 1 :
		      likes_254 ? CIA309_PDO_EVENT_VENDOR :
				  CIA309_PDO_EVENT,
		      1);
	bool is_event = type > CIA309_PDO_SYNC_MAX;

	pdo->own.transmission = is_event ? CIA309_PDO_EVENT : type;
	if (pdos->are_outputs) {
		pdo->own.inhibit_100us = pdo->inhibit_100us > 0 ?
						 pdo->inhibit_100us :
						 0;
		pdo->own.event_ms = pdo->timer_ms > 0 ? pdo->timer_ms : 0;
		return;
	}
	put(plan, pdo, SUB_INHIBIT, pdo->inhibit_100us, NOT_GIVEN, 2);
	put(plan, pdo, SUB_TIMER, pdo->timer_ms,
	    is_event ? DEFAULT_TIMER_MS : NOT_GIVEN, 2);
	if (!is_event)
		period_ms = (type * sync_us + 999) / 1000;
	else if (pdo->timer_ms > 0)
		period_ms = pdo->timer_ms + (pdo->inhibit_100us + 1) / 10;
	pdo->own.deadline_ms = period_ms ? min_t(u64, UINT32_MAX,
						 MISSED_CYCLES * period_ms +
							 DEADLINE_GRACE_MS) :
					   0;
}

/* In the order of CiA 301, 7.5.2.36. */
static void set_up(struct device_pdos *pdos, struct device_pdo *pdo)
{
	struct plan *plan = pdos->plan;
	struct buf *own = &plan->network->pdos[pdos->are_outputs];
	bool is_switched = is_writable(plan, pdo->index, SUB_COB);
	u16 map = pdo->index + CO_PDO_MAPPING;
	unsigned int i;

	/* A device that is on takes no other identifier, not even to switch off. */
	if (is_switched)
		concise_add_number(&plan->writes, pdo->index, SUB_COB,
				   (default_cob(pdos, pdo) ?: pdo->cob) |
					   CIA309_COB_INVALID,
				   4);
	else if (pdo->cob != default_cob(pdos, pdo))
		plan_error(plan, pdo->line, "its COB-ID cannot be changed");
	set_timing(pdos, pdo);
	if (pdo->room) {
		concise_add_number(&plan->writes, map, 0, 0, 1);
		for (i = 0; i < pdo->own.count; i++)
			concise_add_number(&plan->writes, map, i + 1,
					   pdo->own.map[i], 4);
		concise_add_number(&plan->writes, map, 0, pdo->own.count, 1);
	}
	if (is_switched)
		concise_add_number(&plan->writes, pdo->index, SUB_COB, pdo->cob,
				   4);

	pdo->own.hdr.flags = pdos->are_outputs;
	pdo->own.cob = pdo->cob & ~CIA309_COB_NO_RTR;
	pdo->own.node = plan->node->id;
	if (!own->failed)
		memcpy(own->data + (CIA309_MAX_PDOS - pdo->own.number) *
					   sizeof(pdo->own),
		       &pdo->own, sizeof(pdo->own));
}

static void warn_of_zeros(const struct plan *plan, const struct device_pdo *pdo)
{
	unsigned int i;

	for (i = 0; i < pdo->own.count; i++)
		if (!pdo->own.types[i] &&
		    pdo->own.map[i] >> 16 >= CO_FIRST_REAL_OBJECT)
			log_warning(
				"%s:%u: %04X:%02X shares a fixed PDO with an output, and is sent as 0",
				plan->config->path, plan->node->line,
				pdo->own.map[i] >> 16,
				pdo->own.map[i] >> 8 & 0xff);
}

void device_pdos_finish(struct device_pdos *pdos)
{
	struct plan *plan = pdos->plan;
	struct device_pdo *pdo;

	for_each_device_pdo(pdo, pdos) {
		u32 cob = pdo->index ? value_of(plan, pdo->index, SUB_COB) : 0;

		if (pdo->own.number)
			set_up(pdos, pdo);
		if (pdo->own.number && pdos->are_outputs)
			warn_of_zeros(plan, pdo);
		/* What nobody reads only loads the bus. */
		if (!pdo->own.number && !pdos->are_outputs &&
		    !plan->node->dcf && cob && pdo->cob &&
		    !(cob & CIA309_COB_INVALID) &&
		    is_writable(plan, pdo->index, SUB_COB))
			concise_add_number(
				&plan->writes, pdo->index, SUB_COB,
				default_cob(pdos, pdo) | CIA309_COB_INVALID, 4);
	}
}
