// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Named values that go by SDO: one job for each node polls its inputs and writes its outputs.
 *
 * A PLC writes the same value in every cycle. So an output is sent only when it changes, even
 * if it has failed: the device may have done it all the same.
 */
#include "base/log.h"
#include "base/memory.h"
#include "plc/state.h"

/* Beyond its period, for a read that waits behind others. */
#define POLL_GRACE_NS NSEC_PER_SEC

/* Each new reason is told once. */
static void take_outcome(struct plc *plc, const struct point *point,
			 struct reading *reading, const struct call *poll)
{
	const char *verb = point->is_output ? "writing" : "polling";
	struct buf failure = { 0 };

	if (poll->error) {
		buf_printf(&failure, "%s %04X:%02X fails: ", verb, point->index,
			   point->subindex);
		call_describe_error(poll, &failure);
	}
	if (poll->error == ERROR_ABORT)
		buf_printf(&failure, " (abort code 0x%08X)", poll->abort_code);
	if (poll->cancelled || buf_equal(&failure, &reading->failure)) {
		buf_free(&failure);
		return;
	}
	if (poll->error)
		log_warning("node %u.%u: %s", plc->net->number, point->node,
			    buf_text(&failure));
	else
		log_info("node %u.%u: %s %04X:%02X works again",
			 plc->net->number, point->node, verb, point->index,
			 point->subindex);
	buf_free(&reading->failure);
	reading->failure = failure;
	plc_note(plc, point->node);
}

/* Returns false if a reload has replaced the points meanwhile. */
static bool poll_point(struct call *call, size_t i)
{
	struct plc *plc = plc_of(net_of(call));
	const struct point *point = &plc->points[i];
	struct reading *reading = &plc->readings[i];
	bool is_booted = plc_node_is_booted(plc, point->node), is_read;
	u64 period_ns = point->poll_ms * NSEC_PER_MSEC;
	u32 replans = plc->replans;
	struct call inner;

	reading->due_ns = now_ns() + period_ns;
	sdo_nest(call, &inner, &service_upload, point->index, point->subindex);
	SDO(&inner)->type = point->type;
	is_read = is_booted && call_try(call, &inner);
	if (replans != plc->replans) {
		call_destroy(&inner);
		return false;
	}
	if (is_read) {
		reading->bits = co_get_le((const u8 *)inner.data.data,
					  inner.data.len);
		reading->time_ns = now_ns();
		reading->fresh_until_ns = reading->time_ns + period_ns +
					  POLL_GRACE_NS;
	} else {
		reading->fresh_until_ns = 0;
		reading->due_ns = now_ns() + min_t(u64, period_ns,
						   inner.error ?
							   POLL_GRACE_NS :
							   POLL_GRACE_NS / 10);
	}
	if (is_booted)
		take_outcome(plc, point, reading, &inner);
	call_destroy(&inner);
	return true;
}

/* Likewise. */
static bool write_point(struct call *call, size_t i)
{
	struct plc *plc = plc_of(net_of(call));
	const struct point *point = &plc->points[i];
	u32 replans = plc->replans;
	struct call inner;

	plc->readings[i].is_due = false;
	sdo_nest(call, &inner, &service_download, point->index,
		 point->subindex);
	buf_add_le(&inner.data, plc->readings[i].bits, point->type->size);
	call_try(call, &inner);
	if (replans == plc->replans)
		take_outcome(plc, point, &plc->readings[i], &inner);
	call_destroy(&inner);
	return replans == plc->replans;
}

/* Returns when the next is due. */
static u64 poll_due(struct call *call)
{
	struct plc *plc = plc_of(net_of(call));
	u64 next = CO_NEVER;
	u32 i;

	plc->nodes[call->node].is_due = false;
	for_each_node_point(i, plc, call->node) {
		if (plc->points[i].pdo)
			continue;
		if (plc->points[i].is_output) {
			if (plc->readings[i].is_due && !write_point(call, i))
				return 0;
			continue;
		}
		if (plc->readings[i].due_ns <= now_ns() && !poll_point(call, i))
			return 0;
		next = min_t(u64, next, plc->readings[i].due_ns);
	}
	return plc->nodes[call->node].is_due ? 0 : next;
}

static void poll_node(struct call *call)
{
	u64 next;

	while (!call->cancelled && (next = poll_due(call)) != CO_NEVER) {
		u64 now = now_ns();

		call_sleep(call, next > now ? next - now : 0,
			   &plc_of(net_of(call))->nodes[call->node].is_due);
	}
}

static const struct service service_poll = {
	.scope = SCOPE_NODE,
	.run = poll_node,
};

void points_wake_poller(struct plc *plc, u8 node)
{
	struct job **poller = &plc->nodes[node].poller;

	plc->nodes[node].is_due = true;
	if (!*poller)
		*poller = must_alloc(sizeof(**poller));
	if (!(*poller)->running) {
		job_prepare(*poller, plc->net, node, &service_poll);
		job_start(*poller);
	} else if ((*poller)->call.fiber) {
		fiber_wake((*poller)->call.fiber);
	}
}

void point_send(struct plc *plc, const struct point *point, u64 value)
{
	struct reading *reading = reading_of(plc, point);

	if (!plc_node_is_booted(plc, point->node) ||
	    plc->nodes[point->node].is_retired ||
	    plc->image->link < CIA309_LINK_PASSIVE) {
		value = reading->bits;
		plc->has_dropped = true;
	} else if (!reading->is_given || value != reading->bits) {
		reading->is_given = true;
		reading->is_due = true;
	}
	point_set(plc, point, value);
	if (reading->is_due)
		points_wake_poller(plc, point->node);
}

void points_stop(struct plc *plc, u8 node, bool zeroes)
{
	u32 i;

	for_each_node_point(i, plc, node) {
		struct reading *reading = &plc->readings[i];

		if (!reading->is_given)
			continue;
		if (zeroes) {
			point_send(plc, &plc->points[i], 0);
			continue;
		}
		reading->is_given = false;
		reading->is_due = false;
		point_set(plc, &plc->points[i], 0);
		buf_free(&reading->failure);
		plc_note(plc, node);
	}
}

void points_expire(struct plc *plc, u8 node)
{
	u32 i, each, last = node ?: CIA309_MAX_NODE;

	for (each = node ?: 1; each <= last; each++) {
		points_stop(plc, each, false);
		for_each_node_point(i, plc, each) {
			if (!plc->points[i].poll_ms)
				continue;
			plc->readings[i].fresh_until_ns = 0;
			plc->readings[i].due_ns = 0;
			points_wake_poller(plc, each);
		}
	}
}
