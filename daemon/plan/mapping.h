/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A device's PDOs of one direction, while its input or output lines are packed into them. */
#ifndef PLAN_MAPPING_H
#define PLAN_MAPPING_H

#include "plan/planner.h"

#define NOT_GIVEN (-1)

/**
 * struct device_pdo - one of them
 * @own: the gateway's matching PDO; it has a number once it is used
 * @index: of its communication parameters; 0 if the device has no such PDO
 * @room: for so many entries; 0 if its mapping is fixed
 * @unlisted_room: for so many, if the device has more than its file lists; else 0
 * @bits: of its entries so far
 * @is_declared: its mapping is that of a layout
 * @is_imposed: it is that of a mapping in its line, and is written
 * @cob: the COB-ID that it gets if it is used; 0 if it has none
 * @may_move: it gets a spare one if that is 0 or taken
 * @has_given_cob: that is from its line
 * @inhibit_100us: as its line gave it, or NOT_GIVEN
 * @timer_ms: likewise
 * @transmission: likewise
 * @line: that line, or NULL
 * @first_use: the line of its first named value
 */
struct device_pdo {
	struct cia309_pdo_config own;
	u16 index;
	u8 room, unlisted_room, bits;
	bool is_declared, is_imposed;
	u32 cob;
	bool may_move, has_given_cob;
	int inhibit_100us, timer_ms, transmission;
	const struct config_line *line, *first_use;
};

struct device_pdos {
	struct draft *draft;
	bool are_outputs;
	struct device_pdo all[CIA309_MAX_PDOS];
	unsigned int current;
};

#define for_each_device_pdo(pdo, pdos)                                   \
	for ((pdo) = (pdos)->all; (pdo) < (pdos)->all + CIA309_MAX_PDOS; \
	     (pdo)++)

/* mapping.c */
/* From the files, and the node's tpdo or rpdo lines. */
void device_pdos_describe(struct device_pdos *pdos);
/* Gives @point its PDO and its bits in that. */
const char *device_pdos_place(struct device_pdos *pdos,
			      const struct eds_entry *entry,
			      struct point *point);

/* pdo.c */
/* Adds the writes of the boot. */
void device_pdos_set_up(struct device_pdos *pdos);
/* When no more writes follow: makes the gateway's PDOs match the device's. */
void device_pdos_settle(struct device_pdos *pdos);

/* points.c: the input or output lines. Returns whether there are any. */
bool plan_points(struct draft *draft, struct device_pdos *pdos,
		 bool are_outputs);

#endif
