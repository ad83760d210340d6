/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The values in a PDO of the gateway. */
#ifndef CANOPEN_MAPPING_H
#define CANOPEN_MAPPING_H

#include "canopen/type.h"
#include "core/canopen.h"

struct field {
	u16 index;
	u8 subindex;
	u8 offset, bits;
	const struct type *type;
};

/* All but the dummies. */
struct layout {
	unsigned int count, len;
	struct field fields[CIA309_PDO_ENTRIES];
};

/* The bytes of its frame. */
unsigned int mapping_len(const struct cia309_pdo_config *config);
/* Of a PDO that the engine has accepted. */
void mapping_lay_out(const struct cia309_pdo_config *config,
		     struct layout *layout);

/* A value has the width of its type. Putting returns false if it does not fit. */
u64 field_get(const struct field *field, u64 pdo);
bool field_put(const struct field *field, u64 value, u64 *pdo);

bool pdo_is_same(const struct cia309_pdo_config *a,
		 const struct cia309_pdo_config *b);

#endif
