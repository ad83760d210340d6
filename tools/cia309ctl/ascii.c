// SPDX-License-Identifier: GPL-2.0-or-later
/* Any command of the ASCII protocol, for what has no command of its own here. */
#include "base/words.h"
#include "ctl.h"

static void print_reply(struct json_object *result)
{
	puts(json_field(result, "reply"));
}

int ctl_ascii(struct ctl *ctl, int count, char **args)
{
	const struct remote_call *reply;
	struct json_object *result;
	struct buf line = { 0 };
	int i;

	/* Its reply alone has several lines. */
	if (word_matches(args[0], "help"))
		return ctl_fail(CTL_USAGE,
				"the manual's ascii.md lists the commands");
	for (i = 0; i < count; i++)
		buf_printf(&line, i ? " %s" : "%s", args[i]);
	if (line.failed || strpbrk(buf_text(&line), "\r\n")) {
		buf_free(&line);
		return ctl_fail(CTL_USAGE, "give one command, on one line");
	}
	reply = ctl_ask_network(ctl, "%s", buf_text(&line));
	buf_free(&line);
	result = json_object_new_object();
	json_add_string(result, "reply", reply->text);
	return ctl_print(ctl, ctl_check(ctl, reply), result, print_reply);
}
