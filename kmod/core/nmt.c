// SPDX-License-Identifier: GPL-2.0-or-later
/* NMT commands. */
#include "bus.h"

/* What a device gets for booting, beyond its life time. */
#define RESET_NS (5 * (u64)NSEC_PER_SEC)

enum cia309_state co_state_after(u8 command)
{
	switch (command) {
	case CIA309_NMT_START:
		return CIA309_STATE_OPERATIONAL;
	case CIA309_NMT_STOP:
		return CIA309_STATE_STOPPED;
	case CIA309_NMT_PREOPERATIONAL:
		return CIA309_STATE_PREOPERATIONAL;
	case CIA309_NMT_RESET_NODE:
	case CIA309_NMT_RESET_COMMUNICATION:
		return CIA309_STATE_BOOT_UP;
	default:
		return CIA309_STATE_UNKNOWN;
	}
}

void co_nmt_seen(struct co_bus *bus, const struct can_frame *frame)
{
	enum cia309_state state = co_state_after(frame->data[0]);

	if (frame->can_id == CO_ID_NMT && frame->len == 2 &&
	    state != CIA309_STATE_OPERATIONAL && state != CIA309_STATE_UNKNOWN)
		co_rpdo_node_fell_silent(bus, frame->data[1]);
}

static int nmt_check(const void *arg)
{
	const struct cia309_nmt *nmt = arg;

	if (nmt->node > CIA309_MAX_NODE || !co_is_zero(nmt->reserved) ||
	    co_state_after(nmt->command) == CIA309_STATE_UNKNOWN)
		return -EINVAL;
	return 0;
}

static void await_confirmation(struct co_bus *bus, struct co_tx *tx)
{
	struct co_request *req = container_of(tx, struct co_request, tx);
	const struct cia309_nmt *nmt = req->arg;
	struct co_node *node = co_node(bus, nmt->node);
	u64 timeout_ns = 2 * co_node_life_ns(node);

	if (!timeout_ns) {
		co_request_complete(bus, req, 0);
		return;
	}
	if (co_state_after(nmt->command) == CIA309_STATE_BOOT_UP)
		timeout_ns += RESET_NS;
	co_request_wait(bus, req, &node->waiters, timeout_ns);
}

static int nmt_start(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_nmt *nmt = req->arg;
	const struct can_frame frame = co_nmt_frame(nmt->command, nmt->node);
	bool is_us = nmt->node && nmt->node == co_node_id(bus);
	int result = 0;

	if (!(nmt->hdr.flags & CIA309_NMT_LOCAL))
		result = co_frame_send(bus, req, &frame, CO_PRIORITY_NMT);
	if (result == -EINPROGRESS)
		co_nodes_commanded(bus, nmt->node);

	if (!result || (is_us && result == -EINPROGRESS)) {
		co_local_obey(bus, nmt->command);
	} else if (nmt->hdr.flags & CIA309_NMT_CONFIRM && nmt->node) {
		req->tx.sent = await_confirmation;
		/* The node's own word is as good as the echo. */
		if (co_node_life_ns(co_node(bus, nmt->node)))
			req->tx.unconfirmed = NULL;
	}
	return result;
}

const struct co_request_type co_nmt_request = {
	.op = CIA309_IOC_NMT,
	.flags = CIA309_NMT_LOCAL | CIA309_NMT_CONFIRM,
	.effect = CO_CHANGES,
	.check = nmt_check,
	.start = nmt_start,
};
