// SPDX-License-Identifier: GPL-2.0-or-later
/* Requests that are one frame. */
#include "bus.h"

static void frame_handed(struct co_bus *bus, struct co_tx *tx)
{
	struct co_request *req = container_of(tx, struct co_request, tx);

	co_request_header(req)->result |= CIA309_RESULT_STARTED;
}

static void frame_sent(struct co_bus *bus, struct co_tx *tx)
{
	co_request_complete(bus, container_of(tx, struct co_request, tx), 0);
}

static void frame_unconfirmed(struct co_bus *bus, struct co_tx *tx)
{
	co_request_complete(bus, container_of(tx, struct co_request, tx),
			    -ENODATA);
}

int co_frame_send(struct co_bus *bus, struct co_request *req,
		  const struct can_frame *frame, enum co_priority priority)
{
	if (co_link_error(bus))
		return co_link_error(bus);
	req->tx.priority = priority;
	req->tx.frame = *frame;
	req->tx.handed = frame_handed;
	req->tx.sent = frame_sent;
	req->tx.unconfirmed = frame_unconfirmed;
	co_tx_queue(bus, &req->tx);
	return -EINPROGRESS;
}

static int send_check(const void *arg)
{
	const struct cia309_send *send = arg;
	const struct can_frame *frame = &send->frame;
	canid_t valid = CAN_RTR_FLAG | CAN_SFF_MASK;

	if (frame->can_id & CAN_EFF_FLAG)
		valid |= CAN_EFF_FLAG | CAN_EFF_MASK;

	if (frame->can_id & ~valid || frame->len > CAN_MAX_DLEN ||
	    frame->__pad || frame->__res0 || frame->len8_dlc ||
	    !co_is_zero(send->reserved))
		return -EINVAL;
	return 0;
}

static int send_start(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_send *send = req->arg;

	if (send->frame.can_id == CO_ID_LSS_REQUEST)
		req->tx.reply = &bus->lss_reply;
	return co_frame_send(bus, req, &send->frame, CO_PRIORITY_FRAME);
}

const struct co_request_type co_send_request = {
	.op = CIA309_IOC_SEND,
	.effect = CO_SENDS,
	.check = send_check,
	.start = send_start,
};

static bool passes(const struct can_frame *frame,
		   const struct can_filter *filters, unsigned int count)
{
	for (; count--; filters++)
		if (!((frame->can_id ^ filters->can_id) & filters->can_mask))
			return true;
	return false;
}

bool co_event_is_wanted(const struct cia309_event *event, u32 types,
			const struct can_filter *filters, unsigned int count)
{
	return types & CIA309_EVENT_BIT(event->type) &&
	       (event->type != CIA309_EVENT_FRAME ||
		passes(&event->frame, filters, count));
}
