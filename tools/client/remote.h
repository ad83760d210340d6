/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A gateway, as its clients see it (Documentation/ascii.md).
 *
 * remote_read(), remote_write() and remote_ask() queue a call, and any number may
 * be in flight. To block, wait for each:
 *
 *	reply = remote_wait(&remote, remote_read(&remote, 1, 5, 0x6041, 0, type));
 *	if (reply && reply->outcome == REMOTE_OK)
 *		use(reply->value.number);
 *
 * In an event loop, give each call a @done. Watch @fd for remote_events(), at most
 * for remote_timeout(), and then call remote_process(). A callback may queue calls,
 * but not wait, process or close. All texts are safe to print.
 */
#ifndef CLIENT_REMOTE_H
#define CLIENT_REMOTE_H

#include "base/address.h"
#include "canopen/type.h"

#define REMOTE_NO_NODE (-1)

struct remote_value {
	const char *name, *text; /* without quotes; @name may be empty */
	bool is_integer;
	u64 number; /* that integer, exactly; an s64 if @real is negative */
	double real;
	unsigned int node; /* of an input, as is @is_live */
	bool is_live;
};

/* It is freed when its @done returns. To give it up, set one that does nothing. */
struct remote_call {
	void (*done)(const struct remote_call *call);
	void *context;

	enum {
		REMOTE_OK,
		REMOTE_ERROR, /* @code is the gateway's, of three digits */
		REMOTE_ABORT, /* @code is an SDO abort code */
		REMOTE_MALFORMED, /* the reply has not the form or the type */
		REMOTE_UNANSWERED, /* the connection ended; it may have been done */
	} outcome;
	u32 code;
	const char *text; /* what explains @code, or else the whole reply */
	struct buf
		values; /* of struct remote_value, as from _status or _inputs */
	struct remote_value value; /* of a read, or else the first of those */
	struct buf data; /* its bytes; a "vs" is as in @value */

	/* Private. */
	struct list_head link;
	u32 sequence;
	u64 queued_ns;
	int form;
	const struct type *type;
	struct buf line;
};

/* It lasts for the callback. Ask for events with "_subscribe". */
struct remote_event {
	enum {
		REMOTE_EVENT_UNKNOWN, /* @text is the line */
		REMOTE_EVENT_REFUSED, /* the connection, with @number and @text */
		REMOTE_EVENT_LOST, /* @number events were dropped */
		REMOTE_EVENT_BOOT_UP,
		REMOTE_EVENT_ERROR, /* @number, such as 203 for a lost heartbeat */
		REMOTE_EVENT_EMCY, /* @emergency */
		REMOTE_EVENT_PDO, /* RPDO @number has @values */
		REMOTE_EVENT_SYNC, /* @number is its counter */
		REMOTE_EVENT_TIME, /* @values are days and milliseconds */
		REMOTE_EVENT_STATE, /* @text names it */
		REMOTE_EVENT_BOOT, /* @values are those of _boot */
		REMOTE_EVENT_PROGRESS, /* @progress */
		REMOTE_EVENT_ALARM, /* @text names it; @number is its PDO, or 0 */
		REMOTE_EVENT_FRAME, /* @frame, at @number us since 1970; @text has it in words */
	} type;
	unsigned int network, node;
	u64 number;
	u64 time_us; /* since 1970, with the class "times" */
	const char *text;
	struct buf values;
	struct can_frame frame;
	struct cia309_emergency emergency;
	typeof(((struct cia309_event *)0)->progress) progress;
};

/* Zero it, and set those of the first three that you want. */
struct remote {
	void (*event)(struct remote *remote, const struct remote_event *event);
	/* A later reply or a longer line ends the connection. */
	int timeout_ms;
	size_t max_line;

	int fd;
	int error; /* why it has ended: a negative errno */

	/* Private. */
	struct buf in, out;
	size_t scanned;
	u32 sequence;
	struct list_head pending, finished;
	struct remote_call *lent;
};

/*
 * Waits for the connection; returns zero or a negative errno. No @address is the
 * daemon of the system or else of the user, and ENOENT then says that none runs.
 */
int remote_connect(struct remote *remote, const struct address *address);
/* The same for a stream socket that is connected, which it takes over. */
void remote_open(struct remote *remote, int fd);
/* Finishes the calls in flight, and closes @fd. It may then be opened again. */
void remote_close(struct remote *remote);

/*
 * Network 0 is the gateway's default, and node 0 is all nodes. These return NULL
 * if the connection has ended, memory is short, or the command is not one line.
 */
__printf(4, 5) struct remote_call *remote_ask(struct remote *remote,
					      unsigned int network, int node,

					      const char *format, ...);
struct remote_call *remote_read(struct remote *remote, unsigned int network,
				int node, u16 index, u8 subindex,
				const struct type *type);
struct remote_call *remote_write(struct remote *remote, unsigned int network,
				 int node, u16 index, u8 subindex,
				 const void *data, size_t len);

struct remote_call *remote_flash(struct remote *remote, unsigned int network,
				 int node, u32 id, const struct buf *image);

/* What is stored, as the text of state.ini; the reply has it in @data. */
struct remote_call *remote_export(struct remote *remote);
struct remote_call *remote_import(struct remote *remote,
				  const struct buf *state, bool forces);

struct remote_call *remote_set_user(struct remote *remote, const char *name);
struct remote_call *remote_find_object(struct remote *remote,
				       unsigned int network, int node,
				       const char *name);

/* As poll() takes them; and the step after it, which returns @error. */
short remote_events(const struct remote *remote);
int remote_timeout(const struct remote *remote);
int remote_process(struct remote *remote);
/* Those three, for a program that has no loop. It waits @most_ms at most, unless that is -1. */
int remote_poll(struct remote *remote, int most_ms);

/* For a call with no @done, which then lasts until the next wait. NULL gives NULL. */
const struct remote_call *remote_wait(struct remote *remote,
				      struct remote_call *call);

/* Its text is NULL if there is none. */
struct remote_value remote_find(const struct buf *values, const char *name);

/* The pairs of one record in a reply. */
struct record {
	const struct remote_value *first, *end;
};

/* A record begins at each pair of the name @first. @record starts zeroed. Returns false after the last. */
bool record_next(const struct remote_call *reply, const char *first,
		 struct record *record);
/* Its text is NULL if there is none. */
struct remote_value record_find(struct record record, const char *name);

static inline const char *record_text(struct record record, const char *name)
{
	return record_find(record, name).text ?: "";
}

/* From the reply to _info. Bit 0 is network 1. */
u32 remote_networks(const struct remote_call *info);

/* Appends a line for each reason of a refused _reload. Returns the length of the verdict before them. */
size_t remote_reasons(const struct remote_call *reply, struct buf *lines);

#endif
