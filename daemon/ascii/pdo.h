/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The text of PDO commands (IEC 61375-3-3, 10.5.3.2). Dummies have no value. */
#ifndef ASCII_PDO_H
#define ASCII_PDO_H

#include "ascii/command.h"

bool parse_rpdo(struct call *call, struct words *words);
bool parse_tpdo(struct call *call, struct words *words);
bool parse_tpdox(struct call *call, struct words *words);
bool parse_pdo_values(struct call *call, struct words *words);

void format_pdo_reply(const struct call *call, struct buf *out);
void format_pdo(const struct pdo_value *value, struct buf *out);

#endif
