// SPDX-License-Identifier: GPL-2.0-or-later
/* The objects of the manager (IEC 61375-3-3, 9.8 and 12.4). */
#include "base/offload.h"
#include "manager/slave.h"

#define STARTUP_KNOWN                                        \
	(STARTUP_MASTER | STARTUP_START_ALL | STARTUP_WAIT | \
	 STARTUP_START_NONE | STARTUP_RESET_ALL | STARTUP_STOP_ALL)
#define ASSIGNED_RESERVED BIT(1)
#define NMT_SPARES_US 0x80

static int try_dcf(void *bytes)
{
	struct eds eds;

	if (eds_parse(&eds, "1F20h", bytes))
		return -EINVAL;
	eds_free(&eds);
	return 0;
}

static u32 set_dcf(struct od_access *access)
{
	int err = access->bytes->len ?
			  offload(access->call->fiber,
				  (struct offload){ try_dcf,
						    .data = access->bytes }) :
			  0;

	return err == -EINVAL ? SDO_ABORT_VALUE :
	       err	      ? SDO_ABORT_MEMORY :
				od_set(access);
}

static u32 get_concise(struct od_access *access)
{
	if (od_get(access))
		buf_add_le(access->bytes, 0, sizeof(u32));
	return 0;
}

static u32 set_concise(struct od_access *access)
{
	fiber_pace(access->call->fiber, true, NULL);
	return concise_is_valid(access->bytes) ? od_set(access) :
						 SDO_ABORT_VALUE;
}

static bool is_for(const struct od_access *access, unsigned int node)
{
	return access->subindex == node ||
	       access->subindex == ALL_NODES_SUBINDEX;
}

static u32 configure(struct od_access *access)
{
	unsigned int node, count = 0;

	if (access->number != SIGNATURE_CONF)
		return SDO_ABORT_NOT_STORED;
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		count += is_for(access, node) &&
			 manager_reconfigure(access->net, node);
	return count ? 0 : SDO_ABORT_STATE;
}

static bool starts_itself(u32 startup)
{
	return !(startup & STARTUP_WAIT) &&
	       startup & (STARTUP_MASTER | STARTUP_START_NONE);
}

/* The role and the start are the engine's settings. */
static u32 get_startup(struct od_access *access)
{
	bool starts = gateway_param(access->net, CIA309_PARAM_AUTO_START);
	u32 *startup = &access->number;

	od_get(access);
	*startup &= ~STARTUP_MASTER;
	if (!gateway_is_slave(access->net))
		*startup |= STARTUP_MASTER;
	if (starts != starts_itself(*startup))
		*startup = starts ? *startup & ~STARTUP_WAIT :
				    *startup | STARTUP_WAIT;
	if (starts != starts_itself(*startup))
		*startup |= STARTUP_START_NONE;
	return 0;
}

static u32 set_planned(struct od_access *access)
{
	u32 code = od_set(access);

	manager_replan(access->net, 0);
	return code;
}

static u32 set_startup(struct od_access *access)
{
	if (access->number & ~STARTUP_KNOWN)
		return SDO_ABORT_VALUE;
	gateway_set_param(access->net, CIA309_PARAM_SLAVE,
			  !(access->number & STARTUP_MASTER));
	gateway_set_param(access->net, CIA309_PARAM_AUTO_START,
			  starts_itself(access->number));
	return set_planned(access);
}

static u32 set_assignment(struct od_access *access)
{
	return access->number & ASSIGNED_RESERVED ? SDO_ABORT_VALUE :
						    set_planned(access);
}

/* Guarding that starts anew counts its misses anew, however long the node has been gone. */
static bool was_heard_lately(const struct cia309_node *info)
{
	if (info->health != CIA309_HEALTH_MISSED)
		return info->health == CIA309_HEALTH_ALIVE;
	return now_ns() - info->heard_ns <=
	       (info->life_factor + 1ULL) * info->time_ms * NSEC_PER_MSEC;
}

static u32 get_state(struct od_access *access)
{
	struct cia309_node info = gateway_node(access->net, access->subindex);

	if (info.health == CIA309_HEALTH_LOST ||
	    manager_report(access->net, info.node, NULL).status == 'B')
		access->number = NMT_STATE_MISSING;
	else if (was_heard_lately(&info) ||
		 info.node == gateway_node_id(access->net))
		access->number = info.state;
	return 0;
}

static const struct service *service_for(u8 request)
{
	static const struct service *const services[] = {
		&service_stop_node,
		&service_start_node,
		&service_reset_node,
		&service_reset_communication,
	};

	if (request == CIA309_STATE_PREOPERATIONAL ||
	    request == (NMT_SPARES_US | 0x0f))
		return &service_preop_node;
	request = (request & ~NMT_SPARES_US) - CIA309_STATE_STOPPED;
	return request < ARRAY_SIZE(services) ? services[request] : NULL;
}

static u32 request_for_others(struct od_access *access,
			      const struct service *service)
{
	u32 node, channel = access->call->arg[ARG_CHANNEL];
	u8 requester = channel ? objects_get(&access->net->objects,
					     INDEX_SDO_SERVER + channel - 1,
					     SUB_NODE, 0) :
				 0;

	if (channel && !requester)
		return SDO_ABORT_VALUE;
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (is_for(access, node) && node != requester &&
		    node != gateway_node_id(access->net) &&
		    !od_run(access, service, node, 0))
			return SDO_ABORT_STATE;
	return 0;
}

static u32 request_nmt(struct od_access *access)
{
	const struct service *service = service_for(access->number);
	u8 node = access->subindex & CIA309_MAX_NODE;

	if (!service)
		return SDO_ABORT_VALUE;
	if (gateway_is_slave(access->net))
		return SDO_ABORT_STATE;
	if (access->number & NMT_SPARES_US)
		return request_for_others(access, service);
	if (!od_run(access, service, node, 0) ||
	    (!node &&
	     !od_run(access, service, gateway_node_id(access->net), 0)))
		return SDO_ABORT_STATE;
	return 0;
}

static u32 get_guarding(struct od_access *access)
{
	access->number =
		!!gateway_node(access->net, access->subindex).life_factor;
	return 0;
}

static bool set_guarding(struct od_access *access, u8 node)
{
	u32 times = objects_get(&access->net->objects, INDEX_ASSIGNMENT, node,
				0);
	struct call inner;
	bool done;

	if (!access->number)
		return od_run(access, &service_disable_guarding, node, 0);
	call_nest(access->call, &inner, &service_enable_guarding);
	inner.node = node;
	inner.arg[0] = assigned_guard_ms(times);
	inner.arg[1] = assigned_life_factor(times);
	done = call_resolve(&inner) && call_try(access->call, &inner);
	if (!done && access->subindex == node)
		call_describe_error(&inner, &access->call->detail);
	call_destroy(&inner);
	return done;
}

/* Of all nodes, those that cannot be guarded are left out. */
static u32 request_guarding(struct od_access *access)
{
	unsigned int node, count = 0;

	if (access->number > 1)
		return SDO_ABORT_VALUE;
	if (gateway_is_slave(access->net))
		return SDO_ABORT_STATE;
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		count += is_for(access, node) &&
			 node != gateway_node_id(access->net) &&
			 set_guarding(access, node);
	return count ? 0 : SDO_ABORT_STATE;
}

#define BY_NODE(index, type, name) index, 1, CIA309_MAX_NODE, type, name ":Node"
#define ALL_NODES(index, type) index, ALL_NODES_SUBINDEX, 0, type, "All nodes"
#define PLAIN .get = od_get, .set = od_set

/* clang-format off */
const struct od_row manager_objects[] = {
	{ BY_NODE(0x1f20, "d", "Store DCF"), od_get, .set = set_dcf },
	{ BY_NODE(0x1f22, "d", "Concise DCF"), get_concise, .set = set_concise },
	{ BY_NODE(0x1f25, "u32", "Configuration request"), .set = configure },
	{ ALL_NODES(0x1f25, "u32"), .set = configure },
	{ BY_NODE(0x1f26, "u32", "Expected configuration date"), PLAIN },
	{ BY_NODE(0x1f27, "u32", "Expected configuration time"), PLAIN },
	{ BY_NODE(0x1f55, "u32", "Expected software identification"), PLAIN },
	{ BY_NODE(0x1f58, "d", "Program data"), PLAIN },
	{ 0x1f80, 0, 0, "u32", "NMT startup", get_startup, set_startup,
	  .initial = STARTUP_MASTER },
	{ BY_NODE(0x1f81, "u32", "NMT slave assignment"), od_get, .set = set_assignment },
	{ BY_NODE(0x1f82, "u8", "Request NMT"), get_state, .set = request_nmt },
	{ ALL_NODES(0x1f82, "u8"), .set = request_nmt },
	{ BY_NODE(0x1f83, "u8", "Request node guarding"), get_guarding,
	  .set = request_guarding },
	{ ALL_NODES(0x1f83, "u8"), .set = request_guarding },
	{ BY_NODE(0x1f84, "u32", "Device type identification"), PLAIN },
	{ BY_NODE(0x1f85, "u32", "Vendor identification"), PLAIN },
	{ BY_NODE(0x1f86, "u32", "Product code"), PLAIN },
	{ BY_NODE(0x1f87, "u32", "Revision number"), PLAIN },
	{ BY_NODE(0x1f88, "u32", "Serial number"), PLAIN },
	{ 0x1f89, 0, 0, "u32", "Boot time", PLAIN },
	{ BY_NODE(0x1f8a, "u8", "Restore configuration"), PLAIN, .initial = 1 },
	{ 0x1f91, 1, 0, "u16",
	  "Self-starting nodes timing parameters:NMT master detection timeout",
	  PLAIN, .initial = 100 },
	{ 0x1f91, 2, 0, "u16", "NMT master request delay time", PLAIN, .initial = 500 },
	{ 0x1f91, 3, 0, "u16", "Node time slot", PLAIN, .initial = 15 },
	{ 0 }
};
/* clang-format on */
