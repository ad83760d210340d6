// SPDX-License-Identifier: GPL-2.0-or-later
/* The nodes that a reload adds, changes or removes. No other notices it. */
#include "base/pace.h"
#include "manager/slave.h"

/* A device that was found to be a wrong one is not ours to stop. */
static void retire(struct slave *slave)
{
	bool may_run = slave->report.phase == PHASE_BOOTED ||
		       (slave->report.phase == PHASE_BOOTING &&
			!slave->report.status);

	slave->is_retired = true;
	slave->again = false;
	slave->owes_start = false;
	job_cancel(&slave->job);
	slave_report(slave, PHASE_BOOTING, 0, "a reload has stopped it");
	if (!may_run || slave->is_lent)
		return;
	job_prepare(&slave->halt, slave->net, slave->node, &service_preop_node);
	job_start(&slave->halt);
}

void manager_retire(struct network *net, const struct change *change,
		    struct fiber *fiber)
{
	struct manager *manager = manager_of(net);
	unsigned int node;

	for_each_changed_node(node, change) {
		if (manager_assignment(manager, node))
			retire(manager_slave(manager, node));
		give_way();
	}
	for_each_changed_node(node, change) {
		struct slave *slave = manager->slaves[node];

		while (slave && slave->is_retired &&
		       (slave->job.running || slave->halt.running))
			fiber_nap(fiber);
		if (slave)
			slave->found = (struct monitoring){ 0 };
	}
}

static void take_plan(struct slave *slave)
{
	slave->is_retired = false;
	slave->was_tried = false;
	slave->supervision.recoveries = 0;
	buf_free(&slave->note);
	if (manager_reconfigure(slave->net, slave->node))
		return;
	slave->report = (struct boot_report){ 0 };
	supervise(slave);
}

void manager_take_plan(struct network *net, const struct change *change,
		       struct buf *why)
{
	struct manager *manager = manager_of(net);
	unsigned int node;

	for_each_changed_node(node, change) {
		take_plan(manager_slave(manager, node));
		give_way();
	}
	manager_advance(manager);
}
