// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings of a network. */
#include "bus.h"

#define US NSEC_PER_USEC
#define MS NSEC_PER_MSEC
#define ANY 0xffffffff

/* clang-format off */
const struct co_param co_params[CO_PARAMS] = {
	[CIA309_PARAM_SDO_TIMEOUT_MS] = { .min = 1, .max = CIA309_SDO_MAX_TIMEOUT_MS,
		.initial = 500, .unit_ns = MS },
	[CIA309_PARAM_RESTART_MS] = { .max = CO_MAX_WAIT_MS, .initial = 1000,
		.unit_ns = MS },
	[CIA309_PARAM_NODE_ID] = { .max = CIA309_MAX_NODE,
		.changed = co_local_id_changed },
	[CIA309_PARAM_SLAVE] = { .max = 1 },
	[CIA309_PARAM_AUTO_START] = { .max = 1 },
	[CIA309_PARAM_ERROR_BEHAVIOUR] = { .max = CO_ON_ERROR_STOPPED,
		.initial = CO_ON_ERROR_NO_CHANGE },
	[CIA309_PARAM_NMT_INHIBIT_100US] = { .max = 0xffff, .unit_ns = 100 * US },
	[CIA309_PARAM_HEARTBEAT_MS] = { .max = 0xffff, .unit_ns = MS,
		.changed = co_local_heartbeat_changed },
	[CIA309_PARAM_GUARD_MS] = { .max = 0xffff, .unit_ns = MS,
		.changed = co_local_life_changed },
	[CIA309_PARAM_LIFE_FACTOR] = { .max = 0xff,
		.changed = co_local_life_changed },
	[CIA309_PARAM_SYNC_COB] = { .max = ANY,
		.initial = CO_ID_SYNC | CIA309_COB_PRODUCE,
		.prepare = co_sync_prepare_cob, .changed = co_sync_changed },
	[CIA309_PARAM_SYNC_PERIOD_US] = { .min = 250, .max = ANY, .or_zero = true,
		.unit_ns = US, .changed = co_sync_changed },
	[CIA309_PARAM_SYNC_WINDOW_US] = { .max = ANY, .unit_ns = US },
	[CIA309_PARAM_SYNC_OVERFLOW] = { .min = 2, .max = CIA309_PDO_SYNC_MAX,
		.or_zero = true, .changed = co_sync_changed },
	[CIA309_PARAM_TIME_COB] = { .max = ANY,
		.initial = CO_ID_TIME | CIA309_COB_PRODUCE,
		.prepare = co_stamp_prepare_cob, .changed = co_stamp_changed },
	[CIA309_PARAM_TIME_PERIOD_MS] = { .max = ANY, .unit_ns = MS,
		.changed = co_stamp_changed },
	[CIA309_PARAM_EMCY_COB] = { .max = ANY, .prepare = co_emcy_prepare_cob },
	[CIA309_PARAM_EMCY_INHIBIT_100US] = { .max = 0xffff, .unit_ns = 100 * US },
	[CIA309_PARAM_WATCHDOG_MS] = { .min = 10, .max = CO_MAX_WAIT_MS,
		.or_zero = true, .unit_ns = MS, .changed = co_watchdog_feed },
	[CIA309_PARAM_SAFE_ACTION] = { .min = CIA309_ACTION_STOP,
		.max = CIA309_ACTION_ZERO, .initial = CIA309_ACTION_STOP },
	[CIA309_PARAM_SCAN_US] = { .min = 100, .max = 1000000, .initial = 1000,
		.unit_ns = US, .changed = co_tpdo_scan_changed },
	[CIA309_PARAM_INTERLOCK] = { .max = 1 },
};
/* clang-format on */

void co_param_init(struct co_bus *bus)
{
	unsigned int id;

	for (id = 0; id < CO_PARAMS; id++)
		bus->params[id] = co_params[id].initial;
}

u64 co_param_ns(const struct co_bus *bus, enum cia309_param_id id)
{
	return (u64)bus->params[id] * co_params[id].unit_ns;
}

static bool param_exists(u32 id)
{
	return id >= 1 && id < CO_PARAMS;
}

static int param_check(const void *arg)
{
	const struct cia309_param *param = arg;

	return co_is_zero(param->reserved) ? 0 : -EINVAL;
}

static int param_get(struct co_bus *bus, struct co_request *req)
{
	struct cia309_param *param = req->arg;

	if (!param_exists(param->id))
		return -ENOENT;
	param->value = bus->params[array_index_nospec(param->id, CO_PARAMS)];
	return 0;
}

static int param_set(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_param *arg = req->arg;
	u32 id = array_index_nospec(arg->id, CO_PARAMS);
	const struct co_param *param;
	int err;

	if (!param_exists(arg->id))
		return -ENOENT;
	param = &co_params[id];
	if (!co_param_allows(param, arg->value))
		return -ERANGE;
	if (arg->value == bus->params[id])
		return 0;
	err = param->prepare ? param->prepare(bus, arg->value) : 0;
	if (err)
		return err;

	bus->params[id] = arg->value;
	if (param->changed)
		param->changed(bus);
	return 0;
}

const struct co_request_type co_get_param_request = {
	.op = CIA309_IOC_GET_PARAM,
	.effect = CO_OBSERVES,
	.check = param_check,
	.start = param_get,
};

const struct co_request_type co_set_param_request = {
	.op = CIA309_IOC_SET_PARAM,
	.effect = CO_CHANGES,
	.check = param_check,
	.start = param_set,
};
