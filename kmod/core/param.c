// SPDX-License-Identifier: GPL-2.0-or-later
/* The settings of a network. */
#include "bus.h"

static const struct param {
	u32 min, max, initial;
} params[CO_PARAMS] = {
	[CIA309_PARAM_SDO_TIMEOUT_MS] = { 1, CIA309_SDO_MAX_TIMEOUT_MS, 500 },
	[CIA309_PARAM_RESTART_MS] = { 0, 600000, 1000 },
};

void co_param_init(struct co_bus *bus)
{
	unsigned int id;

	for (id = 0; id < CO_PARAMS; id++)
		bus->params[id] = params[id].initial;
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
	const struct cia309_param *param = req->arg;
	u32 id = array_index_nospec(param->id, CO_PARAMS);

	if (!param_exists(param->id))
		return -ENOENT;
	if (param->value < params[id].min || param->value > params[id].max)
		return -ERANGE;
	bus->params[id] = param->value;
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
