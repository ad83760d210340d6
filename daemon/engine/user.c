// SPDX-License-Identifier: GPL-2.0-or-later
/* Hosts the protocol core in the event loop, as the module does in the kernel. */
#include <cia309.h>
#include <sched.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/buf.h"
#include "base/memory.h"
#include "engine/user.h"

struct user_engine {
	struct engine engine;
	const struct wire_ops *wire;
	struct user_net *nets[CIA309_MAX_NETWORKS];
	const struct co_request *calling;
	u32 wanted;
	struct can_filter filters[CIA309_MAX_FILTERS];
	size_t filter_count;
	/* The core may not be called while it calls us, so events wait here. */
	struct buf events;
	struct task publish;
	cpu_set_t first_cpus;
	int first_policy;
	struct sched_param first_param;
};

static struct user_engine *user_of(struct engine *engine)
{
	return container_of(engine, struct user_engine, engine);
}

static struct co_bus *enter(struct user_net *net)
{
	co_bus_enter(&net->bus, now_ns());
	return &net->bus;
}

/* No timer fires here: if we were held up, its answer may be in the socket. */
static void leave(struct user_net *net)
{
	co_txq_run(&net->bus);
	co_timer_start(&net->engine->loop->timers, &net->deadline,
		       co_timers_next(&net->bus.timers));
}

static void bus_event(struct co_bus *bus, const struct cia309_event *event)
{
	struct user_net *net = bus->host;
	struct user_engine *u = user_of(net->engine);

	if (!co_event_is_wanted(event, u->wanted, u->filters, u->filter_count))
		return;
	buf_add(&u->events, event, sizeof(*event));
	loop_defer(u->engine.loop, &u->publish);
}

static void report_traffic(struct user_net *net, const struct can_frame *frame)
{
	const struct traffic traffic = { .frame = *frame };
	struct cia309_event event = {
		.time_ns = wall_clock_ns(),
		.type = ENGINE_EVENT_TRAFFIC,
		.network = net->bus.number,
	};

	memcpy(event.payload, &traffic, sizeof(traffic));
	if (!(frame->can_id & CAN_ERR_FLAG))
		bus_event(&net->bus, &event);
}

void user_net_receive(struct user_net *net, const struct can_frame *frame,
		      bool is_echo)
{
	struct cia309_event event;

	if (user_of(net->engine)->wanted &
	    CIA309_EVENT_BIT(ENGINE_EVENT_TRAFFIC))
		report_traffic(net, frame);
	if (engine_is_command(frame, net->bus.number, &event))
		bus_event(&net->bus, &event);
	if (is_echo)
		co_flights_echo(enter(net), frame);
	else
		co_bus_receive(enter(net), frame);
	leave(net);
}

void user_net_set_link(struct user_net *net, enum cia309_link link)
{
	co_link_set(enter(net), link);
	leave(net);
}

static void tick(struct user_net *net)
{
	user_of(net->engine)->wire->poll(net);
	co_bus_leave(enter(net));
	leave(net);
}

static void deadline_expired(struct co_timer *timer)
{
	tick(container_of(timer, struct user_net, deadline));
}

static int bus_transmit(struct co_bus *bus, const struct can_frame *frame)
{
	struct user_net *net = bus->host;

	return user_of(net->engine)->wire->transmit(net, frame);
}

static int bus_store(struct co_request *core, u32 offset, const u8 *data,
		     u32 len)
{
	const struct cia309_sdo *sdo = core->arg;

	memcpy((u8 *)(uintptr_t)sdo->data + offset, data, len);
	return 0;
}

static void bus_complete(struct co_bus *bus, struct co_request *core)
{
	struct user_net *net = bus->host;

	/* user_call() has no engine_request, and takes its result itself. */
	if (core != user_of(net->engine)->calling)
		engine_finish(net->engine,
			      container_of(core, struct engine_request, core),
			      core->result);
}

static void publish(struct task *task)
{
	struct user_engine *u = container_of(task, struct user_engine, publish);
	struct buf events = u->events;
	struct cia309_event event;
	size_t at;

	u->events = (struct buf){ 0 };
	engine_deliver(&u->engine);
	for (at = 0; at < events.len; at += sizeof(event)) {
		memcpy(&event, events.data + at, sizeof(event));
		u->engine.event(u->engine.user, &event);
	}
	buf_free(&events);
}

static void bus_restart(struct co_bus *bus)
{
	struct user_net *net = bus->host;

	loop_defer(net->engine->loop, &net->restart);
}

static void restart(struct task *task)
{
	struct user_net *net = container_of(task, struct user_net, restart);

	user_of(net->engine)->wire->restart(net);
}

static const struct co_bus_ops bus_ops = {
	.transmit = bus_transmit,
	.store = bus_store,
	.complete = bus_complete,
	.event = bus_event,
	.restart = bus_restart,
	.wall_clock_ns = wall_clock_ns,
};

static struct user_net *net_of(struct engine *engine, const void *arg)
{
	const struct cia309_header *hdr = arg;

	return user_of(engine)->nets[hdr->network - 1];
}

static int prepare(struct engine *engine, struct co_request *core,
		   unsigned int op, void *arg)
{
	const struct co_request_type *type = co_request_type(op);
	int err = type ? co_request_init(core, type, arg, engine) : -ENOTTY;

	return err ?: net_of(engine, arg) ? 0 : -ENXIO;
}

static void start(struct engine *engine, struct co_request *core)
{
	struct user_net *net = net_of(engine, core->arg);

	co_request_submit(enter(net), core);
	leave(net);
}

/* Here the deadlines of all networks are kept by the daemon's one thread, which never spins. */
static int schedule(const struct user_engine *u,
		    const struct cia309_schedule *wanted)
{
	struct sched_param param = {
		.sched_priority = wanted->priority ?: ENGINE_PRIORITY
	};
	bool is_as_at_first = !wanted->priority &&
			      wanted->cpu == CIA309_ANY_CPU && !wanted->spin_us;
	cpu_set_t cpus = u->first_cpus;

	if (wanted->cpu != CIA309_ANY_CPU) {
		CPU_ZERO(&cpus);
		CPU_SET(wanted->cpu, &cpus);
	}
	if (sched_setaffinity(0, sizeof(cpus), &cpus))
		return -errno;
	return sched_setscheduler(0,
				  is_as_at_first ? u->first_policy : SCHED_FIFO,
				  is_as_at_first ? &u->first_param : &param) ?
		       -errno :
		       0;
}

/* The thread that this is given is scheduled in the place of the loop's. */
static int user_probe(struct engine *engine, const struct cia309_attach *attach,
		      const struct cia309_schedule *wanted)
{
	const struct user_engine *u = user_of(engine);
	int err = u->wire->probe ? u->wire->probe(attach->interface) : 0;

	if (err)
		return log_error("cannot attach %s: %s", attach->interface,
				 cia309_error_text(err));
	err = wanted ? schedule(u, wanted) : 0;
	return err ? engine_schedule_error(wanted, err) : 0;
}

static void user_configure(struct engine *engine, const struct config *config)
{
	struct user_engine *u = user_of(engine);
	size_t i;

	if (!u->wire->configure)
		return;
	u->wire->configure(NULL, config);
	for (i = 0; i < ARRAY_SIZE(u->nets); i++)
		if (u->nets[i])
			u->wire->configure(u->nets[i], config);
}

static int user_call(struct engine *engine, unsigned int op, void *arg)
{
	struct co_request core;
	int err;

	if (op == CIA309_IOC_SCHEDULE)
		return schedule(user_of(engine), arg);
	err = prepare(engine, &core, op, arg);
	if (err)
		return err;
	user_of(engine)->calling = &core;
	start(engine, &core);
	user_of(engine)->calling = NULL;
	return core.result;
}

static int user_subscribe(struct engine *engine, u32 events,
			  const struct can_filter *filters, size_t count)
{
	struct user_engine *u = user_of(engine);

	if (count > ARRAY_SIZE(u->filters))
		return -EINVAL;
	u->wanted = events;
	for (u->filter_count = 0; u->filter_count < count; u->filter_count++)
		u->filters[u->filter_count] = *filters++;
	return 0;
}

static void user_submit(struct engine *engine, struct engine_request *req)
{
	int err = prepare(engine, &req->core, req->op, &req->arg);

	if (err) {
		engine_finish(engine, req, err);
		return;
	}
	if (req->op == CIA309_IOC_SDO_DOWNLOAD)
		req->core.data = (const u8 *)(uintptr_t)req->arg.sdo.data;
	req->result = -EINPROGRESS;
	start(engine, &req->core);
}

static void user_cancel(struct engine *engine, struct engine_request *req)
{
	struct user_net *net;

	if (req->result != -EINPROGRESS)
		return;
	net = net_of(engine, &req->arg);
	co_request_end(enter(net), &req->core, -ECANCELED);
	leave(net);
}

static int user_attach(struct engine *engine, struct cia309_attach *attach)
{
	struct user_net *net = must_alloc(sizeof(*net));
	const struct co_image image = { &net->inputs, &net->outputs, false };

	net->engine = engine;
	net->deadline.expired = deadline_expired;
	task_init(&net->restart, restart);
	co_bus_init(&net->bus, attach, &image, &bus_ops, net);
	net->bus.owner = engine;
	user_of(engine)->nets[attach->network - 1] = net;
	return user_of(engine)->wire->open(net, attach->flags);
}

static int user_tune(struct engine *engine, const char *interface,
		     const struct tuning *tuning)
{
	struct user_engine *u = user_of(engine);
	struct user_net *net = NULL;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(u->nets); i++)
		if (u->nets[i] && !strcmp(u->nets[i]->bus.interface, interface))
			net = u->nets[i];
	return u->wire->tune(net, interface, tuning);
}

static int user_detach(struct engine *engine, unsigned int network,
		       struct fiber *fiber)
{
	struct user_engine *u = user_of(engine);
	struct user_net *net = u->nets[network - 1];

	if (!net)
		return -ENXIO;
	u->nets[network - 1] = NULL;
	co_bus_close(enter(net));
	leave(net);
	while (co_txq_is_busy(&net->bus)) {
		fiber_nap(fiber);
		tick(net);
	}
	if (net->bus.link.state == CIA309_LINK_STALLED ||
	    net->bus.link.state == CIA309_LINK_DOWN)
		u->wire->restart(net);

	u->wire->close(net);
	task_cancel(&net->restart);
	co_timer_stop(&u->engine.loop->timers, &net->deadline);
	free(net);
	return 0;
}

static void user_close(struct engine *engine, u32 keep)
{
	struct user_engine *u = user_of(engine);
	size_t i;

	for (i = 1; i <= ARRAY_SIZE(u->nets); i++)
		user_detach(engine, i, NULL);
	engine_deliver(engine);
	task_cancel(&u->publish);
	buf_free(&u->events);
	free(u);
}

static const struct cia309_inputs *user_inputs(struct engine *engine,
					       unsigned int network)
{
	return &user_of(engine)->nets[network - 1]->inputs;
}

static const struct engine_ops user_ops = {
	.attach = user_attach,
	.probe = user_probe,
	.detach = user_detach,
	.configure = user_configure,
	.call = user_call,
	.submit = user_submit,
	.cancel = user_cancel,
	.subscribe = user_subscribe,
	.tune = user_tune,
	.inputs = user_inputs,
	.close = user_close,
};

struct engine *engine_open_user(struct loop *loop, const char *name,
				const struct wire_ops *wire)
{
	struct user_engine *u = must_alloc(sizeof(*u));

	engine_init(&u->engine, &user_ops, name, loop);
	task_init(&u->publish, publish);
	u->wire = wire;
	sched_getaffinity(0, sizeof(u->first_cpus), &u->first_cpus);
	u->first_policy = sched_getscheduler(0);
	sched_getparam(0, &u->first_param);
	return &u->engine;
}
