/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Emergencies in words (CiA 301, 7.2.7 and 7.5.2.2). */
#ifndef CANOPEN_EMERGENCY_H
#define CANOPEN_EMERGENCY_H

#include "base/buf.h"

#define EMCY_COMMUNICATION 0x8100
#define EMCY_OVERRUN 0x8110
#define EMCY_PASSIVE 0x8120
#define EMCY_LOST 0x8130
#define EMCY_RECOVERED 0x8140
#define EMCY_PDO_SHORT 0x8210
#define EMCY_PDO_LONG 0x8220

/* That of the code, or else of its class. */
const char *emergency_meaning(u16 code);
void format_error_register(u8 bits, struct buf *out);

#endif
