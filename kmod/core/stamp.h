/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CO_STAMP_H
#define CO_STAMP_H

#include "listener.h"
#include "tx.h"

struct co_stamp {
	struct co_listener listener;
	struct co_tx tx;
	struct co_timer timer;
};

void co_stamp_init(struct co_bus *bus);

/* For the settings. */
int co_stamp_prepare_cob(struct co_bus *bus, u32 cob);
void co_stamp_changed(struct co_bus *bus);

#endif
