// SPDX-License-Identifier: GPL-2.0-or-later
/* Clients of the daemon in rig.c, and the inputs that they send. */
#include <sys/socket.h>
#include <unistd.h>

#include "ascii/ascii.h"
#include "rig.h"

static void peer_ready(struct watch *watch, u32 events)
{
	struct peer *peer = container_of(watch, struct peer, watch);
	char bytes[4096];
	ssize_t got = read(watch->fd, bytes, sizeof(bytes));

	if (got > 0)
		buf_add(&peer->received, bytes, got);
	else
		loop_close(gateway.loop, watch);
}

static void peer_dropped(struct connection *conn)
{
	container_of(conn, struct peer, conn)->is_served = false;
}

static bool is_dropped(const void *peer)
{
	return !((const struct peer *)peer)->is_served;
}

void peer_serve(struct peer *peer, const struct protocol *protocol,
		const struct front_config *front, int fd)
{
	*peer = (struct peer){
		.conn = { .protocol = protocol,
			  .closed = peer_dropped,
			  .peer = "fuzzer" },
		.is_served = true,
		.is_open = true,
		.watch = { -1, EPOLLIN, peer_ready },
	};
	client_init(&peer->conn.session.client, &gateway, front);
	connection_start(&peer->conn, fd);
}

void peer_open(struct peer *peer, const struct protocol *protocol,
	       const struct front_config *front)
{
	int ends[2];

	check(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	peer_serve(peer, protocol, front, ends[0]);
	peer->watch.fd = ends[1];
	check(!loop_watch(gateway.loop, &peer->watch));
}

void peer_send(struct peer *peer, const void *data, size_t len)
{
	ssize_t sent = send(peer->watch.fd, data, len, MSG_DONTWAIT);

	/* The daemon may have hung up, or be behind. */
	if (sent > 0)
		buf_add(&peer->sent, data, sent);
}

void peer_finish(struct peer *peer)
{
	shutdown(peer->watch.fd, SHUT_WR);
	rig_run_until(is_dropped, peer);
}

void peer_close(struct peer *peer)
{
	loop_close(gateway.loop, &peer->watch);
	rig_run(0);
	if (peer->is_served)
		connection_drop(&peer->conn);
	rig_run_until(is_dropped, peer);
	buf_free(&peer->sent);
	buf_free(&peer->received);
	memset(peer, 0, sizeof(*peer));
}

bool rig_do(const char *lines)
{
	static const struct front_config front = { .default_network = 1 };
	struct peer peer;
	bool is_ok;

	peer_open(&peer, &ascii_protocol, &front);
	peer_send(&peer, lines, strlen(lines));
	peer_finish(&peer);
	is_ok = peer.received.len && !strstr(peer.received.data, "ERROR:");
	peer_close(&peer);
	return is_ok;
}

u8 rig_pause(struct input *in)
{
	u8 bits = take_be(in, 1), pause = bits & PIECE_PAUSE;

	if (pause)
		rig_run(pause > 1 ? NSEC_PER_MSEC << (pause - 1) : 0);
	return bits;
}

static void send_piece(const struct dialogue *dialogue, struct peer *peers,
		       u8 bits, const struct input *piece)
{
	unsigned int client = (bits & PIECE_CLIENT) >> 4;
	struct peer *peer = &peers[client];
	struct buf bytes = { 0 };

	if (peer->is_open && bits & PIECE_REDIAL)
		peer_close(peer);
	if (!peer->is_open) {
		peer_open(peer, dialogue->protocol, dialogue->fronts[client]);
		peer->conn.session.client.read_only =
			client == ARRAY_SIZE(dialogue->fronts) - 1;
	}
	if (dialogue->frame && bits & PIECE_FRAMED)
		dialogue->frame(&bytes, piece);
	else
		buf_add(&bytes, piece->data, piece->len);
	peer_send(peer, bytes.data, bytes.len);
	buf_free(&bytes);
}

void rig_converse(const struct config *config, const struct dialogue *dialogue,
		  struct input *in)
{
	struct peer peers[ARRAY_SIZE(dialogue->fronts)] = { 0 }, *peer;
	u8 bits = PIECE_FRAMED;

	check(rig_start(config));
	rig_run(0);
	for (; in->len; bits = rig_pause(in)) {
		struct input piece = take_until(in, PIECE_MARK);

		send_piece(dialogue, peers, bits, &piece);
	}
	for (peer = peers; peer < peers + ARRAY_SIZE(peers); peer++) {
		if (!peer->is_open)
			continue;
		peer_finish(peer);
		dialogue->judge(peer);
		peer_close(peer);
	}
	rig_stop();

	if (!access(sandbox_path("state.ini"), F_OK)) {
		check(rig_start(config));
		rig_stop();
		rig_forget_state();
	}
}
