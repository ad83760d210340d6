/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's settings: from the file, and then from the flags. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "base/address.h"
#include "device/objects.h"
#include "eds/eds.h"
#include "server/access.h"
#include "service/setting.h"

#define MAX_LISTENERS 16
#define MAX_FRONTS 16

struct config_line {
	const char *key;
	char *value;
	unsigned int number;
};

/* What a [node] section has beside the manager's objects. */
struct node_config {
	u8 network, id;
	unsigned int line;
	char *name;
	const struct eds *eds, *dcf;
	u32 heartbeat_ms, consumer_ms;
	struct buf lines; /* of struct config_line: those that need the EDS */
};

/* It exists if it has an interface. */
struct network_config {
	char interface[CIA309_NAME_SIZE];
	struct settings settings;
	u64 forced; /* the settings that a flag gave */
	u32 bitrate; /* 0: leave it */
	u32 master_node;
	u32 lss_timeout_ms, lss_gap_ms, lss_replace;
	u32 reset_all;
	struct objects objects; /* of its dictionary */
	struct node_config *nodes[CIA309_MAX_NODE + 1];
	u32 priority, cpu; /* 0 and CIA309_ANY_CPU: leave them */
	unsigned int line; /* where its section starts; 0 if nowhere */
};

enum front_kind {
	FRONT_ASCII,
	FRONT_MODBUS,
	FRONT_KINDS,
};

/* Some listeners of one protocol, and how their connections start out. */
struct front_config {
	enum front_kind kind;
	char name[32];
	struct address listen[MAX_LISTENERS];
	unsigned int listen_count;
	struct access_list allow;
	u32 default_network, default_node;
	u32 sdo_block, strict;
	u32 acknowledge_ms, transfer_timeout_ms;
	unsigned int line;
};

enum engine_kind {
	ENGINE_KERNEL,
	ENGINE_USER,
	ENGINE_SIMULATED,
};

struct config {
	const char *path;
	const char *state_dir; /* NULL if nothing can be stored */
	bool check_only;
	enum engine_kind engine;
	struct network_config networks[CIA309_MAX_NETWORKS];
	/* The first are those with no name, by kind. */
	struct front_config fronts[MAX_FRONTS];
	unsigned int front_count;
	struct buf sheets; /* of struct eds *: each file is read once */
};

void config_init(struct config *config);

/* These log their errors, and then return -1. */
int config_read(struct config *config, const char *path);
/* Returns 1 if the flags asked for help or the version, and that is done. */
int config_from_arguments(struct config *config, int argc, char **argv);

/* Parsers that the file and the flags share. */
const char *config_set_interface(struct config *config,
				 struct network_config *network,
				 const char *name);
const char *config_add_listener(struct front_config *front, const char *text);

#endif
