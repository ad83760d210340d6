// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "base/history.h"
#include "base/loop.h"

#define LONGEST_LINE 500

static struct history_line *lines[HISTORY_LINES];
static unsigned int oldest;
static u64 sequence;

void log_history_add(int priority, const char *text, size_t len)
{
	u64 time_us = wall_clock_ns() / NSEC_PER_USEC;
	struct history_line *line;

	len = min_t(size_t, len, LONGEST_LINE);
	line = calloc(1, sizeof(*line) + len + 1);
	if (!line)
		return;
	sequence = max_t(u64, sequence + 1, time_us);
	line->sequence = sequence;
	line->time_ms = time_us / 1000;
	line->priority = priority;
	memcpy(line->text, text, len);
	free(lines[oldest]);
	lines[oldest] = line;
	oldest = (oldest + 1) % HISTORY_LINES;
}

const struct history_line *log_history_at(unsigned int place)
{
	return lines[(oldest + place) % HISTORY_LINES];
}
