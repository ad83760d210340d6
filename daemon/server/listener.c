// SPDX-License-Identifier: GPL-2.0-or-later
/* The listeners of a configuration. A start and a reload both prepare all, and then commit. */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/offload.h"
#include "server/listener.h"

#define ASCII_PORT 60000
#define MODBUS_PORT 502
#define MODBUS_PORT_UNPRIVILEGED 1502
#define ACCEPT_PAUSE_NS (100 * NSEC_PER_MSEC)

struct preparation {
	struct server *server;
	const struct config *config;
	struct fiber *fiber;
	struct buf *why;
};

static struct loop *loop_of(const struct listener *listener)
{
	return listener->server->gw->loop;
}

static void listener_ready(struct watch *watch, u32 events)
{
	struct listener *listener = container_of(watch, struct listener, watch);
	struct sockaddr_storage peer = { 0 };
	socklen_t len = sizeof(peer);
	int fd = accept4(watch->fd, (struct sockaddr *)&peer, &len,
			 SOCK_CLOEXEC);

	if (fd >= 0) {
		server_admit(listener, fd, &peer);
	} else if (errno == EMFILE || errno == ENFILE || errno == ENOMEM) {
		/* The client stays in the backlog, and would wake us at once. */
		log_warning("cannot accept a client: %m");
		loop_change(loop_of(listener), watch, 0);
		loop_start_timer(loop_of(listener), &listener->resume,
				 ACCEPT_PAUSE_NS);
	}
}

static void listener_resume(struct co_timer *timer)
{
	struct listener *listener = container_of(timer, struct listener,
						 resume);

	loop_change(loop_of(listener), &listener->watch, EPOLLIN);
}

static void listener_close(struct listener *listener)
{
	if (listener->rtu)
		rtu_close(listener->rtu);
	if (listener->address.kind == ADDRESS_UNIX && listener->watch.fd >= 0)
		unlink(listener->address.name);
	co_timer_stop(&loop_of(listener)->timers, &listener->resume);
	loop_close(loop_of(listener), &listener->watch);
	list_del_init(&listener->node);
	free(listener);
}

static bool serves_as(const struct listener *listener,
		      const struct front_config *front,
		      const struct address *address)
{
	const struct address *own = &listener->address;

	return listener->front && !listener->next && !listener->has_let_go &&
	       address_is_like(own, address) &&
	       !strcmp(own->name, address->name) &&
	       (!listener->rtu || (own->baud == address->baud &&
				   listener->front->parity == front->parity));
}

/* A name may have to be looked up. */
static int bind_address(void *data)
{
	struct listener *listener = data;
	int fd = address_listen(&listener->bound);

	listener->watch.fd = fd < 0 ? -1 : fd;
	return fd < 0 ? fd : 0;
}

/* As from 127.0.0.1:502 to 0.0.0.0:502. A socket that is shut down keeps its port, and can listen again. */
static bool make_room(struct server *server, const struct address *address)
{
	struct listener *listener;
	bool has_made = false;

	list_for_each_entry(listener, &server->listeners, node) {
		if (listener->next || listener->has_let_go ||
		    address->kind != ADDRESS_TCP ||
		    !address_is_like(&listener->bound, address))
			continue;
		loop_unwatch(loop_of(listener), &listener->watch);
		shutdown(listener->watch.fd, SHUT_RD);
		has_made = listener->has_let_go = true;
	}
	return has_made;
}

static int open_listener(const struct preparation *prep,
			 struct listener *listener)
{
	const struct offload bind = { bind_address, listener,
				      .gives_up =
					      &prep->server->gw->is_leaving };
	int err;

	if (listener->address.kind == ADDRESS_STDIO)
		return prep->server->config ? -ENOTSUP : 0;
	if (listener->address.kind == ADDRESS_RTU) {
		prep->server->has_tried_line = true;
		listener->rtu = rtu_open(loop_of(listener), listener->next,
					 &listener->address);
		return listener->rtu ? 0 : -errno;
	}
	err = offload(prep->fiber, bind);
	if (err == -EADDRINUSE && make_room(prep->server, &listener->address))
		err = offload(prep->fiber, bind);
	return err;
}

static bool keep(struct server *server, const struct front_config *front,
		 const struct address *address)
{
	struct listener *listener;

	list_for_each_entry(listener, &server->listeners, node) {
		if (serves_as(listener, front, address)) {
			listener->next = front;
			return true;
		}
	}
	return false;
}

/* Returns zero or a negative errno. */
static int want(const struct preparation *prep,
		const struct front_config *front, const struct address *address)
{
	struct listener *listener;
	int err;

	if (keep(prep->server, front, address))
		return 0;
	listener = must_alloc(sizeof(*listener));
	*listener = (struct listener){
		.server = prep->server,
		.next = front,
		.address = *address,
		.bound = *address,
		.watch = { -1, EPOLLIN, listener_ready },
		.resume.expired = listener_resume,
	};
	list_add_tail(&listener->node, &prep->server->listeners);
	err = open_listener(prep, listener);
	if (err == -ECANCELED)
		list_del_init(&listener->node);
	else if (err)
		listener_close(listener);
	return err;
}

static void complain(const struct preparation *prep,
		     const struct address *address, int err)
{
	const char *cause = err == -ENOTSUP ? "that needs a restart" :
					      strerror(-err);
	const struct listener *listener;

	if (!err)
		return;
	list_for_each_entry(listener, &prep->server->listeners, node)
		if (err == -EADDRINUSE && listener->next &&
		    address_is_like(&listener->bound, address))
			cause = "another listen line covers it";
	buf_add_text(prep->why, "cannot listen on ");
	address_format(address, prep->why);
	buf_printf(prep->why, ": %s\n", cause);
}

static void want_loopback(const struct preparation *prep)
{
	struct address address = { ADDRESS_TCP, "127.0.0.1",
				   .port = ASCII_PORT };
	const struct front_config *fronts = prep->config->fronts;
	int err;

	complain(prep, &address, want(prep, &fronts[FRONT_ASCII], &address));
	address.port = MODBUS_PORT;
	err = want(prep, &fronts[FRONT_MODBUS], &address);
	if (err == -EACCES) {
		address.port = MODBUS_PORT_UNPRIVILEGED;
		err = want(prep, &fronts[FRONT_MODBUS], &address);
	}
	complain(prep, &address, err);
}

/* As cia309ctl decides it. */
static bool has_service(void)
{
	const struct address system = { ADDRESS_UNIX, .name = SYSTEM_SOCKET };
	int fd = address_connect(&system);

	if (fd >= 0)
		close(fd);
	return fd != -ENOENT && fd != -ECONNREFUSED;
}

/*
 * The socket that cia309ctl looks for. The gateway can do without it. A section in
 * canopend's dialect does not serve for it: that rounds reals, and has raw strings.
 */
static void want_tool(const struct preparation *prep)
{
	struct address address = { ADDRESS_UNIX, .name = SYSTEM_SOCKET };
	static const struct front_config plain = {
		.kind = FRONT_ASCII, .transfer_timeout_ms = CIA309_SDO_HOLD_MS
	};
	const struct front_config *front = &prep->config->fronts[FRONT_ASCII];
	const struct listener *listener;
	int err;

	list_for_each_entry(listener, &prep->server->listeners, node)
		if (listener->next && listener->next->kind == FRONT_ASCII &&
		    listener->next->dialect != DIALECT_CANOPEND &&
		    listener->address.kind == ADDRESS_UNIX)
			return;
	if (front->dialect == DIALECT_CANOPEND)
		front = &plain;

	mkdir(SYSTEM_SOCKET_DIR, 0755);
	if (access(SYSTEM_SOCKET_DIR, W_OK)) {
		address_of_user(&address);
		/* Whoever practises here must not move a machine. */
		if (has_service())
			log_warning(
				"cia309ctl talks to this PC's service, and not to this daemon, unless you give it --gateway unix:%s",
				address.name);
	}
	err = want(prep, front, &address);
	if (err)
		log_warning(
			"cia309ctl will need --gateway: cannot listen on %s: %s",
			address.name, strerror(-err));
}

/* Those that stay are claimed first, so that none of them makes room for a new one. */
void server_prepare(struct server *server, const struct config *config,
		    struct fiber *fiber, struct buf *why)
{
	const struct preparation prep = { server, config, fiber, why };
	bool is_kept[MAX_FRONTS][MAX_LISTENERS], has_any = false;
	const struct listener *listener;
	size_t i, j, len = why->len;

	for (i = 0; i < config->front_count; i++)
		for (j = 0; j < config->fronts[i].listen_count;
		     j++, has_any = true)
			is_kept[i][j] = keep(server, &config->fronts[i],
					     &config->fronts[i].listen[j]);
	for (i = 0; i < config->front_count; i++)
		for (j = 0; j < config->fronts[i].listen_count; j++)
			if (!is_kept[i][j])
				complain(&prep, &config->fronts[i].listen[j],
					 want(&prep, &config->fronts[i],
					      &config->fronts[i].listen[j]));
	list_for_each_entry(listener, &server->listeners, node)
		if (listener->address.kind == ADDRESS_STDIO && !listener->next)
			buf_add_text(
				why,
				"a daemon that serves stdio ends with it, and cannot let go of it\n");
	if (!has_any)
		want_loopback(&prep);
	if (why->len == len)
		want_tool(&prep);
}

void server_abort(struct server *server)
{
	struct listener *listener, *next;

	list_for_each_entry_safe(listener, next, &server->listeners, node)
		if (!listener->front)
			listener_close(listener);
	list_for_each_entry(listener, &server->listeners, node) {
		if (listener->has_let_go &&
		    (listen(listener->watch.fd, SOMAXCONN) ||
		     loop_watch(loop_of(listener), &listener->watch)))
			log_warning("cannot listen on port %u again: %m",
				    listener->bound.port);
		if (listener->rtu && !listener->next && server->has_tried_line)
			rtu_reopen(listener->rtu);
		listener->has_let_go = false;
		listener->next = NULL;
	}
	server->has_tried_line = false;
}

static void announce(const struct listener *listener)
{
	struct buf text = { 0 };

	address_format(&listener->bound, &text);
	if (listener->rtu)
		log_info("Modbus RTU on %s, as slave %u", buf_text(&text),
			 listener->front->slave_address);
	else if (listener->watch.fd >= 0)
		log_info("%s on %s",
			 listener->server->protocols[listener->front->kind]
				 ->name,
			 buf_text(&text));
	buf_free(&text);
}

void listeners_commit(struct server *server)
{
	struct listener *listener, *next;

	server->has_tried_line = false;
	list_for_each_entry_safe(listener, next, &server->listeners, node) {
		const struct front_config *before = listener->front;

		listener->front = listener->next;
		listener->next = NULL;
		if (!listener->front) {
			listener_close(listener);
			continue;
		}
		if (listener->rtu)
			rtu_follow(listener->rtu, listener->front);
		if (!before && listener->watch.fd >= 0)
			loop_watch(loop_of(listener), &listener->watch);
		if (!before && listener->rtu &&
		    !server_serve_line(listener, rtu_start(listener->rtu)))
			log_warning("cannot serve %s: out of memory",
				    listener->address.name);
		if (!before || before->kind != listener->front->kind)
			announce(listener);
	}
}
