// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The engine gets the plan and what is stored in one pass, so that no value is on the bus
 * that is only the file's. A network that runs gets the difference, and keeps all the rest.
 */
#include "base/log.h"
#include "base/pace.h"
#include "store/state_file.h"

/* From a network's preparation to its start. */
static struct snapshot *wanted_of(struct network *net)
{
	return state_of(net, store_feature, struct snapshot);
}

void store_prepare(struct network *net, struct start *start)
{
	store_recall(store_of(net->gw), net->number, net->plan, wanted_of(net));
	start->node_id = wanted_of(net)->settings.values[CIA309_PARAM_NODE_ID];
	net->bitrate = wanted_of(net)->bitrate;
}

void store_stop(struct network *net)
{
	snapshot_free(wanted_of(net));
}

static bool was_named(const struct outline *before,
		      const struct cia309_pdo_config *live)
{
	struct pdo_block block = before->nodes[live->node & CIA309_MAX_NODE]
					 .pdos[live->hdr.flags];

	return (unsigned int)(block.top - live->number) < block.count;
}

/* With no outline of the last plan, its PDOs are those from the top that name a node. */
static void spare_adopted(struct snapshot *wanted, struct network *net,
			  struct start *start)
{
	u8 node_id = gateway_node_id(net);
	bool is_at_top = true;
	unsigned int i;

	wanted->settings.given = net->plan->settings.given |
				 start->before->given;
	if (gateway_errors_follow_role(net->plan) &&
	    start->before->given & BIT(CIA309_PARAM_ERROR_BEHAVIOUR))
		wanted->settings.given |= BIT(CIA309_PARAM_SLAVE);
	for (i = 1; i <= CIA309_MAX_NODE; i++) {
		start->is_changed[i] = *start->before->interface &&
				       node_is_changed(start->before,
						       net->plan->outline, i);
		wanted->nodes[i].is_spared = !start->is_changed[i];
	}
	for (i = PDO_SLOTS; i--;) {
		const struct cia309_pdo_config pdo = snapshot_pdo(wanted,
								  node_id, i);
		const struct cia309_pdo_config live =
			gateway_pdo(net, pdo.hdr.flags, pdo.number);
		bool is_named = pdo_is_named(net->plan, pdo.hdr.flags,
					     pdo.number);

		is_at_top = (is_at_top || pdo.number == CIA309_MAX_PDOS) &&
			    (live.node || is_named);
		wanted->spares_pdo[i] = !(is_at_top || is_named ||
					  was_named(start->before, &live)) ||
					pdo_is_same(&live, &pdo);
		start->is_changed[is_named ? pdo.node : 0] |=
			!wanted->spares_pdo[i];
	}
}

int store_may_start(struct network *net, struct start *start)
{
	struct snapshot *wanted = wanted_of(net);
	u32 *node_id = &wanted->settings.values[CIA309_PARAM_NODE_ID];
	struct buf why = { 0 };
	int err = 0;

	/* The device tree's node-ID outranks our default. */
	if (!settings_have(&net->plan->settings, CIA309_PARAM_NODE_ID) &&
	    *node_id == CIA309_MAX_NODE &&
	    !(start->was_running &&
	      start->before->given & BIT(CIA309_PARAM_NODE_ID)))
		*node_id = gateway_node_id(net) ?: *node_id;
	if (start->was_running)
		spare_adopted(wanted, net, start);
	if (!rehearse(wanted, net, &why))
		err = log_error("network %u: %s", net->number, buf_text(&why));
	buf_free(&why);
	return err;
}

int store_start(struct network *net, struct start *start)
{
	struct snapshot *wanted = wanted_of(net);
	struct buf why = { 0 };
	unsigned int node;
	int err = 0;

	if (!snapshot_apply_objects(wanted, STORE_ALL, net, &why) ||
	    !snapshot_apply(wanted, STORE_ALL, net, &why))
		err = log_error("network %u: %s", net->number, buf_text(&why));
	for (node = 1; !err && start->was_running && node <= CIA309_MAX_NODE;
	     node++)
		start->is_changed[node] |= monitoring_adopt(
			net, node, wanted->nodes[node].monitoring);
	buf_free(&why);
	store_stop(net);
	return err;
}

/* Leaves in @wanted what a start with the new plan would have, and one with the old would not. */
static void find_difference(struct network *net, const struct change *change,
			    struct snapshot *wanted)
{
	u64 given = change->old->settings.given ^ change->new->settings.given;
	u8 node_id = gateway_node_id(net);
	struct snapshot before;
	unsigned int i;

	store_recall(store_of(net->gw), net->number, change->old, &before);
	store_recall(store_of(net->gw), net->number, change->new, wanted);
	for (i = 1; i < CO_PARAMS; i++)
		if (before.settings.values[i] != wanted->settings.values[i])
			given |= 1ULL << i;
	wanted->settings.given = given & ~(BIT(CIA309_PARAM_NODE_ID) |
					   BIT(CIA309_PARAM_SLAVE));
	for (i = 1; i <= CIA309_MAX_NODE; i++)
		wanted->nodes[i].is_spared = !change->nodes[i];
	for (i = 0; i < PDO_SLOTS; i++, give_way()) {
		const struct cia309_pdo_config old = snapshot_pdo(&before,
								  node_id, i);
		const struct cia309_pdo_config new = snapshot_pdo(wanted,
								  node_id, i);

		wanted->spares_pdo[i] = pdo_is_same(&old, &new);
	}
	snapshot_free(&before);
}

/* The engine looks at a claim before the COB-ID, and this is one that no PDO can have. */
static bool is_claimed(struct network *net, u16 number)
{
	struct cia309_pdo_config probe = {
		.hdr.flags = CIA309_PDO_TRANSMIT,
		.number = number,
		.transmission = CIA309_PDO_EVENT,
		.count = 1,
		.cob = CO_ID_SDO_REQUEST + 1,
		.map = { CIA309_PDO_ENTRY(CO_FIRST_REAL_OBJECT, 0, 8) }
	};

	return gateway_call(net, CIA309_IOC_SET_PDO, &probe.hdr) == -EBUSY;
}

static void check_claims(struct network *net, const struct snapshot *wanted,
			 struct buf *why)
{
	u16 number;

	for (number = 1; number <= CIA309_MAX_PDOS; number++, give_way())
		if (!wanted->spares_pdo[CIA309_MAX_PDOS + number - 1] &&
		    is_claimed(net, number))
			buf_printf(
				why,
				"network %u: TPDO %u would change, and an application has claimed it\n",
				net->number, number);
}

void store_may_change(struct network *net, const struct change *change,
		      struct buf *why)
{
	struct buf cause = { 0 };
	bool fits = rehearse_start(store_of(net->gw), net, change->new, &cause);

	if (fits && change->is_kept) {
		store_stop(net);
		find_difference(net, change, wanted_of(net));
		check_claims(net, wanted_of(net), why);
		fits = rehearse(wanted_of(net), net, &cause);
		buf_add_text(&cause, ", by something that a client has set");
	}
	if (!fits)
		buf_printf(why, "network %u: %s\n", net->number,
			   buf_text(&cause));
	buf_free(&cause);
}

/* What a store takes for its network's own values would be those of the old plan. */
void store_retire(struct network *net, const struct change *change,
		  struct fiber *fiber)
{
	while (store_of(net->gw)->is_capturing)
		fiber_nap(fiber);
}

static bool is_replanned(const struct object_value *value, const void *arg)
{
	const struct change *change = arg;
	const struct buf *old = objects_find(&change->old->objects,
					     value->index, value->subindex);
	const struct buf *new = objects_find(&change->new->objects,
					     value->index, value->subindex);

	return old && new ? !buf_equal(old, new) : old != new;
}

/* What a client has written over the file's value goes with that, unless it is stored. */
void store_replan(struct network *net, const struct change *change,
		  struct buf *why)
{
	struct snapshot *wanted = wanted_of(net);
	const struct object_value *value;
	struct buf cause = { 0 };

	objects_remove(&net->objects, is_replanned, change);
	buf_for_each(value, &wanted->objects.values)
		if (is_replanned(value, change))
			objects_share(&net->objects, value->index,
				      value->subindex, &value->bytes);
	if (!snapshot_apply(wanted, STORE_ALL, net, &cause))
		buf_printf(why, "network %u: %s\n", net->number,
			   buf_text(&cause));
	if (gateway_errors_follow_role(net->plan))
		gateway_set_param(net, CIA309_PARAM_SLAVE,
				  gateway_is_slave(net));
	buf_free(&cause);
	store_stop(net);
}
