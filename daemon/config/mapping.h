/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A device's PDOs of one direction, while its input or output lines are packed into them. */
#ifndef CONFIG_MAPPING_H
#define CONFIG_MAPPING_H

#include "config/plan.h"

/**
 * struct device_pdo - one of them
 * @own: the gateway's matching PDO; it has a number once it is used
 * @index: of its communication parameters; 0 if the device has no such PDO
 * @room: for so many entries; 0 if its mapping is fixed
 * @bits: of its entries so far
 * @cob: its COB-ID, switched on; 0 if it has none
 * @inhibit_100us: as its line gave it, or -1
 * @timer_ms: likewise
 * @transmission: likewise
 * @line: that line, or NULL
 */
struct device_pdo {
	struct cia309_pdo_config own;
	u16 index;
	u8 room, bits;
	u32 cob;
	int inhibit_100us, timer_ms, transmission;
	const struct config_line *line;
};

struct device_pdos {
	struct plan *plan;
	bool are_outputs;
	struct device_pdo all[CIA309_MAX_PDOS];
	unsigned int current;
};

/* From the EDS, and the node's tpdo or rpdo lines. */
void device_pdos_describe(struct device_pdos *pdos);
/* Gives @point its PDO and its bits in that. */
const char *device_pdos_place(struct device_pdos *pdos,
			      const struct eds_entry *entry,
			      struct point *point);
/* Adds the writes of the boot, and the gateway's PDOs. */
void device_pdos_finish(struct device_pdos *pdos);

#endif
