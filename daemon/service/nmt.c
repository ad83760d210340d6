// SPDX-License-Identifier: GPL-2.0-or-later
/* NMT services (CiA 309-1, 4.3). */
#include "service/services.h"

static void command(struct call *call, enum cia309_nmt_command specifier)
{
	call->req.arg.nmt = (struct cia309_nmt){
		.command = specifier,
		.node = call->node,
	};
	call_submit(call, CIA309_IOC_NMT, call_finish_with);
}

#define NMT_SERVICE(name, specifier)                             \
	static void name(struct call *call)                      \
	{                                                        \
		command(call, specifier);                        \
	}                                                        \
	const struct service service_##name = {                  \
		.scope = SCOPE_NODE,                             \
		.flags = SERVICE_WRITES | SERVICE_ALL_NETWORKS | \
			 SERVICE_ALL_NODES,                      \
		.start = name,                                   \
	}

NMT_SERVICE(start_node, CIA309_NMT_START);
NMT_SERVICE(stop_node, CIA309_NMT_STOP);
NMT_SERVICE(preop_node, CIA309_NMT_PREOPERATIONAL);
NMT_SERVICE(reset_node, CIA309_NMT_RESET_NODE);
NMT_SERVICE(reset_communication, CIA309_NMT_RESET_COMMUNICATION);
