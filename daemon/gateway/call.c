// SPDX-License-Identifier: GPL-2.0-or-later
/* What is the same for every service: addressing, permission and outcome. */
#include <cia309.h>

#include "base/budget.h"
#include "gateway/call.h"

static void deadline_expired(struct co_timer *timer)
{
	struct call *call = container_of(timer, struct call, deadline);

	call_set_error(call, ERROR_TIMEOUT, "the command took too long");
	call_cancel(call);
}

void call_init(struct call *call, struct client *client)
{
	*call = (struct call){
		.client = client,
		.network = CALL_DEFAULT,
		.node = CALL_DEFAULT,
		.data.is_charged = true,
		.deadline.expired = deadline_expired,
	};
	INIT_LIST_HEAD(&call->running);
}

void call_destroy(struct call *call)
{
	buf_free(&call->data);
	buf_free(&call->detail);
}

bool call_set_error(struct call *call, enum error error, const char *format,
		    ...)
{
	va_list args;

	if (call->error)
		return false;
	call->error = error;
	if (format) {
		va_start(args, format);
		buf_vprintf(&call->detail, format, args);
		va_end(args);
	}
	return false;
}

bool call_has_room(struct call *call, size_t size)
{
	bool is_reader = call->client->read_only;

	return call->client == call->client->gw->self ||
	       budget_has_room(size, is_reader) ||
	       call_set_error(call, ERROR_MEMORY,
			      "the %zu MB for all clients%s are used up",
			      budget.limit >> 20 >> is_reader,
			      is_reader ? " that only read" : "");
}

void call_forgive(struct call *call)
{
	call->error = ERROR_NONE;
	call->abort_code = 0;
	buf_free(&call->detail);
}

void call_describe_error(const struct call *call, struct buf *out)
{
	buf_add_text(out, call->error == ERROR_ABORT ?
				  cia309_abort_text(call->abort_code) :
				  error_codes[call->error].text);
	if (call->detail.len)
		buf_printf(out, ": %s", call->detail.data);
}

static bool resolve_network(struct call *call)
{
	if (call->network == CALL_DEFAULT) {
		call->network = call->client->network;
		if (!call->network)
			return call_set_error(call, ERROR_NO_DEFAULT_NETWORK,
					      NULL);
	}
	if (call->network == CALL_ALL &&
	    call->service->flags & SERVICE_ALL_NETWORKS)
		return true;
	return gateway_has_network(call->client->gw, call->network) ||
	       call_set_error(call, ERROR_NO_NETWORK, "%lld", call->network);
}

static bool resolve_node(struct call *call)
{
	s64 lowest = call->service->flags & SERVICE_ALL_NODES ? CALL_ALL : 1;

	/* A missing node must never turn into a broadcast. */
	if (call->node == CALL_DEFAULT) {
		call->node = call->client->node;
		if (!call->node)
			return call_set_error(call, ERROR_NO_DEFAULT_NODE,
					      NULL);
	}
	return (call->node >= lowest && call->node <= CIA309_MAX_NODE) ||
	       call_set_error(call, ERROR_NO_NODE, "%lld", call->node);
}

static bool check_args(struct call *call)
{
	const struct argument *args = call->service->args;
	unsigned int i;

	for (i = 0; i < CALL_ARGS && args[i].name; i++)
		if (call->arg[i] < args[i].min || call->arg[i] > args[i].max)
			return call_set_error(call, ERROR_RANGE,
					      "%s must be from %u to %u",
					      args[i].name, args[i].min,
					      args[i].max);
	return true;
}

bool call_resolve(struct call *call)
{
	const struct service *service = call->service;

	call->epoch = call->client->gw->epoch;
	if (call->data.failed)
		return call_set_error(call, ERROR_MEMORY, NULL);
	if (service->flags & SERVICE_WRITES && call->client->read_only)
		return call_set_error(call, ERROR_DENIED, NULL);
	return check_args(call) &&
	       (service->scope < SCOPE_NETWORK || resolve_network(call)) &&
	       (service->scope < SCOPE_NODE || resolve_node(call));
}

static void run_in_fiber(void *data)
{
	struct call *call = data;
	struct buf detail = call->detail;
	enum error earlier = call->error;
	u32 abort_code = call->abort_code;

	/* A service must not take the error of the network before for its own. */
	call->error = ERROR_NONE;
	call->detail = (struct buf){ 0 };
	call->service->run(call);
	if (earlier) {
		buf_free(&call->detail);
		call->detail = detail;
		call->error = earlier;
		call->abort_code = abort_code;
	} else {
		buf_free(&detail);
	}
}

static void fiber_ended(void *data)
{
	struct call *call = data;

	call->fiber = NULL;
	call_finish(call);
}

/* A call that has waited through a restart may be meant for another bus. */
static bool finds_network(const struct call *call)
{
	return call->service->scope < SCOPE_NETWORK ||
	       (!net_of(call)->is_down &&
		(!call->epoch || call->epoch >= net_of(call)->epoch));
}

static void serve(struct call *call)
{
	if (!finds_network(call)) {
		call_fail(call, ERROR_STATE,
			  "a reload has stopped network %lld", call->network);
		return;
	}
	if (call->service->start) {
		call->service->start(call);
		return;
	}
	call->fiber = fiber_start(call->client->gw->loop, run_in_fiber,
				  fiber_ended, call);
	if (!call->fiber)
		call_fail(call, ERROR_MEMORY, NULL);
}

static void begin(struct call *call)
{
	call->every_network = call->service->scope >= SCOPE_NETWORK &&
			      call->network == CALL_ALL;
	if (call->every_network)
		call_finish(call);
	else
		serve(call);
}

void call_start(struct call *call)
{
	const struct client *client = call->client;

	list_add_tail(&call->running, &client->gw->calls);
	if (client->command_timeout_ms)
		loop_start_timer(client->gw->loop, &call->deadline,
				 client->command_timeout_ms * NSEC_PER_MSEC);
	begin(call);
}

/* A failure on one network does not keep a "stop" from the others. */
void call_finish(struct call *call)
{
	if (call->data.failed)
		call_set_error(call, ERROR_MEMORY, NULL);

	if (call->every_network && !call->cancelled) {
		call->network = gateway_next_network(call->client->gw,
						     call->network);
		if (call->network) {
			serve(call);
			return;
		}
	}
	co_timer_stop(&call->client->gw->loop->timers, &call->deadline);
	list_del_init(&call->running);
	call->done(call);
}

void call_abort(struct call *call, u32 abort_code)
{
	if (!call->error)
		call->abort_code = abort_code;
	call_fail(call, ERROR_ABORT, NULL);
}

bool call_check(struct call *call, int result)
{
	switch (result) {
	case 0:
		break;
	case -ENOLINK:
		call_set_error(call, ERROR_BUS_OFF, NULL);
		break;
	case -ETIMEDOUT:
		call_set_error(call, ERROR_TIMEOUT, "%s",
			       cia309_error_text(result));
		break;
	case -EL2HLT:
		call_set_error(call, ERROR_NMT_STATE, "%s",
			       cia309_error_text(result));
		break;
	case -EADDRINUSE:
		call_set_error(call, ERROR_PDO_TAKEN, "the COB-ID is taken");
		break;
	case -EINVAL:
	case -ERANGE:
		call_set_error(call, ERROR_RANGE, NULL);
		break;
	case -ENOMEM:
	case -ENOBUFS:
		call_set_error(call, ERROR_MEMORY, "%s",
			       cia309_error_text(result));
		break;
	default:
		call_set_error(call, ERROR_STATE, "%s",
			       cia309_error_text(result));
		break;
	}
	return !result;
}

void call_finish_with(struct call *call, int result)
{
	call_check(call, result);
	call_finish(call);
}

int call_engine(struct call *call, unsigned int op, struct cia309_header *arg)
{
	return gateway_call(net_of(call), op, arg);
}

static void request_done(struct engine_request *req, int result)
{
	struct call *call = container_of(req, struct call, req);

	call->in_engine = false;
	if ((req->op == CIA309_IOC_SDO_UPLOAD ||
	     req->op == CIA309_IOC_SDO_DOWNLOAD) &&
	    (!result || result == -EREMOTEIO || result == -EMSGSIZE))
		net_of(call)->has_answered[req->arg.sdo.node] = true;
	call->resume(call, result);
}

void call_submit(struct call *call, unsigned int op,
		 void (*resume)(struct call *call, int result))
{
	struct engine *engine = call->client->gw->engine;

	call->req.op = op;
	call->req.done = request_done;
	call->req.arg.hdr.network = call->network;
	call->resume = resume;
	if (call->cancelled) {
		resume(call, -ECANCELED);
		return;
	}
	call->in_engine = true;
	engine->ops->submit(engine, &call->req);
}

void call_cancel(struct call *call)
{
	struct engine *engine = call->client->gw->engine;

	call->cancelled = true;
	if (call->in_engine)
		engine->ops->cancel(engine, &call->req);
	if (call->inner)
		call_cancel(call->inner);
	if (call->on_cancel)
		loop_defer(engine->loop, call->on_cancel);
	if (call->fiber)
		fiber_wake(call->fiber);
}

static bool is_on(const struct call *call, const struct network *net)
{
	return call && ((call->service->scope >= SCOPE_NETWORK &&
			 call->network == net->number) ||
			is_on(call->inner, net));
}

bool calls_cancel(struct gateway *gw, const struct network *net)
{
	bool has_any = false;
	struct call *call;

	list_for_each_entry(call, &gw->calls, running) {
		if (net && !is_on(call, net))
			continue;
		has_any = true;
		call_cancel(call);
	}
	return has_any;
}

static void awaited(struct call *call, int result)
{
	call->req.result = result;
	fiber_wake(call->fiber);
}

bool call_await(struct call *call, unsigned int op)
{
	call_submit(call, op, awaited);
	while (call->in_engine)
		fiber_wait(call->fiber, CO_NEVER);
	return call_check(call, call->req.result);
}

bool call_sleep(struct call *call, u64 ns, const bool *done)
{
	u64 end = now_ns() + ns;

	while (!call->cancelled && !(done && *done) && now_ns() < end)
		fiber_wait(call->fiber, end);
	return call_check(call, call->cancelled ? -ECANCELED : 0);
}

static void inner_done(struct call *inner)
{
	inner->outer->inner = NULL;
	fiber_wake(inner->outer->fiber);
}

void call_nest(struct call *call, struct call *inner,
	       const struct service *service)
{
	call_init(inner, call->client);
	inner->service = service;
	inner->network = call->network;
	inner->node = call->node;
	inner->outer = call;
	inner->done = inner_done;
}

void call_start_inner(struct call *call, struct call *inner)
{
	inner->cancelled = call->cancelled;
	call->inner = inner;
	if (inner->data.failed)
		call_finish(inner);
	else
		begin(inner);
}

bool call_try(struct call *call, struct call *inner)
{
	call_start_inner(call, inner);
	while (call->inner)
		fiber_wait(call->fiber, CO_NEVER);
	return !inner->error;
}

bool call_run_inner(struct call *call, struct call *inner)
{
	call_try(call, inner);
	return call_adopt(call, inner);
}

bool call_run(struct call *call, const struct service *service)
{
	struct call inner;

	call_nest(call, &inner, service);
	return call_run_inner(call, &inner);
}

bool call_adopt(struct call *call, struct call *inner)
{
	bool succeeded = !inner->error;

	if (!succeeded && !call->error) {
		call->abort_code = inner->abort_code;
		call_set_error(call, inner->error, "%s",
			       buf_text(&inner->detail));
	}
	call_destroy(inner);
	return succeeded;
}
