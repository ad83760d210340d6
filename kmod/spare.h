/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_SPARE_H
#define CIA309_SPARE_H

#include <linux/cia309.h>
#include <linux/spinlock.h>

/* Freed objects of one size: enough for a transfer with each node. */
struct cia309_spares {
	spinlock_t lock;
	unsigned int count;
	void *objects[CIA309_MAX_NODE];
};

/* All in process context. */
void cia309_spares_init(struct cia309_spares *spares);
void cia309_spares_destroy(struct cia309_spares *spares);
/* NULL if there is none. */
void *cia309_spare_take(struct cia309_spares *spares);
/* Keeps @object, which is from kmalloc(), or frees it. */
void cia309_spare_put(struct cia309_spares *spares, void *object);

#endif
