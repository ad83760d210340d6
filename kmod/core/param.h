/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_PARAM_H
#define CO_PARAM_H

#include "request.h"

#define CO_PARAMS (CIA309_PARAM_INTERLOCK + 1)

/**
 * struct co_param - one setting
 * @min: its range
 * @max: likewise
 * @initial: its value in a new network
 * @unit_ns: if it is a time
 * @or_zero: it may be 0, though that is below @min
 * @prepare: optional: may refuse a new value
 * @changed: optional: it has a new value
 */
struct co_param {
	u32 min, max, initial;
	u32 unit_ns;
	bool or_zero;
	int (*prepare)(struct co_bus *bus, u32 value);
	void (*changed)(struct co_bus *bus);
};

extern const struct co_param co_params[CO_PARAMS];
extern const struct co_request_type co_get_param_request;
extern const struct co_request_type co_set_param_request;

void co_param_init(struct co_bus *bus);
u64 co_param_ns(const struct co_bus *bus, enum cia309_param_id id);

static inline bool co_param_allows(const struct co_param *param, u64 value)
{
	return (value >= param->min && value <= param->max) ||
	       (!value && param->or_zero);
}

#endif
