// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "web/stream.h"
#include "web/view.h"

#define MAX_STREAMS 48
/* A client that is further behind is dropped. It gets all values anew when it comes back. */
#define MAX_UNSENT MIB
#define BLOCK_SIZE (16 << 10)
#define BEAT_NS (2 * (u64)NSEC_PER_SEC)

/* It has no @audience until the next round. It lasts as long as its response. */
struct stream {
	struct list_head node;
	struct MHD_Connection *connection;
	struct identity who;
	unsigned int audience;
	struct buf unsent;
	bool is_suspended, is_ended;
};

static struct {
	struct list_head list;
	unsigned int count;
	struct co_timer beat;
	bool is_online;
	u32 networks;
} streams;

static bool is_of_frames(const struct stream *stream)
{
	return stream->audience && !(stream->audience & AUDIENCE_ALL);
}

static void resume(struct stream *stream)
{
	if (!stream->is_suspended)
		return;
	stream->is_suspended = false;
	MHD_resume_connection(stream->connection);
	http_wake();
}

static void end(struct stream *stream)
{
	stream->is_ended = true;
	buf_free(&stream->unsent);
	resume(stream);
}

static void send_event(struct stream *stream, const char *name,
		       const char *json)
{
	if (stream->is_ended || stream->unsent.len > MAX_UNSENT ||
	    stream->unsent.failed) {
		end(stream);
		return;
	}
	buf_printf(&stream->unsent, "event: %s\ndata: ", name);
	buf_add_text(&stream->unsent, json);
	buf_add_text(&stream->unsent, "\n\n");
	resume(stream);
}

void streams_send(unsigned int audience, const char *name, const char *json)
{
	struct stream *stream;

	list_for_each_entry(stream, &streams.list, node)
		if (stream->audience == audience ||
		    stream->audience & audience & AUDIENCE_ALL)
			send_event(stream, name, json);
}

static void send_gateway(struct stream *stream)
{
	struct json_object *json = json_object_new_object();

	json_add_flag(json, "is_online", streams.is_online);
	json_object_object_add(json, "networks",
			       view_network_numbers(streams.networks));
	send_event(stream, "gateway", json_text_of(json));
	json_object_put(json);
}

void streams_set_gateway(bool is_online, u32 networks)
{
	struct stream *stream;

	if (is_online == streams.is_online && networks == streams.networks)
		return;
	streams.is_online = is_online;
	streams.networks = networks;
	list_for_each_entry(stream, &streams.list, node) {
		stream->audience &= ~AUDIENCE_ALL;
		send_gateway(stream);
	}
}

unsigned int streams_begin_round(void)
{
	unsigned int audiences = 0;
	struct stream *stream;

	list_for_each_entry(stream, &streams.list, node) {
		if (is_of_frames(stream))
			continue;
		stream->audience = stream->audience ? AUDIENCE_INFORMED :
						      AUDIENCE_NEWCOMERS;
		audiences |= stream->audience;
	}
	return audiences;
}

u32 streams_wanting_frames(void)
{
	const struct stream *stream;
	u32 networks = 0;

	list_for_each_entry(stream, &streams.list, node)
		if (is_of_frames(stream))
			networks |= BIT(stream->audience - 1);
	return networks;
}

/* A connection that waits is not watched, so only a write shows that its client has gone. */
static void beat(struct co_timer *timer)
{
	struct stream *stream;

	list_for_each_entry(stream, &streams.list, node) {
		identity_renew(&stream->who);
		if (stream->who.role)
			send_gateway(stream);
		else
			end(stream);
	}
	loop_start_timer(&web.loop, timer, BEAT_NS);
}

static ssize_t take(void *data, uint64_t position, char *room, size_t size)
{
	struct stream *stream = data;

	if (stream->is_ended || stream->unsent.failed)
		return MHD_CONTENT_READER_END_OF_STREAM;
	size = min_t(size_t, size, stream->unsent.len);
	if (!size) {
		stream->is_suspended = true;
		MHD_suspend_connection(stream->connection);
		return 0;
	}
	memcpy(room, stream->unsent.data, size);
	buf_consume(&stream->unsent, size);
	return size;
}

static void release(void *data)
{
	struct stream *stream = data;

	list_del_init(&stream->node);
	streams.count--;
	buf_free(&stream->unsent);
	free(stream);
}

void get_events(struct request *req)
{
	struct stream *stream;
	u64 network = 0;

	if (!request_number_argument(req, "frames", 1, CIA309_MAX_NETWORKS,
				     &network))
		return;
	stream = streams.count < MAX_STREAMS ? calloc(1, sizeof(*stream)) :
					       NULL;
	req->response = stream ? MHD_create_response_from_callback(
					 MHD_SIZE_UNKNOWN, BLOCK_SIZE, take,
					 stream, release) :
				 NULL;
	if (!req->response) {
		free(stream);
		reply_header(req, MHD_HTTP_HEADER_RETRY_AFTER, "5");
		refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
		       "There may be %u event streams. Close a console that is not needed.",
		       MAX_STREAMS);
		return;
	}
	*stream = (struct stream){ .connection = req->connection,
				   .who = req->who,
				   .audience = network };
	list_add_tail(&stream->node, &streams.list);
	streams.count++;
	req->status = MHD_HTTP_OK;
	req->content_type = "text/event-stream";
	/* Or nginx would hold the events back. */
	reply_header(req, "X-Accel-Buffering", "no");
	buf_add_text(&stream->unsent, "retry: 1000\n\n");
	send_gateway(stream);
	live_wake();
}

void streams_start(void)
{
	INIT_LIST_HEAD(&streams.list);
	streams.beat.expired = beat;
	loop_start_timer(&web.loop, &streams.beat, BEAT_NS);
}

void streams_end(void)
{
	struct stream *stream;

	co_timer_stop(&web.loop.timers, &streams.beat);
	list_for_each_entry(stream, &streams.list, node)
		end(stream);
}
