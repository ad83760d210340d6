/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One client's stream of requests, whatever the protocol. */
#ifndef SERVER_CONNECTION_H
#define SERVER_CONNECTION_H

#include <sys/types.h>

#include "service/call.h"

struct connection;

/*
 * One request and its reply. A protocol's own structure starts with this. If it
 * leaves the call without a service or with an error, nothing is run.
 */
struct exchange {
	struct call call;
	struct connection *conn;
	struct list_head node;
	enum {
		EXCHANGE_WAITING,
		EXCHANGE_RUNNING,
		EXCHANGE_DONE
	} state;
};

/**
 * struct protocol - a codec
 * @name: for people
 * @exchange_size: of its structure for an exchange, which starts zeroed
 * @frame: the length of the request at the front of the connection's input; 0
 *	if that is not whole yet; negative if the stream makes no sense any more
 * @decode: fills in the call; may change the request's bytes
 * @encode: appends the reply
 * @event: optional: appends the message for an event that the client wants
 */
struct protocol {
	const char *name;
	size_t exchange_size;
	ssize_t (*frame)(struct connection *conn);
	void (*decode)(struct exchange *ex, char *request, size_t len);
	void (*encode)(struct exchange *ex, struct buf *out);
	void (*event)(struct client *client, const struct cia309_event *event,
		      struct buf *out);
};

/**
 * struct connection - a client
 * @client: its defaults and rights
 * @protocol: what it speaks
 * @closed: called last, to free it
 * @in: received, and not decoded
 * @scanned: for @protocol->frame: how much of @in it has looked at
 * @overlong: for @protocol->frame: it is throwing a request away
 * @input_ended: nothing more will be received
 * @broken: nothing more can be sent
 * @out: encoded, and not sent
 * @lost: events that did not fit, and of which the client has not been told
 * @exchanges: in the order of the requests
 * @count: how many
 * @watch: the socket
 * @advance: does whatever can be done
 */
struct connection {
	struct client client;
	const struct protocol *protocol;
	void (*closed)(struct connection *conn);

	struct buf in;
	size_t scanned;
	bool overlong, input_ended, broken;
	struct buf out;
	u64 lost;

	struct list_head exchanges;
	unsigned int count;
	struct watch watch;
	struct task advance;
};

/* The first three fields must be set. Takes over @fd, also if it fails. */
void connection_start(struct connection *conn, int fd);
/* Cancels what is under way; @closed follows when that has ended. */
void connection_drop(struct connection *conn);

#endif
