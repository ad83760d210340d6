/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ASCII protocol: CiA 309-3, as printed in IEC 61375-3-3, 10.5. */
#ifndef ASCII_ASCII_H
#define ASCII_ASCII_H

#include "server/connection.h"

extern const struct protocol ascii_protocol;

#endif
