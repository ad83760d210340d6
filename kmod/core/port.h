/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that the protocol core takes from its surroundings. */
#ifndef CO_PORT_H
#define CO_PORT_H

#ifdef __KERNEL__
#include <linux/bitops.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/nospec.h>
#include <linux/preempt.h>
#include <linux/string.h>
#include <linux/time64.h>
#include <linux/types.h>
#include <asm/barrier.h>
#else
#include "user.h"
#endif

#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/cia309.h>

#endif
