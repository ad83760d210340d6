/* SPDX-License-Identifier: GPL-2.0-or-later */
/* CANopen values as text, and back. Nothing is ever clamped or cut. */
#ifndef CANOPEN_VALUE_H
#define CANOPEN_VALUE_H

#include "base/buf.h"
#include "base/words.h"
#include "canopen/type.h"

/* Takes the words of one value, and appends its bytes to @data. */
const char *value_parse(const struct type *type, struct words *words,
			struct buf *data);

/* The same for all of @text, in which a string needs no quotes. */
const char *value_parse_bare(const struct type *type, const char *text,
			     struct buf *data);

/* Two of its parts. A lone digit is a byte; with @takes_odd, so is the 3 of 123. */
const char *value_parse_hex(struct words *words, bool takes_odd,
			    struct buf *data);
const char *value_parse_base64(const char *word, struct buf *data);

double value_real(const struct type *type, const void *data);

/* If @type has a size, @len is that. The text has no control character. */
void value_format(const struct type *type, const void *data, size_t len,
		  struct buf *out);

/* Appends @len bytes of text as one word in quotes. */
void buf_add_quoted(struct buf *out, const char *text, size_t len);
/* A space, @name, and @text as such a word. */
void buf_add_pair(struct buf *out, const char *name, const char *text);

#endif
