/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_REQUEST_H
#define CO_REQUEST_H

#include "tx.h"

struct co_request;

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
 * @stop: forgets a request in progress, which the caller then completes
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
 * @tx: for a request that is one frame
 * @sdo: for a transfer that waits for its node
 */
struct co_request {
	const struct co_request_type *type;
	void *arg;
	const u8 *data;
	const void *owner;
	int result;

	struct list_head node;
	union {
		struct co_tx tx;
		struct {
			struct list_head node;
			u64 round;
		} sdo;
	};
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

static inline struct cia309_header *
co_request_header(const struct co_request *req)
{
	return req->arg;
}

bool co_bytes_are_zero(const void *bytes, size_t len);
#define co_is_zero(field) co_bytes_are_zero(&(field), sizeof(field))

#endif
