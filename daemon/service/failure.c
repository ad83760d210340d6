// SPDX-License-Identifier: GPL-2.0-or-later
/* Device failure management services (CiA 309-1, 4.4). */
#include "service/services.h"

static void read_node(struct call *call)
{
	struct cia309_node node = { .node = call->node };
	int err = call_engine(call, CIA309_IOC_NODE, &node.hdr);

	buf_add(&call->data, &node, sizeof(node));
	call_finish_with(call, err);
}

const struct service service_read_node = {
	.scope = SCOPE_NODE,
	.start = read_node,
};

static void emcy_sent(struct call *call, int result)
{
	if (result == -ENOENT)
		call_fail(call, ERROR_STATE,
			  "the EMCY producer is switched off");
	else
		call_finish_with(call, result);
}

static void send_emcy(struct call *call)
{
	const u32 *arg = call->arg;

	call->req.arg.emcy = (struct cia309_emcy){
		.emergency = { arg[0],
			       arg[1],
			       { arg[2], arg[3], arg[4], arg[5], arg[6] } },
	};
	call_submit(call, CIA309_IOC_EMCY, emcy_sent);
}

const struct service service_send_emcy = {
	.scope = SCOPE_NETWORK,
	.flags = SERVICE_WRITES,
	.start = send_emcy,
	.args = { { "code", 0, UINT16_MAX },
		  { "register", 0, UINT8_MAX },
		  { "m1", 0, UINT8_MAX },
		  { "m2", 0, UINT8_MAX },
		  { "m3", 0, UINT8_MAX },
		  { "m4", 0, UINT8_MAX },
		  { "m5", 0, UINT8_MAX } },
};
