// SPDX-License-Identifier: GPL-2.0-or-later
/* The life of a network's registers: their start, its events, and a PLC that goes away. */
#include <stdlib.h>

#include "base/log.h"
#include "base/memory.h"
#include "manager/manager.h"
#include "plc/state.h"
#include "service/services.h"

u32 plc_read_begin(const struct plc *plc)
{
	return __atomic_load_n(&plc->image->sequence, __ATOMIC_ACQUIRE) & ~1U;
}

bool plc_read_retry(const struct plc *plc, u32 sequence)
{
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	return sequence !=
	       __atomic_load_n(&plc->image->sequence, __ATOMIC_RELAXED);
}

void plc_snapshot(const struct plc *plc, struct cia309_inputs *image)
{
	u32 sequence;

	do {
		sequence = plc_read_begin(plc);
		memcpy(image, plc->image, sizeof(*image));
	} while (plc_read_retry(plc, sequence));
}

bool plc_node_is_booted(const struct plc *plc, u8 node)
{
	return manager_report(plc->gw, plc->network, node, NULL).phase ==
	       PHASE_BOOTED;
}

static void keep_alive(struct plc *plc)
{
	u64 ms = objects_get(&plc->net->objects, INDEX_OFFLINE_TIMEOUT, 0, 0);

	co_timer_stop(&plc->gw->loop->timers, &plc->offline);
	if (ms && !plc->is_offline)
		loop_start_timer(plc->gw->loop, &plc->offline,
				 ms * NSEC_PER_MSEC);
}

void plc_touch(struct client *client)
{
	u32 networks;

	for (networks = client->drives; networks; networks &= networks - 1)
		keep_alive(client->gw->net[__builtin_ctz(networks) + 1].plc);
}

void plc_went_online(struct plc *plc, struct client *client)
{
	unsigned int node;

	if (plc->is_offline)
		log_info("network %u: the PLC is back", plc->network);
	if (plc->is_offline || plc->has_parked) {
		for (node = 1; node <= CIA309_MAX_NODE; node++)
			if (plc->is_parked[node] &&
			    plc_node_is_booted(plc, node))
				job_spawn(plc->gw, plc->network, node,
					  &service_start_node);
		memset(plc->is_parked, 0, sizeof(plc->is_parked));
	}
	plc->is_offline = false;
	plc->has_parked = false;
	if (client)
		client->drives |= BIT(plc->network - 1);
	keep_alive(plc);
}

static void offline_expired(struct co_timer *timer)
{
	struct plc *plc = container_of(timer, struct plc, offline);

	log_warning(
		"network %u: the PLC has gone silent; its outputs take their safe action",
		plc->network);
	plc->is_offline = true;
	outputs_make_safe(plc);
}

void plc_node_started(struct plc *plc, u8 node)
{
	if (plc)
		outputs_resend(plc, node);
}

/* @node is 0 for all. */
static void interrupted(struct plc *plc, u8 node)
{
	outputs_forget(plc, node);
	points_expire(plc, node);
}

/* The engine has stopped the nodes, as it may for a PLC that is offline. */
static void watchdog_expired(struct plc *plc)
{
	if (gateway_param(plc->gw, plc->network, CIA309_PARAM_SAFE_ACTION) !=
	    CIA309_ACTION_STOP)
		return;
	outputs_note_parked(plc);
	plc->has_parked = true;
}

static void observe(struct observer *observer, const struct cia309_event *event)
{
	struct plc *plc = container_of(observer, struct plc, observer);
	bool starts = event->nmt.state == CIA309_STATE_OPERATIONAL;

	if (event->network != plc->network)
		return;
	switch (event->type) {
	case CIA309_EVENT_BOOT_UP:
		interrupted(plc, event->node);
		break;
	case GATEWAY_EVENT_BOOT:
		if (!plc_node_is_booted(plc, event->node))
			interrupted(plc, event->node);
		break;
	case CIA309_EVENT_NODE_STATE:
		if (starts)
			outputs_resend(plc, event->node);
		else if (event->nmt.state == CIA309_STATE_STOPPED)
			points_expire(plc, event->node);
		break;
	case CIA309_EVENT_LINK:
		if (event->link < CIA309_LINK_PASSIVE)
			interrupted(plc, 0);
		else if (plc->is_offline)
			outputs_make_safe(plc);
		break;
	case CIA309_EVENT_STATE:
		if (starts)
			(plc->is_offline ? outputs_make_safe :
					   outputs_release)(plc);
		break;
	case CIA309_EVENT_ALARM:
		if (event->alarm.alarm == CIA309_ALARM_WATCHDOG)
			watchdog_expired(plc);
		break;
	}
}

int plc_start(struct gateway *gw, unsigned int network, bool was_running)
{
	const struct cia309_inputs *image = gw->engine->ops->inputs(gw->engine,
								    network);
	struct network *net = &gw->net[network];
	struct plc *plc;

	if (!image)
		return log_error("network %u: cannot map its process image: %m",
				 network);
	plc = net->plc = must_alloc(sizeof(*plc));
	plc->gw = gw;
	plc->network = network;
	plc->net = net;
	plc->image = image;
	plc->offline.expired = offline_expired;
	plc->observer.event = observe;
	plc->control.may_be_old = was_running;
	net->pdos_changed = true;
	gateway_observe(gw, &plc->observer,
			CO_EVENT(BOOT_UP) | CO_EVENT(LINK) | CO_EVENT(STATE) |
				CO_EVENT(NODE_STATE) | CO_EVENT(ALARM) |
				CIA309_EVENT_BIT(GATEWAY_EVENT_BOOT));

	if (!was_running || !net->config->waits_for_plc)
		gateway_set_param(gw, network, CIA309_PARAM_INTERLOCK,
				  net->config->waits_for_plc);
	points_start(plc);
	emergencies_start(plc);
	if (was_running)
		outputs_adopt(plc);
	return 0;
}

void plc_free(struct network *net)
{
	struct plc *plc = net->plc;
	unsigned int node;

	if (!plc)
		return;
	gateway_observe(plc->gw, &plc->observer, 0);
	gateway_observe(plc->gw, &plc->reporter, 0);
	co_timer_stop(&plc->gw->loop->timers, &plc->offline);
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		free(plc->pollers[node]);
	buf_free(&plc->links);
	free(plc->readings);
	free(plc->named);
	free(plc);
	net->plc = NULL;
}
