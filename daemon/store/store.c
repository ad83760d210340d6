// SPDX-License-Identifier: GPL-2.0-or-later
/* When values are stored, and when they come back: at a reset, or on command. */
#include "base/ini.h"
#include "base/log.h"
#include "plc/plc.h"
#include "store/state_file.h"

#define TURN_POLL_NS NSEC_PER_MSEC

static void recall_line(void *snapshot, const struct ini_line *line)
{
	snapshot_take_line(snapshot, line->name, line->value);
}

void store_recall(const struct store *store, unsigned int network,
		  const struct network_plan *plan, struct snapshot *snapshot)
{
	const struct stored_part *parts = store->parts[network];
	unsigned int i;

	*snapshot = (struct snapshot){
		.plan = plan,
		.settings = plan->baseline,
		.bitrate = plan->config->bitrate,
		.objects.below = &plan->objects,
	};
	for (i = 0; i < STORE_PARTS; i++)
		if (ini_parse_bytes(&parts[i].lines, recall_line, snapshot) ||
		    !objects_share_all(&snapshot->objects, &parts[i].objects))
			snapshot->pdos.failed = true;
	for (i = 1; i < CO_PARAMS; i++)
		if (plan->config->forced >> i & 1)
			snapshot->settings.values[i] = plan->settings.values[i];
}

/* Only what differs from the configuration, so that this can still be changed. */
static struct defaults defaults_of(const struct client *client)
{
	bool has_choice = gateway_has_several_networks(client->gw);

	return (struct defaults){
		has_choice && client->network !=
					client->front->default_network ?
			client->network :
			0,
		client->node != client->front->default_node ? client->node : 0,
	};
}

/* One part may count on a COB-ID that another, as it is stored, has not given up. */
static void check_next_start(struct call *call, const struct store *store)
{
	struct buf why = { 0 };

	if (!rehearse_start(store, net_of(call), net_of(call)->plan, &why))
		call_set_error(call, ERROR_STATE,
			       "the next start would fail: %s", buf_text(&why));
	buf_free(&why);
}

static bool is_any_changing(const struct gateway *gw)
{
	unsigned int network;

	for_each_gateway_network(network, gw)
		if (gw->net[network].is_changing)
			return true;
	return false;
}

bool store_await_turn(struct call *call)
{
	struct gateway *gw = call->client->gw;

	if (!store_of(gw)->dir)
		return call_set_error(
			call, ERROR_STATE,
			"there is no state directory: give --state-dir");
	while (store_of(gw)->is_writing || is_any_changing(gw) ||
	       gw->is_leaving)
		if (!call_sleep(call, TURN_POLL_NS, NULL))
			return false;
	return true;
}

static void save(struct call *call, bool forgets)
{
	static const struct defaults no_defaults;
	struct store *store = store_of(call->client->gw), *next;
	unsigned int part;

	if (!store_await_turn(call))
		return;
	next = store_copy(store);
	if (!next) {
		call_set_error(call, ERROR_MEMORY, NULL);
		return;
	}

	store->is_writing = true;
	store->is_capturing = true;
	fiber_pace(call->fiber, true, NULL);
	for (part = 0; part < STORE_PARTS; part++) {
		if (call->arg[0] & BIT(part))
			stored_part_free(&next->parts[call->network][part]);
		if (call->arg[0] & BIT(part) && !forgets)
			snapshot_capture(net_of(call), part,
					 &next->parts[call->network][part]);
	}
	if (call->arg[0] & BIT(STORE_CFG) &&
	    call->client != call->client->gw->self)
		next->defaults[call->client->front->kind] =
			forgets ? no_defaults : defaults_of(call->client);
	/* A reload could free the plan. */
	fiber_pace(call->fiber, false, NULL);
	check_next_start(call, next);
	store->is_capturing = false;
	store_write(call, next);
	store->is_writing = false;
}

FIBER_SERVICE(store, SCOPE_NETWORK, SERVICE_WRITES | SERVICE_ALL_NETWORKS)
{
	save(call, false);
}

FIBER_SERVICE(forget, SCOPE_NETWORK, SERVICE_WRITES | SERVICE_ALL_NETWORKS)
{
	save(call, true);
}

static bool apply(const struct snapshot *snapshot, u32 parts,
		  struct network *net, struct buf *why)
{
	bool is_done = snapshot_apply_objects(snapshot, parts, net, why) &&
		       snapshot_apply(snapshot, parts, net, why);

	call_features(net->gw, restored, net, parts);
	return is_done;
}

/* A slave always has its stored communication again (CiA 301, 7.3.2.2.1). */
static u32 parts_for(struct network *net, enum reset reset)
{
	u32 on_reset = net->config->on_reset;

	if (reset == RESET_RESTART)
		return 0;
	if (reset == RESET_POWER_ON ||
	    (reset == RESET_OF_NODE && on_reset != ON_RESET_KEEP))
		return STORE_ALL;
	if (on_reset == ON_RESET_RESTORE)
		return STORE_ALL | STORE_SPARES_APPLICATION;
	return gateway_is_slave(net) ? STORE_ALL & ~BIT(STORE_CFG) : 0;
}

/* All but the bit rate. */
static void reset(struct network *net, enum reset how)
{
	u32 parts = parts_for(net, how);
	struct snapshot snapshot;
	struct buf why = { 0 };

	if (!parts)
		return;
	store_recall(store_of(net->gw), net->number, net->plan, &snapshot);
	if (!apply(&snapshot, parts, net, &why))
		log_warning("network %u: the reset did not restore %s",
			    net->number, buf_text(&why));
	buf_free(&why);
	snapshot_free(&snapshot);
	if (parts & BIT(STORE_CFG))
		history_clear(net);
}

static void restore_cfg(struct call *call, const struct snapshot *snapshot)
{
	const struct tuning tuning = { .up = true,
				       .bitrate = snapshot->bitrate };
	struct client *client = call->client, fresh;
	struct network *net = net_of(call);

	client_init(&fresh, client->gw, client->front);
	client->network = fresh.network;
	client->node = fresh.node;

	if (tuning.bitrate && tuning.bitrate != net->bitrate &&
	    network_tune(call, &tuning))
		net->bitrate = tuning.bitrate;
}

SERVICE(restore, SCOPE_NETWORK, SERVICE_WRITES | SERVICE_ALL_NETWORKS)
{
	struct snapshot snapshot;
	struct buf why = { 0 };
	u32 parts = call->arg[0];

	store_recall(store_of(call->client->gw), call->network,
		     net_of(call)->plan, &snapshot);
	if (parts & BIT(STORE_CFG))
		restore_cfg(call, &snapshot);
	if (!apply(&snapshot, parts, net_of(call), &why))
		call_set_error(call, ERROR_STATE, "%s", buf_text(&why));
	buf_free(&why);
	snapshot_free(&snapshot);
	if (!call->error && call->client->kept) {
		call->client->kept->network = call->client->network;
		call->client->kept->node = call->client->node;
	}
	call_finish(call);
}

static void close_store(struct gateway *gw)
{
	store_free_parts(store_of(gw));
}

static u32 take_signature(struct od_access *access)
{
	bool saves = access->index == INDEX_STORE;

	if (access->number != (saves ? SIGNATURE_SAVE : SIGNATURE_LOAD))
		return SDO_ABORT_NOT_STORED;
	if (od_run(access, saves ? &service_store : &service_forget, 0,
		   STORE_ALL))
		return 0;
	plc_report_store_failure(access->net);
	return SDO_ABORT_HARDWARE;
}

/* clang-format off */
static const struct od_row objects[] = {
	{ 0x1010, 1, 0, "u32", "Store parameters:Save all parameters",
	  od_constant, take_signature, .initial = 1 },
	{ 0x1011, 1, 0, "u32", "Restore default parameters:Restore all",
	  od_constant, take_signature, .initial = 1 },
	{ 0 }
};
/* clang-format on */

const struct feature store_feature = {
	.objects = objects,
	.prepare = store_prepare,
	.may_start = store_may_start,
	.start = store_start,
	.may_change = store_may_change,
	.retire = store_retire,
	.replan = store_replan,
	.reset = reset,
	.stop = store_stop,
	.close = close_store,
};
