/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef BASE_CAN_H
#define BASE_CAN_H

#include "core/port.h"

/*
 * A raw socket that does not block, or a negative errno: ENODEV for no such
 * interface, and EMEDIUMTYPE if it is not CAN.
 */
int can_socket_open(const char *interface);

/* 0 if it has none, as a virtual interface. */
u32 can_bitrate(const char *interface);

#endif
