/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_FILE_H
#define CIA309_FILE_H

#include "event.h"
#include "spare.h"

/**
 * struct cia309_file - one open of /dev/cia309
 * @writable: it may do more than observe
 * @has_attached: it may own a network
 * @requests: how many of its requests exist
 * @bytes: how much SDO data they hold
 * @lock: guards @completed
 * @completed: requests for CIA309_IOC_REAP
 * @events: for read(); its wait queue serves @completed too
 * @spares: memory for its next requests
 */
struct cia309_file {
	bool writable;
	bool has_attached;
	atomic_t requests;
	atomic_t bytes;
	spinlock_t lock;
	struct list_head completed;
	struct cia309_events events;
	struct cia309_spares spares;
};

extern const struct file_operations cia309_fops;

/* The operations that are not requests. Sleeps. */
int cia309_file_operation(struct cia309_file *file, unsigned int op,
			  void __user *arg);

#endif
