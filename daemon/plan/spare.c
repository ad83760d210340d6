// SPDX-License-Identifier: GPL-2.0-or-later
/* COB-IDs for the PDOs past the fourth, which the pre-defined set has none for. */
#include "plan/planner.h"

/* CiA 301, 7.3.5: in no node's pre-defined set, and not restricted. */
#define FIRST_SPARE 0x680
#define SPARES 0x60
/* Each node starts at a place of its own, so that a change to one seldom moves another's. */
#define NODE_STRIDE 8
#define STAND_IN (CIA309_COB_EXTENDED | CAN_EFF_MASK)

void spare_cobs_note(struct spare_cobs *spares, canid_t id, bool is_sent)
{
	if (id > CAN_SFF_MASK)
		return;
	spares->is_used[id] = true;
	spares->is_sent[id] |= is_sent;
}

static u32 find_spare(const struct draft *draft)
{
	unsigned int i;

	for (i = 0; i < SPARES; i++) {
		u32 id = FIRST_SPARE +
			 (NODE_STRIDE * draft->node->id + i) % SPARES;

		if (!draft->spares->is_used[id])
			return id;
	}
	return 0;
}

static u32 find_predefined(const struct draft *draft, u8 node)
{
	unsigned int i;

	for (i = 0; i < 2 * PREDEFINED_PDOS; i++) {
		u32 id = predefined_cob(
			(i % 2 ? CO_INDEX_RPDO : CO_INDEX_TPDO) + i / 2, node);

		if (!draft->spares->is_used[id])
			return id;
	}
	return 0;
}

/* Those of a node-ID that has no section, from the highest. */
static u32 borrow(struct draft *draft)
{
	const struct network_plan *network = draft->network;
	u8 node, own = network->baseline.values[CIA309_PARAM_NODE_ID];
	u32 id = network->config->is_anybus ? 0 : find_predefined(draft, own);

	for (node = CIA309_MAX_NODE; node && !id; node--) {
		if (node == own || network->config->nodes[node])
			continue;
		id = find_predefined(draft, node);
		if (!id || draft->spares->has_lent[node])
			continue;
		draft->spares->has_lent[node] = true;
		plan_warning(
			draft, NULL,
			"the spare COB-IDs are used up, so it gets those of node %u: no device may have that node-ID",
			node);
	}
	return id;
}

u32 spare_cobs_take(struct draft *draft, u32 preferred)
{
	struct spare_cobs *spares = draft->spares;
	canid_t id = co_cob_to_id(preferred);

	if (id > CAN_SFF_MASK)
		return preferred;
	spares->are_wanted = true;
	if (!spares->are_known)
		return STAND_IN;
	if (!id || spares->is_sent[id])
		id = find_spare(draft) ?: borrow(draft);
	if (!id)
		return 0;
	spare_cobs_note(spares, id, true);
	return id | (preferred & CIA309_COB_NO_RTR);
}
