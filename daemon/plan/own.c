// SPDX-License-Identifier: GPL-2.0-or-later
/* The gateway's own PDOs and COB-IDs. No two of its services may share one. */
#include "core/bus.h"
#include "canopen/map.h"
#include "plan/planner.h"

#define BUFFER_BYTES (2 * BUFFER_REGISTERS - 2)

struct cia309_pdo_config plan_pdo(const struct network_plan *plan, u32 flags,
				  u16 number, u8 node_id)
{
	const struct cia309_pdo_config *named = (void *)plan->pdos[flags].data;
	struct cia309_pdo_config pdo = {
		.hdr.flags = flags,
		.number = number,
		.cob = CIA309_COB_INVALID,
		.transmission = CIA309_PDO_EVENT,
	};
	u16 first = flags ? INDEX_TRANSMIT : INDEX_RECEIVE;
	unsigned int byte = (number - 1) * CAN_MAX_DLEN;

	if (pdo_is_named(plan, flags, number))
		return named[plan->places[flags][number] - 1];
	if (!plan->settings.values[CIA309_PARAM_SLAVE] &&
	    !plan->config->is_anybus)
		return pdo;

	for (; byte < BUFFER_BYTES && pdo.count < CAN_MAX_DLEN; byte++) {
		pdo.types[pdo.count] = type_by_name("u8")->index;
		pdo.map[pdo.count++] =
			CIA309_PDO_ENTRY(first + byte / BUFFER_ENTRIES,
					 byte % BUFFER_ENTRIES + 1, 8);
	}
	if (number <= PREDEFINED_PDOS)
		pdo.cob = (flags ? CO_ID_NODE_TPDO(number) :
				   CO_ID_NODE_RPDO(number)) +
			  node_id;
	return pdo;
}

/* Adds the COB-ID to @taken, unless it is there or is another service's. */
static bool take(struct buf *taken, u32 cob)
{
	canid_t *other, id = co_cob_to_id(cob);

	buf_for_each(other, taken)
		if (*other == id)
			return false;
	buf_add(taken, &id, sizeof(id));
	return !co_id_is_fixed(id) && !co_node_of(id, CO_ID_EMCY);
}

const char *plan_own_clash(const struct network_plan *plan)
{
	const u32 *values = plan->baseline.values;
	u32 slot, emcy = values[CIA309_PARAM_EMCY_COB];
	struct buf taken = { 0 };
	const char *loser = NULL;

	if (!take(&taken, values[CIA309_PARAM_SYNC_COB]))
		loser = "sync_cob";
	else if (!take(&taken, values[CIA309_PARAM_TIME_COB]))
		loser = "time_cob";
	else if (emcy && !(emcy & CIA309_COB_INVALID) && !take(&taken, emcy) &&
		 !co_node_of(co_cob_to_id(emcy), CO_ID_EMCY))
		loser = "emcy_cob";
	buf_truncate(&taken, 2 * sizeof(canid_t));
	for (slot = 0; slot < 2 * CIA309_MAX_PDOS && !loser; slot++) {
		u32 cob = plan_pdo(plan, slot % 2, slot / 2 + 1,
				   values[CIA309_PARAM_NODE_ID])
				  .cob;

		if (!(cob & CIA309_COB_INVALID) && !take(&taken, cob))
			loser = slot % 2 ? "a TPDO" : "an RPDO";
	}
	buf_free(&taken);
	return loser;
}
