// SPDX-License-Identifier: GPL-2.0-or-later
/* The other nodes: their states, heartbeat consumers and node guarding. */
#include "bus.h"

#define ANY_TOGGLE (-1)

static void publish(const struct co_node *node)
{
	struct cia309_inputs *inputs = co_image_begin(node->bus);

	inputs->nodes[node->id].state = node->state;
	inputs->nodes[node->id].health = node->health;
	co_image_end(node->bus);
}

static void set_health(struct co_node *node, enum cia309_health health)
{
	struct cia309_event event = { .type = CIA309_EVENT_HEALTH,
				      .node = node->id };
	struct co_bus *bus = node->bus;

	if (health == node->health)
		return;
	node->health = health;
	publish(node);
	event.health.health = health;
	event.health.guarded = !!node->life_factor;
	co_bus_emit(bus, &event);

	if (health == CIA309_HEALTH_LOST) {
		bus->counters[CIA309_COUNT_NODES_LOST]++;
		co_rpdo_node_fell_silent(bus, node->id);
		co_local_communication_error(bus);
	}
}

static void set_state(struct co_node *node, u8 state)
{
	struct cia309_event event = { .node = node->id };

	node->heard_ns = node->bus->now;
	if (state == node->state && state != CIA309_STATE_BOOT_UP)
		return;
	node->state = state;
	publish(node);
	if (state != CIA309_STATE_OPERATIONAL)
		co_rpdo_node_fell_silent(node->bus, node->id);

	event.type = state == CIA309_STATE_BOOT_UP ? CIA309_EVENT_BOOT_UP :
						     CIA309_EVENT_NODE_STATE;
	event.nmt.state = state;
	co_bus_emit(node->bus, &event);
}

static void confirm_waiters(struct co_node *node)
{
	struct co_request *req, *next;

	list_for_each_entry_safe(req, next, &node->waiters, wait) {
		const struct cia309_nmt *nmt = req->arg;

		if (req->type == &co_nmt_request ?
			    node->state == co_state_after(nmt->command) :
			    node->health == CIA309_HEALTH_ALIVE)
			co_request_complete(node->bus, req, 0);
	}
}

/* A boot-up is no heartbeat: it neither starts monitoring nor satisfies it. */
void co_node_receive(struct co_node *node, const struct can_frame *frame)
{
	int toggle = frame->data[0] & CO_GUARD_TOGGLE;

	if (frame->len != 1)
		return;
	co_reply_came(node->bus, &node->guard_reply);

	if (frame->data[0] == CIA309_STATE_BOOT_UP) {
		node->boot_ups++;
		node->toggle = ANY_TOGGLE;
		co_sdo_node_booted(node->bus, node->id);
		co_tpdo_node_booted(node->bus, node->id);
	} else if (node->life_factor) {
		/* The same toggle twice is a controller whose program hangs. */
		if (toggle == node->toggle)
			return;
		node->toggle = toggle;
		node->unanswered = 0;
		set_health(node, CIA309_HEALTH_ALIVE);
	} else if (node->time_ms) {
		co_bus_start_timer(node->bus, &node->timer,
				   co_node_life_ns(node));
		set_health(node, CIA309_HEALTH_ALIVE);
	}
	set_state(node, frame->data[0] & ~CO_GUARD_TOGGLE);
	confirm_waiters(node);
}

static void ask_again(struct co_node *node)
{
	struct co_bus *bus = node->bus;

	if (node->unanswered >= node->life_factor)
		set_health(node, CIA309_HEALTH_LOST);
	else if (node->unanswered)
		set_health(node, CIA309_HEALTH_MISSED);

	if (node->unanswered < node->life_factor)
		node->unanswered++;
	/* As with our heartbeat, silence lets the node's life guarding trip. */
	if (!co_link_error(bus) && !bus->closing && !co_watchdog_silences(bus))
		co_tx_queue(bus, &node->guard);
	co_bus_repeat_timer(bus, &node->timer,
			    node->time_ms * (u64)NSEC_PER_MSEC);
}

static void timer_expired(struct co_timer *timer)
{
	struct co_node *node = container_of(timer, struct co_node, timer);

	if (node->life_factor)
		ask_again(node);
	else
		set_health(node, CIA309_HEALTH_LOST);
}

static void monitor(struct co_node *node, u16 time_ms, u8 life_factor)
{
	struct co_bus *bus = node->bus;

	if (time_ms == node->time_ms && life_factor == node->life_factor)
		return;
	node->time_ms = time_ms;
	node->life_factor = life_factor;
	node->unanswered = 0;
	node->toggle = ANY_TOGGLE;
	node->health = time_ms ? CIA309_HEALTH_NEVER_SEEN :
				 CIA309_HEALTH_UNMONITORED;
	publish(node);

	co_timer_stop(&bus->timers, &node->timer);
	co_tx_cancel(bus, &node->guard);
	if (life_factor)
		co_bus_start_timer(bus, &node->timer, 0);
}

static int monitor_check(const void *arg)
{
	const struct cia309_monitor *m = arg;
	bool guards = m->hdr.flags & CIA309_MONITOR_GUARD;

	if (!co_is_node(m->node) || !co_is_zero(m->reserved) ||
	    (guards ? m->time_ms && !m->life_factor : m->life_factor))
		return -EINVAL;
	return 0;
}

static int monitor_start(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_monitor *m = req->arg;
	bool guards = m->hdr.flags & CIA309_MONITOR_GUARD;
	struct co_node *node = co_node(bus, m->node);

	/* Stopping one kind of monitoring leaves the other alone. */
	if (!m->time_ms) {
		if (guards == !!node->life_factor)
			monitor(node, 0, 0);
		return 0;
	}
	if (guards && node->time_ms && !node->life_factor)
		return -EBUSY;

	monitor(node, m->time_ms, m->life_factor);
	if (!(m->hdr.flags & CIA309_MONITOR_CONFIRM) ||
	    node->health == CIA309_HEALTH_ALIVE)
		return 0;
	return co_request_wait(bus, req, &node->waiters, co_node_life_ns(node));
}

const struct co_request_type co_monitor_request = {
	.op = CIA309_IOC_MONITOR,
	.flags = CIA309_MONITOR_GUARD | CIA309_MONITOR_CONFIRM,
	.effect = CO_CHANGES,
	.check = monitor_check,
	.start = monitor_start,
};

static int node_check(const void *arg)
{
	const struct cia309_node *info = arg;

	return co_is_node(info->node) ? 0 : -EINVAL;
}

static int node_get(struct co_bus *bus, struct co_request *req)
{
	struct cia309_node *info = req->arg;
	const struct co_node *node = co_node(bus, info->node);

	*info = (struct cia309_node){
		.hdr = info->hdr,
		.node = node->id,
		.state = node->id == co_node_id(bus) ? bus->local.state :
						       node->state,
		.health = node->health,
		.life_factor = node->life_factor,
		.time_ms = node->time_ms,
		.emcy_count = node->emcy.count,
		.emcy_cob = node->emcy.cob,
		.boot_ups = node->boot_ups,
		.heard_ns = node->heard_ns,
		.emcy_ns = node->emcy.newest_ns,
	};
	memcpy(info->emergencies, node->emcy.history,
	       node->emcy.count * sizeof(info->emergencies[0]));
	return 0;
}

const struct co_request_type co_node_request = {
	.op = CIA309_IOC_NODE,
	.effect = CO_OBSERVES,
	.check = node_check,
	.start = node_get,
};

/* The safe action must be sure, and a second command does no harm. */
static void park_again(struct co_bus *bus, struct co_tx *tx)
{
	tx->unconfirmed = NULL;
	co_tx_queue(bus, tx);
}

void co_node_park(struct co_node *node)
{
	node->park.unconfirmed = park_again;
	node->owes_park = true;
	if (!co_link_error(node->bus))
		co_tx_queue(node->bus, &node->park);
}

static void parked(struct co_bus *bus, struct co_tx *tx)
{
	container_of(tx, struct co_node, park)->owes_park = false;
}

void co_nodes_commanded(struct co_bus *bus, u8 node)
{
	unsigned int id, last = node ?: CIA309_MAX_NODE;

	for (id = node ?: 1; id <= last; id++)
		co_node(bus, id)->park.unconfirmed = NULL;
}

u64 co_nodes_heard_by(struct co_bus *bus)
{
	u64 when = CO_NEVER;
	unsigned int id;

	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		const struct co_node *node = co_node(bus, id);

		if (node->health == CIA309_HEALTH_ALIVE)
			when = min_t(u64, when,
				     node->heard_ns + co_node_life_ns(node));
	}
	return when == CO_NEVER ? bus->now : when;
}

void co_nodes_link_up(struct co_bus *bus)
{
	unsigned int id;

	for (id = 1; id <= CIA309_MAX_NODE; id++)
		if (co_node(bus, id)->owes_park)
			co_node_park(co_node(bus, id));
}

void co_nodes_init(struct co_bus *bus)
{
	unsigned int id;

	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		struct co_node *node = co_node(bus, id);

		node->bus = bus;
		node->id = id;
		node->state = CIA309_STATE_UNKNOWN;
		node->timer.expired = timer_expired;
		INIT_LIST_HEAD(&node->waiters);
		publish(node);

		co_tx_init(&node->guard, CO_PRIORITY_HEARTBEAT);
		node->guard.frame.can_id = (CO_ID_HEARTBEAT + id) |
					   CAN_RTR_FLAG;
		node->guard.frame.len = 1;
		node->guard.harmless = true;
		node->guard.reply = &node->guard_reply;
		co_reply_init(&node->guard_reply);
		co_tx_init(&node->park, CO_PRIORITY_NMT);
		node->park.frame = co_nmt_frame(CIA309_NMT_PREOPERATIONAL, id);
		node->park.sent = parked;
		co_emcy_init(bus, &node->emcy, id);
	}
}
