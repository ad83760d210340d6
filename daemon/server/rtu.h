/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Modbus RTU: a serial line that looks to the server like one Modbus/TCP client. */
#ifndef SERVER_RTU_H
#define SERVER_RTU_H

#include "base/loop.h"
#include "config/config.h"

struct rtu;

/* Adds it to @lines, and returns that client's socket or a negative errno. */
int rtu_open(struct list_head *lines, struct loop *loop,
	     const struct front_config *front, const struct address *address);
void rtu_close_all(struct list_head *lines);

#endif
