/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * One line on standard error, whatever the arguments contain. Clients and devices
 * can cause news and warnings at will, so those are limited in rate.
 */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include "core/port.h"

__printf(1, 2) void log_info(const char *format, ...);
__printf(1, 2) void log_warning(const char *format, ...);
/* Returns -1, for a caller that fails with it. */
__printf(1, 2) int log_error(const char *format, ...);

/* What clients do has a limit of its own, so that it cannot drown the rest. Ask first. */
bool may_log_audit(void);
__printf(1, 2) void log_audit(const char *format, ...);

#endif
