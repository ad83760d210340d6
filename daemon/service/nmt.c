// SPDX-License-Identifier: GPL-2.0-or-later
/* NMT services (CiA 309-1, 4.3). */
#include "device/indices.h"
#include "plc/plc.h"
#include "service/services.h"

static u8 nmt_request_value(enum cia309_nmt_command specifier)
{
	if (specifier == CIA309_NMT_RESET_NODE)
		return 0x06;
	return specifier == CIA309_NMT_RESET_COMMUNICATION ?
		       0x07 :
		       co_state_after(specifier);
}

/* A slave has to ask the master (IEC 61375-3-3, 9.8.9). */
static void request_from_master(struct call *call,
				enum cia309_nmt_command specifier)
{
	u8 value = nmt_request_value(specifier);

	if (call->node == CALL_ALL)
		call->arg[ARG_SUBINDEX] = ALL_NODES_SUBINDEX;
	else
		call->arg[ARG_SUBINDEX] = call->node;
	call->arg[ARG_INDEX] = INDEX_NMT_REQUEST;
	buf_free(&call->data);
	buf_add_byte(&call->data, value);
	sdo_aim(call, sdo_prepare(call, call->data.data, call->data.len),
		call->client->gw->net[call->network].config->master_node);
	if (call->data.failed)
		call_finish(call);
	else
		call_submit(call, CIA309_IOC_SDO_DOWNLOAD, sdo_ended);
}

static void commanded(struct call *call, int result)
{
	if (call->service == &service_start_node)
		plc_node_started(call->client->gw->net[call->network].plc,
				 call->node);
	call_finish_with(call, result);
}

static void command(struct call *call, enum cia309_nmt_command specifier)
{
	if (gateway_is_slave(call->client->gw, call->network)) {
		request_from_master(call, specifier);
		return;
	}
	call->req.arg.nmt = (struct cia309_nmt){
		.hdr.flags = call->confirm ? CIA309_NMT_CONFIRM : 0,
		.command = specifier,
		.node = call->node,
	};
	call_submit(call, CIA309_IOC_NMT, commanded);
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

const struct service *nmt_service(unsigned int specifier)
{
	switch (specifier) {
	case CIA309_NMT_START:
		return &service_start_node;
	case CIA309_NMT_STOP:
		return &service_stop_node;
	case CIA309_NMT_PREOPERATIONAL:
		return &service_preop_node;
	case CIA309_NMT_RESET_NODE:
		return &service_reset_node;
	case CIA309_NMT_RESET_COMMUNICATION:
		return &service_reset_communication;
	default:
		return NULL;
	}
}

static void monitoring(struct call *call, int result)
{
	if (result == -EBUSY)
		call_fail(call, ERROR_STATE,
			  "the node's heartbeat is consumed");
	else
		call_finish_with(call, result);
}

static void monitor(struct call *call, u32 flags, u16 time_ms, u8 life_factor)
{
	if (flags & CIA309_MONITOR_GUARD &&
	    gateway_is_slave(call->client->gw, call->network)) {
		call_fail(call, ERROR_UNSUPPORTED, "only a master guards");
		return;
	}
	if (time_ms)
		client_want(call->client, CLASS_ERROR, call->network,
			    call->node);
	call->req.arg.monitor = (struct cia309_monitor){
		.hdr.flags = flags,
		.node = call->node,
		.time_ms = time_ms,
		.life_factor = life_factor,
	};
	call_submit(call, CIA309_IOC_MONITOR, monitoring);
}

static void enable_guarding(struct call *call)
{
	monitor(call, CIA309_MONITOR_GUARD, call->arg[0], call->arg[1]);
}

const struct service service_enable_guarding = {
	.scope = SCOPE_NODE,
	.flags = SERVICE_WRITES,
	.start = enable_guarding,
	.args = { { "ms", 1, UINT16_MAX }, { "factor", 1, UINT8_MAX } },
};

static void disable_guarding(struct call *call)
{
	monitor(call, CIA309_MONITOR_GUARD, 0, 0);
}

const struct service service_disable_guarding = {
	.scope = SCOPE_NODE,
	.flags = SERVICE_WRITES,
	.start = disable_guarding,
};

static void enable_heartbeat(struct call *call)
{
	monitor(call, call->confirm ? CIA309_MONITOR_CONFIRM : 0, call->arg[0],
		0);
}

const struct service service_enable_heartbeat = {
	.scope = SCOPE_NODE,
	.flags = SERVICE_WRITES,
	.start = enable_heartbeat,
	.args = { { "ms", 1, UINT16_MAX } },
};

static void disable_heartbeat(struct call *call)
{
	monitor(call, 0, 0, 0);
}

const struct service service_disable_heartbeat = {
	.scope = SCOPE_NODE,
	.flags = SERVICE_WRITES,
	.start = disable_heartbeat,
};
