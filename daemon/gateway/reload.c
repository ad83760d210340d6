// SPDX-License-Identifier: GPL-2.0-or-later
/* The networks' part of a reload: those that go, those that stay, and those that come. */
#include "base/pace.h"
#include "base/log.h"
#include "base/offload.h"
#include "gateway/feature.h"

#define for_each_change(net, change, gw, changes)         \
	for ((net) = &(gw)->net[1], (change) = (changes); \
	     (change) < (changes) + CIA309_MAX_NETWORKS; (net)++, (change)++)

static bool is_rescheduled(const struct change *change)
{
	const struct network_config *old = change->old->config,
				    *new = change->new->config;

	return old->priority != new->priority || old->cpu != new->cpu ||
	       old->spin_us != new->spin_us;
}

struct probe {
	struct engine *engine;
	struct cia309_attach attach;
	struct cia309_schedule schedule;
	bool is_scheduled;
};

static int probe(void *data)
{
	const struct probe *it = data;

	return it->engine->ops->probe(it->engine, &it->attach,
				      it->is_scheduled ? &it->schedule : NULL);
}

static void ask_engine(struct network *net, const struct change *change,
		       struct fiber *fiber, struct buf *why)
{
	struct probe it = { net->gw->engine,
			    { .network = net->number },
			    network_schedule_of(net->number,
						change->new->config),
			    change->new->outline->is_scheduled };
	size_t len = why->len;
	int err;

	strcpy(it.attach.interface, change->new->config->interface);
	err = offload(fiber, (struct offload){ probe, &it, .errors = why });
	if (err && why->len == len)
		buf_printf(why, "network %u: %s\n", net->number,
			   strerror(-err));
}

void networks_check(struct gateway *gw, struct change *changes, bool is_dry_run,
		    struct fiber *fiber, struct buf *why)
{
	struct change *change;
	struct network *net;

	/* It has failed to start in the last reload. */
	for_each_change(net, change, gw, changes)
		if (change->is_kept && net->is_down)
			*change = (struct change){ change->old, change->new,
						   .starts = true };
	for_each_change(net, change, gw, changes)
		if (!is_dry_run && (change->starts || (change->is_kept &&
						       is_rescheduled(change))))
			ask_engine(net, change, fiber, why);
	for_each_change(net, change, gw, changes)
		if (change->starts || change->is_kept)
			call_features(gw, may_change, net, change, why);
}

static void take_down(struct network *net, struct fiber *fiber)
{
	struct cia309_schedule as_at_first = { net->number,
					       .cpu = CIA309_ANY_CPU };
	struct engine *engine = net->gw->engine;

	net->is_down = true;
	while (calls_cancel(net->gw, net))
		fiber_nap(fiber);
	if (net->plan->outline->is_scheduled)
		engine->ops->call(engine, CIA309_IOC_SCHEDULE, &as_at_first);
	network_stop(net);
	engine->ops->detach(engine, net->number, fiber);
	net->gw->adopted &= ~BIT(net->number - 1);
}

/* No client may find it half started. */
static void bring_up(struct network *net, struct fiber *fiber, struct buf *why)
{
	struct buf log = { 0 };
	int err;

	fiber_pace(fiber, false, NULL);
	log_capture(&log);
	err = network_start(net);
	log_capture(NULL);
	net->is_down |= err;
	fiber_pace(fiber, true, NULL);
	log_replay(&log, why);
	buf_free(&log);
	if (err)
		take_down(net, fiber);
}

/* One that cannot take all of its plan must not run with half of it. */
static void replan(struct network *net, const struct change *change,
		   struct fiber *fiber, struct buf *why)
{
	const struct feature *const *feature;
	size_t len = why->len;

	network_take_plan(net, change->new);
	for_each_feature_reverse(feature, net->gw) {
		if ((*feature)->replan)
			(*feature)->replan(net, change, why);
		give_way();
	}
	if (is_rescheduled(change) && !change->new->outline->is_scheduled)
		network_schedule(net);
	net->is_changing = false;
	if (why->len > len)
		take_down(net, fiber);
	else
		journal_attached(net, true);
}

void networks_change(struct gateway *gw, const struct plan *plan,
		     const struct change *changes, struct fiber *fiber,
		     struct buf *why)
{
	const struct feature *const *feature;
	const struct change *change;
	struct network *net;

	/* A client that comes meanwhile must not take another network for the only one. */
	for_each_change(net, change, gw, changes) {
		net->is_down |= change->starts && !change->stops;
		net->is_changing = change->is_kept;
		gw->networks |= change->starts ? BIT(net->number - 1) : 0;
	}
	for_each_change(net, change, gw, changes) {
		if (change->stops)
			take_down(net, fiber);
		if (change->stops && !change->starts)
			gw->networks &= ~BIT(net->number - 1);
		for_each_feature_reverse(feature, gw)
			if (change->is_kept && (*feature)->retire)
				(*feature)->retire(net, change, fiber);
	}
	if (gw->engine->ops->configure)
		gw->engine->ops->configure(gw->engine, plan->config);
	for_each_change(net, change, gw, changes)
		if (change->is_kept)
			replan(net, change, fiber, why);
	gateway_take_plan(gw, plan);
	gw->self->front = &plan->config->fronts[FRONT_ASCII];

	for_each_change(net, change, gw, changes) {
		bool is_scheduled = change->new->outline->is_scheduled;

		if (change->starts || (change->is_kept && net->is_down))
			bring_up(net, fiber, why);
		/* On the user engine they all share one thread. */
		else if (change->is_kept && is_scheduled &&
			 network_schedule(net))
			buf_printf(why,
				   "network %u: cannot set priority and cpu\n",
				   net->number);
	}
}
