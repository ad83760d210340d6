/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's settings: from the file, and then from the flags. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "base/address.h"
#include "server/access.h"
#include "service/setting.h"

#define MAX_LISTENERS 16

/* It exists if it has an interface. */
struct network_config {
	char interface[CIA309_NAME_SIZE];
	struct settings settings;
	u32 priority, cpu; /* 0 and CIA309_ANY_CPU: leave them */
	unsigned int line; /* where its section starts; 0 if nowhere */
};

/* That of one protocol. */
struct front_config {
	struct address listen[MAX_LISTENERS];
	unsigned int listen_count;
	struct access_list allow;
	u32 default_network, default_node;
	unsigned int line;
};

enum engine_kind {
	ENGINE_KERNEL,
	ENGINE_USER,
	ENGINE_SIMULATED,
};

struct config {
	const char *path;
	const char *state_dir;
	bool check_only;
	enum engine_kind engine;
	struct network_config networks[CIA309_MAX_NETWORKS];
	struct front_config ascii, modbus;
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
