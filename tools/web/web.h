/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * cia309-web: the console and the HTTP API, as a client of the daemon.
 *
 * The loop has the connections, the sessions and the event streams. A request that needs
 * the daemon or the disk gets a thread, and a connection of its own. What reads a
 * configuration or a device file is left to cia309ctl, in a process of its own.
 */
#ifndef WEB_WEB_H
#define WEB_WEB_H

#include "base/fiber.h"
#include "base/log.h"
#include "client/json.h"
#include "client/link.h"

#define MAX_HOSTS 16
#define MAX_NAME 32

enum role {
	ROLE_NONE,
	ROLE_VIEWER,
	ROLE_OPERATOR,
	ROLE_ADMIN,
};

/**
 * struct web - the program. Once it runs, threads may read all but @loop.
 * @users: their file, or NULL
 * @cert: its file, or NULL
 * @key: likewise
 * @hosts: further names by which it is reached
 * @is_behind_proxy: so TLS is another's business
 * @session_ns: how long a login lasts
 * @loop: the loop
 */
struct web {
	const char *users, *cert, *key;
	const char *hosts[MAX_HOSTS];
	bool is_behind_proxy;
	u64 session_ns;
	struct loop loop;
};

extern struct web web;

#endif
