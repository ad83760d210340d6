// SPDX-License-Identifier: GPL-2.0-or-later
/* The engine that is the module, reached through libcia309. */
#include <sys/ioctl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cia309.h>

#include "base/offload.h"
#include "base/log.h"
#include "base/memory.h"
#include "core/bus.h"
#include "engine/traffic.h"

/* A daemon that has just been killed takes a moment to let go of its file. */
#define OWNER_RETRIES 100
#define OWNER_RETRY_US 10000

/**
 * struct kernel_engine - the module as an engine
 * @engine: see engine.h
 * @handle: the open device
 * @completions: watches for those
 * @events: and for those
 * @flush: starts all the requests of one turn of the loop with one system call, and
 *	takes the completions that the ring has
 * @in_kernel: requests submitted and not completed
 * @max_in_kernel: one less than the file's limit, to leave room for a call
 * @backlog: requests that wait for that reason
 * @attached: the networks that we own; bit 0 is network 1
 * @provided: those of the device tree, which a probe has adopted before us
 * @inputs: their process images, by number
 * @commands: hears the NMT commands
 * @traffic: and all frames, while somebody wants them
 */
struct kernel_engine {
	struct engine engine;
	struct cia309 *handle;
	struct watch completions, events;
	struct task flush;
	unsigned int in_kernel, max_in_kernel;
	struct list_head backlog;
	u32 attached, provided;
	void *inputs[CIA309_MAX_NETWORKS + 1];
	struct commands commands;
	struct traffic_tap traffic;
};

static struct kernel_engine *kernel_of(struct engine *engine)
{
	return container_of(engine, struct kernel_engine, engine);
}

static void submit_backlog(struct kernel_engine *k)
{
	while (!list_empty(&k->backlog) && k->in_kernel < k->max_in_kernel) {
		struct engine_request *req = list_first_entry(
			&k->backlog, struct engine_request, node);
		int err = cia309_submit(k->handle, req->op, &req->arg);

		list_del_init(&req->node);
		if (err)
			engine_finish(&k->engine, req, err);
		else
			k->in_kernel++;
		loop_defer(k->engine.loop, &k->flush);
	}
}

static int collect(struct kernel_engine *k, int timeout_ms)
{
	struct cia309_completion done[64];
	int i, count = cia309_wait(k->handle, done, ARRAY_SIZE(done),
				   timeout_ms);

	for (i = 0; i < count; i++) {
		struct engine_request *req = container_of(
			done[i].request, struct engine_request, arg);

		k->in_kernel--;
		engine_finish(&k->engine, req, done[i].result);
		/* Whoever is told that it has been sent may rely on its effect. */
		if (req->op == CIA309_IOC_NMT)
			commands_deliver(&k->commands);
	}
	submit_backlog(k);
	return count;
}

static void completions_ready(struct watch *watch, u32 events)
{
	collect(container_of(watch, struct kernel_engine, completions), 0);
}

static void flush(struct task *task)
{
	struct kernel_engine *k = container_of(task, struct kernel_engine,
					       flush);

	/* It fails only for want of memory, and leaves the requests queued. */
	if (cia309_flush(k->handle))
		loop_defer(k->engine.loop, task);
	if (cia309_uses_uring(k->handle))
		collect(k, 0);
}

static void events_ready(struct watch *watch, u32 ready)
{
	struct kernel_engine *k = container_of(watch, struct kernel_engine,
					       events);
	struct cia309_event events[64];
	int i, count = cia309_event_read(k->handle, events, ARRAY_SIZE(events),
					 0);

	/* A request completes before the events that it causes. */
	while (collect(k, 0) > 0)
		;
	engine_deliver(&k->engine);
	for (i = 0; i < count; i++) {
		if (events[i].type == CIA309_EVENT_NODE_STATE ||
		    events[i].type == CIA309_EVENT_BOOT_UP)
			commands_deliver(&k->commands);
		k->engine.event(k->engine.user, &events[i]);
	}
}

static void kernel_submit(struct engine *engine, struct engine_request *req)
{
	req->result = -EINPROGRESS;
	list_add_tail(&req->node, &kernel_of(engine)->backlog);
	submit_backlog(kernel_of(engine));
}

static void kernel_cancel(struct engine *engine, struct engine_request *req)
{
	if (req->result != -EINPROGRESS)
		return;
	if (list_empty(&req->node)) {
		cia309_cancel(kernel_of(engine)->handle, &req->arg);
	} else {
		list_del_init(&req->node);
		engine_finish(engine, req, -ECANCELED);
	}
}

static int schedule(struct cia309 *handle, struct cia309_schedule wanted)
{
	wanted.priority = wanted.priority ?: ENGINE_PRIORITY;
	return cia309_call(handle, CIA309_IOC_SCHEDULE, &wanted);
}

static int kernel_call(struct engine *engine, unsigned int op, void *arg)
{
	struct cia309 *handle = kernel_of(engine)->handle;

	if (op == CIA309_IOC_SCHEDULE)
		return schedule(handle, *(struct cia309_schedule *)arg);
	/* What was submitted earlier starts earlier, as in the other engines. */
	cia309_flush(handle);
	return cia309_call(handle, op, arg);
}

static int kernel_subscribe(struct engine *engine, u32 events,
			    const struct can_filter *filters, size_t count)
{
	const u32 commands = CIA309_EVENT_BIT(ENGINE_EVENT_COMMAND);
	const u32 traffic = CIA309_EVENT_BIT(ENGINE_EVENT_TRAFFIC);
	struct kernel_engine *k = kernel_of(engine);

	if (events & commands)
		commands_open(&k->commands, engine);
	if (events & traffic)
		traffic_open(&k->traffic, engine, &k->commands);
	else
		traffic_close(&k->traffic);
	return cia309_subscribe(k->handle, events & ~(commands | traffic), ~0U,
				filters, count);
}

static bool kernel_has_commands(struct engine *engine)
{
	return commands_are_waiting(&kernel_of(engine)->commands);
}

static int kernel_tune(struct engine *engine, const char *interface,
		       const struct tuning *tuning)
{
	return can_tune(interface, tuning);
}

static bool is_in_the_way(const struct cia309_status *status,
			  const struct cia309_attach *attach)
{
	bool same_number = status->hdr.network == attach->network;
	bool same_interface = !strcmp(status->interface, attach->interface);

	return same_number != same_interface;
}

/* An earlier daemon may have left networks that were configured otherwise. */
static int clear_the_way(struct kernel_engine *k,
			 const struct cia309_attach *attach)
{
	unsigned int number;
	int err;

	for (number = 1; number <= CIA309_MAX_NETWORKS; number++) {
		struct cia309_status status = { .hdr.network = number };

		if (cia309_call(k->handle, CIA309_IOC_STATUS, &status) ||
		    !is_in_the_way(&status, attach))
			continue;
		err = cia309_detach(k->handle, number);
		if (err)
			return err;
		log_warning(
			"network %u on %s had no owner and was in the way: detached",
			number, status.interface);
	}
	return 0;
}

static const char *attach_error(int err)
{
	switch (err) {
	case -EPERM:
		return "attaching needs CAP_NET_ADMIN";
	case -EBUSY:
		return "another program owns that network or that interface";
	default:
		return cia309_error_text(err);
	}
}

static int kernel_attach(struct engine *engine, struct cia309_attach *attach)
{
	struct kernel_engine *k = kernel_of(engine);
	int err, retries = OWNER_RETRIES;

	do {
		err = attach->network ? clear_the_way(k, attach) : 0;
		err = err ?: cia309_call(k->handle, CIA309_IOC_ATTACH, attach);
	} while (err == -EBUSY && retries-- && !usleep(OWNER_RETRY_US));

	if (err)
		return log_error("cannot attach %s: %s", attach->interface,
				 attach_error(err));
	attach->adopted &= !(k->provided & BIT(attach->network - 1));
	k->provided &= ~BIT(attach->network - 1);
	k->attached |= BIT(attach->network - 1);
	memcpy(k->commands.interfaces[attach->network], attach->interface,
	       sizeof(attach->interface));
	return 0;
}

/* A network that is in the way is adopted, which only its owner can prevent. */
static int try_attach(struct kernel_engine *k, struct cia309 *handle,
		      const struct cia309_attach *wanted)
{
	struct cia309_attach trial = { .flags = CIA309_ATTACH_TRANSIENT |
						CIA309_ATTACH_WAIT };
	bool is_attached = false;
	unsigned int number;
	int err;

	for (number = 1; number <= CIA309_MAX_NETWORKS; number++) {
		struct cia309_status status = { .hdr.network = number };
		struct cia309_attach other = { .network = number };
		bool has_interface;

		if (cia309_call(handle, CIA309_IOC_STATUS, &status))
			continue;
		has_interface = !strcmp(status.interface, wanted->interface);
		is_attached |= has_interface;
		if (k->attached & BIT(number - 1) ||
		    (number != wanted->network && !has_interface))
			continue;
		memcpy(other.interface, status.interface,
		       sizeof(other.interface));
		err = cia309_call(handle, CIA309_IOC_ATTACH, &other);
		if (err)
			return err;
		k->provided |= other.adopted ? 0 : BIT(number - 1);
	}
	memcpy(trial.interface, wanted->interface, sizeof(trial.interface));
	err = is_attached ? 0 : cia309_call(handle, CIA309_IOC_ATTACH, &trial);
	return err == -ENOSPC ? 0 : err;
}

static int try_schedule(struct cia309 *handle, struct cia309_schedule wanted)
{
	struct cia309_attach trial = { "cia309-trial",
				       .flags = CIA309_ATTACH_TRANSIENT |
						CIA309_ATTACH_WAIT };
	int err = cia309_call(handle, CIA309_IOC_ATTACH, &trial);

	wanted.network = trial.network;
	return err == -ENOSPC ? 0 : err ?: schedule(handle, wanted);
}

/* With a file of its own, whose closing undoes it all. */
static int kernel_probe(struct engine *engine,
			const struct cia309_attach *attach,
			const struct cia309_schedule *wanted)
{
	struct cia309 *handle;
	int err = cia309_open(&handle, CIA309_OPEN_NO_URING);

	if (err)
		return log_error("cannot open /dev/cia309: %s",
				 cia309_error_text(err));
	err = try_attach(kernel_of(engine), handle, attach);
	if (err) {
		log_error("cannot attach %s: %s", attach->interface,
			  attach_error(err));
	} else if (wanted) {
		err = try_schedule(handle, *wanted);
		if (err)
			engine_schedule_error(wanted, err);
	}
	cia309_close(handle);
	return err;
}

struct detaching {
	int fd;
	struct cia309_detach arg;
};

/* It waits for the frames of the safe action. */
static int detach(void *data)
{
	struct detaching *it = data;

	return ioctl(it->fd, CIA309_IOC_DETACH, &it->arg) ? -errno : 0;
}

static int kernel_detach(struct engine *engine, unsigned int network,
			 struct fiber *fiber)
{
	struct kernel_engine *k = kernel_of(engine);
	struct detaching it = { cia309_event_fd(k->handle),
				{ .network = network } };
	int err;

	if (k->inputs[network])
		munmap(k->inputs[network], sizeof(struct cia309_inputs));
	k->inputs[network] = NULL;
	k->commands.interfaces[network][0] = '\0';
	k->attached &= ~BIT(network - 1);
	err = offload(fiber, (struct offload){ detach, .data = &it });
	/* It must be done, even if there is no thread to be had. */
	return err && fiber ? detach(&it) : err;
}

static const struct cia309_inputs *kernel_inputs(struct engine *engine,
						 unsigned int network)
{
	struct kernel_engine *k = kernel_of(engine);
	void *memory = mmap(NULL, sizeof(struct cia309_inputs), PROT_READ,
			    MAP_SHARED | MAP_POPULATE,
			    cia309_event_fd(k->handle),
			    CIA309_MAP_INPUTS(network));

	if (memory == MAP_FAILED)
		return NULL;
	k->inputs[network] = memory;
	return memory;
}

static void kernel_close(struct engine *engine, u32 keep)
{
	struct cia309_cancel all = { .flags = CIA309_CANCEL_ALL };
	struct kernel_engine *k = kernel_of(engine);
	struct engine_request *req, *next;
	unsigned int number;

	commands_close(&k->commands);
	traffic_close(&k->traffic);
	list_for_each_entry_safe(req, next, &k->backlog, node)
		kernel_cancel(engine, req);
	cia309_flush(k->handle);
	cia309_call(k->handle, CIA309_IOC_CANCEL, &all);
	while (k->in_kernel && collect(k, -1) >= 0)
		;
	engine_deliver(engine);

	for (number = 1; number <= CIA309_MAX_NETWORKS; number++) {
		if (k->attached & ~keep & BIT(number - 1))
			kernel_detach(engine, number, NULL);
	}

	engine->loop->interrupted = NULL;
	task_cancel(&k->flush);
	loop_unwatch(engine->loop, &k->completions);
	loop_unwatch(engine->loop, &k->events);
	cia309_close(k->handle);
	free(k);
}

static const struct engine_ops kernel_ops = {
	.attach = kernel_attach,
	.probe = kernel_probe,
	.detach = kernel_detach,
	.call = kernel_call,
	.submit = kernel_submit,
	.cancel = kernel_cancel,
	.subscribe = kernel_subscribe,
	.tune = kernel_tune,
	.inputs = kernel_inputs,
	.has_commands = kernel_has_commands,
	.close = kernel_close,
};

static int set_up(struct kernel_engine *k)
{
	struct loop *loop = k->engine.loop;
	struct cia309_info info = { 0 };
	int err = cia309_call(k->handle, CIA309_IOC_INFO, &info);

	if (!err && (info.features & CO_FEATURES) != CO_FEATURES)
		return log_error(
			"the module is older than this program: reload it");
	k->max_in_kernel = info.max_requests - 1;
	k->completions = (struct watch){ cia309_completion_fd(k->handle),
					 EPOLLIN, completions_ready };
	k->events = (struct watch){ cia309_event_fd(k->handle), EPOLLIN,
				    events_ready };

	err = err ?: loop_watch(loop, &k->completions);
	err = err ?: loop_watch(loop, &k->events);
	if (err)
		return log_error("cannot use /dev/cia309: %s", strerror(-err));
	return 0;
}

struct engine *engine_open_kernel(struct loop *loop)
{
	struct kernel_engine *k;
	struct cia309 *handle;
	int err = cia309_open(&handle, 0);

	if (err == -ENOENT || err == -ENODEV) {
		log_error(
			"there is no /dev/cia309: load the module with 'modprobe cia309'");
		return NULL;
	}
	if (err) {
		log_error("cannot open /dev/cia309: %s",
			  cia309_error_text(err));
		return NULL;
	}

	k = must_alloc(sizeof(*k));
	k->handle = handle;
	engine_init(&k->engine, &kernel_ops,
		    cia309_uses_uring(handle) ? "kernel" : "kernel-ioctl",
		    loop);
	task_init(&k->flush, flush);
	loop->interrupted = cia309_uses_uring(handle) ? &k->flush : NULL;
	INIT_LIST_HEAD(&k->backlog);
	if (set_up(k)) {
		kernel_close(&k->engine, 0);
		return NULL;
	}
	return &k->engine;
}
