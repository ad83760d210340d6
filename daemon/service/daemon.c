// SPDX-License-Identifier: GPL-2.0-or-later
/* What the daemon tells of itself: its file, its clients and its log. */
#include <limits.h>
#include <syslog.h>
#include <unistd.h>

#include "base/history.h"
#include "base/pace.h"
#include "canopen/value.h"
#include "service/service.h"

SERVICE(set_user, SCOPE_GATEWAY, 0)
{
	const char *name = buf_text(&call->data);

	/* In the log, a colon ends who it was. */
	if (call->data.len > MAX_USER_NAME || strchr(name, ':'))
		call_set_error(call, ERROR_SYNTAX,
			       "a name has up to %u bytes, and no colon",
			       MAX_USER_NAME);
	else
		strcpy(call->client->user, name);
	call_finish(call);
}

SERVICE(find_config, SCOPE_GATEWAY, 0)
{
	const struct config *config = call->client->gw->plan->config;
	const char *path = config->path;
	char folder[PATH_MAX] = "", host[HOST_NAME_MAX + 1] = "";
	struct buf whole = { 0 };

	if (!path || (*path != '/' && !getcwd(folder, sizeof(folder)))) {
		call_fail(
			call, ERROR_STATE,
			"the daemon has no configuration file: start it with --config FILE");
		return;
	}
	gethostname(host, sizeof(host) - 1);
	buf_printf(&whole, "%s%s%s", folder, *folder ? "/" : "", path);
	buf_add_text(&call->data, "path ");
	buf_add_quoted(&call->data, buf_text(&whole), whole.len);
	buf_add_pair(&call->data, "host", host);
	buf_printf(&call->data, " digest %u", config_digest(config));
	buf_free(&whole);
	call_finish(call);
}

SERVICE(list_clients, SCOPE_GATEWAY, 0)
{
	const struct gateway *gw = call->client->gw;

	if (gw->server)
		gw->list_clients(gw->server, &call->data);
	call_finish(call);
}

static const char *level_of(int priority)
{
	return priority == LOG_ERR     ? "error" :
	       priority == LOG_WARNING ? "warning" :
	       priority == LOG_NOTICE  ? "audit" :
					 "info";
}

/* NULL if there is none after that. */
static const struct history_line *line_after(u64 sequence)
{
	const struct history_line *line, *found = NULL;
	unsigned int place = HISTORY_LINES;

	while (place-- && (line = log_history_at(place)) &&
	       line->sequence > sequence)
		found = line;
	return found;
}

FIBER_SERVICE(read_log, SCOPE_GATEWAY, 0)
{
	u64 sequence = (u64)call->arg[1] << 32 | call->arg[0];
	const struct history_line *line;
	struct buf *out = &call->data;
	unsigned int count;

	fiber_pace(call->fiber, true, NULL);
	for (count = 0; count < HISTORY_LINES && (line = line_after(sequence));
	     count++, give_way()) {
		sequence = line->sequence;
		buf_printf(out, "%ssequence %llu time_ms %llu level \"%s\"",
			   out->len ? " " : "", sequence, line->time_ms,
			   level_of(line->priority));
		buf_add_pair(out, "text", line->text);
	}
}
