/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The text of the commands that configure the gateway. */
#ifndef ASCII_SETTING_H
#define ASCII_SETTING_H

#include "ascii/command.h"

void format_version(const struct call *call, struct buf *out);
bool parse_sync(struct call *call, struct words *words);
bool parse_setting(struct call *call, struct words *words);
bool parse_setting_value(struct call *call, struct words *words);
void format_setting(const struct call *call, struct buf *out);
bool parse_switch(struct call *call, struct words *words);
bool parse_init(struct call *call, struct words *words);
bool parse_cob(struct call *call, struct words *words);
bool parse_parts(struct call *call, struct words *words);

#endif
