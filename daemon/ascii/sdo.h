/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The text of SDO commands. */
#ifndef ASCII_SDO_H
#define ASCII_SDO_H

#include "ascii/command.h"

bool parse_read(struct call *call, struct words *words);
void format_read(const struct call *call, struct buf *out);
bool parse_write(struct call *call, struct words *words);
bool parse_read_at(struct call *call, struct words *words);
bool parse_write_at(struct call *call, struct words *words);
void format_read_all(const struct call *call, struct buf *out);
bool parse_upload(struct call *call, struct words *words);
bool parse_upload_next(struct call *call, struct words *words);
void format_part(const struct call *call, struct buf *out);
bool parse_download(struct call *call, struct words *words);
bool parse_download_next(struct call *call, struct words *words);

#endif
