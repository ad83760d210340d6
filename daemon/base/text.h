/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Numbers from text, and foreign text made harmless.
 *
 * Here and throughout the programs, a parser returns NULL on success, and
 * otherwise a constant text that says what is wrong.
 */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "base/buf.h"

/* Decimal, or hexadecimal after 0x. */
const char *parse_unsigned(const char *text, u64 min, u64 max, u64 *value);
const char *parse_signed(const char *text, s64 min, s64 max, s64 *value);
/* A number and then us, ms or s; zero needs no unit. */
const char *parse_duration(const char *text, u64 *ns);
/* The same, as a whole number of @unit_ns. */
const char *parse_time(const char *text, u64 unit_ns, u64 *count);
/* 500000, 500k or 1M. */
const char *parse_bitrate(const char *text, u32 *bitrate);
const char *parse_boolean(const char *text, bool *value);
/* The value of a hexadecimal digit, or -1. */
int hex_digit(char c);

/* Appends @text with control characters and invalid UTF-8 spelled as \xNN. */
void buf_add_printable(struct buf *buf, const void *text, size_t len);

#endif
