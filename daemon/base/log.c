// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"

#define LINE_COST_NS (50 * NSEC_PER_MSEC)
#define BURST_LINES 1000

static __printf(2, 0) void log_line(const char *level, const char *format,
				    va_list args)
{
	struct buf message = { 0 }, line = { 0 };

	buf_vprintf(&message, format, args);
	buf_printf(&line, "%s: %s", program_invocation_short_name, level);
	buf_add_printable(&line, message.data, message.len);
	buf_add_byte(&line, '\n');
	fputs(buf_text(&line), stderr);
	buf_free(&message);
	buf_free(&line);
}

static bool may_log(void)
{
	static unsigned int suppressed;
	static u64 paid_until;
	u64 now = now_ns();

	if (paid_until > now + BURST_LINES * LINE_COST_NS) {
		suppressed++;
		return false;
	}
	paid_until = (paid_until > now ? paid_until : now) + LINE_COST_NS;
	if (suppressed)
		fprintf(stderr, "%s: warning: %u lines were left out\n",
			program_invocation_short_name, suppressed);
	suppressed = 0;
	return true;
}

void log_info(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (may_log())
		log_line("", format, args);
	va_end(args);
}

void log_warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (may_log())
		log_line("warning: ", format, args);
	va_end(args);
}

int log_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line("error: ", format, args);
	va_end(args);
	return -1;
}

void *must_alloc(size_t size)
{
	void *memory = calloc(1, size);

	if (!memory) {
		fputs("out of memory\n", stderr);
		exit(EXIT_FAILURE);
	}
	return memory;
}

char *must_copy(const char *text)
{
	return memcpy(must_alloc(strlen(text) + 1), text, strlen(text));
}
