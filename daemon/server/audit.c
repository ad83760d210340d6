// SPDX-License-Identifier: GPL-2.0-or-later
#include "base/log.h"
#include "server/connection.h"

bool may_audit_refusal(void)
{
	static struct log_limit refusals;

	return may_log_audit(&refusals, "");
}

void audit_close(struct connection *conn)
{
	conn->audits.paid_until = 0;
	may_log_audit(&conn->audits, conn->peer);
}

static const char *const results[AUDIT_RESULTS] = {
	[AUDIT_DONE] = "done",
	[AUDIT_DROPPED] =
		"accepted, but not sent to a node that does not run; see the health registers",
	[AUDIT_FAILED] = "",
};

static enum audit_result result_of(const struct call *call)
{
	if (call->error)
		return AUDIT_FAILED;
	return call->is_dropped ? AUDIT_DROPPED : AUDIT_DONE;
}

void audit(struct connection *conn, struct exchange *ex)
{
	const struct call *call = &ex->call;
	enum audit_result result = result_of(call);
	struct buf text = { 0 };
	bool is_cyclic;

	if (!call->service || !(call->service->flags & SERVICE_WRITES))
		return;
	/* What comes in every cycle is worth one line for each connection. */
	is_cyclic = call->service->is_cyclic && call->service->is_cyclic(call);
	if (is_cyclic && conn->was_audited[result])
		return;
	if (call->error == ERROR_DENIED ?
		    !may_audit_refusal() :
		    !may_log_audit(&conn->audits, conn->peer))
		return;
	conn->was_audited[result] |= is_cyclic;

	conn->protocol->describe(ex, &text);
	if (call->service->describe)
		call->service->describe(call, &text);
	if (call->network > 0)
		buf_printf(&text, ", network %lld", call->network);
	if (call->node >= 0)
		buf_printf(&text, ", node %lld", call->node);
	buf_printf(&text, ": %s", results[result]);
	if (call->error)
		call_describe_error(call, &text);
	log_audit("%s%s%s: %s", conn->peer, *call->client->user ? ", for " : "",
		  call->client->user, buf_text(&text));
	buf_free(&text);
}
