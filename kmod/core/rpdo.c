// SPDX-License-Identifier: GPL-2.0-or-later
/* The PDOs that the gateway receives. */
#include "bus.h"

/* Inside the image's bracket. */
static void store(const struct co_pdo *pdo, struct cia309_inputs *inputs,
		  bool is_new)
{
	struct cia309_input *input = &inputs->pdos[pdo->config.number - 1];

	co_put_le(input->data, pdo->value, sizeof(input->data));
	input->time_ns = pdo->time_ns;
	input->count += is_new;
	input->len = pdo->len;
	input->quality = pdo->quality;
}

static void publish(const struct co_pdo *pdo, bool is_new)
{
	store(pdo, co_image_begin(pdo->bus), is_new);
	co_image_end(pdo->bus);
}

static void announce(struct co_pdo *pdo)
{
	struct cia309_event event = { .type = CIA309_EVENT_PDO,
				      .node = pdo->node };
	struct co_request *req, *next;

	event.pdo.number = pdo->config.number;
	event.pdo.len = pdo->len;
	event.pdo.generation = pdo->config.generation;
	co_put_le(event.pdo.data, pdo->value, sizeof(event.pdo.data));
	co_bus_emit(pdo->bus, &event);

	list_for_each_entry_safe(req, next, &pdo->waiters, wait) {
		/* What came before the question was asked is no answer to it. */
		if (co_tx_is_waiting(&req->tx))
			continue;
		co_pdo_describe(pdo, req->arg);
		co_request_complete(pdo->bus, req, 0);
	}
}

static void rpdo_receive(struct co_bus *bus, struct co_listener *listener,
			 const struct can_frame *frame)
{
	struct co_rpdo *rpdo = container_of(listener, struct co_rpdo,
					    pdo.listener);
	u64 value = co_get_le(frame->data, CAN_MAX_DLEN);
	struct co_pdo *pdo = &rpdo->pdo;

	if (frame->can_id & CAN_RTR_FLAG || co_pdo_error(bus))
		return;
	if (frame->len < pdo->len) {
		bus->counters[CIA309_COUNT_PDO_SHORT]++;
		if (!rpdo->is_short)
			co_bus_alarm(bus, CIA309_ALARM_RPDO_SHORT, pdo);
		rpdo->is_short = true;
		return;
	}
	rpdo->is_short = false;
	bus->counters[CIA309_COUNT_RPDOS]++;
	/* Some drivers report what they have received before the echo. */
	if (co_pdo_is_synchronous(pdo) && co_sync_may_precede(bus, frame))
		co_sync_has_left(bus);

	if (!co_pdo_is_synchronous(pdo)) {
		co_pdo_refresh(pdo, value);
		publish(pdo, true);
		announce(pdo);
	} else if (bus->sync.window_closed) {
		bus->counters[CIA309_COUNT_PDO_LATE]++;
	} else {
		rpdo->latched = value;
		rpdo->is_latched = true;
	}
}

/* A reader of the image sees all of one cycle, or nothing of it. */
u32 co_rpdo_sync(struct co_bus *bus, u64 cycle)
{
	struct cia309_inputs *inputs;
	struct co_rpdo *rpdo;
	u32 bits = 0;

	list_for_each_entry(rpdo, &bus->pdos.active_rx, pdo.active)
		if (rpdo->is_latched)
			co_pdo_refresh(&rpdo->pdo, rpdo->latched);

	inputs = co_image_begin(bus);
	inputs->cycle = cycle;
	list_for_each_entry(rpdo, &bus->pdos.active_rx, pdo.active)
		if (rpdo->is_latched)
			store(&rpdo->pdo, inputs, true);
	co_image_end(bus);

	list_for_each_entry(rpdo, &bus->pdos.active_rx, pdo.active) {
		if (!rpdo->is_latched)
			continue;
		rpdo->is_latched = false;
		bits += co_usual_bits(rpdo->pdo.listener.id, rpdo->pdo.len);
		announce(&rpdo->pdo);
	}
	return bits;
}

static void turn_stale(struct co_pdo *pdo)
{
	container_of(pdo, struct co_rpdo, pdo)->is_latched = false;
	co_timer_stop(&pdo->bus->timers, &pdo->deadline);
	if (pdo->quality == CIA309_QUALITY_LIVE)
		pdo->quality = CIA309_QUALITY_STALE;
	publish(pdo, false);
}

void co_rpdo_halt(struct co_rpdo *rpdo, int error)
{
	rpdo->is_short = false;
	turn_stale(&rpdo->pdo);
	co_request_complete_all(rpdo->pdo.bus, &rpdo->pdo.waiters, error);
}

void co_rpdo_drop_latched(struct co_bus *bus)
{
	struct co_rpdo *rpdo;

	list_for_each_entry(rpdo, &bus->pdos.active_rx, pdo.active)
		rpdo->is_latched = false;
}

void co_rpdo_node_fell_silent(struct co_bus *bus, u8 node)
{
	struct co_rpdo *rpdo;

	list_for_each_entry(rpdo, &bus->pdos.active_rx, pdo.active)
		if (!node || rpdo->pdo.node == node)
			turn_stale(&rpdo->pdo);
}

static void deadline_expired(struct co_timer *timer)
{
	struct co_pdo *pdo = container_of(timer, struct co_pdo, deadline);

	pdo->bus->counters[CIA309_COUNT_PDO_DEADLINES]++;
	turn_stale(pdo);
	co_bus_alarm(pdo->bus, CIA309_ALARM_RPDO_DEADLINE, pdo);
}

static void poll_sent(struct co_bus *bus, struct co_tx *tx)
{
	struct co_request *req = container_of(tx, struct co_request, tx);
	const struct cia309_pdo *arg = req->arg;
	u32 timeout_ms = arg->timeout_ms ?:
				 bus->params[CIA309_PARAM_SDO_TIMEOUT_MS];

	co_bus_start_timer(bus, &req->timer, timeout_ms * (u64)NSEC_PER_MSEC);
}

static int poll_start(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_pdo *arg = req->arg;
	struct co_pdo *pdo = co_pdo_of(bus, false, arg->number);
	const struct can_frame frame = {
		.can_id = pdo->listener.id | CAN_RTR_FLAG,
		.len = pdo->len,
	};

	if (!co_pdo_is_on(pdo))
		return -ENOENT;
	if (pdo->config.cob & CIA309_COB_NO_RTR)
		return -EOPNOTSUPP;
	if (co_pdo_error(bus))
		return co_pdo_error(bus);

	co_frame_send(bus, req, &frame, CO_PRIORITY_PDO);
	req->tx.sent = poll_sent;
	req->tx.unconfirmed = NULL;
	return co_request_wait(bus, req, &pdo->waiters, 0);
}

const struct co_request_type co_pdo_poll_request = {
	.op = CIA309_IOC_PDO_POLL,
	.effect = CO_SENDS,
	.check = co_pdo_check,
	.start = poll_start,
};

void co_rpdo_init(struct co_rpdo *rpdo)
{
	rpdo->pdo.listener.receive = rpdo_receive;
	rpdo->pdo.deadline.expired = deadline_expired;
}
