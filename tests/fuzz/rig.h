/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon with --simulate, but for its listeners, on a clock that skips every wait. */
#ifndef FUZZ_RIG_H
#define FUZZ_RIG_H

#include "engine/user.h"
#include "fuzz.h"
#include "server/connection.h"

extern struct gateway gateway;

/* It may name drive.eds and io.eds, of tools/examples. False if it is refused. */
bool rig_configure(struct config *config, const void *text, size_t len);
/* Of the last of those. */
const struct plan *rig_plan(void);
/* The same for a target's own text, which is read only once. */
const struct config *rig_plant(const char *text);

/* From now on the daemon runs on @wire instead, and its clock skips no cycle. */
void rig_use_wire(const struct wire_ops *wire);

/* With what the sandbox has in state.ini. False, and an error is logged, if it cannot. */
bool rig_start(const struct config *config);
/* With a new plan of the same configuration, in which @node of network 1 counts as changed; or none. */
void rig_reload(u8 node);
/* After every client has been closed. Nothing may be left in the loop. */
void rig_stop(void);
/* Removes state.ini from the sandbox, so that the next input does not find it. */
void rig_forget_state(void);

/* Until nothing is left to do @ns from now. */
void rig_run(u64 ns);
/* Fails if that is never. */
void rig_run_until(bool (*is_done)(const void *data), const void *data);

/**
 * struct peer - a client, and the daemon's connection to it; closed when zeroed
 * @conn: the daemon's end
 * @is_served: the daemon has not closed that
 * @is_open: we have not closed ours
 * @watch: our end
 * @sent: all that it has sent
 * @received: and received
 */
struct peer {
	struct connection conn;
	bool is_served, is_open;
	struct watch watch;
	struct buf sent, received;
};

/* @fd is the daemon's end. The peer has none of its own then. */
void peer_serve(struct peer *peer, const struct protocol *protocol,
		const struct front_config *front, int fd);
void peer_open(struct peer *peer, const struct protocol *protocol,
	       const struct front_config *front);
void peer_send(struct peer *peer, const void *data, size_t len);
/* Closes the sending half, and waits until the daemon has closed the other. */
void peer_finish(struct peer *peer);
/* Without a word, and cancels what it has under way. */
void peer_close(struct peer *peer);

/* Runs ASCII commands on a connection of their own; false unless each is OK. */
bool rig_do(const char *lines);

/*
 * An input for a stream is pieces. Each but the first follows "~~" and a byte of these
 * bits; the first has only PIECE_FRAMED. So "~~@" to "~~O" pause the first client:
 * 0 not at all, 1 until all is idle, and n for 2^(n - 1) ms.
 */
#define PIECE_PAUSE 0x0f /* before it */
#define PIECE_CLIENT 0x30
#define PIECE_FRAMED 0x40 /* the target adds what no mutation would get right */
#define PIECE_REDIAL 0x80 /* that client has hung up, and connects anew */
#define PIECE_MARK "~~"

/* Makes the pause that the next piece asks for, and returns its bits. */
u8 rig_pause(struct input *in);

/**
 * struct dialogue - how to fuzz a protocol
 * @protocol: the daemon's side
 * @fronts: by client; the last may only read
 * @frame: optional: appends a piece that has PIECE_FRAMED
 * @judge: checks all that a client has received against all that it has sent
 */
struct dialogue {
	const struct protocol *protocol;
	const struct front_config *fronts[4];
	void (*frame)(struct buf *out, const struct input *piece);
	void (*judge)(const struct peer *peer);
};

/* From the daemon's start to its end. What it has stored must do for another start. */
void rig_converse(const struct config *config, const struct dialogue *dialogue,
		  struct input *in);

#endif
