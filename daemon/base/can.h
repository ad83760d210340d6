/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef BASE_CAN_H
#define BASE_CAN_H

#include <linux/can/netlink.h>

#include "core/port.h"

/*
 * A raw socket that does not block, or a negative errno: ENODEV for no such
 * interface, and EMEDIUMTYPE if it is not CAN. With no @interface it hears all.
 */
int can_socket_open(const char *interface);

/* What a virtual interface lacks is zero. */
struct can_facts {
	unsigned int flags; /* IFF_* */
	bool is_controller;
	u32 state; /* an enum can_state */
	struct can_ctrlmode mode;
	struct can_bittiming timing, data_timing;
};

/* Returns zero or a negative errno; then all is zero. */
int can_inspect(const char *interface, struct can_facts *facts);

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
 * zero or a negative errno. Then it is as it was; but with ENETDOWN it has not come
 * up again, and the caller must go on trying.
 */
int can_tune(const char *interface, const struct tuning *tuning);
const char *tuning_error(int err);

#endif
