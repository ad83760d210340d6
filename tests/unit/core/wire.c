// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What stays true under every fault: one frame is on the wire at a time, the lowest
 * identifier wins, and each sender's frames keep their order, so a late one holds
 * up those behind it. A doubled frame is a retransmission, and follows at once.
 */
#include <stdio.h>
#include <stdlib.h>

#include "wire.h"

#define for_each_device(dev) \
	for ((dev) = devices; (dev) < devices + WIRE_DEVICES; (dev)++)

struct device devices[WIRE_DEVICES];
u64 fault_counts[FAULTS];

const char *const fault_names[FAULTS] = {
	[FAULT_DROPPED_REQUEST] = "dropped request",
	[FAULT_DROPPED_RESPONSE] = "dropped response",
	[FAULT_DROPPED_BY_DRIVER] = "dropped by the driver",
	[FAULT_DOUBLED_REQUEST] = "doubled request",
	[FAULT_DOUBLED_RESPONSE] = "doubled response",
	[FAULT_LATE_REQUEST] = "late request",
	[FAULT_LATE_RESPONSE] = "late response",
	[FAULT_LATE_HOST] = "late host",
	[FAULT_LOST_ECHO] = "lost echo",
	[FAULT_FOREIGN_REQUEST] = "foreign request",
	[FAULT_FOREIGN_RESPONSE] = "foreign response",
	[FAULT_FOREIGN_ID] = "foreign identifier",
	[FAULT_REBOOT] = "reboot",
	[FAULT_LINK_DOWN] = "link down",
	[FAULT_BUS_OFF] = "bus-off",
	[FAULT_UNPLUGGED] = "unplugged",
};

/**
 * struct wire - all but the devices
 * @ops: the test
 * @random: the state of roll()
 * @traces: every event is printed
 * @odds: each fault strikes one frame in so many, or with 0 none
 * @frame_ns: how long a frame takes
 * @echo_lag_ns: not 0 if the driver reports what it has received first
 * @free_at: the end of the frame on the wire
 * @repeater: the queue whose first frame is being sent again
 * @driver: our frames, on their way out
 * @strangers: those of other senders
 * @received: frames on their way from the controller to the core
 * @echoes: likewise, if they lag
 * @owes_echo: one has been lost since the interface was last down
 * @link: the state of the interface
 * @up_at: the end of its failure
 * @restart_at: when the host does what the core has asked for
 * @unplugged_until: the controller is alone, and does not know it
 */
static struct wire {
	const struct wire_ops *ops;
	u64 random;
	bool traces;
	u32 odds[FAULTS];
	u64 frame_ns, echo_lag_ns, free_at;
	struct buf *repeater;
	struct buf driver, strangers, received, echoes;
	bool owes_echo;
	enum cia309_link link;
	u64 up_at, restart_at, unplugged_until;
} wire;

u32 roll(u32 bound)
{
	return (u64)next_random(&wire.random) * bound >> 32;
}

static void trace(const char *what, const struct packet *packet)
{
	if (wire.traces)
		printf("%llu us: %s %s\n", bench.now / US, what,
		       packet ? text_of(&packet->frame) : "");
}

static struct packet *first_of(const struct buf *queue)
{
	return queue->len ? (void *)queue->data : NULL;
}

static u64 due_of(const struct buf *queue)
{
	return queue->len ? first_of(queue)->due : CO_NEVER;
}

static void put(struct buf *queue, struct packet packet, u64 delay_ns)
{
	packet.due = bench.now + delay_ns;
	buf_add(queue, &packet, sizeof(packet));
}

static struct packet take(struct buf *queue)
{
	struct packet packet = *first_of(queue);

	buf_consume(queue, sizeof(packet));
	return packet;
}

static struct device *device_of(const struct can_frame *frame)
{
	struct device *dev;

	for_each_device(dev)
		if (co_node_of(frame->can_id, CO_ID_SDO_REQUEST) == dev->node ||
		    co_node_of(frame->can_id, CO_ID_SDO_RESPONSE) ==
			    dev->node ||
		    co_node_of(frame->can_id, CO_ID_HEARTBEAT) == dev->node)
			return dev;
	return NULL;
}

/* A NULL @victim stands for all. */
static void trouble(const struct device *victim, u64 ns)
{
	struct device *dev;

	for_each_device(dev)
		if (!victim || dev == victim)
			dev->troubled_until = max_t(u64, dev->troubled_until,
						    bench.now + ns);
}

static bool strikes(enum fault fault, const struct device *victim)
{
	if (!wire.odds[fault] || roll(wire.odds[fault]))
		return false;
	trace(fault_names[fault], NULL);
	fault_counts[fault]++;
	trouble(victim, 2 * wire.frame_ns);
	return true;
}

/* On both sides of every wait that the client has. */
static u64 some_delay(const struct device *victim)
{
	static const u32 limits_ms[] = { 2, 30, 150, 150, 800 };
	u64 ns = roll(pick(limits_ms) * MS);

	trouble(victim, ns + wire.echo_lag_ns);
	return ns;
}

static u64 lateness(enum fault fault, const struct device *victim)
{
	return strikes(fault, victim) ? some_delay(victim) : 0;
}

static bool echo_fails(enum fault fault)
{
	if (!strikes(fault, NULL))
		return false;
	wire.owes_echo = true;
	return true;
}

static u32 read_object(struct sdo_server *server, struct buf *value)
{
	return wire.ops->read(container_of(server, struct device, server),
			      value);
}

static u32 may_write_object(struct sdo_server *server, u32 size)
{
	return server->index == WIRE_INDEX && server->subindex < WIRE_OBJECTS ?
		       0 :
		       SDO_ABORT_NO_OBJECT;
}

static u32 write_object(struct sdo_server *server, const struct buf *value)
{
	return wire.ops->write(container_of(server, struct device, server),
			       value);
}

static void respond(struct sdo_server *server, const u8 *response)
{
	struct device *dev = container_of(server, struct device, server);
	struct packet packet = {
		.frame = { .can_id = CO_ID_SDO_RESPONSE + dev->node,
			   .len = CAN_MAX_DLEN },
		.cause = dev->request.cause,
		.number = dev->request.number,
		.answers_copy = dev->request.is_copy,
	};
	u8 *data = memcpy(packet.frame.data, response, CAN_MAX_DLEN);

	if (dev->nameless && data[0] == SDO_ABORT)
		memset(data + 1, 0, 3);
	if (dev->unsized && server->state != SDO_SERVER_BLOCK_UPLOAD) {
		if (data[0] == (SDO_SCS_UPLOAD | SDO_SIZED))
			data[0] &= ~SDO_SIZED;
		if ((data[0] & SDO_BLOCK_SENDER_MASK) == SDO_BLOCK_SENDER_INIT)
			data[0] &= ~SDO_BLOCK_SIZED;
	}
	put(&dev->outbox, packet, lateness(FAULT_LATE_RESPONSE, dev));
}

static void serve(struct device *dev)
{
	dev->request = take(&dev->inbox);
	trace("      served", &dev->request);
	wire.ops->served(dev);
	sdo_server_receive(&dev->server, dev->request.frame.data, bench.now);
}

static void switch_off(struct device *dev)
{
	sdo_server_reset(&dev->server);
	dev->server.index = 0;
	dev->server.subindex = 0;
	buf_free(&dev->inbox);
	buf_free(&dev->outbox);
}

static void reboot(struct device *dev)
{
	struct packet boot_up = {
		.frame = { .can_id = CO_ID_HEARTBEAT + dev->node, .len = 1 },
	};
	u64 ns = some_delay(dev);

	switch_off(dev);
	dev->deaf_until = bench.now + ns;
	put(&dev->outbox, boot_up, ns);
}

static struct packet forge(canid_t id, u8 command, u8 subindex)
{
	struct packet packet = { .frame = { .can_id = id, .len = 8 } };

	packet.frame.data[0] = command;
	co_put_le(packet.frame.data + 1, WIRE_INDEX | subindex << 16, 3);
	co_put_le(packet.frame.data + 4, roll(UINT32_MAX), 4);
	return packet;
}

/* A foreign response is a word on any object, the next block segment, or noise. */
static void let_strangers_speak(const struct device *dev, u8 just_sent)
{
	const u8 commands[] = { 0x43, 0x60, SDO_ABORT, just_sent + 1,
				roll(256) };
	const canid_t id = CO_ID_SDO_RESPONSE + dev->node;
	const canid_t near_ids[] = { id | CAN_EFF_FLAG, id | CAN_RTR_FLAG,
				     id ^ 0x40, id - 0x400 };
	u8 command = pick(commands), subindex = roll(WIRE_OBJECTS + 1);

	if (strikes(FAULT_FOREIGN_REQUEST, dev))
		put(&wire.strangers,
		    forge(CO_ID_SDO_REQUEST + dev->node, SDO_CCS_UPLOAD,
			  WIRE_OBJECTS),
		    0);
	if (strikes(FAULT_FOREIGN_RESPONSE, dev))
		put(&wire.strangers, forge(id, command, subindex), 0);
	if (wire.odds[FAULT_FOREIGN_ID] && !roll(wire.odds[FAULT_FOREIGN_ID])) {
		/* This one is no reason for any transfer to fail. */
		fault_counts[FAULT_FOREIGN_ID]++;
		put(&wire.strangers, forge(pick(near_ids), command, subindex),
		    0);
	}
}

static bool is_connected(void)
{
	return wire.link == CIA309_LINK_ACTIVE &&
	       bench.now >= wire.unplugged_until;
}

static void take_down(u64 ns)
{
	buf_free(&wire.driver);
	buf_free(&wire.received);
	buf_free(&wire.echoes);
	wire.owes_echo = false;
	wire.link = CIA309_LINK_DOWN;
	wire.up_at = bench.now + ns;
	set_link(CIA309_LINK_DOWN);
}

/* A controller that leaves bus-off by itself still has its frames. */
static void bring_up(void)
{
	bool was_off = wire.link == CIA309_LINK_BUS_OFF;

	trace("link up", NULL);
	wire.link = CIA309_LINK_ACTIVE;
	if (was_off)
		feed(FRAME_RESTARTED);
	else
		set_link(CIA309_LINK_ACTIVE);
}

static void break_link(void)
{
	if (!is_connected() || wire.restart_at != CO_NEVER)
		return;
	if (strikes(FAULT_LINK_DOWN, NULL)) {
		take_down(some_delay(NULL));
	} else if (strikes(FAULT_BUS_OFF, NULL)) {
		wire.link = CIA309_LINK_BUS_OFF;
		wire.up_at = bench.now + some_delay(NULL);
		trouble(NULL, wire.up_at - bench.now + 10 * MS);
		feed(FRAME_BUS_OFF);
	} else if (strikes(FAULT_UNPLUGGED, NULL)) {
		wire.unplugged_until = bench.now + 3 * some_delay(NULL);
		trouble(NULL, wire.unplugged_until - bench.now + 10 * MS);
	}
}

static void report(struct packet packet)
{
	put(&wire.received, packet, lateness(FAULT_LATE_HOST, NULL));
}

static bool is_probe(const struct packet *packet)
{
	return !strcmp(text_of(&packet->frame), PROBE);
}

static void echo(struct packet packet)
{
	bool is_lost = echo_fails(FAULT_LOST_ECHO);

	if (!is_probe(&packet))
		wire.ops->left(&packet, !is_lost);
	packet.is_echo = true;
	if (!is_lost)
		report(packet);
}

/* An echo may fall behind later frames, but never gets ahead of earlier ones. */
static void hear(struct buf *queue)
{
	struct packet packet = take(queue);

	if (packet.is_echo && wire.echo_lag_ns && queue != &wire.echoes) {
		put(&wire.echoes, packet, roll(wire.echo_lag_ns));
		return;
	}
	trace(packet.is_echo ? "   echo" : "   heard", &packet);
	if (!is_probe(&packet))
		wire.ops->heard(device_of(&packet.frame), &packet);
	co_bus_enter(&bench.bus, bench.now);
	if (packet.is_echo)
		co_flights_echo(&bench.bus, &packet.frame);
	else
		co_bus_receive(&bench.bus, &packet.frame);
	bench.deadline = co_bus_leave(&bench.bus);
}

static void transmit(struct buf *queue)
{
	struct packet packet = *first_of(queue);
	struct device *dev = device_of(&packet.frame);
	bool is_request = co_node_of(packet.frame.can_id, CO_ID_SDO_REQUEST);
	bool is_ours = queue == &wire.driver;

	wire.free_at = bench.now + wire.frame_ns;
	wire.repeater = NULL;
	if (dev && !packet.is_copy &&
	    strikes(is_request ? FAULT_DOUBLED_REQUEST : FAULT_DOUBLED_RESPONSE,
		    dev)) {
		first_of(queue)->is_copy = true;
		wire.repeater = queue;
	} else {
		take(queue);
	}

	if (is_request && bench.now >= dev->deaf_until &&
	    !strikes(FAULT_DROPPED_REQUEST, dev))
		put(&dev->inbox, packet,
		    dev->latency_ns + lateness(FAULT_LATE_REQUEST, dev));
	if (is_ours && !wire.repeater)
		echo(packet);
	if (!is_ours && is_connected() && !strikes(FAULT_DROPPED_RESPONSE, dev))
		report(packet);

	if (!dev || !packet.cause)
		return;
	let_strangers_speak(dev, packet.frame.data[0]);
	if (strikes(FAULT_REBOOT, dev))
		reboot(dev);
	break_link();
}

static u64 ready_at(const struct buf *queue)
{
	if (queue != &wire.driver)
		return due_of(queue);
	if (wire.link != CIA309_LINK_ACTIVE)
		return CO_NEVER;
	return max_t(u64, due_of(queue), wire.unplugged_until);
}

/* The queue whose frame is next on the wire, and from when. */
static struct buf *arbitrate(u64 *when)
{
	struct buf *queues[WIRE_DEVICES + 2] = { &wire.driver,
						 &wire.strangers };
	u64 earliest = max_t(u64, bench.now, wire.free_at);
	struct buf *winner = NULL;
	size_t i;

	*when = CO_NEVER;
	for (i = 0; i < WIRE_DEVICES; i++)
		queues[i + 2] = &devices[i].outbox;
	for (i = 0; i < ARRAY_SIZE(queues); i++) {
		u64 at = max_t(u64, ready_at(queues[i]), earliest);

		if (at == CO_NEVER || at > *when)
			continue;
		if (queues[i] == wire.repeater && at == earliest) {
			*when = at;
			return queues[i];
		}
		if (at < *when ||
		    (first_of(queues[i])->frame.can_id & CAN_SFF_MASK) <
			    (first_of(winner)->frame.can_id & CAN_SFF_MASK)) {
			*when = at;
			winner = queues[i];
		}
	}
	return winner;
}

/* The core cannot tell a missing echo from an interface that is stuck. */
static void plan_restart(void)
{
	if (wire.owes_echo || bench.now <= devices[0].troubled_until)
		trouble(NULL, 10 * MS);
	wire.restart_at = bench.now + roll(2 * MS);
	bench.restarts = 0;
}

void wire_collect(void)
{
	while (bench.driver.len) {
		struct packet packet = { 0 };

		buf_take(&bench.driver, &packet.frame, sizeof(packet.frame));
		trace("handed", &packet);
		if (is_probe(&packet)) {
			put(&wire.driver, packet, 0);
			continue;
		}
		wire.ops->handed(device_of(&packet.frame), &packet);
		if (echo_fails(FAULT_DROPPED_BY_DRIVER))
			wire.ops->left(&packet, false);
		else
			put(&wire.driver, packet, 0);
	}
	if (bench.restarts)
		plan_restart();
}

void wire_step(u64 limit)
{
	u64 up_at = wire.link == CIA309_LINK_ACTIVE ? CO_NEVER : wire.up_at;
	struct device *dev, *busiest = devices;
	struct buf *sender;
	u64 send_at, next;

	sender = arbitrate(&send_at);
	for_each_device(dev)
		if (due_of(&dev->inbox) < due_of(&busiest->inbox))
			busiest = dev;

	next = min_t(u64, limit, bench.deadline);
	next = min_t(u64, next, up_at);
	next = min_t(u64, next, wire.restart_at);
	next = min_t(u64, next, due_of(&wire.received));
	next = min_t(u64, next, due_of(&wire.echoes));
	next = min_t(u64, next, due_of(&busiest->inbox));
	next = min_t(u64, next, send_at);
	bench.now = max_t(u64, bench.now, next);

	if (next == bench.deadline) {
		stall(0);
	} else if (next == up_at) {
		bring_up();
	} else if (next == wire.restart_at) {
		trace("restart", NULL);
		wire.restart_at = CO_NEVER;
		take_down(roll(5 * MS));
	} else if (next == due_of(&wire.received)) {
		hear(&wire.received);
	} else if (next == due_of(&wire.echoes)) {
		hear(&wire.echoes);
	} else if (next == due_of(&busiest->inbox)) {
		serve(busiest);
	} else if (next == send_at) {
		transmit(sender);
	}
	wire_collect();
}

void wire_stop_faults(void)
{
	memset(wire.odds, 0, sizeof(wire.odds));
}

bool wire_is_quiet(void)
{
	struct device *dev;

	for_each_device(dev)
		if (dev->inbox.len || dev->outbox.len ||
		    bench.now <= dev->troubled_until)
			return false;
	return !wire.driver.len && !wire.strangers.len && !wire.received.len &&
	       !wire.echoes.len;
}

u64 wire_up_at(void)
{
	return wire.up_at;
}

static void init_device(struct device *dev, u8 node)
{
	static const struct sdo_server_ops ops = {
		.read = read_object,
		.may_write = may_write_object,
		.write = write_object,
		.send = respond,
	};
	static const u8 block_sizes[] = { 0, 1, 2, 5, 48, 127, 127 };
	static const u32 latencies_us[] = { 20, 300, 1000, 4000 };

	*dev = (struct device){ .node = node };
	dev->server.ops = &ops;
	dev->server.max_size = CIA309_SDO_MAX_SIZE;
	dev->server.block_size = pick(block_sizes);
	dev->server.has_crc = roll(3);
	dev->unsized = !roll(3);
	dev->nameless = !roll(4);
	dev->latency_ns = pick(latencies_us) * US;
}

/* Each seed has few kinds of fault, for with all at once no transfer gets far. */
void wire_init(u64 seed, const struct wire_ops *ops)
{
	static const u8 nodes[WIRE_DEVICES] = { 1, 5, 6, 127 };
	static const u32 odds[] = { 6, 25, 100, 500 };
	size_t i;

	wire = (struct wire){
		.ops = ops,
		.random = seed * 0x9e3779b97f4a7c15,
		.traces = getenv("LOSSY_TRACE"),
		.link = CIA309_LINK_ACTIVE,
		.restart_at = CO_NEVER,
	};
	wire.frame_ns = 125 * US << roll(3);
	wire.echo_lag_ns = roll(3) ? 0 : 2 * MS;
	for (i = 0; i < FAULTS; i++)
		if (!roll(4))
			wire.odds[i] = pick(odds) * (i >= FAULT_REBOOT ? 4 : 1);
	for (i = 0; i < WIRE_DEVICES; i++)
		init_device(&devices[i], nodes[i]);
	bench.holds = true;
}

void wire_free(void)
{
	struct device *dev;

	for_each_device(dev)
		switch_off(dev);
	buf_free(&wire.driver);
	buf_free(&wire.strangers);
	buf_free(&wire.received);
	buf_free(&wire.echoes);
}
