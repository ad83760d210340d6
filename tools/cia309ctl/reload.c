// SPDX-License-Identifier: GPL-2.0-or-later
#include "ctl.h"

static void print_changes(struct json_object *result)
{
	struct json_object *change,
		*changes = json_object_object_get(result, "changes");

	json_for_each(change, changes)
		puts(json_object_get_string(change));
	if (!json_object_array_length(changes))
		puts("Nothing has changed.");
}

/* The verdict comes first in the reply, and last for people. Returns 0 if it has no reasons. */
static int print_reasons(const struct remote_call *reply)
{
	struct buf lines = { 0 };
	int len = remote_reasons(reply, &lines);
	const char *at, *end;

	for (at = buf_text(&lines); (end = strchr(at, '\n')); at = end + 1)
		log_error("%.*s", (int)(end - at), at);
	buf_free(&lines);
	return reply->text[len] ?
		       ctl_fail(CTL_FAILED, "%.*s", len, reply->text) :
		       0;
}

int ctl_reload(struct ctl *ctl, int count, char **args)
{
	const struct remote_value *value;
	struct json_object *result, *changes;
	const struct remote_call *reply;
	struct remote *remote;

	if (ctl->interface)
		return ctl_fail(CTL_NO_GATEWAY,
				"reload needs the daemon: leave out --can");
	remote = ctl_connect(ctl);

	if (ctl->helper)
		return ctl_fail(
			CTL_NO_GATEWAY,
			"no daemon is running, or it has another socket: give --gateway ADDRESS");
	reply = ctl_wait(ctl,
			 remote_ask(remote, 0, REMOTE_NO_NODE, "_reload%s%s",
				    ctl->dry_run ? " dry_run" : "",
				    ctl->force ? " force" : ""));
	if (reply->outcome == REMOTE_ERROR && !ctl->json &&
	    print_reasons(reply))
		return CTL_FAILED;

	result = json_object_new_object();
	changes = json_add_array(result, "changes");
	buf_for_each(value, &reply->values)
		if (*reply->text == '"')
			json_object_array_add(changes, json_object_new_string(
							       value->text));
	return ctl_print(ctl, ctl_check(ctl, reply), result, print_changes);
}
