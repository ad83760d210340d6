// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "base/log.h"
#include "base/loop.h"
#include "base/text.h"

#define LINE_COST_NS (50 * NSEC_PER_MSEC)
#define BURST_LINES 1000

struct limiter {
	const char *what;
	unsigned int suppressed;
	u64 paid_until;
};

static struct limiter news = { .what = "lines" },
		      audits = { .what = "writes and refusals" };

/* The journal has a place of its own for the name and the priority. */
static bool goes_to_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	unsigned long long device, inode;
	struct stat file;

	return stream && sscanf(stream, "%llu:%llu", &device, &inode) == 2 &&
	       !fstat(STDERR_FILENO, &file) && file.st_dev == device &&
	       file.st_ino == inode;
}

static __printf(2, 0) void log_line(int priority, const char *format,
				    va_list args)
{
	struct buf message = { 0 }, line = { 0 };

	buf_vprintf(&message, format, args);
	if (goes_to_journal())
		buf_printf(&line, "<%d>", priority);
	else
		buf_printf(&line, "%s: %s", program_invocation_short_name,
			   priority == LOG_ERR	   ? "error: " :
			   priority == LOG_WARNING ? "warning: " :
						     "");
	buf_add_printable(&line, message.data, message.len);
	buf_add_byte(&line, '\n');
	fputs(buf_text(&line), stderr);
	buf_free(&message);
	buf_free(&line);
}

void log_audit(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line(LOG_NOTICE, format, args);
	va_end(args);
}

static bool may_log(struct limiter *limiter)
{
	u64 now = now_ns();

	if (limiter->paid_until > now + BURST_LINES * LINE_COST_NS) {
		limiter->suppressed++;
		return false;
	}
	limiter->paid_until = (limiter->paid_until > now ? limiter->paid_until :
							   now) +
			      LINE_COST_NS;
	if (limiter->suppressed)
		log_audit("%u %s were left out", limiter->suppressed,
			  limiter->what);
	limiter->suppressed = 0;
	return true;
}

bool may_log_audit(void)
{
	return may_log(&audits);
}

void log_info(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (may_log(&news))
		log_line(LOG_INFO, format, args);
	va_end(args);
}

void log_warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (may_log(&news))
		log_line(LOG_WARNING, format, args);
	va_end(args);
}

int log_error(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_line(LOG_ERR, format, args);
	va_end(args);
	return -1;
}
