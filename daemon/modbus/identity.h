/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Function 43, MEI type 14: read device identification. */
#ifndef MODBUS_IDENTITY_H
#define MODBUS_IDENTITY_H

#include "base/buf.h"

#define MEI_IDENTIFICATION 0x0e

/* Appends the response and returns 0, or returns an exception. */
u8 identity_respond(const u8 *pdu, size_t len, struct buf *out);

#endif
