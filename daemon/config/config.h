/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's settings: from the file, and then from the flags. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "canopen/objects.h"
#include "canopen/setting.h"
#include "config/front.h"
#include "config/node.h"

#define MAX_CONFIG_SIZE (4 << 20)
#define MAX_FRONTS 16

/* Which resets bring back the stored values, in either role. */
enum on_reset {
	ON_RESET_KEEP,
	ON_RESET_RESTORE,
	ON_RESET_RESTORE_NODE, /* all but a reset of communication */
};

/* It exists if it has an interface. */
struct network_config {
	char interface[CIA309_NAME_SIZE];
	struct settings settings;
	u64 forced; /* the settings that a flag gave */
	u32 bitrate; /* 0: leave it */
	u32 master_node;
	u32 lss_timeout_ms, lss_gap_ms, lss_replace;
	u32 reset_all, waits_for_plc, emergencies, low_word_first,
		offline_action;
	u32 sends_unwritten; /* the buffer's TPDOs run as an Anybus's do */
	u32 on_reset; /* enum on_reset */
	u32 is_anybus; /* in the details that have no key of their own */
	struct objects objects; /* of its dictionary */
	struct node_config *nodes[CIA309_MAX_NODE + 1];
	u32 priority, cpu; /* 0 and CIA309_ANY_CPU: leave them */
	u32 spin_us;
	unsigned int line; /* where its section starts; 0 if nowhere */
};

enum engine_kind {
	ENGINE_KERNEL,
	ENGINE_USER,
	ENGINE_SIMULATED,
};

struct config {
	const char *path;
	const char *state_dir; /* NULL if nothing can be stored */
	unsigned int
		errors; /* in the lines of the file; they have been logged */
	u32 client_mb; /* the budget of all clients */
	bool check_only;
	bool is_offline; /* it is only looked at, and needs no interfaces */
	u32 offline_ms, offline_action; /* UINT32_MAX and 0 unless given */
	enum engine_kind engine;
	struct network_config networks[CIA309_MAX_NETWORKS];
	/* The first are those with no name, by kind. */
	struct front_config fronts[MAX_FRONTS];
	unsigned int front_count;
	struct buf
		text; /* each line of the file as "[section] key = value", and a NUL */
	struct buf files; /* the paths that it names, each with a NUL */
	/* If so, it is a draft for the same path, and names nothing new outside that folder. */
	const struct config *replaces;
	struct buf sheets; /* of struct eds *: each file is read once */
};

void config_init(struct config *config);

/* Of the keys and values of its file. */
u32 config_digest(const struct config *config);
void config_free(struct config *config);

/*
 * These log their errors, and count those in the lines. So that one run reports them all,
 * config_read() returns -1 only if it can read nothing.
 */
int config_read(struct config *config, const char *path);
/* As if that file had these bytes. */
int config_parse(struct config *config, const char *path,
		 const struct buf *bytes);
/* Once the file and the flags are known. */
void config_complete(struct config *config);
/* Returns 1 if the flags asked for help or the version, and that is done. */
int config_from_arguments(struct config *config, int argc, char **argv);

/* The section of the same kind and name as @like, or NULL. */
const struct front_config *config_find_front(const struct config *config,
					     const struct front_config *like);

/* For the file and the flags. */
const char *config_set_interface(struct config *config,
				 struct network_config *network,
				 const char *name);

#endif
