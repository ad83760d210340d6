/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_QUOTA_H
#define CIA309_QUOTA_H

#include <linux/atomic.h>
#include <linux/capability.h>
#include <linux/cia309.h>

/* Counts one more, up to @limit. The last few are kept for the daemon and its like. */
static inline bool cia309_quota_take(atomic_t *used, int limit)
{
	int count = atomic_inc_return(used);

	if (count <= limit - CIA309_KEPT_FOR_ADMIN ||
	    (count <= limit && capable(CAP_NET_ADMIN)))
		return true;
	atomic_dec(used);
	return false;
}

#endif
