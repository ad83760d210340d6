// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "bench.h"

struct bench bench;

u32 next_random(u64 *seed)
{
	*seed = *seed * 6364136223846793005ULL + 1442695040888963407ULL;
	return *seed >> 32;
}

static u8 unhex(const char *hex, u8 *bytes)
{
	u8 len = 0;

	for (; *hex; hex += 2)
		bytes[len++] = hex_digit(hex[0]) * 16 + hex_digit(hex[1]);
	return len;
}

struct can_frame frame_of(const char *text)
{
	const char *data = strchr(text, '#') + 1;
	struct can_frame frame = { .can_id = strtoul(text, NULL, 16) };

	if (data - text > 4 && !(frame.can_id & CAN_ERR_FLAG))
		frame.can_id |= CAN_EFF_FLAG;
	if (*data == 'R') {
		frame.can_id |= CAN_RTR_FLAG;
		frame.len = atoi(data + 1);
		return frame;
	}
	/* What lies beyond the length must not matter. */
	memset(frame.data, 0xee, sizeof(frame.data));
	frame.len = unhex(data, frame.data);
	return frame;
}

const char *text_of(const struct can_frame *frame)
{
	static char text[32];
	int i, len = sprintf(text, "%0*X#",
			     frame->can_id & CAN_EFF_FLAG ? 8 : 3,
			     frame->can_id & CAN_EFF_MASK);

	if (frame->can_id & CAN_RTR_FLAG)
		sprintf(text + len, "R%u", frame->len);
	else
		for (i = 0; i < frame->len; i++)
			len += sprintf(text + len, "%02X", frame->data[i]);
	return text;
}

const char *hex_of(const struct buf *bytes)
{
	static char text[1024];
	size_t i;

	assert_true(2 * bytes->len < sizeof(text));
	text[0] = '\0';
	for (i = 0; i < bytes->len; i++)
		sprintf(text + 2 * i, "%02X", (u8)bytes->data[i]);
	return text;
}

static int transmit(struct co_bus *bus, const struct can_frame *frame)
{
	if (bench.driver.len / sizeof(*frame) >= bench.driver_room)
		return -ENOBUFS;
	buf_add(&bench.driver, frame, sizeof(*frame));
	return 0;
}

static int store(struct co_request *req, u32 offset, const u8 *data, u32 len)
{
	struct errand *job = container_of(req, struct errand, core);

	assert_int_equal(offset, job->data.len);
	assert_true(offset + len <= job->sdo.size);
	buf_add(&job->data, data, len);
	return bench.store_error;
}

static void complete(struct co_bus *bus, struct co_request *req)
{
	struct errand *job = container_of(req, struct errand, core);

	assert_int_equal(job->result, PENDING);
	job->result = req->result;
	/* A host frees it here. */
	memset(req, 0x6b, sizeof(*req));
}

static void report(struct co_bus *bus, const struct cia309_event *event)
{
	if (event->type != CIA309_EVENT_FRAME)
		buf_add(&bench.events, event, sizeof(*event));
}

static void restart(struct co_bus *bus)
{
	bench.restarts++;
}

static u64 wall_clock_ns(void)
{
	return bench.wall_clock_ns;
}

static const struct co_bus_ops ops = { transmit, store,	  complete,
				       report,	 restart, wall_clock_ns };

static struct co_bus *enter(void)
{
	co_bus_enter(&bench.bus, bench.now);
	return &bench.bus;
}

/* A host that is asked to wake in the past would spin. */
static void take_deadline(void)
{
	bench.deadline = co_bus_leave(&bench.bus);
	assert_true(bench.deadline > bench.now);
}

bool bench_transmit(void)
{
	struct can_frame frame;

	if (!buf_take(&bench.driver, &frame, sizeof(frame)))
		return false;
	buf_add(&bench.wire, &frame, sizeof(frame));
	co_flights_echo(enter(), &frame);
	take_deadline();
	return true;
}

void bench_transmit_all(void)
{
	while (bench_transmit())
		;
}

static void leave(void)
{
	take_deadline();
	if (!bench.holds)
		bench_transmit_all();
}

bool take_frame(struct can_frame *frame)
{
	return buf_take(&bench.wire, frame, sizeof(*frame));
}

const char *next_frame(void)
{
	struct can_frame frame;

	return take_frame(&frame) ? text_of(&frame) : "nothing";
}

void feed_frame(const struct can_frame *frame)
{
	co_bus_receive(enter(), frame);
	leave();
}

void feed(const char *text)
{
	struct can_frame frame = frame_of(text);

	feed_frame(&frame);
}

/* The core runs only when it has asked to, as under a real host. */
void advance(u64 ns)
{
	u64 end = bench.now + ns;

	while (bench.deadline <= end) {
		if (bench.deadline > bench.now)
			bench.now = bench.deadline;
		enter();
		leave();
	}
	bench.now = end;
}

void set_link(enum cia309_link link)
{
	co_link_set(enter(), link);
	leave();
}

void describe_link(u32 bitrate, bool echoes)
{
	co_link_describe(enter(), bitrate, echoes);
	leave();
}

void lose_echo(void)
{
	struct can_frame frame;

	assert_true(buf_take(&bench.driver, &frame, sizeof(frame)));
	buf_add(&bench.wire, &frame, sizeof(frame));
}

struct errand *new_job(void)
{
	struct errand *job = calloc(1, sizeof(*job));

	assert_non_null(job);
	job->hdr.network = 1;
	list_add(&job->node, &bench.jobs);
	return job;
}

struct errand *new_upload(u8 node, u16 index, u8 subindex)
{
	struct errand *job = new_job();

	job->sdo.node = node;
	job->sdo.index = index;
	job->sdo.subindex = subindex;
	job->sdo.size = CIA309_SDO_MAX_SIZE;
	return job;
}

struct errand *new_download(u8 node, u16 index, u8 subindex, const void *data,
			    size_t len)
{
	struct errand *job = new_upload(node, index, subindex);

	buf_add(&job->data, data, len);
	job->sdo.size = len;
	return job;
}

struct errand *submit_as(const void *owner, unsigned int op, struct errand *job)
{
	job->result = co_request_init(&job->core, co_request_type(op),
				      &job->hdr, owner);
	if (job->result)
		return job;
	job->result = PENDING;
	job->core.data = (const u8 *)job->data.data;
	co_request_submit(enter(), &job->core);
	leave();
	return job;
}

struct errand *submit(unsigned int op, struct errand *job)
{
	return submit_as(&bench, op, job);
}

void cancel(struct errand *job)
{
	co_request_end(enter(), &job->core, -ECANCELED);
	leave();
}

struct errand *upload(u8 node, u16 index, u8 subindex, u32 flags)
{
	struct errand *job = new_upload(node, index, subindex);

	job->hdr.flags = flags;
	return submit(CIA309_IOC_SDO_UPLOAD, job);
}

struct errand *download(u8 node, u16 index, u8 subindex, const char *text,
			u32 flags)
{
	struct errand *job = new_download(node, index, subindex, text,
					  strlen(text));

	job->hdr.flags = flags;
	return submit(CIA309_IOC_SDO_DOWNLOAD, job);
}

struct errand *nmt(u8 command, u8 node)
{
	struct errand *job = new_job();

	job->nmt.command = command;
	job->nmt.node = node;
	return submit(CIA309_IOC_NMT, job);
}

struct errand *confirmed_nmt(u8 command, u8 node)
{
	struct errand *job = new_job();

	job->hdr.flags = CIA309_NMT_CONFIRM;
	job->nmt.command = command;
	job->nmt.node = node;
	return submit(CIA309_IOC_NMT, job);
}

struct errand *monitor(u32 flags, u8 node, u16 time_ms, u8 life_factor)
{
	struct errand *job = new_job();

	job->hdr.flags = flags;
	job->monitor.node = node;
	job->monitor.time_ms = time_ms;
	job->monitor.life_factor = life_factor;
	return submit(CIA309_IOC_MONITOR, job);
}

struct errand *send_frame(const char *text)
{
	struct errand *job = new_job();

	job->send.frame = frame_of(text);
	return submit(CIA309_IOC_SEND, job);
}

int set_param(u32 id, u32 value)
{
	struct errand *job = new_job();

	job->param.id = id;
	job->param.value = value;
	return submit(CIA309_IOC_SET_PARAM, job)->result;
}

void stall(u64 ns)
{
	bench.now += ns;
	enter();
	leave();
}

void obey(u8 command)
{
	struct errand *job = new_job();

	job->hdr.flags = CIA309_NMT_LOCAL;
	job->nmt.command = command;
	assert_int_equal(submit(CIA309_IOC_NMT, job)->result, 0);
}

struct cia309_event take_event(enum cia309_event_type type)
{
	struct cia309_event *events = (void *)bench.events.data, event = { 0 };
	size_t i;

	for (i = 0; i < bench.events.len / sizeof(event); i++) {
		if (events[i].type == type) {
			event = events[i];
			events[i].type = CIA309_EVENT_LOST;
			break;
		}
	}
	return event;
}

struct errand *new_pdo(u32 flags, u16 number, u32 cob, u8 transmission, u8 bits)
{
	struct errand *job = new_job();

	job->hdr.flags = flags;
	job->config.number = number;
	job->config.cob = cob;
	job->config.transmission = transmission;
	job->config.count = 1;
	job->config.map[0] = CIA309_PDO_ENTRY(0x2000, 1, bits);
	return job;
}

int set_pdo(struct errand *job)
{
	return submit(CIA309_IOC_SET_PDO, job)->result;
}

struct errand *write_pdo(u16 number, const char *hex)
{
	struct errand *job = new_job();

	job->pdo.number = number;
	job->pdo.len = unhex(hex, job->pdo.data);
	return submit(CIA309_IOC_PDO_WRITE, job);
}

void write_image(u16 number, const char *hex)
{
	struct cia309_output *output = &bench.outputs.pdos[number - 1];

	if (!bench.bus.image.mapped) {
		co_bus_outputs_mapped(enter());
		leave();
	}
	unhex(hex, (u8 *)&output->data);
	output->sequence += 2;
}

void bench_attach(u8 node_id)
{
	const struct cia309_attach attach = {
		.interface = "can0",
		.network = 1,
		.node_id = node_id,
	};
	const struct co_image image = { &bench.inputs, &bench.outputs, false };

	co_bus_init(&bench.bus, &attach, &image, &ops, NULL);
	bench.bus.owner = &bench;
	set_link(CIA309_LINK_ACTIVE);
	buf_free(&bench.events);
}

int bench_setup(void **state)
{
	memset(&bench, 0, sizeof(bench));
	bench.now = 1000 * NSEC_PER_SEC;
	bench.driver_room = 10;
	INIT_LIST_HEAD(&bench.jobs);
	bench_attach(0);
	return 0;
}

int bench_teardown(void **state)
{
	struct errand *job, *next;

	list_for_each_entry_safe(job, next, &bench.jobs, node) {
		buf_free(&job->data);
		free(job);
	}
	buf_free(&bench.driver);
	buf_free(&bench.wire);
	buf_free(&bench.events);
	return 0;
}
