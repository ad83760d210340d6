// SPDX-License-Identifier: GPL-2.0-or-later
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "base/history.h"
#include "base/pace.h"
#include "base/log.h"
#include "base/text.h"

#define LINE_COST_NS (50 * NSEC_PER_MSEC)
#define BURST_LINES 1000

#define MAX_BACKLOG (4 << 20)
#define RETRY_NS (50 * NSEC_PER_MSEC)

static struct log_limit news;
static __thread struct buf *captured;

static struct {
	struct loop *loop;
	struct co_timer retry;
	struct buf lines;
	unsigned int dropped;
} backlog;

/* Standard error may be shared, and so must stay blocking. A pipe that is ready takes PIPE_BUF. */
static void write_backlog(int patience_ms)
{
	struct pollfd out = { STDERR_FILENO, .events = POLLOUT };
	u64 end = now_ns() + patience_ms * NSEC_PER_MSEC;
	struct buf *lines = &backlog.lines;

	while (lines->len &&
	       poll(&out, 1, now_ns() < end ? patience_ms : 0) > 0) {
		ssize_t len = write(out.fd, lines->data,
				    min_t(size_t, lines->len, PIPE_BUF));

		if (len < 0 && (errno == EAGAIN || errno == EINTR))
			break;
		buf_consume(lines, len < 0 ? lines->len : (size_t)len);
	}
	if (!lines->len)
		buf_free(lines);
	else if (!backlog.retry.pending)
		loop_start_timer(backlog.loop, &backlog.retry, RETRY_NS);
}

static void retry(struct co_timer *timer)
{
	unsigned int dropped = backlog.dropped;

	write_backlog(0);
	if (!dropped || backlog.lines.len)
		return;
	backlog.dropped = 0;
	log_audit("%u lines were dropped, for nobody read the log", dropped);
}

static void put_line(const struct buf *line)
{
	int saved = errno;

	if (!backlog.loop) {
		fputs(buf_text(line), stderr);
	} else if (backlog.dropped || backlog.lines.len > MAX_BACKLOG) {
		backlog.dropped++;
	} else {
		buf_add(&backlog.lines, line->data, line->len);
		write_backlog(0);
	}
	errno = saved;
}

void log_start(struct loop *loop)
{
	backlog.loop = loop;
	backlog.retry.expired = retry;
}

void log_stop(int patience_ms)
{
	write_backlog(patience_ms);
	co_timer_stop(&backlog.loop->timers, &backlog.retry);
	buf_free(&backlog.lines);
	backlog.loop = NULL;
}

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

	if (captured) {
		buf_add_byte(captured, priority);
		buf_vprintf(captured, format, args);
		buf_add_byte(captured, '\0');
		return;
	}
	buf_vprintf(&message, format, args);
	if (backlog.loop)
		log_history_add(priority, buf_text(&message), message.len);
	if (goes_to_journal())
		buf_printf(&line, "<%d>", priority);
	else
		buf_printf(&line, "%s: %s", program_invocation_short_name,
			   priority == LOG_ERR	   ? "error: " :
			   priority == LOG_WARNING ? "warning: " :
						     "");
	buf_add_printable(&line, message.data, message.len);
	buf_add_byte(&line, '\n');
	put_line(&line);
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

static bool may_log(struct log_limit *limit, const char *who, const char *what)
{
	u64 now = now_ns();

	if (limit->paid_until > now + BURST_LINES * LINE_COST_NS) {
		limit->left_out++;
		return false;
	}
	limit->paid_until = (limit->paid_until > now ? limit->paid_until :
						       now) +
			    LINE_COST_NS;
	if (limit->left_out)
		log_audit("%s%s%u %s were left out", who, *who ? ": " : "",
			  limit->left_out, what);
	limit->left_out = 0;
	return true;
}

bool may_log_audit(struct log_limit *limit, const char *who)
{
	return may_log(limit, who, "writes and refusals");
}

void log_info(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (captured || may_log(&news, "", "lines"))
		log_line(LOG_INFO, format, args);
	va_end(args);
}

void log_warning(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	if (captured || may_log(&news, "", "lines"))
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

void log_capture(struct buf *lines)
{
	captured = lines;
}

void log_replay(const struct buf *lines, struct buf *errors)
{
	const char *at;

	for (at = lines->data; !lines->failed && at && *at;
	     at += strlen(at) + 1) {
		if (*at == LOG_ERR && errors)
			buf_printf(errors, "%s\n", at + 1);
		else if (*at == LOG_ERR)
			log_error("%s", at + 1);
		else
			(*at == LOG_WARNING ? log_warning : log_info)("%s",
								      at + 1);
		give_way();
	}
}
