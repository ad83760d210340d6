// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What is stored can keep a good plan from starting: both may want one
 * COB-ID. Only the core knows what fits together, so one is asked whose interface never comes.
 */
#include <stdlib.h>

#include "base/pace.h"
#include "base/log.h"
#include "base/memory.h"
#include "engine/user.h"
#include "store/state_file.h"

static int open_nothing(struct user_net *net, u32 attach_flags)
{
	return 0;
}

static void do_nothing(struct user_net *net)
{
}

static const struct wire_ops no_wire = {
	.open = open_nothing,
	.poll = do_nothing,
	.close = do_nothing,
};

/* The core starts blank, so @trial gets from @net what @wanted spares, and spares what is blank. */
static void fill_in(struct snapshot *trial, const struct snapshot *wanted,
		    struct network *net)
{
	unsigned int i;

	*trial = *wanted;
	trial->pdos = (struct buf){ .failed = wanted->pdos.failed };
	for (i = 1; i < CO_PARAMS; i++)
		if (!settings_have(&wanted->settings, i))
			settings_put(&trial->settings, i,
				     gateway_param(net, i));
	for (i = 1; i <= CIA309_MAX_NODE; i++) {
		if (wanted->nodes[i].is_spared)
			trial->nodes[i].emcy_cob =
				gateway_node(net, i).emcy_cob;
		trial->nodes[i].is_spared = !trial->nodes[i].emcy_cob ||
					    trial->nodes[i].emcy_cob ==
						    CO_ID_EMCY + i;
	}
	for (i = 0; i < PDO_SLOTS; i++) {
		struct cia309_pdo_config pdo;

		if (wanted->spares_pdo[i]) {
			give_way();
			pdo = gateway_pdo(net, i / CIA309_MAX_PDOS,
					  i % CIA309_MAX_PDOS + 1);
		} else {
			pdo = snapshot_pdo(
				wanted,
				trial->settings.values[CIA309_PARAM_NODE_ID],
				i);
		}
		trial->spares_pdo[i] = pdo.cob & CIA309_COB_INVALID;
		if (!trial->spares_pdo[i] &&
		    !pdo_is_named(wanted->plan, pdo.hdr.flags, pdo.number))
			buf_add(&trial->pdos, &pdo, sizeof(pdo));
	}
}

bool rehearse(const struct snapshot *wanted, struct network *net,
	      struct buf *why)
{
	struct cia309_attach attach = { .network = net->number };
	struct gateway *gw = must_alloc(sizeof(*gw));
	struct snapshot trial;
	bool fits;

	fill_in(&trial, wanted, net);
	gateway_init(gw, net->loop, net->gw->plan, net->gw->features);
	network_take_plan(&gw->net[net->number], wanted->plan);
	gateway_use(gw, engine_open_user(net->loop, "rehearsal", &no_wire));
	attach.node_id = trial.settings.values[CIA309_PARAM_NODE_ID];
	gw->engine->ops->attach(gw->engine, &attach);
	give_way();
	fits = snapshot_apply(&trial, STORE_ALL, &gw->net[net->number], why);
	buf_free(&trial.pdos);
	give_way();
	gateway_close(gw, 0);
	free(gw);
	return fits;
}

bool rehearse_start(const struct store *store, struct network *net,
		    const struct network_plan *plan, struct buf *why)
{
	struct snapshot wanted;
	bool starts;

	store_recall(store, net->number, plan, &wanted);
	starts = rehearse(&wanted, net, why);
	snapshot_free(&wanted);
	return starts;
}

static bool has_stored(const struct stored_part *parts)
{
	return parts[STORE_CFG].lines.len || parts[STORE_PDO].lines.len ||
	       parts[STORE_NMT].lines.len;
}

bool rehearse_all(const struct store *store, struct gateway *gw,
		  struct buf *why)
{
	unsigned int network;
	bool start = true;

	for (network = 1; network <= CIA309_MAX_NETWORKS; network++) {
		struct network *net = &gw->net[network];
		struct buf cause = { 0 };

		if (net->config->interface[0] &&
		    has_stored(store->parts[network]) &&
		    !rehearse_start(store, net, net->plan, &cause)) {
			buf_printf(why, "%snetwork %u: %s", start ? "" : "; ",
				   network, buf_text(&cause));
			start = false;
		}
		buf_free(&cause);
	}
	return start;
}

int store_rehearse(struct gateway *gw)
{
	struct buf why = { 0 };
	int err = rehearse_all(store_of(gw), gw, &why) ?
			  0 :
			  log_error("%s", buf_text(&why));

	buf_free(&why);
	return err;
}
