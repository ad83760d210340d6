/* SPDX-License-Identifier: GPL-2.0-or-later */
/* cia309ctl, run for a request. It waits, so this is for threads. */
#ifndef WEB_TOOL_H
#define WEB_TOOL_H

#include "web/request.h"

/* What the tool calls its input. */
#define TOOL_INPUT "/dev/stdin"
#define TOOL_ARGS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* @input may be NULL. @said has the lines of its log, without its name. */
struct tool {
	const struct buf *input;
	struct buf out, said;
	int status;
};

/*
 * @args end with NULL. The gateway, the request's network and its user are added. Returns
 * false if it has not run to its end; then the request is refused.
 */
bool tool_try(struct request *req, struct tool *tool, const char *const *args);
/* Returns whether it has succeeded, and else refuses the request for its reason. */
bool tool_check(struct request *req, const struct tool *tool);
void tool_free(struct tool *tool);
/* Those three. */
bool tool_run(struct request *req, const struct buf *input, struct buf *out,
	      const char *const *args);

#endif
