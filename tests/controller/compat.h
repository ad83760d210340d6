/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a CAN driver has to know of the differences between kernels. */
#ifndef TESTCARD_COMPAT_H
#define TESTCARD_COMPAT_H

#include "../../kmod/compat.h"

#include <linux/can/dev.h>

#ifndef HAVE_CAN_ECHO_FRAME_LEN
#define can_put_echo_skb(skb, dev, slot, len) can_put_echo_skb(skb, dev, slot)
#define can_get_echo_skb(dev, slot, len) can_get_echo_skb(dev, slot)
#define can_free_echo_skb(dev, slot, len) can_free_echo_skb(dev, slot)
#endif

#ifdef HAVE_VOID_STATIC_CTRLMODE
#define can_set_static_ctrlmode(dev, mode) \
	(can_set_static_ctrlmode(dev, mode), 0)
#endif

#ifdef HAVE_CAN_FD_PARAMS
#define data_bittiming_const fd.data_bittiming_const
#endif

#endif
