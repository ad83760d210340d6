// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The input is how it ends, the node-ID, and steps: a byte that picks one of steps[], and
 * what that takes. A simulated device answers, so that transfers get to their end,
 * and the input decides what becomes of each answer.
 */
#include <stdlib.h>

#include "base/memory.h"
#include "core/bus.h"
#include "fuzz.h"
#include "sim/device.h"

#define NODE 5
#define MAX_DOWNLOAD 4096
#define MAX_WAKE_UPS 32
#define MAX_FRAMES 160 /* in one step: a whole block, and some */
#define MINUTE_NS (60 * NSEC_PER_SEC)

/* Each part has an allocation of its own, and all are freed on completion. */
struct job {
	struct co_request core;
	u8 *data;
	u32 stored;
};

static struct host {
	struct co_bus bus;
	struct cia309_inputs inputs;
	struct cia309_outputs outputs;
	u64 deadline;
	unsigned int pending;
	struct buf driver, answers; /* of struct can_frame */
	bool driver_is_full, has_no_memory;
	struct sim sim;
	struct co_timers sim_timers;
} host;

static const char owners[2];

/* clang-format off */
#define REQUEST(name, type, ...) \
	{ CIA309_IOC_##name, &(const struct type){ .hdr.network = 1, __VA_ARGS__ } }

/* All are valid, and the input changes what it likes. */
static const struct sample {
	unsigned int op;
	const void *arg;
} samples[] = {
	REQUEST(SDO_UPLOAD, cia309_sdo, .node = NODE, .index = 0x2000, .size = 2048),
	REQUEST(SDO_DOWNLOAD, cia309_sdo, .node = NODE, .index = 0x2000, .size = 20),
	REQUEST(NMT, cia309_nmt, .command = CIA309_NMT_START, .node = NODE),
	REQUEST(SEND, cia309_send, .frame.can_id = CO_ID_SYNC),
	REQUEST(STATUS, cia309_status),
	REQUEST(GET_PARAM, cia309_param, .id = 1),
	REQUEST(SET_PARAM, cia309_param, .id = CIA309_PARAM_SYNC_PERIOD_US, .value = 1000),
	REQUEST(FEED, cia309_feed),
	REQUEST(GET_PDO, cia309_pdo_config, .number = 1),
	REQUEST(SET_PDO, cia309_pdo_config, .number = 1, .cob = 0x180 + NODE,
		.transmission = CIA309_PDO_EVENT, .count = 1, .map = { 0x20000130 }),
	REQUEST(SET_PDO, cia309_pdo_config, .hdr.flags = CIA309_PDO_TRANSMIT,
		.number = 1, .cob = 0x200 + NODE,
		.transmission = CIA309_PDO_EVENT, .count = 1, .map = { 0x20000130 }),
	REQUEST(PDO_READ, cia309_pdo, .number = 1),
	REQUEST(PDO_POLL, cia309_pdo, .number = 1),
	REQUEST(PDO_WRITE, cia309_pdo, .number = 1, .len = 6),
	REQUEST(PDO_CLAIM, cia309_pdo, .number = 1),
	REQUEST(WAIT_CYCLE, cia309_cycle, .timeout_ms = 100),
	REQUEST(MONITOR, cia309_monitor, .node = NODE, .time_ms = 100),
	REQUEST(NODE, cia309_node, .node = NODE),
	REQUEST(EMCY, cia309_emcy, .emergency.code = 0x1000),
	REQUEST(EMCY_CONSUMER, cia309_emcy_consumer, .node = NODE, .cob = 0x80 + NODE),
};
/* clang-format on */

static int transmit(struct co_bus *bus, const struct can_frame *frame)
{
	canid_t valid = frame->can_id & CAN_EFF_FLAG ?
				CAN_EFF_FLAG | CAN_EFF_MASK :
				CAN_SFF_MASK;

	check(!(frame->can_id & ~(valid | CAN_RTR_FLAG)));
	check(frame->len <= CAN_MAX_DLEN);
	check(!frame->__pad && !frame->__res0 && !frame->len8_dlc);
	check(bus->link.state >= CIA309_LINK_PASSIVE);
	if (host.driver_is_full)
		return -ENOBUFS;
	buf_add(&host.driver, frame, sizeof(*frame));
	return 0;
}

static int store(struct co_request *req, u32 offset, const u8 *data, u32 len)
{
	struct job *job = container_of(req, struct job, core);
	const struct cia309_sdo *sdo = req->arg;
	struct buf copy = { 0 };

	check(req->type == &co_sdo_upload_request);
	check(offset == job->stored && (u64)offset + len <= sdo->size);
	/* So that the sanitizer sees them read. */
	buf_add(&copy, data, len);
	buf_free(&copy);
	job->stored += len;
	return host.has_no_memory ? -ENOMEM : 0;
}

static void free_job(struct job *job)
{
	free(job->core.arg);
	free(job->data);
	free(job);
}

static void complete(struct co_bus *bus, struct co_request *req)
{
	struct job *job = container_of(req, struct job, core);
	const struct cia309_sdo *sdo = req->arg;

	check(host.pending);
	host.pending--;
	check(req->result <= 0 && req->result != -EINPROGRESS);
	/* The host copies that many bytes out, and they must be the device's. */
	if (req->type == &co_sdo_upload_request && !req->result)
		check(min_t(u32, sdo->length, sdo->size) <= job->stored);
	free_job(job);
}

static void report(struct co_bus *bus, const struct cia309_event *event)
{
	check(CIA309_EVENT_BIT(event->type) & CO_EVENTS_ALL);
	check(event->network == 1 && event->node <= CIA309_MAX_NODE);
	check(event->time_ns == fake_now);
}

/* The input says what comes of it. */
static void restart(struct co_bus *bus)
{
}

static u64 clock_ns(void)
{
	return fake_now;
}

static struct co_bus *enter(void)
{
	co_bus_enter(&host.bus, fake_now);
	return &host.bus;
}

static void leave(void)
{
	host.deadline = co_bus_leave(&host.bus);
	check(host.deadline > fake_now);
	check(host.inputs.sequence % 2 == 0);
	check(!host.pending == list_empty(&host.bus.requests));
}

/* A count, and so many pairs of an offset and a byte. */
static void alter(struct input *in, void *bytes, size_t size)
{
	unsigned int count = take_be(in, 1) % 16;

	while (count--) {
		size_t offset = take_be(in, 1) % size;

		((u8 *)bytes)[offset] = take_be(in, 1);
	}
}

static void submit(struct input *in)
{
	u8 choice = take_be(in, 1);
	const struct sample *sample =
		&samples[choice % 128 % ARRAY_SIZE(samples)];
	size_t size = _IOC_SIZE(sample->op);
	void *arg = memcpy(must_alloc(size), sample->arg, size);
	struct job *job = must_alloc(sizeof(*job));

	alter(in, arg, size);
	if (co_request_init(&job->core, co_request_type(sample->op), arg,
			    &owners[choice / 128])) {
		free_job(job);
		return;
	}
	if (sample->op == CIA309_IOC_SDO_DOWNLOAD) {
		struct cia309_sdo *sdo = arg;

		sdo->size = min_t(u32, sdo->size, MAX_DOWNLOAD);
		job->core.data = job->data = must_alloc(sdo->size);
	}
	host.pending++;
	co_request_submit(enter(), &job->core);
	leave();
}

static void cancel(struct input *in)
{
	unsigned int skip = take_be(in, 1) % 8;
	struct co_request *req;

	list_for_each_entry(req, &host.bus.requests, node) {
		if (!skip--) {
			co_request_end(enter(), req, -ECANCELED);
			leave();
			return;
		}
	}
}

static void close_file(struct input *in)
{
	const void *owner = &owners[take_be(in, 1) % ARRAY_SIZE(owners)];
	struct co_request *req, *next;

	list_for_each_entry_safe(req, next, &enter()->requests, node)
		if (req->owner == owner)
			co_request_end(&host.bus, req, -ECANCELED);
	co_sdo_abandon(&host.bus, owner);
	co_tpdo_abandon(&host.bus, owner);
	leave();
}

static bool take_frame(struct buf *queue, struct can_frame *frame)
{
	return buf_take(queue, frame, sizeof(*frame));
}

static void receive(const struct can_frame *frame)
{
	co_bus_receive(enter(), frame);
	leave();
}

static void echo(const struct can_frame *frame)
{
	co_flights_echo(enter(), frame);
	leave();
}

/* Two bytes of identifier with the three flags on top, a length, and the data. */
static void receive_any(struct input *in)
{
	u32 id = take_be(in, 2);
	struct can_frame frame = {
		.can_id = (id & 0xe000) << 16 | (id & CAN_SFF_MASK),
		.len = take_be(in, 1) % 16,
	};
	unsigned int i;

	for (i = 0; i < frame.len && i < CAN_MAX_DLEN; i++)
		frame.data[i] = take_be(in, 1);
	receive(&frame);
}

/* The oldest frame leaves the driver. Either its echo or the device may miss it. */
static void send_one(struct input *in)
{
	u8 misses = take_be(in, 1);
	struct can_frame frame;

	if (!take_frame(&host.driver, &frame))
		return;
	if (!(misses & 1))
		echo(&frame);
	if (!(misses & 2))
		sim_receive(&host.sim, &frame);
}

/* The oldest answer comes, altered, and up to three times. */
static void answer_one(struct input *in)
{
	unsigned int times = take_be(in, 1) % 4;
	struct can_frame frame = { 0 };
	bool has_answer = take_frame(&host.answers, &frame);

	alter(in, frame.data, sizeof(frame.data));
	while (has_answer && times--)
		receive(&frame);
}

/* All goes well for so many frames. */
static void converse(struct input *in)
{
	unsigned int count = take_be(in, 1) % MAX_FRAMES;
	struct can_frame frame;

	while (count--) {
		if (take_frame(&host.driver, &frame)) {
			echo(&frame);
			sim_receive(&host.sim, &frame);
		} else if (take_frame(&host.answers, &frame)) {
			receive(&frame);
		} else {
			break;
		}
	}
}

static void run_at(u64 when)
{
	fake_now = when;
	enter();
	leave();
	while (co_timers_fire_one(&host.sim_timers, fake_now))
		;
}

/* From a microsecond to half an hour. */
static u64 take_duration(struct input *in)
{
	return NSEC_PER_USEC << take_be(in, 1) % 32;
}

static void pass_time(struct input *in)
{
	u64 end = fake_now + take_duration(in);
	unsigned int i;

	for (i = 0; i < MAX_WAKE_UPS && host.deadline < end; i++)
		run_at(host.deadline);
	run_at(end);
}

/* The machine is held up, so the next step may come before the timers that are due. */
static void stall(struct input *in)
{
	fake_now += take_duration(in);
}

static void set_link(struct input *in)
{
	static const u32 rates[] = { 0, 10000, 125000, 1000000 };
	u8 choice = take_be(in, 1);
	enum cia309_link link = choice % 32 % (CIA309_LINK_ACTIVE + 1);

	if (link <= CIA309_LINK_DOWN)
		buf_truncate(&host.driver, 0);
	co_link_describe(enter(), rates[choice >> 6], !(choice & 32));
	co_link_set(enter(), link);
	leave();
}

static void set_faults(struct input *in)
{
	u8 faults = take_be(in, 1);

	host.driver_is_full = faults & 1;
	host.has_no_memory = faults & 2;
}

static void write_image(struct input *in)
{
	struct cia309_output *output = &host.outputs.pdos[take_be(in, 1) % 4];

	output->sequence += take_be(in, 1);
	output->data = take_be(in, 1);
	if (!host.bus.image.mapped) {
		co_bus_outputs_mapped(enter());
		leave();
	}
}

static void (*const steps[])(struct input *in) = {
	submit,	  cancel,    close_file, receive_any, send_one,	  answer_one,
	converse, pass_time, stall,	 set_link,    set_faults, write_image,
};

static void device_sends(struct sim *sim, const struct can_frame *frame)
{
	buf_add(&host.answers, frame, sizeof(*frame));
}

static void attach(u8 node_id)
{
	static const struct co_bus_ops ops = { transmit, store,	  complete,
					       report,	 restart, clock_ns };
	static const struct sim_options options;
	const struct cia309_attach arg = { "can0", .network = 1,
					   .node_id = node_id };
	const struct co_image image = { &host.inputs, &host.outputs, false };

	memset(&host, 0, sizeof(host));
	sim_init(&host.sim, &host.sim_timers, clock_ns, device_sends);
	sim_add_device(&host.sim, NODE, &options);
	co_bus_init(&host.bus, &arg, &image, &ops, NULL);
	host.bus.owner = &owners[0];
	co_link_set(enter(), CIA309_LINK_ACTIVE);
	leave();
}

/* Frames leave, and nobody answers. No request may wait for more than its turn. */
static void await_requests(void)
{
	u64 limit = fake_now + (host.pending + 1) * 600 * MINUTE_NS;
	struct can_frame frame;

	while (host.pending) {
		check(fake_now < limit);
		while (take_frame(&host.driver, &frame))
			echo(&frame);
		run_at(fake_now + 10 * MINUTE_NS);
	}
}

/* Not even a driver that sends nothing keeps a network from closing. */
static void detach(bool frames_leave)
{
	u64 limit = fake_now + 2 * CO_TX_STALL_NS;
	struct can_frame frame;

	co_bus_close(enter());
	check(!host.pending && host.inputs.detached);
	leave();
	while (co_txq_is_busy(&host.bus)) {
		check(fake_now <= limit);
		if (frames_leave && take_frame(&host.driver, &frame))
			echo(&frame);
		else
			run_at(host.deadline);
	}
	/* What it had to say is said. */
	run_at(fake_now + MINUTE_NS);
	check(!co_txq_is_busy(&host.bus));

	sim_destroy(&host.sim);
	buf_free(&host.driver);
	buf_free(&host.answers);
}

void fuzz(struct input *in)
{
	u8 ending = take_be(in, 1);

	attach(take_be(in, 1) % (CIA309_MAX_NODE + 1));
	while (in->len)
		steps[take_be(in, 1) % ARRAY_SIZE(steps)](in);
	if (ending & 1)
		await_requests();
	detach(ending & 2);
}
