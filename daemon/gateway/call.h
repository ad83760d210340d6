/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The service layer. Each service of CiA 309-1 is written once, and a protocol
 * is a codec that fills in a call and spells out its outcome.
 */
#ifndef GATEWAY_CALL_H
#define GATEWAY_CALL_H

#include "base/buf.h"
#include "base/fiber.h"
#include "canopen/error.h"
#include "gateway/client.h"

#define CALL_DEFAULT (-1) /* as a network or a node: the client's */
#define CALL_ALL 0
#define CALL_ARGS 7

enum scope {
	SCOPE_GATEWAY,
	SCOPE_NETWORK,
	SCOPE_NODE,
};

/* It changes something that is not the client's own. */
#define SERVICE_WRITES BIT(0)
/* CALL_ALL is allowed. Networks are then served one after the other. */
#define SERVICE_ALL_NETWORKS BIT(1)
#define SERVICE_ALL_NODES BIT(2)
/* Though it is for one node, it overlaps with no other call of its client. */
#define SERVICE_ALONE BIT(3)

struct call;

/**
 * struct service - a service
 * @scope: what it is addressed to
 * @flags: SERVICE_*
 * @start: ends, at once or later, in call_finish() or one of its kin
 * @run: instead: does it all in a fiber, and may wait
 * @describe: optional: appends what a call writes, for the log
 * @is_cyclic: optional: whether such a call comes in every cycle
 * @args: its numeric arguments, up to the first without a name
 */
struct service {
	enum scope scope;
	unsigned int flags;
	void (*start)(struct call *call);
	void (*run)(struct call *call);
	void (*describe)(const struct call *call, struct buf *out);
	bool (*is_cyclic)(const struct call *call);
	struct argument {
		const char *name;
		u32 min, max;
	} args[CALL_ARGS];
};

/*
 * These define service_@name with its scope, its flags and any further members. The body
 * of its start or run function follows, and has the variable call.
 */
#define SERVICE(name, ...) DEFINE_SERVICE(name, start, __VA_ARGS__)
#define FIBER_SERVICE(name, ...) DEFINE_SERVICE(name, run, __VA_ARGS__)
#define DEFINE_SERVICE(name, how, ...)                                 \
	static void serve_##name(struct call *call);                   \
	const struct service service_##name = { __VA_ARGS__,           \
						.how = serve_##name }; \
	static void serve_##name(struct call *call)

/**
 * struct call - one use of a service
 * @service: which
 * @client: by whom
 * @network: a number, CALL_ALL or CALL_DEFAULT
 * @node: likewise
 * @arg: see the service
 * @cb: for the service's further arguments, in a structure of its own; it starts zeroed
 * @follows_front: it is a client's own request, so the keys of its section apply
 * @data: the value to write, or the value read
 * @done: called once, perhaps from within call_start()
 * @error: the outcome
 * @abort_code: for ERROR_ABORT
 * @is_dropped: with no @error: the client is told that it worked, but a value was not sent
 * @detail: optional: more about @error, in words
 */
struct call {
	const struct service *service;
	struct client *client;
	s64 network, node;
	u32 arg[CALL_ARGS];
	u64 cb[13];
	bool follows_front;
	struct buf data;
	void (*done)(struct call *call);

	enum error error;
	u32 abort_code;
	bool is_dropped;
	struct buf detail;

	/* The service layer's. */
	bool every_network, cancelled, in_engine;
	u32 epoch;
	struct list_head running;
	struct task *on_cancel;
	struct co_timer deadline;
	struct fiber *fiber;
	struct call *inner, *outer;
	struct engine_request req;
	void (*resume)(struct call *call, int result);
};

/* Of a call that has been resolved to one network. */
static inline struct network *net_of(const struct call *call)
{
	return &call->client->gw->net[call->network];
}

void call_init(struct call *call, struct client *client);
/* Fills in the defaults and checks the call. False if it has an error now. */
bool call_resolve(struct call *call);
void call_start(struct call *call);
/* Hastens the end of a started call. */
void call_cancel(struct call *call);
void call_destroy(struct call *call);

/* Records the first error, and returns false. @format may be NULL. */
__printf(3, 4) bool call_set_error(struct call *call, enum error error,
				   const char *format, ...);
/* Whether @call->data may grow by @size. If not, that is its error. */
bool call_has_room(struct call *call, size_t size);
/* The error was none after all. */
void call_forgive(struct call *call);
/* The whole outcome in words. */
void call_describe_error(const struct call *call, struct buf *out);

/* Cancels the calls on the network, or on any. Returns whether there are some. */
bool calls_cancel(struct gateway *gw, const struct network *net);

/* For the services. */
void call_finish(struct call *call);
void call_abort(struct call *call, u32 abort_code);
/* Records an engine's result as an error, unless it is zero; returns whether it is. */
bool call_check(struct call *call, int result);
/* Finishes with an engine's result: zero or a negative errno. */
void call_finish_with(struct call *call, int result);
/* Runs a request that completes at once, on the call's network. */
int call_engine(struct call *call, unsigned int op, struct cia309_header *arg);
/* Submits @call->req.arg, and goes on in @resume. */
void call_submit(struct call *call, unsigned int op,
		 void (*resume)(struct call *call, int result));

/* For a service's run. These return false if the call has an error now. */
bool call_await(struct call *call, unsigned int op);
/* Until @*done, which may be NULL, is true or the time is over. */
bool call_sleep(struct call *call, u64 ns, const bool *done);
/* Makes @inner a call of @service with the same client and address. */
void call_nest(struct call *call, struct call *inner,
	       const struct service *service);
/* Runs @inner; returns whether it succeeded, and leaves @call without its error. */
bool call_try(struct call *call, struct call *inner);
/* Takes over the error of @inner, if any, and destroys it. */
bool call_adopt(struct call *call, struct call *inner);
/* call_try(), and then call_adopt(). */
bool call_run_inner(struct call *call, struct call *inner);
/* Nests and runs a service without arguments. */
bool call_run(struct call *call, const struct service *service);
/* For a service's start: runs @inner, which then must set @call->inner to NULL. */
void call_start_inner(struct call *call, struct call *inner);

#define call_fail(call, ...) \
	(call_set_error(call, __VA_ARGS__), call_finish(call))

#endif
