// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "ctl.h"
#include "propose/propose.h"

/* The cursor goes back to the start, so a warning writes over it. */
static void show_progress(const char *what, unsigned int count)
{
	fputs("\033[K", stderr);
	if (what)
		fprintf(stderr, "%u %s\r", count, what);
}

static void open_gateway(struct remote *remote)
{
	/* This ends the program if there is no gateway after all. */
	ctl_ask_network(container_of(remote, struct ctl, remote), "_info");
}

int ctl_propose(struct ctl *ctl, int count, char **args)
{
	const struct propose_request request = {
		.remote = &ctl->remote,
		.open = open_gateway,
		.network = ctl->network,
		.library = ctl->library,
		.encoding = ctl->choice.encoding,
		.config = ctl->config,
		.draft = ctl->draft,
		.progress = isatty(STDERR_FILENO) ? show_progress : NULL,
	};
	struct buf text = { 0 };
	int err = propose(&request, &text);

	if (!err && ctl->json) {
		struct json_object *json = json_object_new_object();

		json_add_text(json, "configuration", &text);
		ctl_print_json(json);
	} else if (!err) {
		fputs(buf_text(&text), stdout);
	}
	buf_free(&text);
	return !err		 ? CTL_OK :
	       ctl->remote.error ? CTL_NO_GATEWAY :
	       err == -EINVAL	 ? CTL_USAGE :
				   CTL_FAILED;
}
