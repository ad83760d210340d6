/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_PARAM_H
#define CO_PARAM_H

#include "request.h"

#define CO_PARAMS (CIA309_PARAM_RESTART_MS + 1)

extern const struct co_request_type co_get_param_request;
extern const struct co_request_type co_set_param_request;

void co_param_init(struct co_bus *bus);

#endif
