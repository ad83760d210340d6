// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The loop is the real one. A descriptor that is always ready keeps it from sleeping,
 * and when it would have slept, the clock moves on to its next timer.
 */
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "ascii/ascii.h"
#include "base/ini.h"
#include "rig.h"
#include "service/network.h"
#include "service/rehearsal.h"

/*
 * A minute of SYNC at 4 kHz would cost more than a thousand inputs. So after some ticks
 * the machine seems held up at each, ever longer, and cycles are skipped.
 */
#define EXACT_TICKS 256
#define TICKS_PER_DOUBLING 16
#define MAX_DOUBLINGS 22
/* By then years have passed. */
#define MAX_TICKS 50000

#define EMBED(name, path)                                             \
	asm(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n" \
	    ".byte 0\n.popsection");                                  \
	extern const char name[]

EMBED(drive_eds, "tools/examples/drive.eds");
EMBED(io_eds, "tools/examples/io.eds");

struct gateway gateway;

static struct {
	struct loop loop;
	struct watch turn;
	struct store store;
	unsigned int ticks;
	u64 end;
	bool (*is_done)(const void *data);
	const void *data;
} rig;

static void tick(void)
{
	u64 next = co_timers_next(&rig.loop.timers), soonest = fake_now;

	check(++rig.ticks < MAX_TICKS);
	if (rig.ticks > EXACT_TICKS)
		soonest += NSEC_PER_MSEC << min_t(unsigned int, MAX_DOUBLINGS,
						  (rig.ticks - EXACT_TICKS) /
							  TICKS_PER_DOUBLING);
	fake_now = min_t(u64, next > soonest ? next : soonest, rig.end);
	/* Else it waits for something that nothing will bring. */
	check(fake_now != CO_NEVER);
	while (co_timers_fire_one(&rig.loop.timers, fake_now))
		;
}

static void turn(struct watch *watch, u32 events)
{
	if (rig.loop.batch_size > 1 || !list_empty(&rig.loop.tasks))
		return;
	if (fake_now >= rig.end || (rig.is_done && rig.is_done(rig.data)))
		rig.loop.stopping = true;
	else
		tick();
}

static void run(void)
{
	rig.loop.stopping = false;
	loop_run(&rig.loop);
	rig.end = CO_NEVER;
	rig.is_done = NULL;
}

void rig_run(u64 ns)
{
	rig.end = fake_now + ns;
	run();
}

void rig_run_until(bool (*is_done)(const void *data), const void *data)
{
	rig.is_done = is_done;
	rig.data = data;
	run();
}

bool rig_configure(struct config *config, const void *text, size_t len)
{
	static char *path;

	if (!path) {
		path = strdup(sandbox_path("cia309.conf"));
		sandbox_put("drive.eds", drive_eds, strlen(drive_eds));
		sandbox_put("io.eds", io_eds, strlen(io_eds));
	}
	sandbox_put("cia309.conf", text, len);
	config_init(config);
	config->engine = ENGINE_SIMULATED;
	config->state_dir = sandbox_dir();
	return !config_read(config, path) && !config_complete(config);
}

const struct config *rig_plant(const char *text)
{
	static struct config config;

	if (!config.path)
		check(rig_configure(&config, text, strlen(text)));
	return &config;
}

static void free_store(void)
{
	size_t network, part;

	for (network = 0; network < ARRAY_SIZE(rig.store.lines); network++)
		for (part = 0; part < STORE_PARTS; part++)
			buf_free(&rig.store.lines[network][part]);
	memset(&rig.store, 0, sizeof(rig.store));
}

/* One serves all inputs, for each must leave it empty. */
static void prepare_loop(void)
{
	if (!rig.turn.ready) {
		check(!loop_init(&rig.loop) && now_ns() == fake_now);
		rig.turn = (struct watch){ eventfd(1, 0), EPOLLIN, turn };
		check(!loop_watch(&rig.loop, &rig.turn));
	}
	rig.ticks = 0;
	rig.end = CO_NEVER;
}

bool rig_rehearse(const struct config *config)
{
	prepare_loop();
	return !rehearse_networks(&rig.loop, config, NULL);
}

bool rig_start(const struct config *config)
{
	unsigned int errors = errors_logged;

	prepare_loop();
	if (store_load(&rig.store, config->state_dir)) {
		free_store();
	} else {
		gateway_init(&gateway, engine_open_simulated(&rig.loop, config),
			     config);
		gateway.store = &rig.store;
		if (!networks_start(&gateway, config))
			return true;
		rig_stop();
	}
	check(errors_logged > errors);
	return false;
}

void rig_stop(void)
{
	gateway.stopping = true;
	networks_stop(&gateway);
	gateway_close(&gateway, 0);
	check(list_empty(&rig.loop.tasks) && !rig.loop.timers.first);
	check(list_empty(&gateway.streams) && !gateway.unsent);
	free_store();
	/* So that what it alone points to is seen as a leak. */
	memset(&gateway, 0, sizeof(gateway));
}

bool rig_take_state(struct buf *text)
{
	if (text)
		read_file(sandbox_path("state.ini"), SIZE_MAX, text);
	return !unlink(sandbox_path("state.ini"));
}

static void peer_ready(struct watch *watch, u32 events)
{
	struct peer *peer = container_of(watch, struct peer, watch);
	char bytes[4096];
	ssize_t got = read(watch->fd, bytes, sizeof(bytes));

	if (got > 0)
		buf_add(&peer->received, bytes, got);
	else
		loop_close(&rig.loop, watch);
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
	client_init(&peer->conn.client, &gateway, front);
	connection_start(&peer->conn, fd);
}

void peer_open(struct peer *peer, const struct protocol *protocol,
	       const struct front_config *front)
{
	int ends[2];

	check(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	peer_serve(peer, protocol, front, ends[0]);
	peer->watch.fd = ends[1];
	check(!loop_watch(&rig.loop, &peer->watch));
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
	loop_close(&rig.loop, &peer->watch);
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
		peer->conn.client.read_only = client ==
					      ARRAY_SIZE(dialogue->fronts) - 1;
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
		rig_take_state(NULL);
	}
}
