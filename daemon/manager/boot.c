// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Boot NMT slave (IEC 61375-3-3, 9.4.3 to 9.6.1). Each node's process is a fiber.
 *
 * The standard resets first and asks afterwards. We ask first, so that a wrong
 * device is not touched.
 */
#include "base/log.h"
#include "manager/slave.h"

#define RETRY_NS NSEC_PER_SEC
#define BOOT_UP_NS (5 * NSEC_PER_SEC)
#define GUARD_QUESTION_MS 100
#define IDENTITY_PARTS 5
#define PART_REVISION 3

struct cia309_node boot_node_info(const struct slave *slave)
{
	return gateway_node(slave->manager->gw, slave->manager->network,
			    slave->node);
}

bool boot_reset(struct slave *slave, const struct service *how)
{
	struct call *call = &slave->job.call;

	slave->expects_boot_up = true;
	slave->has_booted = false;
	if (call_run(call, how))
		call_sleep(call, BOOT_UP_NS, &slave->has_booted);
	slave->expects_boot_up = false;
	slave->boot_ups = boot_node_info(slave).boot_ups;
	return !call->error;
}

bool identity_matches(const struct slave *slave, unsigned int part, u32 found)
{
	u32 expected = planned(slave, INDEX_EXPECTED_TYPE + part);

	/* 9.8.14: a later minor revision will do. */
	if (part == PART_REVISION && found >> 16 == expected >> 16)
		return found >= expected;
	return !expected || found == expected;
}

static bool identify(struct slave *slave)
{
	static const char statuses[IDENTITY_PARTS] = { 'C', 'D', 'M', 'N',
						       'O' };
	struct call *call = &slave->job.call;
	unsigned int part;

	for (part = 0; part < IDENTITY_PARTS; part++) {
		u32 found = 0,
		    expected = planned(slave, INDEX_EXPECTED_TYPE + part);

		if (part && !expected)
			continue;
		if (!sdo_read_number(call,
				     part ? INDEX_IDENTITY : INDEX_DEVICE_TYPE,
				     part, &found) &&
		    !sdo_was_refused(call))
			return slave_fail(slave, 'B', 0, 0);
		if (!identity_matches(slave, part, found))
			return slave_fail(slave, statuses[part], expected,
					  found);
		call_forgive(call);
	}
	return true;
}

static int monitor(struct slave *slave, u32 flags, u16 time_ms, u8 life_factor)
{
	struct call *call = &slave->job.call;

	call->req.arg.monitor = (struct cia309_monitor){
		.hdr.flags = flags,
		.node = slave->node,
		.time_ms = time_ms,
		.life_factor = life_factor,
	};
	if (!(flags & CIA309_MONITOR_CONFIRM))
		return call_engine(call, CIA309_IOC_MONITOR,
				   &call->req.arg.hdr);
	if (!call_await(call, CIA309_IOC_MONITOR))
		call_forgive(call);
	return call->req.result;
}

/* From the configuration, or else from 1016h. */
static u16 consumer_time(const struct slave *slave)
{
	const struct node_config *config = config_of(slave);
	struct cia309_node info = boot_node_info(slave);

	if (config && config->consumer_ms)
		return config->consumer_ms;
	return info.life_factor ? 0 : info.time_ms;
}

/* The heartbeat is one of the things that its boot would give it. */
static bool lacks_our_heartbeat(struct slave *slave)
{
	const struct node_config *config = config_of(slave);
	u32 period = 1;

	if (config && config->heartbeat_ms)
		sdo_read_number(&slave->job.call, INDEX_HEARTBEAT, 0, &period);
	call_forgive(&slave->job.call);
	return !period;
}

/* 9.5.2. Returns 0 if the engine knows the state now, or else the error status. */
static char check_state(struct slave *slave)
{
	struct cia309_node info = boot_node_info(slave);
	u16 time_ms = consumer_time(slave);
	int err;

	if (time_ms && !lacks_our_heartbeat(slave))
		return monitor(slave, CIA309_MONITOR_CONFIRM, time_ms, 0) ?
			       'E' :
			       0;
	if (time_ms) {
		monitor(slave, 0, 0, 0);
		info.time_ms = 0;
	}
	err = monitor(slave, CIA309_MONITOR_CONFIRM | CIA309_MONITOR_GUARD,
		      info.time_ms ?: GUARD_QUESTION_MS, info.life_factor ?: 2);
	if (!info.time_ms)
		monitor(slave, CIA309_MONITOR_GUARD, 0, 0);
	return err ? 'F' : 0;
}

/* 9.6.1 */
static bool start_error_control(struct slave *slave, bool runs)
{
	u32 assignment = planned(slave, INDEX_ASSIGNMENT);
	u8 life_factor = assignment >> 8;
	u16 time_ms = consumer_time(slave);

	if (!time_ms) {
		if (assignment >> 16 && life_factor)
			monitor(slave, CIA309_MONITOR_GUARD, assignment >> 16,
				life_factor);
		return true;
	}
	if (runs && lacks_our_heartbeat(slave))
		return true;
	/* A heartbeat from before the reset proves nothing. */
	if (!runs)
		monitor(slave, 0, 0, 0);
	return !monitor(slave, CIA309_MONITOR_CONFIRM, time_ms, 0) ||
	       slave_fail(slave, 'K', 0, 0);
}

/* Sets @runs if the node is operational and is to stay so. */
static bool find_state(struct slave *slave, bool *runs)
{
	bool is_adopted = slave->arrival == ARRIVAL_ADOPTED;
	char status;

	*runs = false;
	if (!is_adopted &&
	    (slave->arrival != ARRIVAL_UNKNOWN ||
	     !(planned(slave, INDEX_ASSIGNMENT) & ASSIGNED_KEEP_ALIVE)))
		return true;
	status = check_state(slave);
	/* If it should have a heartbeat and has none, it has not been booted. */
	if (status == 'F' && consumer_time(slave))
		return true;
	if (status && !is_adopted)
		return slave_fail(slave, status, 0, 0);

	/* One that cannot be asked is taken to be as the last daemon left it. */
	if (status == 'F')
		*runs = manager_state(slave->manager) ==
			CIA309_STATE_OPERATIONAL;
	else if (!status)
		*runs = boot_node_info(slave).state == CIA309_STATE_OPERATIONAL;
	return true;
}

/* Steps m to q. */
static bool start(struct slave *slave)
{
	struct manager *manager = slave->manager;
	const struct network_config *network =
		manager->gw->net[manager->network].config;
	const struct node_config *config = config_of(slave);
	u32 startup = manager_startup(manager);
	u8 state = manager_state(manager);

	if (startup & STARTUP_START_NONE || state == CIA309_STATE_STOPPED)
		return true;
	/* The gateway would miss the PDOs that a node sends when it starts. */
	if (state != CIA309_STATE_OPERATIONAL)
		slave->owes_start = startup & STARTUP_START_ALL ||
				    network->waits_for_plc ||
				    (config && config->has_inputs);
	else
		slave->owes_start = startup & STARTUP_START_ALL &&
				    manager->is_starting;
	return slave->owes_start ||
	       call_run(&slave->job.call, &service_start_node);
}

static bool boot_once(struct slave *slave)
{
	struct call *call = &slave->job.call;
	bool runs;

	slave->boot_ups = boot_node_info(slave).boot_ups;
	if (!identify(slave) || !find_state(slave, &runs) || call->cancelled)
		return false;
	if (!runs &&
	    (slave->arrival == ARRIVAL_UNKNOWN ||
	     slave->arrival == ARRIVAL_REQUESTED) &&
	    !boot_reset(slave, &service_reset_communication))
		return slave_fail(slave, 'B', 0, 0);
	if ((!runs &&
	     (!check_software(slave) || !check_configuration(slave))) ||
	    !start_error_control(slave, runs))
		return false;

	/* It may have lost half of its configuration. The event is on its way. */
	if (boot_node_info(slave).boot_ups != slave->boot_ups ||
	    call->cancelled)
		return false;
	if (!runs && !start(slave))
		return slave_fail(slave, 'B', 0, 0);
	slave->must_configure = false;
	slave->was_restored = false;
	slave_report(slave, PHASE_BOOTED, runs ? 'L' : 0);
	return true;
}

/* A stopped node answers no SDO. If it is there, its boot-up restarts this process. */
static void wake_up(struct slave *slave)
{
	struct call *call = &slave->job.call;

	if (slave->arrival == ARRIVAL_ADOPTED ||
	    slave->arrival == ARRIVAL_BOOTED ||
	    manager_state(slave->manager) == CIA309_STATE_STOPPED)
		return;
	if (planned(slave, INDEX_ASSIGNMENT) & ASSIGNED_KEEP_ALIVE &&
	    (check_state(slave) ||
	     boot_node_info(slave).state == CIA309_STATE_OPERATIONAL))
		return;
	call_run(call, &service_reset_communication);
	call_forgive(call);
}

static void seek_replacement(struct manager *manager)
{
	if (!manager->gw->net[manager->network].config->lss_replace ||
	    manager->replacement.running)
		return;
	job_prepare(&manager->replacement, manager->gw, manager->network, 0,
		    &service_replace);
	job_start(&manager->replacement);
}

static void boot(struct call *call)
{
	struct slave *slave = slave_of(call);
	struct manager *manager = slave->manager;
	u64 limit_ns = objects_get(manager->plan, INDEX_BOOT_TIME, 0, 0) *
		       NSEC_PER_MSEC;
	u64 since_ns = now_ns();
	bool is_late = false;

	if (slave->node == manager_own_id(manager)) {
		if (check_configuration(slave))
			slave_report(slave, PHASE_BOOTED, 0);
		return;
	}
	while (!boot_once(slave) && slave->report.phase == PHASE_BOOTING &&
	       !call->cancelled) {
		call_forgive(call);
		slave->was_tried = true;
		manager_advance(manager);
		if (slave->report.status == 'B')
			wake_up(slave);
		if (slave->report.status == 'B' &&
		    now_ns() - since_ns >= limit_ns) {
			if (limit_ns && !is_late &&
			    planned(slave, INDEX_ASSIGNMENT) &
				    ASSIGNED_MANDATORY)
				log_warning(
					"node %u.%u: mandatory, and still missing after the boot time",
					manager->network, slave->node);
			is_late = true;
			seek_replacement(manager);
		}
		if (!call_sleep(call, RETRY_NS, NULL))
			return;
	}
}

const struct service service_boot = {
	.scope = SCOPE_NODE,
	.run = boot,
};
