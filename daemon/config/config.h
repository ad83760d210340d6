/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's settings: from the file, and then from the flags. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "base/address.h"
#include "server/access.h"
#include "service/setting.h"

#define MAX_LISTENERS 16
#define MAX_FRONTS 16

/* It exists if it has an interface. */
struct network_config {
	char interface[CIA309_NAME_SIZE];
	struct settings settings;
	u64 forced; /* the settings that a flag gave */
	u32 bitrate; /* 0: leave it */
	u32 master_node;
	u32 lss_timeout_ms, lss_gap_ms;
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
