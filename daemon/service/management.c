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

static void subscribe(struct call *call)
{
	client_subscribe(call->client, call->arg[0]);
	call_finish(call);
}

const struct service service_subscribe = {
	.scope = SCOPE_GATEWAY,
	.start = subscribe,
};

static void forward_boot_ups(struct call *call)
{
	u32 others = call->client->subscribed & ~BIT(CLASS_BOOT_UP);

	client_subscribe(call->client,
			 others | (call->arg[0] ? BIT(CLASS_BOOT_UP) : 0));
	call_finish(call);
}

const struct service service_forward_boot_ups = {
	.scope = SCOPE_GATEWAY,
	.start = forward_boot_ups,
};
