// SPDX-License-Identifier: GPL-2.0-or-later
/* A booting node's heartbeat or guarding (IEC 61375-3-3, 9.5.2 and 9.6.1). */
#include "manager/slave.h"

#define GUARD_QUESTION_MS 100
#define LONGEST_WAIT_MS 10000
#define LOOK_NS (10 * NSEC_PER_MSEC)
#define USUAL_GUARD_MS 500
#define USUAL_LIFE_FACTOR 3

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

u16 consumer_time(const struct slave *slave)
{
	struct cia309_node info = boot_node_info(slave);

	if (slave->found.time_ms)
		return slave->found.life_factor ? 0 : slave->found.time_ms;
	if (plan_of(slave)->consumer_ms)
		return plan_of(slave)->consumer_ms;
	return info.life_factor ? 0 : info.time_ms;
}

/* Leaves the node monitored as it was. Returns 0 or a negative errno. */
static int ask_by_guarding(struct slave *slave)
{
	struct cia309_node info = boot_node_info(slave);
	int err;

	monitor(slave, 0, 0, 0);
	err = monitor(slave, CIA309_MONITOR_CONFIRM | CIA309_MONITOR_GUARD,
		      info.life_factor ? info.time_ms : GUARD_QUESTION_MS,
		      info.life_factor ?: 2);
	if (!info.life_factor)
		monitor(slave, CIA309_MONITOR_GUARD, 0, 0);
	if (!info.life_factor && info.time_ms)
		monitor(slave, 0, info.time_ms, 0);
	return err;
}

/* The heartbeat is one of the things that its boot would give it. */
static bool lacks_our_heartbeat(struct slave *slave)
{
	u32 period = 1;

	if (plan_of(slave)->heartbeat_ms)
		sdo_read_number(&slave->job.call, INDEX_HEARTBEAT, 0, &period);
	call_forgive(&slave->job.call);
	return !period;
}

char check_state(struct slave *slave)
{
	u16 time_ms = consumer_time(slave);

	if (time_ms && !lacks_our_heartbeat(slave))
		return monitor(slave, CIA309_MONITOR_CONFIRM, time_ms, 0) ?
			       'E' :
			       0;
	return ask_by_guarding(slave) ? 'F' : 0;
}

static struct monitoring find_heartbeat(struct slave *slave)
{
	u32 period = 0;

	if (!boot_read(slave, INDEX_HEARTBEAT, 0, &period) || !period ||
	    period > UINT16_MAX)
		return (struct monitoring){ 0 };
	return (struct monitoring){ .time_ms = plan_consumer_time(period) };
}

bool is_operational(struct slave *slave)
{
	u32 wait_ms = find_heartbeat(slave).time_ms;
	struct cia309_node info = boot_node_info(slave);
	struct call *call = &slave->job.call;
	u64 end_ns, asked_ns = now_ns();

	/* Its consumer goes on, and will tell whether it is lost. */
	if (call->error)
		wait_ms = info.time_ms;
	call_forgive(call);
	if (info.life_factor)
		wait_ms = info.time_ms * info.life_factor;
	else if (!wait_ms)
		ask_by_guarding(slave);
	end_ns = asked_ns +
		 min_t(u32, wait_ms, LONGEST_WAIT_MS) * NSEC_PER_MSEC;
	for (;;) {
		info = boot_node_info(slave);
		if (info.heard_ns >= asked_ns &&
		    info.state != CIA309_STATE_BOOT_UP)
			return info.state == CIA309_STATE_OPERATIONAL;
		if (now_ns() >= end_ns || !call_sleep(call, LOOK_NS, NULL))
			return false;
	}
}

/* Our first request starts its life guarding, so its own times are kept to. */
static struct monitoring find_guarding(struct slave *slave)
{
	struct monitoring guarding = { USUAL_GUARD_MS, USUAL_LIFE_FACTOR };
	u32 time_ms = 0;
	int err;

	if (boot_read(slave, INDEX_GUARD_TIME, 0, &time_ms) && time_ms &&
	    time_ms < guarding.time_ms) {
		guarding.life_factor =
			min_t(u32, UINT8_MAX,
			      USUAL_GUARD_MS * USUAL_LIFE_FACTOR / time_ms);
		guarding.time_ms = time_ms;
	}
	monitor(slave, 0, 0, 0);
	err = monitor(slave, CIA309_MONITOR_CONFIRM | CIA309_MONITOR_GUARD,
		      guarding.time_ms, guarding.life_factor);
	if (!err)
		return guarding;
	monitor(slave, CIA309_MONITOR_GUARD, 0, 0);
	return (struct monitoring){ 0 };
}

/* CiA 301 has every device offer one of the two. Returns false if it fell silent. */
static bool find_monitoring(struct slave *slave)
{
	struct cia309_node info = boot_node_info(slave);
	struct call *call = &slave->job.call;

	/* That of a client, or of the last daemon. */
	if (info.time_ms && !slave->found.time_ms &&
	    !plan_of(slave)->consumer_ms)
		return true;
	slave->found = find_heartbeat(slave);
	if (!slave->found.time_ms && !call->error)
		slave->found = find_guarding(slave);
	if (!slave->found.time_ms && !call->error)
		slave_warn(
			slave, true,
			"it has neither a heartbeat nor guarding, so its state cannot be seen");
	return !call->error;
}

static bool start_guarding(struct slave *slave)
{
	u32 assignment = planned(slave, INDEX_ASSIGNMENT);
	u8 life_factor = assigned_life_factor(assignment);
	u16 time_ms = assigned_guard_ms(assignment);

	if (!time_ms || !life_factor)
		return true;
	return !monitor(slave, CIA309_MONITOR_CONFIRM | CIA309_MONITOR_GUARD,
			time_ms, life_factor) ||
	       slave_fail(slave, 'F', "give it a heartbeat instead");
}

bool start_error_control(struct slave *slave, bool runs)
{
	u16 time_ms;

	if (plan_of(slave)->finds_monitor) {
		if (!find_monitoring(slave))
			return slave_fail(slave, 'K', NULL);
		if (!slave->found.time_ms || slave->found.life_factor)
			return true;
	}
	time_ms = consumer_time(slave);
	if (!time_ms)
		return start_guarding(slave);
	if (runs && lacks_our_heartbeat(slave))
		return true;
	/* A heartbeat from before the reset proves nothing. */
	if (!runs)
		monitor(slave, 0, 0, 0);
	return !monitor(slave, CIA309_MONITOR_CONFIRM, time_ms, 0) ||
	       slave_fail(
		       slave, 'K',
		       "give it a longer heartbeat_timeout, or guard_time and life_factor instead");
}

struct monitoring manager_found_monitoring(struct network *net, u8 node)
{
	const struct slave *slave = manager_of(net)->slaves[node];

	return slave ? slave->found : (struct monitoring){ 0 };
}
