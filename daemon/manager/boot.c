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
/* Some devices miss a command that follows another at once. */
#define COMMAND_GAP_NS (50 * NSEC_PER_MSEC)
#define HALT_TRIES 3
#define BOOT_UP_NS (5 * NSEC_PER_SEC)
/* A reset would only start its own start-up again. */
#define WAKE_AFTER_BOOT_UP_NS (30 * NSEC_PER_SEC)
#define MAX_WAKE_GAP_NS (8 * NSEC_PER_SEC)
#define IDENTITY_PARTS 5
#define PART_REVISION 3

struct cia309_node boot_node_info(const struct slave *slave)
{
	return gateway_node(slave->net, slave->node);
}

bool copy_planned(struct slave *slave, u16 index, struct buf *copy)
{
	const struct buf *bytes = objects_find(&slave->net->objects, index,
					       slave->node);

	if (bytes)
		buf_share(copy, bytes);
	return !copy->failed ||
	       call_set_error(&slave->job.call, ERROR_MEMORY, NULL);
}

const u32 *boot_read(struct slave *slave, u16 index, u8 subindex, u32 *value)
{
	struct call *call = &slave->job.call;
	bool has_value = !call->error &&
			 sdo_read_number(call, index, subindex, value);

	if (sdo_was_refused(call))
		call_forgive(call);
	slave->is_ready |= !call->error;
	return has_value ? value : NULL;
}

void boot_heard_boot_up(struct slave *slave)
{
	slave->has_booted = true;
	slave->is_ready = false;
	slave->wake_after_ns = now_ns() + WAKE_AFTER_BOOT_UP_NS;
}

/* Some devices send no boot-up. But one that sends none may also have missed the reset. */
bool boot_reset(struct slave *slave, const struct service *how)
{
	struct call *call = &slave->job.call;

	slave->expects_boot_up = true;
	slave->has_booted = false;
	if (call_run(call, how) &&
	    call_sleep(call, BOOT_UP_NS, &slave->has_booted)) {
		slave->may_be_running |= !slave->has_booted;
		slave->arrival = ARRIVAL_BOOTED;
		boot_heard_boot_up(slave);
	}
	slave->expects_boot_up = false;
	slave->boot_ups = boot_node_info(slave).boot_ups;
	return !call->error;
}

bool boot_halt(struct slave *slave)
{
	struct call *call = &slave->job.call;
	unsigned int tries = HALT_TRIES;

	do {
		if (!call_run(call, &service_preop_node) ||
		    !call_sleep(call, COMMAND_GAP_NS, NULL))
			return false;
	} while (--tries && is_operational(slave));
	return true;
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
	unsigned int part;

	for (part = 0; part < IDENTITY_PARTS; part++) {
		u32 value = 0,
		    expected = planned(slave, INDEX_EXPECTED_TYPE + part);
		const u32 *found;

		if (part && !expected)
			continue;
		found = boot_read(slave,
				  part ? INDEX_IDENTITY : INDEX_DEVICE_TYPE,
				  part, &value);
		if (slave->job.call.error)
			return slave_fail(slave, 'B', NULL);
		if (!part)
			slave->device_type = value;
		if (!identity_matches(slave, part, value))
			return slave_mismatch(
				slave, statuses[part], expected, found,
				"check its node-ID, fit the right model, or correct the eds or the identity in its section");
	}
	return true;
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
		return slave_fail(slave, status, NULL);

	/* One that cannot be asked is taken to be as the last daemon left it. */
	if (status == 'F')
		*runs = gateway_state(slave->net) == CIA309_STATE_OPERATIONAL;
	else if (!status)
		*runs = boot_node_info(slave).state == CIA309_STATE_OPERATIONAL;
	return true;
}

/* One that runs with other PDOs would take our outputs for something else. */
static bool may_run_on(struct slave *slave, bool *runs)
{
	if (*runs && slave->arrival != ARRIVAL_ADOPTED)
		return verify_pdos(slave, false);
	if (*runs && !pdos_are_right(slave)) {
		if (slave->job.call.error)
			return slave_fail(slave, 'B', NULL);
		slave_warn(slave, false,
			   "its PDOs are not as configured: it is reset");
		slave->arrival = ARRIVAL_REQUESTED;
		slave->must_configure = true;
		*runs = false;
	}
	if (!*runs && slave->arrival == ARRIVAL_ADOPTED)
		slave->arrival = ARRIVAL_BOOTED;
	supervise(slave);
	return true;
}

static bool must_wait(const struct slave *slave)
{
	const struct manager *manager = slave->manager;
	bool starts_all = manager_startup(manager) & STARTUP_START_ALL;

	if (gateway_state(manager->net) == CIA309_STATE_OPERATIONAL)
		return starts_all && manager->is_starting;
	/* The gateway would miss the PDOs that a node sends when it starts. */
	return starts_all || plan_of(slave)->has_inputs ||
	       manager->net->config->waits_for_plc;
}

/* Steps m to q. It is to have @state from @since_ns on. */
static bool start(struct slave *slave, u8 *state, u64 *since_ns)
{
	struct call *call = &slave->job.call;

	*state = CIA309_STATE_UNKNOWN;
	if (manager_startup(slave->manager) & STARTUP_START_NONE)
		return true;
	/* It has started itself, and may take a new mapping only when it starts again. */
	if (boot_node_info(slave).state == CIA309_STATE_OPERATIONAL &&
	    boot_node_info(slave).time_ms && !boot_halt(slave))
		return false;

	*since_ns = now_ns();
	*state = CIA309_STATE_PREOPERATIONAL;
	if (gateway_state(slave->net) == CIA309_STATE_STOPPED)
		return true;
	slave->owes_start = must_wait(slave);
	if (slave->owes_start)
		return true;
	*state = CIA309_STATE_OPERATIONAL;
	return call_run(call, &service_start_node);
}

static bool set_up(struct slave *slave)
{
	if ((slave->arrival == ARRIVAL_UNKNOWN ||
	     slave->arrival == ARRIVAL_REQUESTED) &&
	    !boot_reset(slave, &service_reset_communication))
		return slave_fail(slave, 'B', NULL);
	if (!check_software(slave))
		return false;
	if (check_configuration(slave) && start_error_control(slave, false))
		return true;

	/* Half of a configuration must not run, whatever the node does by itself. */
	if (slave->report.status == 'B' || slave->job.call.cancelled)
		return false;
	call_forgive(&slave->job.call);
	if (slave->may_be_running)
		boot_halt(slave);
	else
		call_run(&slave->job.call, &service_preop_node);
	return false;
}

static bool boot_once(struct slave *slave)
{
	struct call *call = &slave->job.call;
	u8 state = CIA309_STATE_OPERATIONAL;
	u64 since_ns = 0;
	bool runs;

	slave->boot_ups = boot_node_info(slave).boot_ups;
	slave->remark_count = 0;
	buf_free(&slave->remarks);
	if (!identify(slave) || !find_state(slave, &runs) || call->cancelled ||
	    !may_run_on(slave, &runs) ||
	    !(runs ? start_error_control(slave, true) : set_up(slave)))
		return false;

	/* It may have lost half of its configuration. The event is on its way. */
	if (boot_node_info(slave).boot_ups != slave->boot_ups ||
	    call->cancelled)
		return false;
	if (!runs && !start(slave, &state, &since_ns)) {
		slave->arrival = ARRIVAL_REQUESTED;
		return slave_fail(slave, 'B', NULL);
	}
	if (call->cancelled)
		return false;
	/* While it boots, the event of its loss is not heeded. */
	if (boot_node_info(slave).health == CIA309_HEALTH_LOST && !runs)
		return slave_fail(slave, 'K', NULL);
	slave->must_configure = false;
	slave->was_restored = false;
	supervision_expect(slave, state, since_ns);
	slave_report(slave, PHASE_BOOTED, runs ? 'L' : 0, NULL);
	return true;
}

/* A stopped node answers no SDO. If it is there, its boot-up restarts this process. */
static void wake_up(struct slave *slave, u64 silent_ns)
{
	struct call *call = &slave->job.call;

	if (slave->arrival == ARRIVAL_ADOPTED ||
	    now_ns() < slave->wake_after_ns ||
	    gateway_state(slave->net) == CIA309_STATE_STOPPED)
		return;
	if (planned(slave, INDEX_ASSIGNMENT) & ASSIGNED_KEEP_ALIVE &&
	    (check_state(slave) ||
	     boot_node_info(slave).state == CIA309_STATE_OPERATIONAL))
		return;
	/* One that sends no boot-up may need longer to answer than we have left it. */
	slave->wake_after_ns = now_ns() +
			       min_t(u64, silent_ns, MAX_WAKE_GAP_NS);
	call_run(call, &service_reset_communication);
	call_forgive(call);
}

static void seek_replacement(struct manager *manager)
{
	const struct network_config *config = manager->net->config;

	/* An Anybus with no boot time waits for ever (its manual, 6.3). */
	if (!config->lss_replace ||
	    (config->is_anybus &&
	     !objects_get(&manager->net->objects, INDEX_BOOT_TIME, 0, 0)) ||
	    manager->replacement.running)
		return;
	job_prepare(&manager->replacement, manager->net, 0, &service_replace);
	job_start(&manager->replacement);
}

FIBER_SERVICE(boot, SCOPE_NODE, 0)
{
	struct slave *slave = slave_of(call);
	struct manager *manager = slave->manager;
	u64 limit_ns = objects_get(&manager->net->objects, INDEX_BOOT_TIME, 0,
				   0) *
		       NSEC_PER_MSEC;
	u64 since_ns = now_ns();
	bool is_late = false;

	if (slave->node == gateway_node_id(manager->net)) {
		if (check_configuration(slave))
			slave_report(slave, PHASE_BOOTED, 0, NULL);
		return;
	}
	if (slave->boot_after_ns > since_ns &&
	    !call_sleep(call, slave->boot_after_ns - since_ns, NULL))
		return;
	slave->retries = 0;
	slave->may_retry = false;
	while (!boot_once(slave) && slave->report.phase == PHASE_BOOTING &&
	       !call->cancelled) {
		u64 pause_ns = RETRY_NS;

		call_forgive(call);
		/* No write is repeated but after a reset. */
		if (slave->may_retry) {
			pause_ns <<= slave->retries++;
			slave->arrival = ARRIVAL_REQUESTED;
			slave->may_retry = false;
		}
		slave->was_tried = true;
		manager_advance(manager);
		if (slave->report.status == 'B')
			wake_up(slave, now_ns() - since_ns);
		if (slave->report.status == 'B' &&
		    now_ns() - since_ns >= limit_ns) {
			if (limit_ns && !is_late &&
			    planned(slave, INDEX_ASSIGNMENT) &
				    ASSIGNED_MANDATORY)
				log_warning(
					"node %u.%u: mandatory, and still missing after the boot time",
					manager->net->number, slave->node);
			is_late = true;
			seek_replacement(manager);
		}
		if (!call_sleep(call, pause_ns, NULL))
			return;
	}
}
