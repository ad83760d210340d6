// SPDX-License-Identifier: GPL-2.0-or-later
/* Emergencies: the other nodes', and the gateway's own. */
#include "bus.h"

static void record(struct co_bus *bus, struct co_emcy *emcy,
		   const struct cia309_emergency *emergency)
{
	memmove(emcy->history + 1, emcy->history,
		sizeof(emcy->history) - sizeof(*emergency));
	emcy->history[0] = *emergency;
	emcy->count = min_t(u8, emcy->count + 1, CIA309_EMCY_HISTORY);
	emcy->newest_ns = bus->now;
}

static void emcy_receive(struct co_bus *bus, struct co_listener *listener,
			 const struct can_frame *frame)
{
	struct co_node *node = container_of(listener, struct co_node,
					    emcy.listener);
	struct cia309_event event = { .type = CIA309_EVENT_EMCY,
				      .node = node->id };

	/* Some devices leave out the manufacturer's bytes. */
	if (frame->can_id & CAN_RTR_FLAG || frame->len < 3)
		return;
	event.emergency.code = co_get_le(frame->data, 2);
	event.emergency.error_register = frame->data[2];
	memcpy(event.emergency.data, frame->data + 3,
	       sizeof(event.emergency.data));

	bus->counters[CIA309_COUNT_EMERGENCIES]++;
	if (node->id != co_node_id(bus))
		record(bus, &node->emcy, &event.emergency);
	co_bus_emit(bus, &event);
}

void co_emcy_init(struct co_bus *bus, struct co_emcy *emcy, u8 node)
{
	emcy->cob = CO_ID_EMCY + node;
	emcy->listener.receive = emcy_receive;
	co_listen(bus, &emcy->listener, emcy->cob);
}

static int consumer_check(const void *arg)
{
	const struct cia309_emcy_consumer *consumer = arg;

	if (!co_is_node(consumer->node) || !co_is_zero(consumer->reserved) ||
	    !co_cob_is_valid(consumer->cob & ~CIA309_COB_INVALID))
		return -EINVAL;
	return 0;
}

static int consumer_set(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_emcy_consumer *consumer = req->arg;
	struct co_emcy *emcy = &co_node(bus, consumer->node)->emcy;
	int err = 0;

	if (consumer->hdr.flags & CIA309_EMCY_CLEAR) {
		emcy->count = 0;
		emcy->newest_ns = 0;
		return 0;
	}
	if (consumer->cob & CIA309_COB_INVALID)
		co_unlisten(bus, &emcy->listener);
	else
		err = co_listen(bus, &emcy->listener, consumer->cob);
	if (!err)
		emcy->cob = consumer->cob;
	return err;
}

const struct co_request_type co_emcy_consumer_request = {
	.op = CIA309_IOC_EMCY_CONSUMER,
	.flags = CIA309_EMCY_CLEAR,
	.effect = CO_CHANGES,
	.check = consumer_check,
	.start = consumer_set,
};

/* Only an EMCY consumer may share the producer's identifier. */
static bool is_taken(struct co_bus *bus, canid_t id)
{
	const struct co_listener *other = co_listener_of(bus, id);

	return co_id_is_fixed(id) || (other && other->receive != emcy_receive);
}

int co_emcy_prepare_cob(struct co_bus *bus, u32 cob)
{
	if (!co_cob_is_valid(cob & ~CIA309_COB_INVALID))
		return -ERANGE;
	if (cob && !(cob & CIA309_COB_INVALID) &&
	    is_taken(bus, co_cob_to_id(cob)))
		return -EADDRINUSE;
	return 0;
}

static int emcy_check(const void *arg)
{
	const struct cia309_emcy *emcy = arg;

	return co_is_zero(emcy->reserved) ? 0 : -EINVAL;
}

static int emcy_send(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_emergency *emergency =
		&((const struct cia309_emcy *)req->arg)->emergency;
	u32 cob = bus->params[CIA309_PARAM_EMCY_COB] ?:
			  CO_ID_EMCY + co_node_id(bus);
	struct can_frame frame = { .can_id = co_cob_to_id(cob),
				   .len = CAN_MAX_DLEN };

	if (!co_node_id(bus))
		return -ENOENT;
	/* The error exists, whether or not it can be told. */
	record(bus, &co_node(bus, co_node_id(bus))->emcy, emergency);
	if (cob & CIA309_COB_INVALID || is_taken(bus, frame.can_id))
		return -ENOENT;
	if (bus->local.state == CIA309_STATE_STOPPED)
		return -EL2HLT;

	co_put_le(frame.data, emergency->code, 2);
	frame.data[2] = emergency->error_register;
	memcpy(frame.data + 3, emergency->data, sizeof(emergency->data));
	return co_frame_send(bus, req, &frame, CO_PRIORITY_EMCY);
}

const struct co_request_type co_emcy_request = {
	.op = CIA309_IOC_EMCY,
	.effect = CO_CHANGES,
	.check = emcy_check,
	.start = emcy_send,
};
