/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the parts of a connection. */
#ifndef SERVER_PIPELINE_H
#define SERVER_PIPELINE_H

#include "base/budget.h"
#include "server/connection.h"

#define MAX_UNSENT (256 << 10)
#define MAX_UNSENT_BULK (64 << 10)
#define READ_SIZE 4000
#define LONG_SIZE 4096

#define BYTES_PER_WORK 128
#define LIGHT_WORK 8
#define MAX_WORK 32

static inline struct loop *loop_of(struct connection *conn)
{
	return conn->session.client.gw->loop;
}

static inline bool is_short_of_memory(const struct connection *conn)
{
	return !budget_has_room(0, conn->session.client.read_only);
}

static inline size_t bound(const struct connection *conn, size_t usual)
{
	return is_short_of_memory(conn) ? READ_SIZE : usual;
}

static inline bool goes_last(const struct connection *conn)
{
	return conn->is_heavy || conn->session.client.read_only;
}

static inline void wake(struct connection *conn)
{
	(goes_last(conn) ? loop_postpone : loop_defer)(loop_of(conn),
						       &conn->advance);
}

static inline struct exchange *first_exchange(struct connection *conn)
{
	return list_first_entry_or_null(&conn->exchanges, struct exchange,
					node);
}

/* connection.c */

/* Nothing more is sent or started. Reads are cancelled. */
void connection_break_off(struct connection *conn, bool cancel_writes);

/* exchange.c */

void exchanges_init(struct connection *conn);
/* Returns true if it stopped for want of input. */
bool exchanges_decode(struct connection *conn);
void exchanges_start(struct connection *conn);
/* Sets the time of the next interim reply. */
void exchanges_watch_patience(struct connection *conn);
/* Frees those that have had that, are done, and will not be asked after. */
void exchanges_sweep_aside(struct connection *conn);
/* The client has lost interest in it. */
void exchanges_drop_held(struct connection *conn);
void exchange_free(struct exchange *ex);

/* reply.c */

/* Encodes what the bounds allow, and sends what the socket takes. */
void replies_send(struct connection *conn);
bool replies_are_due(struct connection *conn);
void replies_take_event(struct client *client,
			const struct cia309_event *event);

#endif
