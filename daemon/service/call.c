// SPDX-License-Identifier: GPL-2.0-or-later
/* What is the same for every service: addressing, permission and outcome. */
#include <cia309.h>

#include "service/call.h"

void call_init(struct call *call, struct client *client)
{
	*call = (struct call){
		.client = client,
		.network = CALL_DEFAULT,
		.node = CALL_DEFAULT,
	};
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

	if (call->data.failed)
		return call_set_error(call, ERROR_MEMORY, NULL);
	if (service->flags & SERVICE_WRITES && call->client->read_only)
		return call_set_error(call, ERROR_DENIED, NULL);
	return check_args(call) &&
	       (service->scope < SCOPE_NETWORK || resolve_network(call)) &&
	       (service->scope < SCOPE_NODE || resolve_node(call));
}

void call_start(struct call *call)
{
	call->every_network = call->service->scope >= SCOPE_NETWORK &&
			      call->network == CALL_ALL;
	if (call->every_network)
		call_finish(call);
	else
		call->service->start(call);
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
			call->service->start(call);
			return;
		}
	}
	call->done(call);
}

void call_abort(struct call *call, u32 abort_code)
{
	if (!call->error)
		call->abort_code = abort_code;
	call_fail(call, ERROR_ABORT, NULL);
}

void call_finish_with(struct call *call, int result)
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
		call_set_error(call, ERROR_RANGE, "a value is out of range");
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
	call_finish(call);
}

int call_engine(struct call *call, unsigned int op, struct cia309_header *arg)
{
	return gateway_call(call->client->gw, call->network, op, arg);
}

static void request_done(struct engine_request *req, int result)
{
	struct call *call = container_of(req, struct call, req);

	call->in_engine = false;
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
}
