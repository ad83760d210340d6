// SPDX-License-Identifier: GPL-2.0-or-later
#include "manager/slave.h"

static const struct monitoring none;

static bool is_consumer(struct monitoring monitoring)
{
	return monitoring.time_ms && !monitoring.life_factor;
}

struct monitoring monitoring_planned(const struct network_plan *plan,
				     const struct objects *objects, u8 node)
{
	u32 assignment = objects_get(objects, INDEX_ASSIGNMENT, node, 0);
	const struct monitoring guarding = { assigned_guard_ms(assignment),
					     assigned_life_factor(assignment) };
	const struct node_plan *section = plan->nodes[node];

	if (!(assignment & ASSIGNED))
		return none;
	if (section && section->consumer_ms)
		return (struct monitoring){ .time_ms = section->consumer_ms };
	return guarding.time_ms && guarding.life_factor ? guarding : none;
}

/* A consumer outranks guarding (IEC 61375-3-3, 9.6.1). */
bool monitoring_is_replaced(const struct network_plan *plan,
			    const struct objects *objects, u8 node,
			    struct monitoring other)
{
	struct monitoring due = monitoring_planned(plan, objects, node);

	return plan->nodes[node] && due.time_ms &&
	       (is_consumer(due) || !is_consumer(other));
}

static struct monitoring running(struct network *net, u8 node)
{
	struct cia309_node info = gateway_node(net, node);

	return (struct monitoring){ info.time_ms, info.life_factor };
}

/* The boot guards a node that is to be kept alive, to learn its state (9.5.2). */
static bool may_be_asked(struct network *net, u8 node)
{
	return objects_get(&net->objects, INDEX_ASSIGNMENT, node, 0) &
		       ASSIGNED_KEEP_ALIVE &&
	       manager_report(net, node, NULL).phase == PHASE_BOOTING;
}

struct monitoring monitoring_to_store(struct network *net, u8 node)
{
	const struct network_plan *plan = net->plan;
	struct monitoring live = running(net, node);

	/* The file's goes on running if a client takes the assignment back. */
	if (monitoring_is_same(live, monitoring_planned(plan, &plan->objects,
							node)) ||
	    monitoring_is_same(live, manager_found_monitoring(net, node)) ||
	    monitoring_is_replaced(plan, &net->objects, node, live) ||
	    (live.life_factor && may_be_asked(net, node)))
		return none;
	return live;
}

static int start(struct network *net, u8 node, struct monitoring wanted)
{
	u32 flags = wanted.life_factor ? CIA309_MONITOR_GUARD : 0;

	return gateway_monitor(net, node, flags ^ CIA309_MONITOR_GUARD, 0, 0) ?:
		       gateway_monitor(net, node, flags, wanted.time_ms,
				       wanted.life_factor);
}

int monitoring_restore(struct network *net, u8 node, struct monitoring stored)
{
	struct monitoring found = manager_found_monitoring(net, node);
	struct monitoring due = found.time_ms ?
					found :
					monitoring_planned(net->plan,
							   &net->objects, node);
	/* A boot that has not come so far starts it later. */
	bool has_begun = monitoring_is_same(due, running(net, node)) ||
			 manager_report(net, node, NULL).phase == PHASE_BOOTED;

	if (stored.time_ms &&
	    !monitoring_is_replaced(net->plan, &net->objects, node, stored))
		return start(net, node, stored);
	return start(net, node, has_begun ? due : none);
}

bool monitoring_adopt(struct network *net, u8 node, struct monitoring stored)
{
	return net->plan->nodes[node] &&
	       monitoring_planned(net->plan, &net->objects, node).life_factor &&
	       is_consumer(running(net, node)) && !is_consumer(stored) &&
	       !start(net, node, none);
}
