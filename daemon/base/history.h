/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The last lines of the log, for clients that cannot read the journal. */
#ifndef BASE_HISTORY_H
#define BASE_HISTORY_H

#include "core/port.h"

#define HISTORY_LINES 500

/* @sequence rises, also from one daemon to the next while the clock does. @priority is syslog's. */
struct history_line {
	u64 sequence, time_ms;
	int priority;
	char text[];
};

/* A long one is cut. */
void log_history_add(int priority, const char *text, size_t len);
/* From the oldest, at 0. NULL for a place that has none yet. */
const struct history_line *log_history_at(unsigned int place);

#endif
