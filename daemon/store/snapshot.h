/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What can be stored of a network, and its form as lines of an INI file. */
#ifndef STORE_SNAPSHOT_H
#define STORE_SNAPSHOT_H

#include "manager/manager.h"
#include "service/service.h"
#include "store/store.h"

/* With the parts to apply: the objects from 2000h stay, as at a reset of communication. */
#define STORE_SPARES_APPLICATION BIT(STORE_PARTS)

#define PDO_SLOTS (2 * CIA309_MAX_PDOS)

/* What it does not have is switched off, or has its default. What it spares is left alone. */
struct snapshot {
	const struct network_plan *plan;
	struct settings settings;
	u32 bitrate;
	struct buf pdos; /* of struct cia309_pdo_config */
	bool spares_pdo[PDO_SLOTS];
	struct objects objects;
	struct {
		struct monitoring monitoring;
		u32 emcy_cob;
		bool is_spared;
	} nodes[CIA309_MAX_NODE + 1];
};

/* One part of a network, as it is stored. Objects can be long, and so are not kept as text. */
struct stored_part {
	struct buf lines;
	struct objects objects;
	size_t objects_at; /* their place among the lines */
};

/* snapshot.c */

/* STORE_PARTS for one that is never stored. */
enum store_part setting_part(const struct network_plan *plan, unsigned int id);
/* An objects_filter; @arg is a u32 with a bit for each part. */
bool object_is_in_parts(const struct object_value *value, const void *arg);
/* The bits in which @value is not what the plan, or else the default, gives. */
u32 snapshot_object_changes(const struct network *net,
			    const struct object_value *value);
/* Adds all that differs from the configuration. May give_way(). */
void snapshot_capture(struct network *net, enum store_part part,
		      struct stored_part *stored);
/* The same as snapshot_take_line(), for the key "object"; and its reverse. */
const char *snapshot_take_object(struct objects *objects, const char *value);
void snapshot_format_objects(const struct objects *objects, struct buf *lines);
const char *snapshot_take_line(struct snapshot *snapshot, const char *key,
			       const char *value);
void snapshot_free(struct snapshot *snapshot);

/* restore.c */

/* The RPDOs have the first slots. */
struct cia309_pdo_config snapshot_pdo(const struct snapshot *snapshot,
				      u8 node_id, unsigned int slot);

/* These return false after appending the cause to @why. */
/* Those of the dictionary that are not the engine's. */
bool snapshot_apply_objects(const struct snapshot *snapshot, u32 parts,
			    struct network *net, struct buf *why);
/* May give_way(). */
bool snapshot_apply(const struct snapshot *snapshot, u32 parts,
		    struct network *net, struct buf *why);

#endif
