// SPDX-License-Identifier: GPL-2.0-or-later
/* The writes that set a device's PDO up, and the gateway's PDO that matches the result. */
#include "canopen/concise.h"
#include "plan/mapping.h"

/* So that an input which never changes is fresh again after a fault. */
#define DEFAULT_TIMER_MS 1000
#define MISSED_CYCLES 3
#define DEADLINE_GRACE_MS 100

static u32 sync_period_us(const struct draft *draft)
{
	return draft->network->baseline.values[CIA309_PARAM_SYNC_PERIOD_US];
}

static bool can_take(const struct draft *draft, const struct device_pdo *pdo,
		     u8 subindex, u32 value)
{
	return model_is_writable(draft, pdo->index, subindex) &&
	       model_allows(draft, pdo->index, subindex, value);
}

static void put_given(struct draft *draft, const struct device_pdo *pdo,
		      u8 subindex, int given, unsigned int size)
{
	if (given == NOT_GIVEN)
		return;
	if (can_take(draft, pdo, subindex, given))
		model_write_number(draft, pdo->index, subindex, given, size);
	else if ((u32)given == model_value(draft, pdo->index, subindex))
		return;
	else if (model_is_writable(draft, pdo->index, subindex))
		plan_error(draft, pdo->line,
			   "outside the limits of %04X:%02X in the EDS",
			   pdo->index, subindex);
	else
		plan_error(draft, pdo->line,
			   "the EDS has no %04X:%02X that can be written",
			   pdo->index, subindex);
}

/* NOT_GIVEN leaves the device's own. */
static int usual_type(const struct draft *draft, const struct device_pdo *pdo)
{
	bool likes_254 = model_value(draft, pdo->index, SUB_TYPE) ==
			 CIA309_PDO_EVENT_VENDOR;

	if (sync_period_us(draft) && can_take(draft, pdo, SUB_TYPE, 1))
		return 1;
	if (!likes_254 && can_take(draft, pdo, SUB_TYPE, CIA309_PDO_EVENT))
		return CIA309_PDO_EVENT;
	return can_take(draft, pdo, SUB_TYPE, CIA309_PDO_EVENT_VENDOR) ?
		       CIA309_PDO_EVENT_VENDOR :
		       NOT_GIVEN;
}

/* Some files leave it empty, and the profiles' default is an event. */
static u32 type_of(const struct draft *draft, const struct device_pdo *pdo)
{
	const struct eds_entry *entry = model_entry(draft, pdo->index,
						    SUB_TYPE);

	return (entry && (entry->initial || entry->value)) ||
			       objects_find(&draft->written, pdo->index,
					    SUB_TYPE) ?
		       model_value(draft, pdo->index, SUB_TYPE) :
		       CIA309_PDO_EVENT;
}

static void write_timing(struct device_pdos *pdos, struct device_pdo *pdo)
{
	struct draft *draft = pdos->draft;

	put_given(draft, pdo, SUB_TYPE,
		  pdo->transmission == NOT_GIVEN ? usual_type(draft, pdo) :
						   pdo->transmission,
		  1);
	/* The times of an output are those of the gateway's PDO. */
	if (pdos->are_outputs)
		return;
	put_given(draft, pdo, SUB_INHIBIT, pdo->inhibit_100us, 2);
	put_given(draft, pdo, SUB_TIMER, pdo->timer_ms, 2);
	if (pdo->timer_ms == NOT_GIVEN &&
	    (draft->eds || draft->is_taken_on_trust) &&
	    type_of(draft, pdo) > CIA309_PDO_SYNC_MAX &&
	    can_take(draft, pdo, SUB_TIMER, DEFAULT_TIMER_MS))
		model_offer(draft, pdo->index, SUB_TIMER, DEFAULT_TIMER_MS, 2);
}

static bool writes_mapping(const struct device_pdo *pdo)
{
	return pdo->room || pdo->is_imposed;
}

static void check_entries(const struct draft *draft,
			  const struct device_pdo *pdo)
{
	u16 map = pdo->index + CO_PDO_MAPPING;

	if (writes_mapping(pdo) &&
	    !model_is_writable(draft, map, pdo->own.count))
		plan_warning(
			draft, pdo->first_use,
			"its PDO needs %04X:%02X, and the EDS has no such entry that can be written; the boot fails unless the device takes it",
			map, pdo->own.count);
}

static void check_cob(struct draft *draft, const struct device_pdo *pdo)
{
	u32 present = model_cob(draft, pdo->index);
	bool moves = co_cob_to_id(present) != co_cob_to_id(pdo->cob);

	if (model_is_writable(draft, pdo->index, SUB_COB)) {
		if (moves && present && !(present & CIA309_COB_INVALID) &&
		    !pdo->has_given_cob &&
		    model_is_chosen(draft, pdo->index, SUB_COB))
			plan_warning(
				draft, pdo->first_use,
				"its PDO gets COB-ID 0x%X, for the DCF's 0x%X is another node's; 'cob' in a tpdo or rpdo line keeps that",
				co_cob_to_id(pdo->cob), co_cob_to_id(present));
	} else if (moves || present & CIA309_COB_INVALID) {
		plan_error(draft, pdo->line, "its COB-ID cannot be changed");
	} else if (writes_mapping(pdo)) {
		plan_warning(
			draft, pdo->first_use,
			"%04X:01 is read-only, so the PDO is mapped while it is on; a device that refuses this needs a layout",
			pdo->index);
	}
}

static bool is_written_after(const struct draft *draft, size_t at,
			     const struct concise_write *write)
{
	struct concise_write later;

	while (concise_next(&draft->writes, &at, &later))
		if (later.index == write->index &&
		    later.subindex == write->subindex)
			return true;
	return false;
}

/* What the DCF gives the PDO beside the gateway's own values, while it is off. */
static void write_dcf_and_timing(struct device_pdos *pdos,
				 struct device_pdo *pdo, const struct buf *dcf)
{
	struct draft *draft = pdos->draft;
	size_t at = 0, start = draft->writes.len;
	struct concise_write write;

	write_timing(pdos, pdo);
	while (concise_next(dcf, &at, &write))
		if (is_pdo_mapping(write.index) ?
			    !writes_mapping(pdo) :
			    write.subindex != SUB_COB &&
				    !is_written_after(draft, start, &write))
			model_write(draft, write.index, write.subindex,
				    write.data, write.size);
}

/* In the order of CiA 301, 7.5.2.36. */
static void set_up(struct device_pdos *pdos, struct device_pdo *pdo)
{
	struct draft *draft = pdos->draft;
	bool is_switched = model_is_writable(draft, pdo->index, SUB_COB);
	u16 map = pdo->index + CO_PDO_MAPPING;
	struct buf dcf = { 0 };
	unsigned int i;

	check_cob(draft, pdo);
	check_entries(draft, pdo);
	if (draft->node->dcf)
		model_withdraw_pdo(draft, pdo->index, &dcf);
	if (is_switched)
		model_write_number(draft, pdo->index, SUB_COB,
				   (model_cob(draft, pdo->index) ?: pdo->cob) |
					   CIA309_COB_INVALID,
				   4);
	write_dcf_and_timing(pdos, pdo, &dcf);
	buf_free(&dcf);
	if (writes_mapping(pdo)) {
		model_write_number(draft, map, 0, 0, 1);
		for (i = 0; i < pdo->own.count; i++)
			model_write_number(draft, map, i + 1, pdo->own.map[i],
					   4);
		model_write_number(draft, map, 0, pdo->own.count, 1);
	}
	if (is_switched)
		model_write_number(draft, pdo->index, SUB_COB, pdo->cob, 4);
	if (pdo->has_given_cob)
		objects_set(&draft->chosen, pdo->index, SUB_COB, 1);
	objects_set(&draft->mapped, pdo->index, SUB_COB, pdo->own.number);
}

void device_pdos_set_up(struct device_pdos *pdos)
{
	struct draft *draft = pdos->draft;
	struct device_pdo *pdo;

	for_each_device_pdo(pdo, pdos) {
		u32 cob = pdo->index ? model_cob(draft, pdo->index) : 0;

		if (pdo->own.number)
			set_up(pdos, pdo);
		/* What nobody reads only loads the bus. */
		else if (!pdos->are_outputs && draft->eds &&
			 !draft->node->dcf && cob &&
			 model_value(draft, pdo->index, SUB_COB) &&
			 !(cob & CIA309_COB_INVALID) &&
			 model_is_writable(draft, pdo->index, SUB_COB))
			model_offer(draft, pdo->index, SUB_COB,
				    cob | CIA309_COB_INVALID, 4);
	}
}

static const struct point *point_of(const struct device_pdos *pdos, u32 mapped)
{
	const struct point *point;

	for_each_own_point(point, pdos->draft)
		if (point->pdo && point->is_output == pdos->are_outputs &&
		    CIA309_PDO_ENTRY(point->index, point->subindex, 0) ==
			    (mapped & ~0xffU))
			return point;
	return NULL;
}

/*
 * Fixed mappings often share an object, such as the controlword. An output is then sent
 * in each. Returns the number of entries up to the last that is named.
 */
static unsigned int name_entries(struct device_pdos *pdos,
				 struct device_pdo *pdo)
{
	unsigned int i, count = 0;

	for (i = 0; i < pdo->own.count; i++) {
		u32 mapped = pdo->own.map[i];
		const struct point *point = point_of(pdos, mapped);

		if (point &&
		    (pdos->are_outputs || point->pdo == pdo->own.number)) {
			count = i + 1;
			if (point->type->index != NO_CODE)
				pdo->own.types[i] = point->type->index;
			if (point->bits != (mapped & 0xff))
				plan_error(
					pdos->draft, point->line,
					"the fixed mappings give it two lengths");
		} else if (pdos->are_outputs &&
			   mapped >> 16 >= CO_FIRST_REAL_OBJECT) {
			plan_warning(
				pdos->draft, NULL,
				"%04X:%02X shares a fixed PDO with an output, and is sent as 0",
				mapped >> 16, mapped >> 8 & 0xff);
		}
	}
	return count;
}

static void expect_mapping(struct device_pdos *pdos, struct device_pdo *pdo)
{
	unsigned int i, named = name_entries(pdos, pdo);
	u16 map = pdo->index + CO_PDO_MAPPING;
	struct draft *draft = pdos->draft;
	u32 count = model_value(draft, map, 0);
	bool is_intact = pdos->are_outputs ? count == pdo->own.count :
					     count >= named;

	/* With an EDS, a layout says that the device's own entries are not to be believed. */
	if (pdo->is_declared && draft->eds)
		return;
	if (pdos->are_outputs)
		named = pdo->own.count;
	for (i = 1; i <= named; i++) {
		is_intact &= model_value(draft, map, i) == pdo->own.map[i - 1];
		objects_set(&draft->plan->expected, map, i,
			    pdo->own.map[i - 1]);
		if (pdo->is_declared)
			objects_set(&draft->plan->lenient, map, i, 1);
	}
	if (pdo->is_declared)
		return;
	if (!is_intact)
		plan_error(draft, pdo->first_use,
			   "a set line changes %04Xh, the mapping of its PDO",
			   map);
	if (pdos->are_outputs)
		objects_set(&draft->plan->expected, map, 0, count);
}

static u32 deadline_ms(const struct draft *draft, const struct device_pdo *pdo)
{
	u64 period_ms = 0;

	if (pdo->own.transmission <= CIA309_PDO_SYNC_MAX)
		period_ms = (pdo->own.transmission *
				     (u64)sync_period_us(draft) +
			     999) /
			    1000;
	else if (pdo->timer_ms > 0 && model_value(draft, pdo->index, SUB_TIMER))
		period_ms = model_value(draft, pdo->index, SUB_TIMER) +
			    (pdo->inhibit_100us + 1) / 10;
	return period_ms ?
		       min_t(u64, UINT32_MAX,
			     MISSED_CYCLES * period_ms + DEADLINE_GRACE_MS) :
		       0;
}

static void settle(struct device_pdos *pdos, struct device_pdo *pdo)
{
	struct draft *draft = pdos->draft;
	struct buf *all = &draft->network->pdos[pdos->are_outputs];
	u32 cob = model_cob(draft, pdo->index), type = type_of(draft, pdo);
	struct cia309_pdo_config *own = &pdo->own;

	if (!cob || cob & CIA309_COB_INVALID)
		plan_error(draft, pdo->first_use,
			   "%04X:01 leaves its PDO switched off", pdo->index);
	if (is_on_request(type) || type > CIA309_PDO_EVENT)
		plan_error(
			draft, pdo->first_use,
			"its PDO has transmission type %u, and is neither synchronous nor event-driven",
			type);
	objects_set(&draft->plan->expected, pdo->index, SUB_COB, cob);
	objects_set(&draft->plan->expected, pdo->index, SUB_TYPE, type);
	expect_mapping(pdos, pdo);
	draft->plan->needs_sync |= type <= CIA309_PDO_SYNC_MAX;

	own->hdr.flags = pdos->are_outputs;
	own->node = draft->node->id;
	own->cob = cob & ~CIA309_COB_NO_RTR;
	own->transmission = type > CIA309_PDO_SYNC_MAX ? CIA309_PDO_EVENT :
							 type;
	if (pdos->are_outputs) {
		own->inhibit_100us = pdo->inhibit_100us > 0 ?
					     pdo->inhibit_100us :
					     0;
		own->event_ms = pdo->timer_ms > 0 ? pdo->timer_ms : 0;
	} else {
		own->deadline_ms = deadline_ms(draft, pdo);
	}
	if (!all->failed)
		memcpy(all->data +
			       (CIA309_MAX_PDOS - own->number) * sizeof(*own),
		       own, sizeof(*own));
}

static bool is_left_set(const struct draft *draft, const struct point *point)
{
	struct concise_write write;
	bool is_set = false;
	size_t at = 0;

	while (concise_next(&draft->writes, &at, &write))
		if (write.index == point->index &&
		    write.subindex == point->subindex)
			is_set = co_get_le(write.data,
					   min_t(u32, write.size, sizeof(u64)));
	return is_set;
}

static void warn_of_first_values(const struct draft *draft)
{
	const struct point *point;

	for_each_own_point(point, draft)
		if (point->is_output && is_left_set(draft, point))
			plan_warning(
				draft, point->line,
				"the boot gives it a value that its register does not show; the PLC's first write to the node replaces that");
}

void device_pdos_settle(struct device_pdos *pdos)
{
	struct device_pdo *pdo;

	for_each_device_pdo(pdo, pdos)
		if (pdo->own.number)
			settle(pdos, pdo);
	if (pdos->are_outputs)
		warn_of_first_values(pdos->draft);
}

unsigned int plan_device_pdo(const struct network_plan *plan,
			     const struct cia309_pdo_config *own)
{
	const struct objects *expected = &plan->nodes[own->node]->expected;
	const struct object_value *value;

	buf_for_each(value, &expected->values)
		if (is_pdo_communication(value->index) &&
		    value->subindex == SUB_COB &&
		    co_cob_to_id(objects_get(expected, value->index, SUB_COB,
					     0)) == co_cob_to_id(own->cob))
			return value->index % CIA309_MAX_PDOS + 1;
	return 0;
}
