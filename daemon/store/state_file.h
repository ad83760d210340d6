/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What is stored, as it is on the disk. */
#ifndef STORE_STATE_FILE_H
#define STORE_STATE_FILE_H

#include "store/snapshot.h"

#define STATE_FILE "state.ini"

/**
 * struct store - the stored state
 * @dir: where; NULL if nothing can be stored
 * @parts: by network and part, also of networks that are not there now
 * @defaults: by protocol
 * @is_writing: a call is replacing the file
 * @is_capturing: and has not yet got all that it stores
 */
struct store {
	const char *dir;
	struct stored_part parts[CIA309_MAX_NETWORKS + 1][STORE_PARTS];
	struct defaults defaults[FRONT_KINDS];
	bool is_writing, is_capturing;
};

static inline struct store *store_of(struct gateway *gw)
{
	return state_of(gw, store_feature, struct store);
}

extern const char *const store_front_names[FRONT_KINDS];

/* NULL if there is no memory. */
struct store *store_copy(const struct store *store);
void stored_part_free(struct stored_part *part);
void store_free_parts(struct store *store);
/* Of one that is not the gateway's; it may be NULL. */
void store_free(struct store *store);

/* These two are for any thread. Fills in the empty @store; with no @bytes, from @path. Logs its errors. */
int store_parse(struct store *store, const char *path, const struct buf *bytes);
int store_compose(const struct store *store, struct buf *text);

/* Waits until a call in a fiber may replace the file. False if it has an error now. */
bool store_await_turn(struct call *call);
/*
 * For a call in a fiber, whose error it may set. Takes over @next, which becomes the
 * gateway's if the file is now its own; that can be so after an error too.
 */
void store_write(struct call *call, struct store *next);
/* Fills in @snapshot: the plan, then what is stored of the network, then the flags. */
void store_recall(const struct store *store, unsigned int network,
		  const struct network_plan *plan, struct snapshot *snapshot);

/* rehearsal.c. Whether @net would take @wanted. If not, the cause is appended to @why. */
bool rehearse(const struct snapshot *wanted, struct network *net,
	      struct buf *why);
/* The same for a start, with what is stored. Both may give_way(). */
bool rehearse_start(const struct store *store, struct network *net,
		    const struct network_plan *plan, struct buf *why);
/* The same for every network, each with its plan. */
bool rehearse_all(const struct store *store, struct gateway *gw,
		  struct buf *why);

/* apply.c: the hooks that give the engine the plan, with what is stored. */
void store_prepare(struct network *net, struct start *start);
int store_may_start(struct network *net, struct start *start);
int store_start(struct network *net, struct start *start);
void store_may_change(struct network *net, const struct change *change,
		      struct buf *why);
void store_retire(struct network *net, const struct change *change,
		  struct fiber *fiber);
void store_replan(struct network *net, const struct change *change,
		  struct buf *why);
void store_stop(struct network *net);

#endif
