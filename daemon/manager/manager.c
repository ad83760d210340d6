// SPDX-License-Identifier: GPL-2.0-or-later
/* Each node's boot process begins here, and again after a loss or a boot-up (IEC 61375-3-3, 9.6). */
#include <stdlib.h>

#include "base/memory.h"
#include "manager/slave.h"

#define NO_MEMORY_NS NSEC_PER_SEC

u32 manager_assignment(const struct manager *manager, u8 node)
{
	u32 assignment = objects_get(&manager->net->objects, INDEX_ASSIGNMENT,
				     node, 0);

	if (!(assignment & ASSIGNED) || node == gateway_node_id(manager->net) ||
	    gateway_is_slave(manager->net))
		return 0;
	return assignment;
}

void slave_begin(struct slave *slave, enum arrival arrival)
{
	struct manager *manager = slave->manager;

	if (slave->is_retired)
		return;
	slave->next = arrival;
	slave->again = slave->job.running || slave->is_lent;
	slave->owes_start = false;
	if (!slave->again)
		slave->arrival = arrival;
	if (slave->report.phase != PHASE_BOOTING)
		slave_report(slave, PHASE_BOOTING, 0, NULL);
	else
		supervise(slave);
	if (slave->again) {
		job_cancel(&slave->job);
		return;
	}
	job_prepare(&slave->job, manager->net, slave->node, &service_boot);
	job_start(&slave->job);
}

static void boot_ended(struct job *job)
{
	struct slave *slave = container_of(job, struct slave, job);

	if (slave->again) {
		slave_begin(slave, slave->next);
	} else if (job->call.error == ERROR_MEMORY &&
		   slave->report.phase == PHASE_BOOTING) {
		slave_warn(
			slave, false,
			"there is no memory for its boot; it is tried again");
		loop_start_timer(slave->net->loop, &slave->later, NO_MEMORY_NS);
	} else if (slave->report.status == 'I' &&
		   boot_node_info(slave).boot_ups != slave->boot_ups) {
		slave_begin(slave, ARRIVAL_BOOTED);
	} else {
		slave->was_tried = true;
		supervise(slave);
		manager_advance(slave->manager);
	}
}

static void try_again(struct co_timer *timer)
{
	struct slave *slave = container_of(timer, struct slave, later);

	if (!slave->job.running && slave->report.phase == PHASE_BOOTING)
		slave_begin(slave, slave->arrival);
}

struct slave *manager_slave(struct manager *manager, u8 node)
{
	struct slave **slave = &manager->slaves[node];

	if (!*slave) {
		*slave = must_alloc(sizeof(**slave));
		(*slave)->manager = manager;
		(*slave)->net = manager->net;
		(*slave)->node = node;
		(*slave)->job.ended = boot_ended;
		(*slave)->later.expired = try_again;
		supervision_init(*slave);
	}
	return *slave;
}

bool manager_is_used(const struct manager *manager)
{
	unsigned int node;

	for_each_node(node)
		if (manager->slaves[node] &&
		    manager->slaves[node]->report.phase)
			return true;
	return false;
}

/* Returns whether the whole network starts anew. */
static bool react(struct manager *manager, u32 assignment)
{
	u32 reaction = assignment & ASSIGNED_MANDATORY ?
			       manager_startup(manager) :
			       0;

	if (reaction & STARTUP_STOP_ALL) {
		job_spawn(manager->net, CALL_ALL, &service_stop_node);
		gateway_obey(manager->net, CIA309_NMT_STOP);
	} else if (reaction & STARTUP_RESET_ALL) {
		job_spawn(manager->net, CALL_ALL, &service_reset_node);
		gateway_obey(manager->net, CIA309_NMT_RESET_NODE);
	}
	return reaction & STARTUP_RESET_ALL && !(reaction & STARTUP_STOP_ALL);
}

/* One that reboots within its life time was lost all the same. */
void slave_rebooted(struct slave *slave, enum arrival arrival)
{
	u32 assignment = manager_assignment(slave->manager, slave->node);
	bool was_booted = slave->report.phase == PHASE_BOOTED;

	slave->owes_start = false;
	if (was_booted && !slave->manager->is_starting &&
	    react(slave->manager, assignment))
		slave_report(slave, PHASE_BOOTING, 0, NULL);
	else if (assignment & ASSIGNED_BOOT || slave->job.running ||
		 slave->is_retired)
		slave_begin(slave,
			    was_booted && gateway_state(slave->net) ==
						    CIA309_STATE_STOPPED ?
				    ARRIVAL_UNKNOWN :
				    arrival);
	else
		slave_report(slave, PHASE_FAILED, 0,
			     "it has rebooted, and is not recovered");
}

/* 9.6.3 */
static void node_booted(struct manager *manager, u8 node)
{
	u32 assignment = manager_assignment(manager, node);
	struct slave *slave;

	if (!assignment && (!manager_is_used(manager) ||
			    node == gateway_node_id(manager->net)))
		return;
	slave = manager_slave(manager, node);
	boot_heard_boot_up(slave);
	if (!assignment)
		slave_report(
			slave, PHASE_UNMANAGED, 'A',
			manager->net->config->nodes[node] ?
				NULL :
				"it is not assigned in 1F81h, for it has no [node] section; that is no fault");
	else if (slave->expects_boot_up)
		fiber_wake(slave->job.call.fiber);
	else if (!slave->is_lent &&
		 boot_node_info(slave).boot_ups != slave->boot_ups)
		slave_rebooted(slave, ARRIVAL_BOOTED);
}

/* 9.6.2 */
void slave_lose(struct slave *slave, char status, const char *why)
{
	struct manager *manager = slave->manager;
	u32 assignment = manager_assignment(manager, slave->node);

	/* One that is being booted is expected to be silent. */
	if (!assignment || slave->is_lent || slave->job.running ||
	    slave->report.phase != PHASE_BOOTED)
		return;
	slave->owes_start = false;
	slave_report(slave,
		     assignment & ASSIGNED_BOOT ? PHASE_BOOTING : PHASE_FAILED,
		     status, why);
	slave->wake_after_ns = 0;
	if (react(manager, assignment))
		return;
	if (gateway_state(manager->net) != CIA309_STATE_STOPPED &&
	    (assignment & ASSIGNED_MANDATORY ||
	     (assignment & ASSIGNED_BOOT &&
	      !(assignment & ASSIGNED_KEEP_ALIVE))))
		job_spawn(manager->net, slave->node, &service_reset_node);
	if (assignment & ASSIGNED_BOOT)
		slave_begin(slave, ARRIVAL_UNKNOWN);
}

/* The engine's own record shows what the lost events would have said. */
static void catch_up(struct manager *manager)
{
	unsigned int node;

	for_each_node(node) {
		struct slave *slave = manager->slaves[node];
		struct cia309_node info;

		if (!slave || !slave->report.phase)
			continue;
		info = boot_node_info(slave);
		if (info.boot_ups != slave->boot_ups)
			node_booted(manager, node);
		else if (info.health == CIA309_HEALTH_LOST)
			slave_lose(slave, info.life_factor ? 'F' : 'E', NULL);
		else
			supervise(slave);
	}
}

static void take_command(struct manager *manager,
			 const struct cia309_event *event)
{
	unsigned int node;

	for_each_node(node) {
		struct slave *slave = manager->slaves[node];

		if (!slave || (event->node && event->node != node))
			continue;
		/* From now on its silence is no sign that it is starting. */
		if (event->nmt.state == CIA309_STATE_STOPPED)
			slave->wake_after_ns = 0;
		if (slave->report.phase != PHASE_BOOTED)
			continue;
		supervision_expect(slave, event->nmt.state, event->time_ns);
		supervise(slave);
	}
}

/* A boot that the link has cut short says nothing of its node. */
static void forgive_retries(struct manager *manager)
{
	unsigned int node;

	for_each_node(node)
		if (manager->slaves[node])
			manager->slaves[node]->retries = 0;
}

static void observe(struct observer *observer, const struct cia309_event *event)
{
	struct manager *manager = container_of(observer, struct manager,
					       observer);

	if (network_is_stopping(manager->net))
		return;
	switch (event->type) {
	case CIA309_EVENT_LOST:
		catch_up(manager);
		break;
	case CIA309_EVENT_BOOT_UP:
		node_booted(manager, event->node);
		break;
	case CIA309_EVENT_HEALTH:
		if (event->health.health == CIA309_HEALTH_LOST &&
		    manager->slaves[event->node])
			slave_lose(manager->slaves[event->node],
				   event->health.guarded ? 'F' : 'E', NULL);
		break;
	case CIA309_EVENT_LINK:
		if (event->link < CIA309_LINK_PASSIVE)
			forgive_retries(manager);
		break;
	case ENGINE_EVENT_COMMAND:
		take_command(manager, event);
		break;
	case CIA309_EVENT_NODE_STATE:
		if (manager->slaves[event->node])
			supervise(manager->slaves[event->node]);
		break;
	case CIA309_EVENT_STATE:
		if (event->nmt.command)
			co_timer_stop(&manager->net->loop->timers,
				      &manager->self_start);
		if (event->nmt.state == CIA309_STATE_BOOT_UP &&
		    event->nmt.command)
			manager_start_up(manager, ARRIVAL_UNKNOWN);
		else if (event->nmt.state == CIA309_STATE_OPERATIONAL)
			manager_went_operational(manager);
		break;
	}
}

/* On a network that was running it resets only the nodes that have changed. */
static int start(struct network *net, struct start *start)
{
	struct manager *manager = manager_of(net);
	unsigned int node;

	manager->net = net;
	manager->observer.event = observe;
	network_observe(net, &manager->observer,
			CO_EVENT(LOST) | CO_EVENT(BOOT_UP) | CO_EVENT(HEALTH) |
				CO_EVENT(STATE) | CO_EVENT(NODE_STATE) |
				CO_EVENT(LINK) |
				CIA309_EVENT_BIT(ENGINE_EVENT_COMMAND));
	manager_start_up(manager, start->was_running ? ARRIVAL_ADOPTED :
						       ARRIVAL_UNKNOWN);
	for_each_node(node)
		if (start->is_changed[node] &&
		    !manager_reconfigure(net, node) &&
		    start->before->nodes[node].digest)
			job_spawn(net, node, &service_preop_node);
	return 0;
}

static void stop(struct network *net)
{
	struct manager *manager = manager_of(net);
	unsigned int node;

	co_timer_stop(&net->loop->timers, &manager->self_start);
	for_each_node(node) {
		struct slave *slave = manager->slaves[node];

		if (!slave)
			continue;
		co_timer_stop(&net->loop->timers, &slave->supervision.timer);
		co_timer_stop(&net->loop->timers, &slave->later);
		buf_free(&slave->text);
		buf_free(&slave->remarks);
		buf_free(&slave->note);
		free(slave);
	}
}

/* A node that has just been assigned waits for 1F25h, its boot-up, or our reset. */
void manager_replan(struct network *net, u32 parts)
{
	struct manager *manager = manager_of(net);
	unsigned int node;

	if (!manager->net)
		return;
	for_each_node(node) {
		struct slave *slave = manager->slaves[node];

		if (!slave || manager_assignment(manager, node) ||
		    node == gateway_node_id(manager->net))
			continue;
		job_cancel(&slave->job);
		slave->again = false;
		slave->owes_start = false;
		slave->report = (struct boot_report){ 0 };
		supervise(slave);
	}
	manager_advance(manager);
}

bool manager_reconfigure(struct network *net, u8 node)
{
	struct manager *manager = manager_of(net);

	if (!manager_assignment(manager, node))
		return false;
	manager_slave(manager, node)->updates = 0;
	manager->slaves[node]->must_configure = true;
	manager->slaves[node]->was_restored = false;
	manager->slaves[node]->boot_after_ns = 0;
	manager->slaves[node]->wake_after_ns = 0;
	slave_begin(manager->slaves[node], ARRIVAL_REQUESTED);
	return true;
}

bool manager_lend(struct call *call)
{
	struct manager *manager = manager_of(net_of(call));
	struct slave *slave = manager->net ?
				      manager_slave(manager, call->node) :
				      NULL;

	if (!slave)
		return true;
	if (slave->is_lent || slave->expects_boot_up)
		return call_set_error(call, ERROR_STATE,
				      "the node is being flashed or reset");
	slave->is_lent = true;
	slave->owes_start = false;
	if (slave->report.phase)
		slave_report(slave, PHASE_BOOTING, 0, NULL);
	job_cancel(&slave->job);
	return true;
}

void manager_take_back(struct call *call)
{
	struct manager *manager = manager_of(net_of(call));

	if (!manager->net)
		return;
	manager->slaves[call->node]->is_lent = false;
	manager_reconfigure(manager->net, call->node);
}

const struct feature manager_feature = {
	.objects = manager_objects,
	.start = start,
	.retire = manager_retire,
	.replan = manager_take_plan,
	.restored = manager_replan,
	.stop = stop,
};
