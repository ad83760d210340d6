// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>

#include "mqtt/bridge.h"

#define FIRST_PAUSE_NS (200 * NSEC_PER_MSEC)

/* By chance it is up to half shorter, so that a fleet does not come back all at once. */
void back_off(struct fiber *fiber, u64 *pause_ns, u64 longest_ns)
{
	u64 end_ns;

	*pause_ns = min_t(u64, 2 * *pause_ns ?: FIRST_PAUSE_NS, longest_ns);
	end_ns = now_ns() + *pause_ns - *pause_ns / 2 * drand48();
	while (!bridge.is_stopping && now_ns() < end_ns)
		fiber_wait(fiber, end_ns);
}
