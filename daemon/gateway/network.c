// SPDX-License-Identifier: GPL-2.0-or-later
/* The life of a network: its start, the resets of our own node, and its end. */
#include "base/log.h"
#include "gateway/feature.h"

#define FIRST_PATIENCE_NS (100 * NSEC_PER_MSEC)
#define MAX_PATIENCE_NS (5 * NSEC_PER_SEC)

struct cia309_schedule network_schedule_of(unsigned int network,
					   const struct network_config *config)
{
	return (struct cia309_schedule){ network, config->priority, config->cpu,
					 .spin_us = config->spin_us };
}

int network_schedule(struct network *net)
{
	struct cia309_schedule wanted = network_schedule_of(net->number,
							    net->config);
	struct engine *engine = net->gw->engine;
	int err = engine->ops->call(engine, CIA309_IOC_SCHEDULE, &wanted);

	return err ? engine_schedule_error(&wanted, err) : 0;
}

static void retune_later(struct network *net, u64 patience_ns)
{
	net->patience_ns = min_t(u64, patience_ns, MAX_PATIENCE_NS);
	loop_start_timer(net->loop, &net->retune, net->patience_ns);
}

static void retune(struct co_timer *timer)
{
	struct network *net = container_of(timer, struct network, retune);
	const struct tuning tuning = { .up = true,
				       .bitrate = net->bitrate ?:
							  net->rate_before };
	struct engine *engine = net->gw->engine;
	int err;

	if (can_is_up(net->config->interface))
		return;
	err = engine->ops->tune(engine, net->config->interface, &tuning);
	if (err == -ENETDOWN || err == -EHOSTDOWN)
		retune_later(net, 2 * net->patience_ns);
}

/* What we have taken down, we bring up. */
static int tune_interface(struct network *net, const char *interface,
			  const struct tuning *tuning)
{
	struct engine *engine = net->gw->engine;
	int err = engine->ops->tune(engine, interface, tuning);

	net->retune.expired = retune;
	if (!err)
		co_timer_stop(&net->loop->timers, &net->retune);
	else if (err == -ENETDOWN)
		retune_later(net, FIRST_PATIENCE_NS);
	return err;
}

int gateway_tune(struct network *net, const struct tuning *tuning)
{
	struct cia309_status status;
	int err = gateway_status(net, &status);

	if (err)
		return err;
	if (!net->is_listening && !net->retune.pending)
		net->rate_before = status.bitrate;
	net->is_listening = tuning->listen_only;
	return tune_interface(net, status.interface, tuning);
}

/* An interface that runs at that rate already is left alone. */
static void tune(struct network *net, bool is_running)
{
	const struct tuning tuning = { .up = true, .bitrate = net->bitrate };
	const char *interface = net->config->interface;
	int err;

	if (!tuning.bitrate ||
	    (is_running && can_bitrate(interface) == tuning.bitrate))
		return;
	err = tune_interface(net, interface, &tuning);
	if (err && err != -ENODEV)
		log_warning("network %u: cannot give %s its bit rate: %s",
			    net->number, interface, tuning_error(err));
}

int network_reset(struct network *net, enum reset reset)
{
	int err;

	/* The values come first, so that the boot-up and the start are already theirs. */
	call_features(net->gw, reset, net, reset);
	net->own_resets++;
	err = gateway_obey(net, reset == RESET_OF_NODE ?
					CIA309_NMT_RESET_NODE :
					CIA309_NMT_RESET_COMMUNICATION);
	net->own_resets -= !!err;
	return err;
}

/* After a command from the bus the engine has started already, with the values of before. */
static void was_reset(struct network *net, enum cia309_nmt_command command)
{
	bool has_started = gateway_param(net, CIA309_PARAM_AUTO_START);

	if (net->own_resets) {
		net->own_resets--;
		return;
	}
	call_features(net->gw, reset, net,
		      command == CIA309_NMT_RESET_NODE ?
			      RESET_OF_NODE :
			      RESET_OF_COMMUNICATION);
	if (has_started && !gateway_param(net, CIA309_PARAM_AUTO_START))
		gateway_obey(net, CIA309_NMT_PREOPERATIONAL);
}

static void observe(struct observer *observer, const struct cia309_event *event)
{
	struct network *net = container_of(observer, struct network, observer);
	bool was_absent = net->is_absent;

	if (event->type == CIA309_EVENT_LINK) {
		net->is_absent = event->link == CIA309_LINK_ABSENT;
	} else if (event->nmt.state == CIA309_STATE_BOOT_UP) {
		if (event->nmt.command)
			was_reset(net, event->nmt.command);
		net->node_id = gateway_node_id(net);
	}
	/* Down is how a new interface comes. One that was taken down is left so. */
	if (was_absent && !net->is_absent)
		tune(net, event->link != CIA309_LINK_DOWN);
}

static int attach(struct network *net, struct start *start)
{
	struct cia309_attach arg = {
		.flags = CIA309_ATTACH_WAIT,
		.network = net->number,
		.node_id = start->node_id,
	};
	struct gateway *gw = net->gw;
	struct cia309_status status;
	bool has_node = !gateway_status(net, &status) && status.node_id &&
			!strcmp(status.interface, net->config->interface);

	/* Not even a boot-up may go out at the wrong rate. */
	if (!has_node)
		tune(net, can_is_up(net->config->interface));
	memcpy(arg.interface, net->config->interface, sizeof(arg.interface));
	if (gw->engine->ops->attach(gw->engine, &arg))
		return -1;
	/* The device tree gives a network its node, but no rate. */
	if (has_node && !arg.adopted)
		tune(net, can_is_up(net->config->interface));
	gw->networks |= BIT(net->number - 1);
	gateway_status(net, &status);
	net->is_absent = status.link == CIA309_LINK_ABSENT;
	/* One that had no node-ID was some tool's, and never ran. */
	start->was_running = arg.adopted && status.node_id;
	if (start->was_running)
		gw->adopted |= BIT(net->number - 1);
	if (start->was_running && net->bitrate && status.bitrate)
		net->bitrate = status.bitrate;
	journal_attached(net, start->was_running);
	return 0;
}

static int acquire(struct network *net, struct start *start,
		   const struct outline *before)
{
	static const struct outline unknown;

	*start = (struct start){
		net->plan->baseline.values[CIA309_PARAM_NODE_ID],
		.before = before ?: &unknown
	};
	net->epoch = ++net->gw->epoch;
	net->bitrate = net->config->bitrate;
	net->observer.event = observe;
	network_observe(net, &net->observer, CO_EVENT(LINK) | CO_EVENT(STATE));
	call_features(net->gw, prepare, net, start);
	return attach(net, start) ||
	       (net->plan->outline->is_scheduled && network_schedule(net));
}

static int may_start(struct network *net, struct start *start)
{
	const struct feature *const *feature;

	for_each_feature_reverse(feature, net->gw)
		if ((*feature)->may_start && (*feature)->may_start(net, start))
			return -1;
	return 0;
}

static int start_features(struct network *net, struct start *start)
{
	const struct feature *const *feature;

	if (start->was_running && start->before->is_scheduled &&
	    !net->plan->outline->is_scheduled)
		network_schedule(net);
	net->is_down = false;
	net->node_id = gateway_node_id(net) ?: start->node_id;
	for_each_feature_reverse(feature, net->gw)
		if ((*feature)->start && (*feature)->start(net, start))
			return -1;
	gateway_feed(net->gw);
	return 0;
}

int network_start(struct network *net)
{
	struct start start;

	return acquire(net, &start, NULL) || may_start(net, &start) ||
	       start_features(net, &start);
}

/* One that was in the way of another is gone already. */
static void remove_leftover(struct gateway *gw, unsigned int network,
			    const struct outline *before)
{
	if (*before->interface && !gateway_has_network(gw, network) &&
	    !gw->engine->ops->detach(gw->engine, network, NULL))
		log_info(
			"network %u on %s is no longer configured: it has taken its safe action",
			network, before->interface);
}

int networks_start(struct gateway *gw,
		   const struct outline before[CIA309_MAX_NETWORKS])
{
	struct start starts[CIA309_MAX_NETWORKS + 1];
	unsigned int i;

	jobs_init(gw, &gw->plan->config->fronts[FRONT_ASCII]);
	journal_start(gw);
	for (i = 1; i <= CIA309_MAX_NETWORKS; i++) {
		gw->net[i].is_down = gw->net[i].config->interface[0];
		if (gw->net[i].is_down &&
		    acquire(&gw->net[i], &starts[i],
			    before ? &before[i - 1] : NULL))
			return -1;
	}
	for_each_gateway_network(i, gw)
		if (may_start(&gw->net[i], &starts[i]))
			return -1;
	for_each_gateway_network(i, gw)
		if (start_features(&gw->net[i], &starts[i]))
			return -1;
	for (i = 1; before && i <= CIA309_MAX_NETWORKS; i++)
		remove_leftover(gw, i, &before[i - 1]);
	return 0;
}

void network_stop(struct network *net)
{
	struct observer *observer, *next;

	list_for_each_entry_safe(observer, next, &net->gw->observers, node)
		if (observer->net == net)
			gateway_observe(net->gw, observer, 0);
	call_features(net->gw, stop, net);
	co_timer_stop(&net->loop->timers, &net->retune);
	objects_free(&net->objects);
	states_free(&net->states);
	*net = (struct network){ net->gw, net->loop, net->number,
				 .is_down = net->is_down };
	network_take_plan(net, &net->gw->plan->networks[net->number - 1]);
}

void networks_stop(struct gateway *gw)
{
	unsigned int i;

	jobs_stop(gw);
	for (i = 1; i <= CIA309_MAX_NETWORKS; i++)
		if (gw->net[i].config->interface[0])
			network_stop(&gw->net[i]);
}
