/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What runs the CANopen layer. Every engine takes the requests and gives the
 * events of <linux/cia309.h>, so nothing above knows which one it has.
 */
#ifndef ENGINE_ENGINE_H
#define ENGINE_ENGINE_H

#include "base/fiber.h"
#include "base/can.h"
#include "core/request.h"

/*
 * An event beyond the module's: an NMT command was on the bus, whoever has sent it.
 * Its node may be 0. It comes before the events that it causes.
 */
#define ENGINE_EVENT_COMMAND 29

/*
 * And any frame that was on the bus, whoever has sent it. Its time is the wall clock's,
 * and its payload a struct traffic.
 */
#define ENGINE_EVENT_TRAFFIC 27

struct traffic {
	struct can_frame frame;
	u32 lost; /* before this one */
};

#define ENGINE_PRIORITY 50

struct config;
struct engine;

/**
 * struct engine_request - a request that may take time
 * @op: its ioctl number
 * @done: called once, from the loop, and never from within submit or cancel
 * @arg: its structure
 * @result: the engine's
 * @node: the engine's
 * @core: the engine's
 */
struct engine_request {
	unsigned int op;
	void (*done)(struct engine_request *req, int result);
	union {
		struct cia309_header hdr;
		struct cia309_sdo sdo;
		struct cia309_nmt nmt;
		struct cia309_send send;
		struct cia309_pdo pdo;
		struct cia309_monitor monitor;
		struct cia309_emcy emcy;
	} arg;

	int result;
	struct list_head node;
	struct co_request core;
};

/**
 * struct engine_ops - an engine. Only @probe may be called on another thread.
 * @attach: as CIA309_IOC_ATTACH; logs its errors
 * @probe: whether that would succeed once our own networks are out of the way, and
 *	then @schedule, if that is not NULL. Sends nothing, and logs its errors.
 * @detach: as CIA309_IOC_DETACH; @fiber may be NULL, and else does the waiting
 * @configure: optional: there is a new configuration, and the last is about to be freed
 * @call: runs a request that completes at once, such as CIA309_IOC_STATUS,
 *	or CIA309_IOC_SCHEDULE, whose priority may be 0 for that at first
 * @submit: starts a request
 * @cancel: hastens its end
 * @subscribe: as CIA309_IOC_SUBSCRIBE, for all networks
 * @tune: as can_tune(); the interface need not be attached
 * @inputs: of an attached network, until it closes; or NULL and errno
 * @has_commands: whether an ENGINE_EVENT_COMMAND may be on its way; NULL if none can
 *	be later than what a node says of it
 * @close: detaches and frees; every request is done when it returns. If it can,
 *	it leaves the networks in @keep running.
 */
struct engine_ops {
	int (*attach)(struct engine *engine, struct cia309_attach *attach);
	int (*probe)(struct engine *engine, const struct cia309_attach *attach,
		     const struct cia309_schedule *schedule);
	int (*detach)(struct engine *engine, unsigned int network,
		      struct fiber *fiber);
	void (*configure)(struct engine *engine, const struct config *config);
	int (*call)(struct engine *engine, unsigned int op, void *arg);
	void (*submit)(struct engine *engine, struct engine_request *req);
	void (*cancel)(struct engine *engine, struct engine_request *req);
	int (*subscribe)(struct engine *engine, u32 events,
			 const struct can_filter *filters, size_t count);
	int (*tune)(struct engine *engine, const char *interface,
		    const struct tuning *tuning);
	const struct cia309_inputs *(*inputs)(struct engine *engine,
					      unsigned int network);
	bool (*has_commands)(struct engine *engine);
	void (*close)(struct engine *engine, u32 keep);
};

/**
 * struct engine - what all engines have
 * @ops: see above
 * @name: for people
 * @loop: where it runs
 * @event: set by its user; called from the loop
 * @user: for @event
 * @misses_commands: it cannot give ENGINE_EVENT_COMMAND
 * @finished: requests whose @done is due
 * @deliver: calls those
 */
struct engine {
	const struct engine_ops *ops;
	const char *name;
	struct loop *loop;
	void (*event)(void *user, const struct cia309_event *event);
	void *user;
	bool misses_commands;
	struct list_head finished;
	struct task deliver;
};

/* These log their errors, and then return NULL. */
struct engine *engine_open_kernel(struct loop *loop);
struct engine *engine_open_socketcan(struct loop *loop);
struct engine *engine_open_simulated(struct loop *loop,
				     const struct config *config);

/* For the engines. */
void engine_init(struct engine *engine, const struct engine_ops *ops,
		 const char *name, struct loop *loop);
void engine_finish(struct engine *engine, struct engine_request *req,
		   int result);
/* Logs why CIA309_IOC_SCHEDULE has failed. */
int engine_schedule_error(const struct cia309_schedule *schedule, int err);
void engine_deliver(struct engine *engine);
/* Fills in @event if @frame is an NMT command. */
bool engine_is_command(const struct can_frame *frame, unsigned int network,
		       struct cia309_event *event);

#endif
