// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdatomic.h>
#include <stdio.h>

#include "base/log.h"
#include "base/offload.h"
#include "client/link.h"

const char *link_gateway;
static atomic_bool is_the_users;

const char *link_address(void)
{
	static __thread char
		text[sizeof("unix:") + sizeof(((struct address *)0)->name)];
	struct address address = { ADDRESS_UNIX, .name = SYSTEM_SOCKET };

	if (link_gateway)
		return link_gateway;
	if (is_the_users)
		address_of_user(&address);
	snprintf(text, sizeof(text), "unix:%s", address.name);
	return text;
}

int link_check_gateway(void)
{
	struct address address = { 0 };
	const char *why = link_gateway ? address_parse(&address, link_gateway) :
					 NULL;

	if (why || address.kind > ADDRESS_UNIX)
		return log_error("--gateway %s: %s", link_gateway,
				 why ?: "that is no socket");
	return 0;
}

static int connect_once(struct link *link)
{
	struct address address;

	return address_parse(&address, link_address()) ?
		       -EINVAL :
		       remote_connect(&link->remote, &address);
}

/* With no address, the daemon is the system's or else the user's. */
static int connect_to_either(void *link)
{
	int err = connect_once(link);

	if (link_gateway || (err != -ENOENT && err != -ECONNREFUSED))
		return err;
	is_the_users = !is_the_users;
	return connect_once(link);
}

static void follow(struct link *link)
{
	if (link->remote.error)
		loop_unwatch(fiber_loop(link->fiber), &link->watch);
	else
		loop_change(fiber_loop(link->fiber), &link->watch,
			    EPOLLIN | (link->remote.out.len ? EPOLLOUT : 0));
}

static void socket_ready(struct watch *watch, u32 events)
{
	struct link *link = container_of(watch, struct link, watch);

	remote_process(&link->remote);
	follow(link);
	fiber_wake(link->fiber);
}

int link_open(struct link *link)
{
	int err = offload(link->fiber,
			  (struct offload){ connect_to_either, .data = link,
					    .gives_up = link->gives_up });

	link->is_open = !err;
	if (err || !link->fiber)
		return err;
	link->watch = (struct watch){ link->remote.fd, EPOLLIN, socket_ready };
	return loop_watch(fiber_loop(link->fiber), &link->watch);
}

void link_close(struct link *link)
{
	if (!link->is_open)
		return;
	if (link->fiber)
		loop_unwatch(fiber_loop(link->fiber), &link->watch);
	remote_close(&link->remote);
	link->is_open = false;
}

const struct remote_call *link_wait(struct link *link, struct remote_call *call)
{
	struct remote *remote = &link->remote;

	while (link->fiber && call && call->outcome == REMOTE_UNANSWERED &&
	       !remote->error) {
		int left_ms;

		remote_process(remote);
		follow(link);
		left_ms = remote_timeout(remote);
		if (call->outcome == REMOTE_UNANSWERED && !remote->error)
			fiber_wait(link->fiber,
				   left_ms < 0 ?
					   CO_NEVER :
					   now_ns() + (left_ms + 1ULL) *
							      NSEC_PER_MSEC);
		if (link->gives_up && *link->gives_up)
			return NULL;
	}
	return remote_wait(remote, call) && call->outcome != REMOTE_UNANSWERED ?
		       call :
		       NULL;
}

const struct remote_call *link_result(struct link *link,
				      struct remote_call *call)
{
	const struct remote_call *reply = link_wait(link, call);

	return reply && !reply->outcome ? reply : NULL;
}
