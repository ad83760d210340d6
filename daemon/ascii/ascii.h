/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ASCII protocol: CiA 309-3, as printed in IEC 61375-3-3, 10.5. */
#ifndef ASCII_ASCII_H
#define ASCII_ASCII_H

#include "server/connection.h"

/* The largest object in base64, and its command. */
#define ASCII_MAX_LINE (CIA309_SDO_MAX_SIZE / 3 * 4 + 1024)

extern const struct protocol ascii_protocol;

#endif
