// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * COB-IDs for the PDOs past the fourth, which the pre-defined set has none for.
 *
 * A network that needs them is planned twice. The first time shows who wants one, and which
 * are in use. They are then shared out in the order of the file, so that a new last section
 * takes none from a node that runs.
 */
#include <stdlib.h>

#include "plan/planner.h"

/* CiA 301, 7.3.5: in no node's pre-defined set, and not restricted. */
#define FIRST_SPARE 0x680
#define SPARES 0x60
/* Each node starts at a place of its own, so that one which grows seldom moves another's. */
#define NODE_STRIDE 8
#define STAND_IN (CIA309_COB_EXTENDED | CAN_EFF_MASK)

/* @cob is the one that is preferred, and then the one that is given. @lender is named once. */
struct claim {
	const struct node_config *node;
	u16 index;
	u32 cob;
	u8 lender;
};

void spare_cobs_note(struct spare_cobs *spares, canid_t id, bool is_sent)
{
	if (id > CAN_SFF_MASK)
		return;
	spares->is_used[id] = true;
	spares->is_sent[id] |= is_sent;
}

static u32 find_spare(const struct spare_cobs *spares, u8 node)
{
	unsigned int i;

	for (i = 0; i < SPARES; i++) {
		u32 id = FIRST_SPARE + (NODE_STRIDE * node + i) % SPARES;

		if (!spares->is_used[id])
			return id;
	}
	return 0;
}

static u32 find_predefined(const struct spare_cobs *spares, u8 node)
{
	unsigned int i;

	for (i = 0; i < 2 * PREDEFINED_PDOS; i++) {
		u32 id = predefined_cob(
			(i % 2 ? CO_INDEX_RPDO : CO_INDEX_TPDO) + i / 2, node);

		if (!spares->is_used[id])
			return id;
	}
	return 0;
}

/* The gateway's own; then those of a node-ID that has no section, from the highest. */
static u32 borrow(const struct spare_cobs *spares,
		  const struct network_plan *network, u8 *lender)
{
	u8 node, own = network->baseline.values[CIA309_PARAM_NODE_ID];
	u32 id = network->config->is_anybus ? 0 : find_predefined(spares, own);

	for (node = CIA309_MAX_NODE; node && !id; node--) {
		if (node != own && !network->config->nodes[node])
			id = find_predefined(spares, node);
		*lender = id ? node : 0;
	}
	return id;
}

static int by_section(const void *first, const void *second)
{
	const struct claim *a = first, *b = second;

	return (int)(a->node->line - b->node->line) ?:
		       a->node->id - b->node->id    ?:
						      a->index - b->index;
}

void spare_cobs_share(struct spare_cobs *spares,
		      const struct network_plan *network)
{
	struct claim *claim;
	u8 last_lender = 0;

	qsort(spares->claims.data, spares->claims.len / sizeof(*claim),
	      sizeof(*claim), by_section);
	buf_for_each(claim, &spares->claims) {
		canid_t id = co_cob_to_id(claim->cob);
		u8 lender = 0;

		if (!id || spares->is_sent[id])
			id = find_spare(spares, claim->node->id) ?:
				     borrow(spares, network, &lender);
		claim->cob = id ? id | (claim->cob & CIA309_COB_NO_RTR) : 0;
		claim->lender = lender == last_lender ? 0 : lender;
		last_lender = lender;
		spare_cobs_note(spares, id, true);
	}
	spares->are_shared = true;
}

u32 spare_cobs_take(struct draft *draft, u16 index, u32 preferred)
{
	const struct claim *claim,
		wanted = { draft->node, index, .cob = preferred };
	struct spare_cobs *spares = draft->spares;

	if (preferred & CIA309_COB_EXTENDED)
		return preferred;
	if (!spares->are_shared) {
		buf_add(&spares->claims, &wanted, sizeof(wanted));
		return spares->claims.failed ? 0 : STAND_IN;
	}
	claim = bsearch(&wanted, spares->claims.data,
			spares->claims.len / sizeof(wanted), sizeof(wanted),
			by_section);
	if (claim && claim->lender)
		plan_warning(
			draft, NULL,
			"the spare COB-IDs are used up, so it gets those of node %u: no device may have that node-ID",
			claim->lender);
	return claim ? claim->cob : 0;
}
