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

bool can_is_up(const char *interface);

/* A @bitrate of 0 keeps the interface's. */
struct tuning {
	bool up, listen_only;
	u32 bitrate;
};

/*
 * Takes the interface down, tunes it, and takes it up if that is wanted. Returns
 * zero or a negative errno; then it is as it was.
 */
int can_tune(const char *interface, const struct tuning *tuning);
const char *tuning_error(int err);

#endif
