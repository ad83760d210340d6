/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Emergencies in words (CiA 301, 7.2.7 and 7.5.2.2). */
#ifndef CANOPEN_EMERGENCY_H
#define CANOPEN_EMERGENCY_H

#include "base/buf.h"

/* That of the code, or else of its class. */
const char *emergency_meaning(u16 code);
void format_error_register(u8 bits, struct buf *out);

#endif
