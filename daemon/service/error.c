// SPDX-License-Identifier: GPL-2.0-or-later
#include "service/error.h"

const struct error_codes error_codes[] = {
	[ERROR_UNSUPPORTED] = { 100, 0xffff1003, "Request not supported" },
	[ERROR_SYNTAX] = { 101, 0xffff000e, "Syntax error" },
	[ERROR_RANGE] = { 101, 0xffff0015, "Syntax error" },
	[ERROR_STATE] = { 102, 0xffff0010, "Request not processed" },
	[ERROR_DENIED] = { 102, 0xffff001b, "This client may only read" },
	[ERROR_NO_DEFAULT_NETWORK] = { 104, 0xffff1002, "No default network" },
	[ERROR_NO_DEFAULT_NODE] = { 105, 0xffff1001, "No default node" },
	[ERROR_NO_NETWORK] = { 106, 0xffff1002, "No such network" },
	[ERROR_NO_NODE] = { 107, 0xffff1001, "Bad node-ID" },
	[ERROR_BUS_OFF] = { 301, 0xffff0010, "Bus off" },
	[ERROR_MEMORY] = { 600, 0xffff0007, "Out of memory" },
};
