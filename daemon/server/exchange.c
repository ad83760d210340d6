// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Pipelining. Requests for one node run in order, those for different nodes
 * overlap, and any other runs alone. A long request is decoded in slices, by a fiber.
 */
#include <stdlib.h>

#include "server/pipeline.h"

#define MAX_EXCHANGES 256
#define MAX_HELD_DATA (32 << 20)

static struct connection *connection_of(struct exchange *ex)
{
	return container_of(ex->session, struct connection, session);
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

void exchange_free(struct exchange *ex)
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

void exchanges_sweep_aside(struct connection *conn)
{
	struct exchange *ex, *next;

	list_for_each_entry_safe(ex, next, &conn->aside, node)
		if (ex != conn->session.held && ex->state == EXCHANGE_DONE)
			exchange_free(ex);
}

void exchanges_drop_held(struct connection *conn)
{
	struct exchange *ex = conn->session.held;

	conn->session.held = NULL;
	if (ex && ex->state == EXCHANGE_RUNNING &&
	    !(ex->call.service->flags & SERVICE_WRITES))
		call_cancel(&ex->call);
	exchanges_sweep_aside(conn);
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
		exchanges_drop_held(conn);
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
		connection_break_off(conn, false);
	wake(conn);
}

bool exchanges_decode(struct connection *conn)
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

static void start(struct exchange *ex)
{
	ex->state = EXCHANGE_RUNNING;
	call_start(&ex->call);
}

void exchanges_start(struct connection *conn)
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

void exchanges_watch_patience(struct connection *conn)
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

void exchanges_init(struct connection *conn)
{
	INIT_LIST_HEAD(&conn->exchanges);
	INIT_LIST_HEAD(&conn->aside);
	conn->patience.expired = patience_expired;
}
