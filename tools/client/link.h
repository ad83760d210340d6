/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A connection to the daemon, for a thread or for a fiber. */
#ifndef CLIENT_LINK_H
#define CLIENT_LINK_H

#include "base/fiber.h"
#include "client/remote.h"

/* The address that the user gave, or NULL for the local daemon. */
extern const char *link_gateway;
/* Logs what is wrong with that. */
int link_check_gateway(void);

/*
 * It is closed when zeroed. With no @fiber it blocks. Once the optional @gives_up is true, a
 * wait fails when the fiber is woken. An opening then goes on, so the link must never be freed.
 */
struct link {
	struct remote remote;
	struct fiber *fiber;
	const bool *gives_up;
	struct watch watch;
	bool is_open;
};

/* Returns zero or a negative errno. */
int link_open(struct link *link);
void link_close(struct link *link);
/* The reply, which lasts until the next wait; NULL if the connection has ended. */
const struct remote_call *link_wait(struct link *link,
				    struct remote_call *call);
/* The same, and NULL for an error too. */
const struct remote_call *link_result(struct link *link,
				      struct remote_call *call);
#define link_ask(link, ...) \
	link_result(link, remote_ask(&(link)->remote, __VA_ARGS__))

/* Of the daemon that was found last. */
const char *link_address(void);

#endif
