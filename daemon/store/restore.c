// SPDX-License-Identifier: GPL-2.0-or-later
/* Gives a network the values of a snapshot. */
#include "base/pace.h"
#include "store/snapshot.h"

static bool complain(struct buf *why, const char *what, unsigned int which,
		     int err)
{
	buf_add_text(why, what);
	if (which)
		buf_printf(why, " %u", which);
	buf_printf(why, ": %s",
		   err == -EADDRINUSE ? "the COB-ID is taken" :
		   err == -EBUSY      ? "an application has claimed it" :
					strerror(-err));
	return false;
}

static bool is_wanted(const struct snapshot *snapshot, u32 parts,
		      const struct network_plan *plan, unsigned int id)
{
	return settings_have(&snapshot->settings, id) &&
	       parts & STORE_ALL & BIT(setting_part(plan, id));
}

static bool set_settings(const struct snapshot *snapshot, u32 parts,
			 struct network *net, struct buf *why)
{
	const struct network_plan *plan = net->plan;
	unsigned int id = CIA309_PARAM_TIME_COB;

	/* Out of the way, for SYNC may be about to take its COB-ID. */
	if (is_wanted(snapshot, parts, plan, id) &&
	    gateway_param(net, id) != snapshot->settings.values[id])
		gateway_set_param(net, id, CIA309_COB_EXTENDED | CAN_EFF_MASK);

	for (id = 1; id < CO_PARAMS; id++) {
		int err = 0;

		if (is_wanted(snapshot, parts, plan, id))
			err = gateway_set_param(net, id,
						snapshot->settings.values[id]);
		if (err)
			return complain(why, setting_name(id), 0, err);
	}
	return true;
}

bool snapshot_apply_objects(const struct snapshot *snapshot, u32 parts,
			    struct network *net, struct buf *why)
{
	const struct object_value *value;

	objects_remove(&net->objects, object_is_in_parts, &parts);
	buf_for_each(value, &snapshot->objects.values)
		if (object_is_in_parts(value, &parts) &&
		    !objects_share(&net->objects, value->index, value->subindex,
				   &value->bytes))
			return complain(why, "objects", 0, -ENOMEM);
	return true;
}

struct cia309_pdo_config snapshot_pdo(const struct snapshot *snapshot,
				      u8 node_id, unsigned int slot)
{
	u32 flags = slot / CIA309_MAX_PDOS, number = slot % CIA309_MAX_PDOS + 1;
	const struct cia309_pdo_config *stored;

	buf_for_each(stored, &snapshot->pdos)
		if (stored->hdr.flags == flags && stored->number == number &&
		    !pdo_is_named(snapshot->plan, flags, number))
			return *stored;
	return plan_pdo(snapshot->plan, flags, number, node_id);
}

/* In the first pass, those that are to move let go. One that is as it should be is @done. */
static bool set_pdos(const struct snapshot *snapshot, struct network *net,
		     bool *done, bool is_first_pass, struct buf *why)
{
	u8 node_id = gateway_node_id(net);
	unsigned int slot;

	for (slot = 0; slot < PDO_SLOTS; slot++) {
		struct cia309_pdo_config pdo, live;
		int err;

		if (done[slot])
			continue;
		give_way();
		pdo = snapshot_pdo(snapshot, node_id, slot);
		if (is_first_pass) {
			live = gateway_pdo(net, pdo.hdr.flags, pdo.number);
			/* The first four may have another node-ID to follow by then. */
			done[slot] = pdo.number > PREDEFINED_PDOS &&
				     pdo_is_same(&live, &pdo);
			if (live.cob == pdo.cob ||
			    live.cob & CIA309_COB_INVALID)
				continue;
			pdo.cob |= CIA309_COB_INVALID;
		}
		err = gateway_call(net, CIA309_IOC_SET_PDO, &pdo.hdr);
		if (err)
			return complain(why, pdo.hdr.flags ? "TPDO" : "RPDO",
					pdo.number, err);
	}
	return true;
}

/* In the first pass, the consumers that are to move let go of their COB-IDs. */
static int set_node(const struct snapshot *snapshot, struct network *net, u8 id,
		    bool is_first_pass)
{
	u32 cob = snapshot->nodes[id].emcy_cob ?: CO_ID_EMCY + id;
	struct monitoring stored = snapshot->nodes[id].monitoring;

	if (!is_first_pass)
		return gateway_consume_emcy(net, id, cob) ?:
			       monitoring_restore(net, id, stored);
	return gateway_node(net, id).emcy_cob == cob ?
		       0 :
		       gateway_consume_emcy(net, id, cob | CIA309_COB_INVALID);
}

static bool set_nodes(const struct snapshot *snapshot, struct network *net,
		      bool is_first_pass, struct buf *why)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++, give_way()) {
		int err = snapshot->nodes[node].is_spared ?
				  0 :
				  set_node(snapshot, net, node, is_first_pass);

		if (err)
			return complain(why, "node", node, err);
	}
	return true;
}

/* Whatever moves lets go of its COB-ID before anything takes a new one. */
bool snapshot_apply(const struct snapshot *snapshot, u32 parts,
		    struct network *net, struct buf *why)
{
	bool has_pdos = parts & BIT(STORE_PDO),
	     has_nodes = parts & BIT(STORE_NMT);
	bool done[PDO_SLOTS];

	memcpy(done, snapshot->spares_pdo, sizeof(done));
	if (snapshot->pdos.failed)
		return complain(why, "PDOs", 0, -ENOMEM);
	return (!has_pdos || set_pdos(snapshot, net, done, true, why)) &&
	       (!has_nodes || set_nodes(snapshot, net, true, why)) &&
	       set_settings(snapshot, parts, net, why) &&
	       (!has_nodes || set_nodes(snapshot, net, false, why)) &&
	       (!has_pdos || set_pdos(snapshot, net, done, false, why));
}
