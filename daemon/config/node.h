/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a [node] section asks for. */
#ifndef CONFIG_NODE_H
#define CONFIG_NODE_H

#include "eds/eds.h"

/* @whole is @value with what may be a comment, or part of a name. @serial is its order. */
struct config_line {
	const char *key;
	char *value, *whole;
	unsigned int number, serial;
};

#define MAX_NODE_KEYS 64

/* What a [node] section has beside the manager's objects. */
struct node_config {
	u8 network, id;
	unsigned int line;
	char *name;
	const struct eds *eds, *dcf;
	u32 heartbeat_ms, consumer_ms;
	u32 bases[2]; /* of its input and output registers; 0 if not given */
	bool shares_section; /* with other nodes */
	bool is_damaged; /* an error was reported that makes planning it pointless */
	unsigned int key_lines[MAX_NODE_KEYS]; /* for node_line() */
	struct buf lines; /* of struct config_line: those that need the EDS */
};

/* Its EDS, else its DCF; or NULL. So may @node be. */
static inline const struct eds *node_file(const struct node_config *node)
{
	return node ? node->eds ?: node->dcf : NULL;
}

/* From its EDS, else from its DCF; or NULL. So may @node be. */
static inline const struct eds_entry *node_entry(const struct node_config *node,
						 u16 index, u8 subindex)
{
	return node ? eds_find(node->eds, index, subindex) ?:
		      eds_find(node->dcf, index, subindex) :
		      NULL;
}

/* The first line that has @key, or that of the section if none has. */
unsigned int node_line(const struct node_config *node, const char *key);

unsigned int node_last_line(const struct node_config *node);

#endif
