// SPDX-License-Identifier: GPL-2.0-or-later
/* Who gets a connection, and keeps it. */
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "canopen/value.h"
#include "server/listener.h"

#define MAX_LISTED 100
#define IDLE_NS (5 * NSEC_PER_SEC)

/* @listener is NULL once it is dismissed. */
struct accepted {
	struct connection conn;
	struct server *server;
	const struct listener *listener;
	struct sockaddr_storage peer;
	struct list_head node;
	bool is_stdio;
};

static void connection_closed(struct connection *conn)
{
	struct accepted *accepted = container_of(conn, struct accepted, conn);

	accepted->server->connection_count--;
	accepted->server->gw->loop->stopping |= accepted->is_stdio;
	list_del_init(&accepted->node);
	free(accepted);
}

/* A PLC that loses power says no goodbye. This finds out in half a minute. */
static void tune_tcp(int fd)
{
	static const struct {
		int level, name, value;
	} options[] = {
		{ IPPROTO_TCP, TCP_NODELAY, 1 },
		{ SOL_SOCKET, SO_KEEPALIVE, 1 },
		{ IPPROTO_TCP, TCP_KEEPIDLE, 15 },
		{ IPPROTO_TCP, TCP_KEEPINTVL, 5 },
		{ IPPROTO_TCP, TCP_KEEPCNT, 3 },
		{ IPPROTO_TCP, TCP_USER_TIMEOUT, 30000 },
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(options); i++)
		setsockopt(fd, options[i].level, options[i].name,
			   &options[i].value, sizeof(options[i].value));
}

static void name_peer(int fd, const struct sockaddr_storage *peer, char *name,
		      size_t size)
{
	struct ucred user = { 0 };
	socklen_t len = sizeof(user);

	if (peer->ss_family != AF_UNIX) {
		getnameinfo((const struct sockaddr *)peer, sizeof(*peer), name,
			    size, NULL, 0, NI_NUMERICHOST);
		return;
	}
	getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &user, &len);
	snprintf(name, size, "uid %u, pid %d", user.uid, user.pid);
}

static void refuse(const struct listener *listener, int fd, const char *peer,
		   const char *why)
{
	const char *refusal =
		listener->server->protocols[listener->front->kind]->refusal;

	if (refusal)
		dprintf(fd, "%s%s\r\n", refusal, why);
	if (may_audit_refusal())
		log_audit("refused %s: %s", peer, why);
	close(fd);
}

/* The one that was heard longest ago, and before @limit. @peer may be NULL for any. */
static struct connection *quietest(struct server *server, const char *peer,
				   bool only_readers, u64 limit)
{
	struct connection *found = NULL;
	struct accepted *accepted;

	list_for_each_entry(accepted, &server->connections, node) {
		struct connection *conn = &accepted->conn;

		if (!conn->broken && (!peer || !strcmp(conn->peer, peer)) &&
		    (!only_readers || conn->session.client.read_only) &&
		    conn->heard_ns < (found ? found->heard_ns : limit))
			found = conn;
	}
	return found;
}

/* A writer gets in, in the place of a reader; a PLC that has rebooted, in that of its old connection. */
static bool make_room(struct server *server, const char *peer, bool read_only)
{
	struct connection *loser = NULL;

	if (server->connection_count < MAX_CONNECTIONS)
		return true;
	if (!read_only)
		loser = quietest(server, NULL, true, CO_NEVER);
	loser = loser ?: quietest(server, peer, read_only, now_ns() - IDLE_NS);
	if (loser)
		connection_drop(loser);
	return loser;
}

static struct kept_defaults *kept_of(struct server *server,
				     const struct front_config *front)
{
	return &server->kept[front - server->config->fronts];
}

static struct accepted *serve(const struct listener *listener, int fd,
			      const char *peer, bool read_only)
{
	struct accepted *accepted = calloc(1, sizeof(*accepted));
	const struct front_config *front = listener->front;
	struct server *server = listener->server;
	struct connection *conn;

	if (!accepted)
		return NULL;
	accepted->server = server;
	accepted->listener = listener;
	accepted->peer.ss_family = AF_UNIX;
	list_add_tail(&accepted->node, &server->connections);
	server->connection_count++;

	conn = &accepted->conn;
	client_init(&conn->session.client, server->gw, front);
	conn->session.client.read_only = read_only;
	if (front->keep_defaults)
		client_keep(&conn->session.client, kept_of(server, front));
	snprintf(conn->peer, sizeof(conn->peer), "%.63s", peer);
	conn->protocol = server->protocols[front->kind];
	conn->closed = connection_closed;
	connection_start(conn, fd);
	return accepted;
}

void server_admit(struct listener *listener, int fd,
		  const struct sockaddr_storage *peer)
{
	enum access access = access_of(&listener->front->allow, peer);
	struct accepted *accepted = NULL;
	char name[64] = "?";

	name_peer(fd, peer, name, sizeof(name));
	if (peer->ss_family != AF_UNIX)
		tune_tcp(fd);
	if (access != ACCESS_NONE &&
	    make_room(listener->server, name, access != ACCESS_WRITE))
		accepted = serve(listener, fd, name, access != ACCESS_WRITE);
	if (accepted)
		accepted->peer = *peer;
	else
		refuse(listener, fd, name,
		       access == ACCESS_NONE ? "no allow line admits it" :
					       "too many connections");
}

bool server_serve_line(struct listener *listener, int fd)
{
	struct accepted *accepted = serve(listener, fd, listener->address.name,
					  false);

	if (!accepted)
		close(fd);
	else /* The networks are not there yet, so it could not be found for the client. */
		accepted->conn.session.client.network =
			listener->front->default_network;
	return accepted;
}

int server_serve_stdio(struct server *server)
{
	const struct listener *listener;

	list_for_each_entry(listener, &server->listeners, node) {
		struct accepted *accepted;
		int fd;

		if (listener->address.kind != ADDRESS_STDIO)
			continue;
		fd = console_open();
		accepted = fd < 0 ? NULL : serve(listener, fd, "stdio", false);
		if (!accepted)
			return log_error("cannot serve standard input");
		accepted->is_stdio = true;
		break;
	}
	return 0;
}

static void follow(struct accepted *accepted, const struct config *config)
{
	const struct front_config *front = accepted->listener ?
						   accepted->listener->next :
						   NULL;
	struct connection *conn = &accepted->conn;
	struct client *client = &conn->session.client;
	enum access access = front && front->kind == client->front->kind ?
				     access_of(&front->allow, &accepted->peer) :
				     ACCESS_NONE;

	if (access == ACCESS_NONE) {
		if (accepted->listener && front)
			log_info("%s: the new configuration does not admit it",
				 conn->peer);
		accepted->listener = NULL;
		client->front = &config->fronts[client->front->kind];
		connection_dismiss(conn);
		return;
	}
	client_follow(client, front);
	client->read_only = false;
	client->kept = front->keep_defaults ? kept_of(accepted->server, front) :
					      NULL;
	if (access == ACCESS_READ)
		connection_demote(conn);
}

void server_commit(struct server *server, const struct config *config)
{
	struct kept_defaults kept[MAX_FRONTS] = { 0 };
	struct accepted *accepted;
	unsigned int i;

	for (i = 0; server->config && i < config->front_count; i++) {
		const struct front_config *old =
			config_find_front(server->config, &config->fronts[i]);

		if (old && config->fronts[i].keep_defaults)
			kept[i] = *kept_of(server, old);
	}
	memcpy(server->kept, kept, sizeof(kept));
	server->config = config;
	list_for_each_entry(accepted, &server->connections, node)
		follow(accepted, config);
	listeners_commit(server);
}

static void add_client(const struct connection *conn, struct buf *out)
{
	const struct client *client = &conn->session.client;

	buf_printf(out, "%sprotocol \"%s\"", out->len ? " " : "",
		   conn->protocol->name);
	buf_add_pair(out, "peer", conn->peer);
	buf_printf(out, " network %u may_write %u idle_ms %llu",
		   client->network, !client->read_only,
		   (now_ns() - conn->heard_ns) / NSEC_PER_MSEC);
}

/* The PLCs come first. */
static void list_clients(const struct server *server, struct buf *out)
{
	const struct accepted *accepted;
	unsigned int kind, count = 0;

	for (kind = FRONT_KINDS; kind--;)
		list_for_each_entry(accepted, &server->connections, node)
			if (accepted->conn.protocol ==
				    server->protocols[kind] &&
			    count++ < MAX_LISTED)
				add_client(&accepted->conn, out);
}

void server_init(struct server *server, struct gateway *gw,
		 const struct protocol *const *protocols)
{
	struct rlimit files;

	*server = (struct server){ .gw = gw, .protocols = protocols };
	gw->server = server;
	gw->list_clients = list_clients;
	INIT_LIST_HEAD(&server->listeners);
	INIT_LIST_HEAD(&server->connections);
	if (!getrlimit(RLIMIT_NOFILE, &files)) {
		files.rlim_cur = files.rlim_max;
		setrlimit(RLIMIT_NOFILE, &files);
	}
}

void server_stop(struct server *server)
{
	struct accepted *accepted;

	server_abort(server);
	list_for_each_entry(accepted, &server->connections, node)
		connection_drop(&accepted->conn);
	listeners_commit(server);
	loop_run_while(server->gw->loop, server->connection_count);
	console_finish();
}
