/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Event-triggered messages (IEC 61375-3-3, 10.5.2.4.4), and replies like them. */
#ifndef ASCII_EVENT_H
#define ASCII_EVENT_H

#include "ascii/command.h"

void format_event(struct client *client, const struct cia309_event *event,
		  struct buf *out);
void format_errors(const struct call *call, struct buf *out);
bool parse_classes(struct call *call, struct words *words);

#endif
