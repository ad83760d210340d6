// SPDX-License-Identifier: GPL-2.0-or-later
/* The life of a network's registers: their start, its events, and a PLC that goes away. */
#include <stdlib.h>

#include "base/pace.h"
#include "base/log.h"
#include "manager/manager.h"
#include "plc/state.h"

/* By then a watchdog that has expired has been fed again. */
#define AFTER_ALARM_NS (250 * NSEC_PER_MSEC)
/* For zeros to leave. A synchronous PDO goes with one SYNC, and takes effect with the next. */
#define ZEROS_NS (100 * NSEC_PER_MSEC)
#define ZERO_CYCLES 3
#define ZERO_CYCLES_NS (2 * NSEC_PER_SEC)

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
	return manager_report(plc->net, node, NULL).phase == PHASE_BOOTED;
}

void plc_note(struct plc *plc, u8 node)
{
	struct buf note = { 0 };
	u32 i;

	if (plc->sync.is_lost && plc_node_needs_sync(plc, node))
		buf_add_text(&note, "; no SYNC comes for its PDOs");
	for_each_node_point(i, plc, node)
		if (plc->readings[i].failure.len)
			buf_printf(&note, "; %s",
				   plc->readings[i].failure.data);
	manager_note(plc->net, node, &note);
	buf_free(&note);
}

static void keep_alive(struct plc *plc)
{
	u64 ms = objects_get(&plc->net->objects, INDEX_OFFLINE_TIMEOUT, 0, 0);

	co_timer_stop(&plc->net->loop->timers, &plc->offline);
	if (ms && plc->is_driven && !plc->is_offline)
		loop_start_timer(plc->net->loop, &plc->offline,
				 ms * NSEC_PER_MSEC);
}

/* A bit for each network whose output registers it has written. */
static u32 *driven_by(struct client *client)
{
	static u32 none;

	none = 0;
	return client_state(client, plc_feature, u32) ?: &none;
}

void plc_touch(struct client *client)
{
	u32 networks = client->read_only ? 0 : *driven_by(client);

	for (; networks; networks &= networks - 1) {
		struct plc *plc = plc_of(
			&client->gw->net[__builtin_ctz(networks) + 1]);

		if (plc->net)
			keep_alive(plc);
	}
}

static void start_parked(struct plc *plc)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		if (plc->nodes[node].is_parked)
			manager_start_node(plc->net, node);
		plc->nodes[node].is_parked = false;
	}
}

void plc_went_online(struct plc *plc, struct client *client)
{
	if (plc->is_offline)
		log_info("network %u: the PLC is back", plc->net->number);
	if (plc->is_offline || plc->has_parked)
		start_parked(plc);
	plc->is_driven = true;
	plc->is_offline = false;
	plc->has_parked = false;
	if (client)
		*driven_by(client) |= BIT(plc->net->number - 1);
	keep_alive(plc);
}

static void offline_expired(struct co_timer *timer)
{
	struct plc *plc = container_of(timer, struct plc, offline);

	log_warning(
		"network %u: the PLC has gone silent; its outputs take their safe action, and must all be written again (see offline_timeout)",
		plc->net->number);
	plc->is_offline = true;
	outputs_make_safe(plc);
}

static void release(struct co_timer *timer)
{
	outputs_release(container_of(timer, struct plc, release));
}

/* Whatever has stopped them, they go on as soon as they can. */
static void release_soon(struct plc *plc, u64 delay_ns)
{
	if (plc->net->config->sends_unwritten)
		loop_start_timer(plc->net->loop, &plc->release, delay_ns);
}

static void take_activity(struct plc *plc, u8 node)
{
	enum activity activity = manager_activity(plc->net, node);

	if (activity == ACTIVITY_IDLE)
		outputs_stop(plc, node);
	if (activity != ACTIVITY_RUNNING)
		return;
	outputs_confirm(plc, node);
	if (plc->is_offline)
		outputs_make_up(plc, node);
}

/* The gateway may be sending again. */
static void resume(struct plc *plc)
{
	if (plc->is_offline)
		outputs_make_safe(plc);
	outputs_release(plc);
}

/* The engine has stopped the nodes, as it may for a PLC that is offline. */
static void watchdog_expired(struct plc *plc, u64 time_ns)
{
	if (gateway_param(plc->net, CIA309_PARAM_SAFE_ACTION) !=
	    CIA309_ACTION_STOP)
		return;
	outputs_note_parked(plc, time_ns);
	plc->has_parked = true;
}

static void observe(struct observer *observer, const struct cia309_event *event)
{
	struct plc *plc = container_of(observer, struct plc, observer);
	bool starts = event->nmt.state == CIA309_STATE_OPERATIONAL;

	switch (event->type) {
	case CIA309_EVENT_LOST:
		outputs_refresh(plc, false);
		release_soon(plc, 0);
		break;
	case CIA309_EVENT_BOOT_UP:
		points_expire(plc, event->node);
		release_soon(plc, 0);
		break;
	case GATEWAY_EVENT_BOOT:
		if (!plc_node_is_booted(plc, event->node))
			points_expire(plc, event->node);
		break;
	case GATEWAY_EVENT_ACTIVITY:
		take_activity(plc, event->node);
		break;
	case GATEWAY_EVENT_PDOS:
		plc->has_links = false;
		plc->is_known[(event->pdo.number - 1U) % CIA309_MAX_PDOS] =
			false;
		overlong_refresh(plc);
		release_soon(plc, 0);
		break;
	case ENGINE_EVENT_COMMAND:
	case CIA309_EVENT_NODE_STATE:
		if (starts)
			outputs_resend_buffer(plc);
		else if (event->nmt.state == CIA309_STATE_STOPPED)
			points_expire(plc, event->node);
		break;
	case CIA309_EVENT_LINK:
		outputs_refresh(plc, event->link < CIA309_LINK_PASSIVE);
		if (event->link < CIA309_LINK_PASSIVE)
			points_expire(plc, 0);
		else
			resume(plc);
		break;
	case CIA309_EVENT_STATE:
		outputs_refresh(plc, false);
		if (starts)
			resume(plc);
		break;
	case CIA309_EVENT_ALARM:
		if (event->alarm.alarm == CIA309_ALARM_WATCHDOG)
			watchdog_expired(plc, event->time_ns);
		release_soon(plc, AFTER_ALARM_NS);
		break;
	}
}

static int start(struct network *net, struct start *start)
{
	struct engine *engine = net->gw->engine;
	struct plc *plc = plc_of(net);

	plc->image = engine->ops->inputs(engine, net->number);
	if (!plc->image)
		return log_error("network %u: cannot map its process image: %m",
				 net->number);
	plc->net = net;
	plc->plan = net->plan;
	plc->offline.expired = offline_expired;
	plc->release.expired = release;
	plc->observer.event = observe;
	plc->control.may_be_old = start->was_running;
	network_observe(net, &plc->observer,
			CO_EVENT(LOST) | CO_EVENT(BOOT_UP) | CO_EVENT(LINK) |
				CO_EVENT(STATE) | CO_EVENT(NODE_STATE) |
				CO_EVENT(ALARM) |
				CIA309_EVENT_BIT(ENGINE_EVENT_COMMAND) |
				GATEWAY_EVENTS);
	if (!start->was_running || !net->config->waits_for_plc)
		gateway_set_param(net, CIA309_PARAM_INTERLOCK,
				  net->config->waits_for_plc);
	points_start(plc, start->is_changed);
	emergencies_start(plc);
	sync_watch_start(plc);
	outputs_start(plc, start->is_changed);
	if (start->was_running)
		outputs_adopt(plc);
	release_soon(plc, 0);
	overlong_refresh(plc);
	/* The outputs are ours now, so a watchdog that has expired may let go of them. */
	gateway_feed(net->gw);
	return 0;
}

/* As at a stop of the daemon. The manager then makes the nodes pre-operational. */
static void retire(struct network *net, const struct change *change,
		   struct fiber *fiber)
{
	bool zeroes = gateway_param(net, CIA309_PARAM_SAFE_ACTION) ==
		      CIA309_ACTION_ZERO;
	struct plc *plc = plc_of(net);
	u64 cycles = 0, end_ns = 0;
	unsigned int node;

	for_each_changed_node(node, change) {
		points_freeze(plc, node);
		if (outputs_retire(plc, node, zeroes)) {
			end_ns = now_ns() + ZEROS_NS;
			if (plc_node_needs_sync(plc, node))
				cycles = READ_ONCE(plc->image->cycle) +
					 ZERO_CYCLES;
		}
		give_way();
	}
	while (now_ns() < end_ns || (READ_ONCE(plc->image->cycle) < cycles &&
				     now_ns() < end_ns + ZERO_CYCLES_NS))
		fiber_nap(fiber);
}

static void replan(struct network *net, const struct change *change,
		   struct buf *why)
{
	struct plc *plc = plc_of(net);

	plc->plan = net->plan;
	points_start(plc, change->nodes);
	outputs_start(plc, change->nodes);
	sync_watch_start(plc);
	overlong_refresh(plc);
	if (objects_get(&change->old->objects, INDEX_OFFLINE_TIMEOUT, 0, 0) !=
	    objects_get(&change->new->objects, INDEX_OFFLINE_TIMEOUT, 0, 0))
		keep_alive(plc);
}

static void stop(struct network *net)
{
	struct plc *plc = plc_of(net);
	size_t i;

	co_timer_stop(&net->loop->timers, &plc->offline);
	co_timer_stop(&net->loop->timers, &plc->release);
	co_timer_stop(&net->loop->timers, &plc->sync.timer);
	co_timer_stop(&net->loop->timers, &plc->overlong.refresh);
	for (i = 1; i <= CIA309_MAX_NODE; i++)
		free(plc->nodes[i].poller);
	points_free(plc->readings, plc->point_count);
	outputs_free(plc);
	buf_free(&plc->links);
	buf_free(&plc->overlong.pdos);
	free(plc->named);
}

const struct feature plc_feature = {
	.objects = plc_objects,
	.start = start,
	.retire = retire,
	.replan = replan,
	.reset = control_reset,
	.stop = stop,
	.client_gone = changes_forget,
};
