/* SPDX-License-Identifier: GPL-2.0-or-later */
/* How a simulated device behaves, and misbehaves. */
#ifndef SIM_OPTIONS_H
#define SIM_OPTIONS_H

#include <stdio.h>

#include "eds/eds.h"

/* All zeros is a correct device. The table in options.c says what each means. */
struct sim_options {
	u64 delay_ns, heartbeat_ns;
	u64 block_size, lose;
	u64 serial, lss_gap_ns, software_id;
	const struct eds *eds;
	bool mute;
	bool silent, pad, unsized, short_frames;
	bool no_block, no_crc, bad_crc, bad_toggle;
};

/* @value is NULL for an option that has none. */
const char *sim_option_set(struct sim_options *options, const char *name,
			   const char *value);
bool sim_option_has_value(const char *name);
void sim_options_print(FILE *out);

#endif
