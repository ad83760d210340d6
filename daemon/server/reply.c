// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a client is sent: replies, in the order of the requests, and events between them.
 * A long reply is encoded in slices, by a fiber.
 */
#include <sys/socket.h>

#include "server/pipeline.h"

static void send_output(struct connection *conn)
{
	ssize_t sent = send(conn->watch.fd, conn->out.data, conn->out.len, 0);

	if (sent >= 0)
		buf_consume(&conn->out, sent);
	else if (errno != EAGAIN && errno != EINTR)
		connection_break_off(conn, false);
}

static void encode_long(void *data)
{
	struct connection *conn = data;

	fiber_pace(conn->encoder, true, &conn->advance);
	conn->protocol->encode(conn->encoded, &conn->out);
}

static void long_encoded(void *data)
{
	struct connection *conn = data;

	conn->encoder = NULL;
	exchange_free(conn->encoded);
	wake(conn);
}

static bool may_encode(const struct connection *conn)
{
	return !conn->encoder && conn->work < MAX_WORK &&
	       conn->out.len < bound(conn, MAX_UNSENT);
}

static void encode_replies(struct connection *conn)
{
	struct exchange *ex, *next;

	list_for_each_entry_safe(ex, next, &conn->exchanges, node) {
		size_t start = conn->out.len;

		if (ex->state != EXCHANGE_DONE || !may_encode(conn))
			break;
		if (ex->call.data.len > LONG_SIZE && !ex->call.error) {
			conn->encoded = ex;
			conn->encoder = fiber_start(loop_of(conn), encode_long,
						    long_encoded, conn);
		}
		if (conn->encoder) {
			conn->work += LIGHT_WORK + 1;
			list_del_init(&ex->node);
			break;
		}
		conn->protocol->encode(ex, &conn->out);
		conn->work += 1 + (conn->out.len - start) / BYTES_PER_WORK;
		exchange_free(ex);
	}
}

static void encode_event(struct connection *conn,
			 const struct cia309_event *event)
{
	conn->protocol->event(&conn->session.client, event, &conn->out);
}

static void encode_loss(struct connection *conn)
{
	if (conn->lost)
		encode_event(conn,
			     &(struct cia309_event){ .type = CIA309_EVENT_LOST,
						     .lost = conn->lost });
	conn->lost = 0;
}

/* As in the kernel, what comes in floods may not take the room of the rest. */
void replies_take_event(struct client *client, const struct cia309_event *event)
{
	struct connection *conn = container_of(client, struct connection,
					       session.client);
	bool floods = CIA309_EVENT_BIT(event->type) &
		      (CO_EVENTS_BULK | CO_EVENTS_NOISY |
		       CIA309_EVENT_BIT(ENGINE_EVENT_TRAFFIC));
	size_t unsent = conn->events.len + (conn->encoder ? 0 : conn->out.len);

	if (conn->broken || conn->is_dismissed)
		return;
	if (event->type == CIA309_EVENT_LOST) {
		conn->lost += event->lost;
	} else if (unsent >=
		   bound(conn, floods ? MAX_UNSENT_BULK : MAX_UNSENT)) {
		conn->lost++;
	} else {
		bool has_time = !conn->events.len &&
				!loop_is_late(loop_of(conn));
		const struct cia309_event loss = { .type = CIA309_EVENT_LOST,
						   .lost = conn->lost };

		/* The OK of a command comes before the events that it enables. */
		if (has_time)
			encode_replies(conn);
		if (has_time && !conn->encoder) {
			encode_loss(conn);
			encode_event(conn, event);
		} else {
			buf_add(&conn->events, &loss,
				conn->lost ? sizeof(loss) : 0);
			buf_add(&conn->events, event, sizeof(*event));
			conn->lost = 0;
			conn->is_heavy = true;
		}
	}
	wake(conn);
}

void replies_send(struct connection *conn)
{
	struct cia309_event event;

	encode_replies(conn);
	for (;
	     may_encode(conn) && buf_take(&conn->events, &event, sizeof(event));
	     conn->work++)
		encode_event(conn, &event);
	if (!conn->encoder && !conn->events.len &&
	    conn->out.len < MAX_UNSENT_BULK)
		encode_loss(conn);
	if (conn->out.failed || conn->events.failed)
		connection_break_off(conn, false);
	else if (conn->out.len)
		send_output(conn);
}

bool replies_are_due(struct connection *conn)
{
	const struct exchange *first = first_exchange(conn);

	return conn->out.len ||
	       (!conn->encoder && (conn->lost || conn->events.len ||
				   (first && first->state == EXCHANGE_DONE)));
}
