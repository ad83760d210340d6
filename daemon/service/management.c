// SPDX-License-Identifier: GPL-2.0-or-later
/* Gateway management services (CiA 309-1, 4.6). */
#include "service/services.h"

static void set_network(struct call *call)
{
	if (gateway_has_network(call->client->gw, call->arg[0]))
		call->client->network = call->arg[0];
	else
		call_set_error(call, ERROR_NO_NETWORK, "%u", call->arg[0]);
	call_finish(call);
}

const struct service service_set_network = {
	.scope = SCOPE_GATEWAY,
	.start = set_network,
	.args = { { "network", 0, UINT8_MAX } },
};

static void set_node(struct call *call)
{
	if (call->arg[0] >= 1 && call->arg[0] <= CIA309_MAX_NODE)
		call->client->node = call->arg[0];
	else
		call_set_error(call, ERROR_NO_NODE, "%u", call->arg[0]);
	call_finish(call);
}

const struct service service_set_node = {
	.scope = SCOPE_GATEWAY,
	.start = set_node,
	.args = { { "node", 0, UINT8_MAX } },
};

const struct service service_describe = {
	.scope = SCOPE_GATEWAY,
	.start = call_finish,
};

static void get_status(struct call *call)
{
	struct cia309_status status;
	int err = gateway_status(call->client->gw, call->network, &status);

	buf_add(&call->data, &status, sizeof(status));
	call_finish_with(call, err);
}

const struct service service_status = {
	.scope = SCOPE_NETWORK,
	.start = get_status,
};
