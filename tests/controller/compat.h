/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a CAN driver has to know of the differences between kernels. */
#ifndef TESTCARD_COMPAT_H
#define TESTCARD_COMPAT_H

#include <linux/hrtimer.h>

#ifndef HAVE_HRTIMER_SETUP
#define hrtimer_setup(timer, expired, clock, mode) \
	(hrtimer_init(timer, clock, mode), (timer)->function = (expired))
#endif

#endif
