// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A connection's socket, its turns and its end.
 *
 * A client that sends faster than it reads is simply not read from, so what one
 * connection holds is bounded and no other notices. The bounds shrink when the clients'
 * budget is used up.
 *
 * An advance does a bounded amount of work, and a connection that has done much, or may only
 * read, lets the others go first.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "server/pipeline.h"

#define MAX_UNDECODED (64 << 10)

/* A write that has begun runs to its end: half of one helps nobody. */
void connection_break_off(struct connection *conn, bool cancel_writes)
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
	exchanges_drop_held(conn);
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
	connection_break_off(conn, true);
}

void connection_dismiss(struct connection *conn)
{
	connection_demote(conn);
	conn->is_dismissed = true;
	conn->session.input_ended = true;
	wake(conn);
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
		connection_break_off(conn, false);
}

static void advance(struct task *task)
{
	struct connection *conn = container_of(task, struct connection,
					       advance);
	bool hungry, will_reply;
	unsigned int work;
	u32 events = 0;

	conn->work = 0;
	exchanges_sweep_aside(conn);
	if (conn->is_readable && !conn->broken && !conn->decoder)
		receive(conn);
	if (!conn->broken)
		replies_send(conn);
	if (conn->encoder &&
	    (conn->broken || conn->out.len < bound(conn, MAX_UNSENT_BULK)))
		fiber_wake(conn->encoder);
	if (conn->broken) {
		end_when_idle(conn);
		return;
	}

	will_reply = replies_are_due(conn);
	work = conn->work;
	conn->work = 0;
	hungry = exchanges_decode(conn);
	if (conn->count && conn->out.len < bound(conn, MAX_UNSENT))
		exchanges_start(conn);
	exchanges_watch_patience(conn);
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
		connection_break_off(conn, false);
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
		connection_break_off(conn, false);
	/* Until its turn comes, it must not stand before others in what epoll reports. */
	if (is_waiting && !conn->broken)
		loop_change(loop_of(conn), watch, EPOLLET);
	wake(conn);
}

void connection_start(struct connection *conn, int fd)
{
	exchanges_init(conn);
	conn->session.in.is_charged = true;
	conn->out.is_charged = true;
	conn->events.is_charged = true;
	conn->heard_ns = now_ns();
	task_init(&conn->advance, advance);
	conn->session.client.event = conn->protocol->event ?
					     replies_take_event :
					     NULL;
	if (conn->protocol->greet)
		conn->protocol->greet(&conn->session.client);
	conn->watch = (struct watch){ fd, EPOLLIN, socket_ready };
	if (fcntl(fd, F_SETFL, O_NONBLOCK) ||
	    loop_watch(loop_of(conn), &conn->watch))
		connection_break_off(conn, false);
}
