// SPDX-License-Identifier: GPL-2.0-or-later
/* How the gateway notices a dead node, and the node a dead gateway. */
#include "canopen/map.h"
#include "plan/planner.h"

#define NOT_GIVEN UINT32_MAX
#define DEFAULT_HEARTBEAT_MS 1000
#define LEAST_MARGIN_MS 50
#define OWN_HEARTBEAT_MS 500
#define OWN_HEARTBEATS_MISSED 3
#define DEFAULT_OFFLINE_MS 1000
#define MAX_CONSUMERS 127

u16 plan_consumer_time(u32 period_ms)
{
	u64 margin = period_ms / 2 > LEAST_MARGIN_MS ? period_ms / 2 :
						       LEAST_MARGIN_MS;

	return min_t(u64, UINT16_MAX, period_ms + margin);
}

static u32 guard_time(const struct draft *draft)
{
	return assigned_guard_ms(draft_object(draft, INDEX_ASSIGNMENT));
}

static u32 life_factor(const struct draft *draft)
{
	return assigned_life_factor(draft_object(draft, INDEX_ASSIGNMENT));
}

static void warn(const struct draft *draft, const char *text)
{
	buf_printf(plan_remark(draft, draft->node->line), "node %u.%u %s",
		   draft->node->network, draft->node->id, text);
}

static u32 own_heartbeat(const struct draft *draft)
{
	return draft->network->settings.values[CIA309_PARAM_HEARTBEAT_MS];
}

static bool watches_gateway(const struct draft *draft, u32 consumer)
{
	return consumer >> 16 ==
	       draft->network->baseline.values[CIA309_PARAM_NODE_ID];
}

/* The entry of 1016h that names the gateway, else a free one, else the first. */
static u8 choose_consumer(const struct draft *draft)
{
	unsigned int i, chosen = 0;

	for (i = 1; i <= MAX_CONSUMERS; i++) {
		u32 consumer = model_value(draft, INDEX_CONSUMERS, i);

		if (!model_is_writable(draft, INDEX_CONSUMERS, i))
			continue;
		if (watches_gateway(draft, consumer))
			return i;
		if (!chosen && !(consumer & UINT16_MAX))
			chosen = i;
	}
	return chosen ?: 1;
}

/* Returns why the node cannot consume the gateway's heartbeat, or NULL. */
static const char *offer_consumer(struct draft *draft)
{
	u8 subindex = choose_consumer(draft);
	u32 consumer = draft->network->baseline.values[CIA309_PARAM_NODE_ID]
			       << 16 |
		       min_t(u32, UINT16_MAX,
			     OWN_HEARTBEATS_MISSED * own_heartbeat(draft));

	if (!own_heartbeat(draft))
		return "cannot notice a dead gateway, whose heartbeat is 0";
	if ((!draft->eds && !draft->is_taken_on_trust) ||
	    !model_is_writable(draft, INDEX_CONSUMERS, subindex))
		return model_entry(draft, INDEX_GUARD_TIME, 0) ?
			       "cannot notice a dead gateway: its EDS has no 1016h; give it guard_time and life_factor" :
			       "cannot notice a dead gateway: its EDS has no 1016h";
	if (!model_allows(draft, INDEX_CONSUMERS, subindex, consumer))
		return "cannot notice a dead gateway: the limits of its 1016h do not allow our node-ID or time";
	model_offer(draft, INDEX_CONSUMERS, subindex, consumer, 4);
	return NULL;
}

static bool has_life_guarding(const struct draft *draft)
{
	return guard_time(draft) &&
	       model_is_writable(draft, INDEX_GUARD_TIME, 0) &&
	       model_is_writable(draft, INDEX_LIFE_FACTOR, 0);
}

/* The device is to notice a dead gateway, and the gateway a dead PLC. */
void plan_consumer(struct draft *draft)
{
	struct network_plan *network = draft->network;
	const char *why;

	if (!objects_find(&network->objects, INDEX_OFFLINE_TIMEOUT, 0))
		objects_set(&network->objects, INDEX_OFFLINE_TIMEOUT, 0,
			    DEFAULT_OFFLINE_MS);
	if (!settings_have(&network->settings, CIA309_PARAM_HEARTBEAT_MS))
		settings_put(&network->settings, CIA309_PARAM_HEARTBEAT_MS,
			     OWN_HEARTBEAT_MS);
	why = offer_consumer(draft);
	if (why && !has_life_guarding(draft))
		warn(draft, why);
}

static void plan_guarding(struct draft *draft)
{
	/* A device that has a heartbeat answers no guarding. */
	if (model_is_writable(draft, INDEX_HEARTBEAT, 0))
		model_offer(draft, INDEX_HEARTBEAT, 0, 0, 2);
	else if (model_value(draft, INDEX_HEARTBEAT, 0))
		plan_error(
			draft, NULL,
			"it cannot be guarded: its heartbeat cannot be switched off");
	if (!has_life_guarding(draft))
		return;
	if (!model_allows(draft, INDEX_GUARD_TIME, 0, guard_time(draft)) ||
	    !model_allows(draft, INDEX_LIFE_FACTOR, 0, life_factor(draft))) {
		warn(draft,
		     "cannot notice a dead gateway: guard_time or life_factor is outside the limits in the EDS");
		return;
	}
	model_offer(draft, INDEX_GUARD_TIME, 0, guard_time(draft), 2);
	model_offer(draft, INDEX_LIFE_FACTOR, 0, life_factor(draft), 1);
}

static void write_heartbeat(struct draft *draft, u32 period)
{
	if (!model_is_writable(draft, INDEX_HEARTBEAT, 0)) {
		if (model_value(draft, INDEX_HEARTBEAT, 0) != period)
			plan_error(
				draft, NULL,
				"the EDS has no 1017:00 that can be written, so it has no such heartbeat");
	} else if (!model_allows(draft, INDEX_HEARTBEAT, 0, period)) {
		plan_error(draft, NULL,
			   "the heartbeat is outside the limits in the EDS");
	} else {
		model_write_number(draft, INDEX_HEARTBEAT, 0, period, 2);
	}
}

/* For a node with named values whose section says nothing. Returns the period, or 0. */
static u32 offer_heartbeat(struct draft *draft)
{
	if (!model_entry(draft, INDEX_HEARTBEAT, 0) &&
	    !draft->is_taken_on_trust) {
		if (!model_entry(draft, INDEX_GUARD_TIME, 0))
			warn(draft,
			     "has no heartbeat and is not guarded, so its state may go unnoticed");
		return 0;
	}
	if (!model_allows(draft, INDEX_HEARTBEAT, 0, DEFAULT_HEARTBEAT_MS))
		warn(draft,
		     "needs a heartbeat line: the usual heartbeat is outside the limits in the EDS");
	else if (model_is_writable(draft, INDEX_HEARTBEAT, 0))
		model_offer(draft, INDEX_HEARTBEAT, 0, DEFAULT_HEARTBEAT_MS, 2);
	return model_value(draft, INDEX_HEARTBEAT, 0);
}

static void plan_heartbeat(struct draft *draft)
{
	const struct node_config *node = draft->node;
	u32 period = node->heartbeat_ms, chosen = 0;

	if (model_is_chosen(draft, INDEX_HEARTBEAT, 0) ||
	    eds_find(node->dcf, INDEX_HEARTBEAT, 0))
		chosen = model_value(draft, INDEX_HEARTBEAT, 0);
	if (period && period != NOT_GIVEN) {
		write_heartbeat(draft, period);
	} else if (chosen) {
		period = chosen;
	} else if (period && draft->plan->has_points) {
		draft->plan->finds_monitor = !node->consumer_ms;
		period = offer_heartbeat(draft);
	} else {
		if (draft->plan->has_points && !node->consumer_ms)
			warn(draft,
			     "has no heartbeat and is not guarded, so its state may go unnoticed");
		period = 0;
	}

	draft->plan->heartbeat_ms = period;
	if (period && !node->consumer_ms)
		draft->plan->consumer_ms = plan_consumer_time(period);
	if (period && draft->plan->consumer_ms <= period)
		plan_error(
			draft, NULL,
			"heartbeat_timeout must be longer than the heartbeat");
}

/* A DCF may come from a master whose heartbeat was faster. */
void check_consumers(struct draft *draft)
{
	unsigned int i;

	for (i = 1; i <= MAX_CONSUMERS; i++) {
		u32 consumer = model_value(draft, INDEX_CONSUMERS, i);

		if (watches_gateway(draft, consumer) && consumer & UINT16_MAX &&
		    (consumer & UINT16_MAX) <= own_heartbeat(draft))
			plan_warning(
				draft, NULL,
				"its 1016:%02X waits %u ms for the gateway's heartbeat, which comes every %u ms: give the network a shorter heartbeat",
				i, consumer & UINT16_MAX, own_heartbeat(draft));
	}
}

void plan_error_control(struct draft *draft)
{
	const struct node_config *node = draft->node;

	if (!guard_time(draft) != !life_factor(draft))
		plan_error(draft, NULL,
			   "guard_time and life_factor go together");
	if (!guard_time(draft)) {
		plan_heartbeat(draft);
		return;
	}
	if (node->consumer_ms ||
	    (node->heartbeat_ms && node->heartbeat_ms != NOT_GIVEN))
		plan_error(draft, NULL,
			   "a node has a heartbeat or is guarded, never both");
	plan_guarding(draft);
}
