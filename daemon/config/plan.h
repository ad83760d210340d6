/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Checks a [node] section as a whole, and works out what is written at its boot. */
#ifndef CONFIG_PLAN_H
#define CONFIG_PLAN_H

#include "ascii/words.h"
#include "config/config.h"

struct plan {
	struct config *config;
	struct network_config *network;
	struct node_config *node;
	const struct eds *eds; /* or NULL */
	struct buf writes; /* a concise DCF */
	unsigned int errors;
};

/* Logs its errors. */
int plan_nodes(struct config *config);

/* @line may be NULL for the section's own. Returns false. */
__printf(3, 4) bool plan_error(struct plan *plan,
			       const struct config_line *line,
			       const char *format, ...);
/*
 * Takes the object at the start of a line: a number, or a name of as many words as
 * the EDS knows. With no EDS, @entry has only the number, and no type.
 */
bool plan_take_object(struct plan *plan, const struct config_line *line,
		      char **rest, struct eds_entry *entry);
bool plan_allows(const struct plan *plan, u16 index, u8 subindex, u32 value);
/* Writes @value to an object whose type is the same on every device. */
void plan_write(struct plan *plan, u16 index, u8 subindex, u32 value,
		unsigned int size);

/* points.c: for each node, and then for its network. */
void plan_points(struct plan *plan);
void plan_registers(struct plan *plan);

#endif
