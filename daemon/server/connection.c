// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Pipelining. Requests for one node run in order, those for different nodes
 * overlap, and any other runs alone. Replies keep the order of the requests.
 *
 * A client that sends faster than it reads is simply not read from, so what one
 * connection holds is bounded and no other notices. The bounds shrink when the clients'
 * budget is used up.
 *
 * An advance does a bounded amount of work, and a connection that has done much, or may only
 * read, lets the others go first. A long request or reply is coded in slices, by a fiber.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/budget.h"
#include "base/log.h"
#include "server/connection.h"

#define MAX_EXCHANGES 256
#define MAX_HELD_DATA (32 << 20)
#define MAX_UNSENT (256 << 10)
#define MAX_UNSENT_BULK (64 << 10)
#define MAX_UNDECODED (64 << 10)
#define READ_SIZE 4000
#define LONG_SIZE 4096

#define BYTES_PER_WORK 128
#define LIGHT_WORK 8
#define MAX_WORK 32

static struct loop *loop_of(struct connection *conn)
{
	return conn->session.client.gw->loop;
}

static struct connection *connection_of(struct exchange *ex)
{
	return container_of(ex->session, struct connection, session);
}

static bool is_short_of_memory(const struct connection *conn)
{
	return !budget_has_room(0, conn->session.client.read_only);
}

static size_t bound(const struct connection *conn, size_t usual)
{
	return is_short_of_memory(conn) ? READ_SIZE : usual;
}

static bool goes_last(const struct connection *conn)
{
	return conn->is_heavy || conn->session.client.read_only;
}

static void wake(struct connection *conn)
{
	(goes_last(conn) ? loop_postpone : loop_defer)(loop_of(conn),
						       &conn->advance);
}

static bool runs_alone(const struct exchange *ex)
{
	const struct call *call = &ex->call;

	return call->service->scope != SCOPE_NODE ||
	       call->service->flags & SERVICE_ALONE || call->every_network ||
	       call->network == CALL_ALL || call->node == CALL_ALL;
}

static void exchange_done(struct call *call)
{
	struct exchange *ex = container_of(call, struct exchange, call);
	struct connection *conn = connection_of(ex);

	ex->state = EXCHANGE_DONE;

	if (conn->peer[0])
		audit(conn, ex);
	if (ex == conn->session.held)
		ex->since_ns = now_ns();
	wake(conn);
}

static void exchange_free(struct exchange *ex)
{
	struct connection *conn = connection_of(ex);

	list_del_init(&ex->node);
	conn->count--;
	budget.used -= conn->protocol->exchange_size;
	call_destroy(&ex->call);
#ifdef __SANITIZE_ADDRESS__ /* it must see each one end */
	free(ex);
#else
	free(conn->spare);
	conn->spare = ex;
#endif
}

static void sweep_aside(struct connection *conn)
{
	struct exchange *ex, *next;

	list_for_each_entry_safe(ex, next, &conn->aside, node)
		if (ex != conn->session.held && ex->state == EXCHANGE_DONE)
			exchange_free(ex);
}

/* The client has lost interest in it. */
static void drop_held(struct connection *conn)
{
	struct exchange *ex = conn->session.held;

	conn->session.held = NULL;
	if (ex && ex->state == EXCHANGE_RUNNING &&
	    !(ex->call.service->flags & SERVICE_WRITES))
		call_cancel(&ex->call);
	sweep_aside(conn);
}

/* A write that has begun runs to its end: half of one helps nobody. */
static void break_off(struct connection *conn, bool cancel_writes)
{
	struct exchange *ex, *next;
	unsigned int dropped = 0;

	conn->broken = true;
	conn->out.failed = true;
	loop_close(loop_of(conn), &conn->watch);
	list_for_each_entry_safe(ex, next, &conn->exchanges, node) {
		bool writes = ex->state != EXCHANGE_DONE &&
			      ex->call.service->flags & SERVICE_WRITES;

		if (ex->state != EXCHANGE_RUNNING) {
			dropped += writes;
			exchange_free(ex);
		} else if (!writes || cancel_writes) {
			call_cancel(&ex->call);
		}
	}
	drop_held(conn);
	list_for_each_entry(ex, &conn->aside, node)
		if (cancel_writes)
			call_cancel(&ex->call);
	if (dropped)
		log_warning(
			"a client of %s is gone, and %u of its writes were never started",
			conn->protocol->name, dropped);
	wake(conn);
}

void connection_drop(struct connection *conn)
{
	break_off(conn, true);
}

void connection_demote(struct connection *conn)
{
	struct exchange *ex;

	conn->session.client.read_only = true;
	conn->session.client.kept = NULL;
	list_for_each_entry(ex, &conn->exchanges, node) {
		if (ex->state != EXCHANGE_WAITING ||
		    !(ex->call.service->flags & SERVICE_WRITES))
			continue;
		call_set_error(&ex->call, ERROR_DENIED, NULL);
		exchange_done(&ex->call);
	}
}

void connection_dismiss(struct connection *conn)
{
	connection_demote(conn);
	conn->is_dismissed = true;
	conn->session.input_ended = true;
	wake(conn);
}

static size_t held_data(struct connection *conn)
{
	struct exchange *ex;
	size_t held = 0;

	list_for_each_entry(ex, &conn->exchanges, node)
		held += ex->call.data.len;
	return held;
}

/* What runs alone may change the defaults that the next request relies on. */
static bool may_decode(struct connection *conn, size_t held)
{
	const struct exchange *last;

	if (conn->decoder || conn->is_dismissed || conn->count >= MAX_EXCHANGES)
		return false;
	if (list_empty(&conn->exchanges))
		return true;
	last = container_of(conn->exchanges.prev, struct exchange, node);
	return held < MAX_HELD_DATA && !is_short_of_memory(conn) &&
	       (last->state == EXCHANGE_DONE || !runs_alone(last));
}

static struct exchange *exchange_new(struct connection *conn)
{
	size_t size = conn->protocol->exchange_size;
	struct exchange *ex = conn->spare ?: malloc(size);

	if (!ex)
		return NULL;
	conn->spare = NULL;
	memset(&ex->call + 1, 0, size - sizeof(ex->call));
	ex->session = &conn->session;
	call_init(&ex->call, &conn->session.client);
	ex->call.done = exchange_done;
	INIT_LIST_HEAD(&ex->node);
	conn->count++;
	budget.used += size;
	return ex;
}

static void take_request(struct connection *conn, struct exchange *ex,
			 size_t len, bool is_new)
{
	buf_consume(&conn->session.in, len);
	conn->session.scanned = 0;
	conn->work += 1 + len / BYTES_PER_WORK;

	if (is_new && ex->impatient)
		drop_held(conn);
	if (!is_new) {
		exchange_free(ex);
		ex = conn->session.held;
		conn->session.held = NULL;
		list_del_init(&ex->node);
		wake(conn);
	} else if (!ex->call.service || ex->call.error ||
		   !call_resolve(&ex->call)) {
		ex->state = EXCHANGE_DONE;
		if (ex->call.error == ERROR_DENIED)
			audit(conn, ex);
		wake(conn);
	}
	list_add_tail(&ex->node, &conn->exchanges);
	if (ex->impatient)
		ex->since_ns = now_ns();
}

static void decode_long(void *data)
{
	struct connection *conn = data;

	fiber_pace(conn->decoder, true, NULL);
	conn->protocol->decode(conn->decoded, conn->session.in.data,
			       conn->decoded_len);
}

static void long_decoded(void *data)
{
	struct connection *conn = data;

	conn->decoder = NULL;
	take_request(conn, conn->decoded, conn->decoded_len, true);
	if (conn->broken)
		break_off(conn, false);
	wake(conn);
}

/* Returns true if it stopped for want of input. */
static bool decode(struct connection *conn)
{
	struct session *session = &conn->session;
	size_t held = session->in.len ? held_data(conn) : 0;

	while (session->in.len) {
		struct exchange *ex;
		ssize_t len;

		if (conn->work >= MAX_WORK || !may_decode(conn, held))
			return false;
		len = conn->protocol->frame(session);
		if (!len && session->in.len > LONG_SIZE &&
		    !budget_has_room(session->in.len,
				     session->client.read_only)) {
			session->is_starved = true;
			continue;
		}
		if (!len)
			break;
		ex = len > 0 ? exchange_new(conn) : NULL;
		if (!ex) {
			session->input_ended = true;
			buf_free(&session->in);
			break;
		}
		if (len > LONG_SIZE) {
			conn->decoded = ex;
			conn->decoded_len = len;
			conn->decoder = fiber_start(loop_of(conn), decode_long,
						    long_decoded, conn);
		}
		if (conn->decoder)
			return false;
		take_request(conn, ex, len,
			     conn->protocol->decode(ex, session->in.data, len));
		held += len;
	}
	return true;
}

static struct exchange *first_exchange(struct connection *conn)
{
	return list_first_entry_or_null(&conn->exchanges, struct exchange,
					node);
}

static void start(struct exchange *ex)
{
	ex->state = EXCHANGE_RUNNING;
	call_start(&ex->call);
}

static void start_exchanges(struct connection *conn)
{
	u32 busy[CIA309_MAX_NODE + 1]; /* networks, by node */
	struct exchange *ex;
	unsigned int started = 0;
	bool first = true;
	size_t held = 0;

	/* As a rule there is just one. */
	if (conn->count == 1 && list_empty(&conn->aside)) {
		ex = first_exchange(conn);
		if (ex && ex->state == EXCHANGE_WAITING)
			start(ex);
		return;
	}
	memset(busy, 0, sizeof(busy));
	/* The engine keeps single requests in order, but not a service of several. */
	list_for_each_entry(ex, &conn->aside, node) {
		if (ex->state == EXCHANGE_DONE || !ex->call.service->run)
			continue;
		first = false;
		if (!runs_alone(ex))
			busy[ex->call.node] |= BIT(ex->call.network - 1);
	}
	list_for_each_entry(ex, &conn->exchanges, node) {
		bool alone, blocked;

		if (held >= MAX_HELD_DATA)
			return;
		held += ex->call.data.len;
		if (ex->state == EXCHANGE_DONE)
			continue;

		alone = runs_alone(ex);
		blocked = !first;
		if (!alone) {
			blocked = busy[ex->call.node] &
				  BIT(ex->call.network - 1);
			busy[ex->call.node] |= BIT(ex->call.network - 1);
		}
		if (!blocked && ex->state == EXCHANGE_WAITING) {
			if (++started > MAX_WORK) {
				conn->work += MAX_WORK;
				return;
			}
			start(ex);
		}
		first = false;
	}
}

static void send_output(struct connection *conn)
{
	ssize_t sent = send(conn->watch.fd, conn->out.data, conn->out.len, 0);

	if (sent >= 0)
		buf_consume(&conn->out, sent);
	else if (errno != EAGAIN && errno != EINTR)
		break_off(conn, false);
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
static void take_event(struct client *client, const struct cia309_event *event)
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

static void reply(struct connection *conn)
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
		break_off(conn, false);
	else if (conn->out.len)
		send_output(conn);
}

static bool has_reply(struct connection *conn)
{
	const struct exchange *first = first_exchange(conn);

	return conn->out.len ||
	       (!conn->encoder && (conn->lost || conn->events.len ||
				   (first && first->state == EXCHANGE_DONE)));
}

/* A client that has sent more such requests is not going to poll for this one. */
static struct exchange *awaited_exchange(struct connection *conn)
{
	struct exchange *first = first_exchange(conn), *ex;

	if (!first || !first->impatient || first->state != EXCHANGE_RUNNING ||
	    conn->session.in.len)
		return NULL;
	list_for_each_entry(ex, &conn->exchanges, node)
		if (ex != first && ex->impatient)
			return NULL;
	return first;
}

static void patience_expired(struct co_timer *timer)
{
	struct connection *conn = container_of(timer, struct connection,
					       patience);
	struct exchange *ex = conn->broken ? NULL : awaited_exchange(conn);

	if (!ex)
		return;
	conn->protocol->encode_interim(ex, &conn->out);
	list_del_init(&ex->node);
	list_add_tail(&ex->node, &conn->aside);
	conn->session.held = ex;
	wake(conn);
}

static void watch_patience(struct connection *conn)
{
	const struct exchange *ex = awaited_exchange(conn);
	struct co_timers *timers = &loop_of(conn)->timers;

	if (ex)
		co_timer_start(
			timers, &conn->patience,
			ex->since_ns +
				conn->session.client.front->acknowledge_ms *
					NSEC_PER_MSEC);
	else
		co_timer_stop(timers, &conn->patience);
}

static void end_when_idle(struct connection *conn)
{
	struct exchange *ex, *next;

	list_for_each_entry_safe(ex, next, &conn->exchanges, node)
		if (ex->state == EXCHANGE_DONE)
			exchange_free(ex);
	if (conn->count)
		return;
	co_timer_stop(&loop_of(conn)->timers, &conn->patience);
	loop_close(loop_of(conn), &conn->watch);
	task_cancel(&conn->advance);
	audit_close(conn);
	free(conn->spare);
	buf_free(&conn->session.in);
	buf_free(&conn->out);
	buf_free(&conn->events);
	client_destroy(&conn->session.client);
	conn->closed(conn);
}

static void receive(struct connection *conn)
{
	size_t size = conn->session.in.len < READ_SIZE &&
				      !conn->session.overlong ?
			      READ_SIZE :
			      bound(conn, MAX_UNDECODED);
	char *room = buf_reserve(&conn->session.in, size);
	ssize_t got = room ? recv(conn->watch.fd, room, size, 0) : -1;

	conn->heard_ns = loop_of(conn)->turn_ns;
	conn->is_readable = false;
	conn->is_heavy |= got > LIGHT_WORK * BYTES_PER_WORK;
	if (got > 0)
		buf_grew(&conn->session.in, got);
	else if (!got)
		conn->session.input_ended = true;
	else if (!room || (errno != EAGAIN && errno != EINTR))
		break_off(conn, false);
}

static void advance(struct task *task)
{
	struct connection *conn = container_of(task, struct connection,
					       advance);
	bool hungry, will_reply;
	unsigned int work;
	u32 events = 0;

	conn->work = 0;
	sweep_aside(conn);
	if (conn->is_readable && !conn->broken && !conn->decoder)
		receive(conn);
	if (!conn->broken)
		reply(conn);
	if (conn->encoder &&
	    (conn->broken || conn->out.len < bound(conn, MAX_UNSENT_BULK)))
		fiber_wake(conn->encoder);
	if (conn->broken) {
		end_when_idle(conn);
		return;
	}

	will_reply = has_reply(conn);
	work = conn->work;
	conn->work = 0;
	hungry = decode(conn);
	if (conn->count && conn->out.len < bound(conn, MAX_UNSENT))
		start_exchanges(conn);
	watch_patience(conn);
	if (work || conn->work)
		conn->is_heavy = work > LIGHT_WORK || conn->work > LIGHT_WORK;
	if (work >= MAX_WORK || conn->work >= MAX_WORK) {
		task_cancel(task);
		wake(conn);
	}
	conn->work = 0;

	if (conn->session.input_ended && list_empty(&conn->exchanges) &&
	    !conn->out.len && !conn->encoder && !conn->decoder &&
	    (hungry || conn->is_dismissed)) {
		break_off(conn, false);
		return;
	}
	if (!conn->session.input_ended && !conn->decoder &&
	    (hungry || conn->session.in.len < bound(conn, MAX_UNDECODED)))
		events |= EPOLLIN;
	if (will_reply)
		events |= EPOLLOUT;
	/* Asking for nothing still reports a hang-up, so hear that only once. */
	loop_change(loop_of(conn), &conn->watch, events ?: EPOLLET);
}

static void socket_ready(struct watch *watch, u32 events)
{
	struct connection *conn = container_of(watch, struct connection, watch);
	bool is_waiting = goes_last(conn) && !list_empty(&conn->advance.node);

	if (watch->events & EPOLLIN && events & ~EPOLLOUT)
		conn->is_readable = true;
	else if (events & EPOLLERR)
		break_off(conn, false);
	/* Until its turn comes, it must not stand before others in what epoll reports. */
	if (is_waiting && !conn->broken)
		loop_change(loop_of(conn), watch, EPOLLET);
	wake(conn);
}

void connection_start(struct connection *conn, int fd)
{
	INIT_LIST_HEAD(&conn->exchanges);
	INIT_LIST_HEAD(&conn->aside);
	conn->session.in.is_charged = true;
	conn->out.is_charged = true;
	conn->events.is_charged = true;
	conn->heard_ns = now_ns();
	conn->patience.expired = patience_expired;
	task_init(&conn->advance, advance);
	conn->session.client.event = conn->protocol->event ? take_event : NULL;
	if (conn->protocol->greet)
		conn->protocol->greet(&conn->session.client);
	conn->watch = (struct watch){ fd, EPOLLIN, socket_ready };
	if (fcntl(fd, F_SETFL, O_NONBLOCK) ||
	    loop_watch(loop_of(conn), &conn->watch))
		break_off(conn, false);
}
