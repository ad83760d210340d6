// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The input is what a node sends to the gateway's SDO server, in lines. The first byte
 * says what each is:
 *
 *	!	a message for 1F78h
 *	#	frames, of eight bytes each
 *	&	the rest is one of the others, and its end is not waited for
 *	else	the SIF code of a Call; then its command code plus 40h, and its command
 */
#include "gateway/feature.h"
#include "rig.h"
#include "service/service.h"

#define HEADER_SIZE 8
#define SIF_READ 90
#define SEGMENT_SIZE 7
#define ABORT 0x80

static const char plant[] = "[network 1]\ninterface = sim0\n";

/* Node 5 is the caller. It has no 1F78h, which the gateway learns too late to matter. */
static const char client_channel[] = "127 w 0x1280 1 u32 0x605\n"
				     "127 w 0x1280 2 u32 0x585\n"
				     "127 w 0x1280 3 u8 5\n";

static const struct engine_ops *engine_ops;
static struct seen {
	u8 response; /* the first byte of the server's last */
	unsigned int replies, writes;
	u8 header[HEADER_SIZE]; /* of the last Reply */
} seen;

static void check_reply(const u8 *reply, size_t len)
{
	size_t size = len >= HEADER_SIZE ? get_be(reply + 6, 2) : 0;

	check(size >= 2 && len == HEADER_SIZE + size + size % 2);
	check(reply[0] == 0x82);
	check(is_printable(reply + HEADER_SIZE, size - 2));
	check(!memcmp(reply + HEADER_SIZE + size - 2, "\r\n", 2));
	memcpy(seen.header, reply, HEADER_SIZE);
	seen.replies++;
}

/* A command may write to 1F78h too, but that is a service of its own. */
static bool is_reply(struct engine_request *req)
{
	return req->arg.sdo.index == INDEX_MESSAGES &&
	       container_of(req, struct call, req)->service !=
		       &service_download;
}

static void watch_submit(struct engine *engine, struct engine_request *req)
{
	if (req->op == CIA309_IOC_SEND)
		seen.response = req->arg.send.frame.data[0];
	else if (req->op == CIA309_IOC_SDO_DOWNLOAD && is_reply(req))
		check_reply((const u8 *)(uintptr_t)req->arg.sdo.data,
			    req->arg.sdo.size);
	else if (req->op != CIA309_IOC_SDO_UPLOAD &&
		 req->op != CIA309_IOC_PDO_POLL)
		seen.writes++;
	engine_ops->submit(engine, req);
}

static void send_frame(u8 first, struct input *rest)
{
	struct cia309_event event = {
		.time_ns = fake_now,
		.type = CIA309_EVENT_FRAME,
		.network = 1,
		.frame = { CO_ID_SDO_REQUEST + gateway.net[1].node_id,
			   .len = CAN_MAX_DLEN, .data = { first } },
	};
	unsigned int i;

	for (i = 1; i < CAN_MAX_DLEN; i++)
		event.frame.data[i] = take_be(rest, 1);
	seen.response = ABORT;
	gateway_emit(&gateway, &event);
	rig_run(0);
}

/* Returns whether the server has confirmed it. */
static bool download(struct input message)
{
	u8 start[] = { 0x78, 0x1f, 1, message.len, message.len >> 8 },
	   toggle = 0;

	send_frame(ABORT, &(struct input){ start, 3 });
	send_frame(0x21, &(struct input){ start, sizeof(start) });
	for (; message.len && seen.response != ABORT; toggle ^= 0x10)
		send_frame(message.len > SEGMENT_SIZE ?
				   toggle :
				   toggle | (SEGMENT_SIZE - message.len) << 1 |
					   1,
			   &message);
	return seen.response != ABORT && seen.response != 0x60;
}

static bool is_idle(const void *unused)
{
	return list_empty(&gateway.calls);
}

/* A Call can take away the channel for its Reply. */
static bool can_reply(void)
{
	struct cia309_sdo sdo;

	return sdo_use_channel(&gateway.net[1], 0, &sdo);
}

static void call(const struct buf *message)
{
	bool is_taken;

	rig_run_until(is_idle, NULL);
	seen = (struct seen){ 0 };
	is_taken = download(input_of(message));
	rig_run_until(is_idle, NULL);

	check(seen.replies == is_taken || (is_taken && !can_reply()));
	if (!seen.replies)
		return;
	check(!memcmp(seen.header + 1, message->data + 1, 5));
	check(message->data[1] != SIF_READ || !seen.writes);
}

static void take_line(struct input *line)
{
	struct buf message = { 0 };
	u8 kind = take_be(line, 1);
	bool waits = kind != '&';

	if (!waits)
		kind = take_be(line, 1);
	if (kind == '#') {
		while (line->len)
			send_frame(take_be(line, 1), line);
		return;
	}
	if (kind != '!') {
		buf_add_be(&message, 0x02 << 8 | kind, 2);
		buf_add_be(&message, take_be(line, 1) ^ 0x40, 2);
		buf_add_be(&message, line->len, 4);
	}
	buf_add(&message, line->data, line->len);
	if (waits)
		call(&message);
	else
		download(input_of(&message));
	buf_free(&message);
}

void fuzz(struct input *in)
{
	struct engine_ops ops;

	check(rig_start(rig_plant(plant)) && rig_do(client_channel));
	engine_ops = gateway.engine->ops;
	ops = *engine_ops;
	ops.submit = watch_submit;
	gateway.engine->ops = &ops;

	while (in->len) {
		struct input line = take_until(in, "\n");

		take_line(&line);
	}
	rig_stop();
	rig_forget_state();
}
