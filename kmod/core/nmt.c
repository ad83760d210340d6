// SPDX-License-Identifier: GPL-2.0-or-later
/* Network management: commands to others, and the gateway's own boot-up. */
#include "bus.h"

static int nmt_check(const void *arg)
{
	const struct cia309_nmt *nmt = arg;

	if (nmt->node > CIA309_MAX_NODE || !co_is_zero(nmt->reserved))
		return -EINVAL;

	switch (nmt->command) {
	case CIA309_NMT_START:
	case CIA309_NMT_STOP:
	case CIA309_NMT_PREOPERATIONAL:
	case CIA309_NMT_RESET_NODE:
	case CIA309_NMT_RESET_COMMUNICATION:
		return 0;
	default:
		return -EINVAL;
	}
}

static int nmt_start(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_nmt *nmt = req->arg;
	const struct can_frame frame = {
		.can_id = CO_ID_NMT,
		.len = 2,
		.data = { nmt->command, nmt->node },
	};

	return co_frame_send(bus, req, &frame, CO_PRIORITY_NMT);
}

const struct co_request_type co_nmt_request = {
	.op = CIA309_IOC_NMT,
	.effect = CO_SENDS,
	.check = nmt_check,
	.start = nmt_start,
	.stop = co_frame_stop,
};

static void boot_up_sent(struct co_bus *bus, struct co_tx *tx)
{
	bus->nmt.announced = true;
}

void co_nmt_link_up(struct co_bus *bus)
{
	if (bus->nmt.node_id && !bus->nmt.announced)
		co_tx_queue(bus, &bus->nmt.boot_up);
}

void co_nmt_init(struct co_bus *bus, u8 node_id)
{
	struct co_tx *tx = &bus->nmt.boot_up;

	bus->nmt.node_id = node_id;
	co_tx_init(tx, CO_PRIORITY_HEARTBEAT);
	tx->frame.can_id = CO_ID_HEARTBEAT + node_id;
	tx->frame.len = 1;
	tx->frame.data[0] = CO_STATE_BOOT_UP;
	tx->harmless = true;
	tx->sent = boot_up_sent;
}
