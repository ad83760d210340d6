// SPDX-License-Identifier: GPL-2.0-or-later
/* The connection to the gateway. It is made when first needed. */
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ctl.h"

#define BAR_WIDTH 40

static void take_event(struct remote *remote, const struct remote_event *event)
{
	struct ctl *ctl = container_of(remote, struct ctl, remote);
	u32 done = event->progress.done, total = event->progress.total;

	if (event->type == REMOTE_EVENT_REFUSED)
		log_error("#%s", event->text);
	if (ctl->trace)
		ctl_trace_event(ctl, event);
	if (!ctl->watched_node)
		return;
	ctl->has_bar = true;
	if (event->type != REMOTE_EVENT_PROGRESS ||
	    event->node != ctl->watched_node ||
	    (ctl->network && event->network != ctl->network))
		return;
	if (total && done <= total)
		fprintf(stderr, "\r[%-*.*s] %u of %u bytes", BAR_WIDTH,
			(int)((u64)BAR_WIDTH * done / total),
			"########################################", done,
			total);
	else
		fprintf(stderr, "\r%u bytes", done);
}

struct remote *ctl_connect(struct ctl *ctl)
{
	struct remote *remote = &ctl->remote;
	struct address address;
	int fd, err = -ENOENT;
	const char *why;

	if (remote->fd >= 0)
		return remote;
	remote->event = take_event;
	why = ctl->gateway ? address_parse(&address, ctl->gateway) : NULL;
	if (why)
		exit(ctl_fail(CTL_USAGE, "--gateway %s: %s", ctl->gateway,
			      why));
	if (!ctl->interface)
		err = remote_connect(remote, ctl->gateway ? &address : NULL);
	if (err == -ENOENT && !ctl->gateway) {
		fd = ctl_start_direct(ctl);
		if (fd < 0)
			exit(CTL_NO_GATEWAY);
		remote_open(remote, fd);
	} else if (err) {
		exit(ctl_fail(CTL_NO_GATEWAY, "cannot connect to %s: %s",
			      ctl->gateway ?: SYSTEM_SOCKET, strerror(-err)));
	}
	if (ctl->user &&
	    ctl_check(ctl, ctl_wait(ctl, remote_set_user(remote, ctl->user))))
		exit(CTL_USAGE);
	return remote;
}

void ctl_disconnect(struct ctl *ctl)
{
	if (ctl->remote.fd >= 0)
		remote_close(&ctl->remote);
	/* Its network is gone when we are, so the next command can attach. */
	if (ctl->helper > 0)
		waitpid(ctl->helper, NULL, 0);
}

const struct remote_call *ctl_wait(struct ctl *ctl, struct remote_call *call)
{
	if (!remote_wait(&ctl->remote, call) ||
	    call->outcome == REMOTE_UNANSWERED) {
		/* A gateway of our own has said why. */
		if (!ctl->helper)
			log_error(
				"the gateway closed the connection%s",
				ctl->gateway && !strncmp(ctl->gateway,
							 "tcp:", 4) ?
					"; is that its ASCII port, and not that of Modbus?" :
					"");
		ctl_disconnect(ctl);
		exit(CTL_NO_GATEWAY);
	}
	if (ctl->has_bar)
		fputc('\n', stderr);
	ctl->has_bar = false;
	return call;
}

void ctl_watch_transfer(struct ctl *ctl, unsigned int node)
{
	struct remote *remote = ctl_connect(ctl);

	ctl_wait(ctl, remote_ask(remote, 0, REMOTE_NO_NODE, "set sdo_block 1"));
	if (!isatty(STDERR_FILENO))
		return;
	ctl_wait(ctl,
		 remote_ask(remote, 0, REMOTE_NO_NODE, "_subscribe progress"));
	ctl->watched_node = node;
}
