/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One client's stream of requests, whatever the protocol. */
#ifndef SERVER_CONNECTION_H
#define SERVER_CONNECTION_H

#include "base/log.h"
#include "gateway/protocol.h"

enum audit_result {
	AUDIT_DONE,
	AUDIT_DROPPED,
	AUDIT_FAILED,
	AUDIT_RESULTS
};

/**
 * struct connection - a client
 * @session: for the codec
 * @protocol: what it speaks
 * @closed: called last, to free it
 * @peer: who it is, for the log
 * @was_audited: by enum audit_result: such a cyclic write of its has been logged
 * @audits: limits the lines about its writes
 * @heard_ns: when it last sent something
 * @broken: nothing more can be sent
 * @out: encoded, and not sent
 * @lost: events that did not fit, and of which the client has not been told
 * @events: of struct cia309_event: those that there was no time to encode yet
 * @decoder: works on a long request, which is @decoded, of @decoded_len bytes
 * @encoder: works on a long reply, that of @encoded
 * @work: what this advance has done, in requests or the like
 * @is_heavy: the last did much, so the next waits for the other clients
 * @is_readable: and so does its socket
 * @is_dismissed: no further request is taken
 * @exchanges: in the order of the requests
 * @count: how many
 * @aside: exchanges that have had their interim reply
 * @spare: the memory of the last that has ended, for the next
 * @patience: when the next interim reply is due
 * @watch: the socket
 * @advance: does whatever can be done
 */
struct connection {
	struct session session;
	const struct protocol *protocol;
	void (*closed)(struct connection *conn);

	char peer[64];
	bool was_audited[AUDIT_RESULTS];
	struct log_limit audits;
	u64 heard_ns;
	bool broken;
	struct buf out;
	u64 lost;
	struct buf events;

	struct fiber *decoder, *encoder;
	struct exchange *decoded, *encoded;
	size_t decoded_len;
	unsigned int work;
	bool is_heavy, is_readable, is_dismissed;

	struct list_head exchanges;
	unsigned int count;
	struct list_head aside;
	struct exchange *spare;
	struct co_timer patience;
	struct watch watch;
	struct task advance;
};

/* The client and the next two fields must be set. Takes over the socket @fd, also if it fails. */
void connection_start(struct connection *conn, int fd);

/* Cancels what is under way; @closed follows when that has ended. */
void connection_drop(struct connection *conn);
/* Its client may now only read: the writes that wait are refused. */
void connection_demote(struct connection *conn);
/* That, and it ends when what is under way has been answered. */
void connection_dismiss(struct connection *conn);

/* audit.c */
/* Logs a finished exchange with its client's address, if it wrote or was refused. */
void audit(struct connection *conn, struct exchange *ex);
/* Whether a refusal may be logged. Those of all clients share a limit. */
bool may_audit_refusal(void);
/* The connection ends. */
void audit_close(struct connection *conn);

#endif
