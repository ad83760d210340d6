/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_REQUEST_H
#define CO_REQUEST_H

#include "tx.h"

struct co_request;

/* No request may wait longer for anything. */
#define CO_MAX_WAIT_MS 600000

enum co_effect {
	CO_OBSERVES,
	CO_CHANGES,
	CO_SENDS, /* and so needs a working link */
};

/**
 * struct co_request_type - one of the requests of <linux/cia309.h>
 * @op: its ioctl number
 * @flags: the header flags that it knows
 * @effect: what it does to the network
 * @check: optional: validates all but the header, and needs no network
 * @start: returns the result, or -EINPROGRESS if it will complete later
 * @stop: optional: called before a request in progress is ended early
 */
struct co_request_type {
	unsigned int op;
	u32 flags;
	enum co_effect effect;
	int (*check)(const void *arg);
	int (*start)(struct co_bus *bus, struct co_request *req);
	void (*stop)(struct co_bus *bus, struct co_request *req);
};

/**
 * struct co_request - a request, in memory that belongs to the host
 * @type: from co_request_type()
 * @arg: the structure of the ABI
 * @data: the bytes of an SDO download
 * @owner: who asks; owners take turns at a busy node
 * @result: set on completion
 * @node: in the bus's list while in progress, else empty
 * @bus: where it is in progress
 * @wait: in the list of whatever it waits for, if anything
 * @timer: the end of that wait
 * @tx: its frame, if it has one
 * @round: of an SDO transfer: its turn at the node
 * @handed: of a PDO write: its data is with the driver
 */
struct co_request {
	const struct co_request_type *type;
	void *arg;
	const u8 *data;
	const void *owner;
	int result;

	struct list_head node;
	struct co_bus *bus;
	struct list_head wait;
	struct co_timer timer;
	struct co_tx tx;
	u64 round;
	bool handed;
};

/* NULL if @op is not a request. */
const struct co_request_type *co_request_type(unsigned int op);

/* Prepares @req and validates @arg. Needs no bus, and so no lock. */
int co_request_init(struct co_request *req, const struct co_request_type *type,
		    void *arg, const void *owner);

/* The host's complete() follows exactly once, perhaps before this returns. */
void co_request_submit(struct co_bus *bus, struct co_request *req);
/* Ends @req with @error, unless it is not in progress. */
void co_request_end(struct co_bus *bus, struct co_request *req, int error);
void co_request_end_all(struct co_bus *bus, int error);

/* For the request types: @req must not be touched afterwards. */
void co_request_complete(struct co_bus *bus, struct co_request *req,
			 int result);
/*
 * Puts @req on @list until it is completed, or fails with ETIMEDOUT; a time-out of
 * 0 is none. Returns -EINPROGRESS.
 */
int co_request_wait(struct co_bus *bus, struct co_request *req,
		    struct list_head *list, u64 timeout_ns);
void co_request_complete_all(struct co_bus *bus, struct list_head *list,
			     int result);

static inline struct cia309_header *
co_request_header(const struct co_request *req)
{
	return req->arg;
}

static inline bool co_bytes_are_zero(const void *field, size_t len)
{
	const u8 *bytes = field;
	u64 word, any = 0;

	for (; len >= sizeof(word);
	     len -= sizeof(word), bytes += sizeof(word)) {
		memcpy(&word, bytes, sizeof(word));
		any |= word;
	}
	while (len--)
		any |= *bytes++;
	return !any;
}

#define co_is_zero(field) co_bytes_are_zero(&(field), sizeof(field))

#endif
