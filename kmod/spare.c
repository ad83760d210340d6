// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Transfers come and go in batches, for which the allocator makes and ends whole
 * slabs. That is a tenth of what a read costs, so each file keeps their memory.
 */
#include <linux/slab.h>

#include "spare.h"

void cia309_spares_init(struct cia309_spares *spares)
{
	spin_lock_init(&spares->lock);
}

void cia309_spares_destroy(struct cia309_spares *spares)
{
	while (spares->count)
		kfree(spares->objects[--spares->count]);
}

void *cia309_spare_take(struct cia309_spares *spares)
{
	void *object = NULL;

	spin_lock(&spares->lock);
	if (spares->count)
		object = spares->objects[--spares->count];
	spin_unlock(&spares->lock);
	return object;
}

void cia309_spare_put(struct cia309_spares *spares, void *object)
{
	spin_lock(&spares->lock);
	/* KASAN must see each request end. */
	if (spares->count < ARRAY_SIZE(spares->objects) &&
	    !IS_ENABLED(CONFIG_KASAN)) {
		spares->objects[spares->count++] = object;
		object = NULL;
	}
	spin_unlock(&spares->lock);
	kfree(object);
}
