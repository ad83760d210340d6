/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The object dictionary of a simulated device. */
#ifndef SIM_DICTIONARY_H
#define SIM_DICTIONARY_H

#include "base/buf.h"
#include "canopen/indices.h"
#include "sim/options.h"

static inline bool sim_is_tpdo_cob(u16 index, u8 subindex)
{
	return is_pdo_communication(index) && index >= CO_INDEX_TPDO &&
	       subindex == SUB_COB;
}

struct sim_entry {
	u16 index;
	u8 subindex;
	u8 access;
	u8 size; /* 0 if it varies */
	struct buf value, initial;
};

/* Empty when zeroed. Adding an entry may move the others. */
struct sim_dictionary {
	struct buf entries;
};

/* Those of the EDS, or else the objects that Documentation/simulator.md lists. */
void sim_dictionary_fill(struct sim_dictionary *dict, u8 node,
			 const struct sim_options *options);
void sim_dictionary_free(struct sim_dictionary *dict);

/* The values that can be written become the initial ones. */
void sim_dictionary_save(struct sim_dictionary *dict);
/* Gives the objects from @first to @last their initial values again. */
void sim_dictionary_reset(struct sim_dictionary *dict, u16 first, u16 last);

/* Returns 0, or the abort code for an entry that is missing. */
u32 sim_dictionary_find(struct sim_dictionary *dict, u16 index, u8 subindex,
			struct sim_entry **entry);

/* A missing entry reads as 0, and setting it does nothing. */
u64 sim_get(struct sim_dictionary *dict, u16 index, u8 subindex);
void sim_set(struct sim_dictionary *dict, u16 index, u8 subindex, u64 value);

#endif
