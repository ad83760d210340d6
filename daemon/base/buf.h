/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Bytes that grow at the end and are consumed from the front. */
#ifndef BASE_BUF_H
#define BASE_BUF_H

#include <stdarg.h>

#include "core/port.h"

/*
 * Empty when zeroed. If memory runs out @failed is set and stays set, so a run
 * of appends needs one check, at its end. A NUL always follows the data.
 * Set @is_charged while it is empty, and its memory counts against the clients' budget.
 */
struct buf {
	char *data;
	size_t len;
	bool failed, is_charged;
	size_t consumed, capacity;
};

/* Room for @len more bytes, or NULL. buf_grew() says how many were used. */
char *buf_reserve(struct buf *buf, size_t len);
void buf_grew(struct buf *buf, size_t len);

void buf_add(struct buf *buf, const void *data, size_t len);
/*
 * As buf_add(), but an empty @buf shares many bytes until either grows. Neither may be
 * changed in place from then on, and after buf_truncate() no NUL need follow.
 */
void buf_share(struct buf *buf, const struct buf *from);
/* As buf_add(), with give_way(). */
void buf_add_paced(struct buf *buf, const void *data, size_t len);
void buf_add_byte(struct buf *buf, u8 byte);
void buf_add_text(struct buf *buf, const char *text);
void buf_add_be(struct buf *buf, u64 value, unsigned int size);
void buf_add_le(struct buf *buf, u64 value, unsigned int size);
/* As "%llu", with no format to parse. */
void buf_add_decimal(struct buf *buf, u64 value);
__printf(2, 3) void buf_printf(struct buf *buf, const char *format, ...);
__printf(2, 0) void buf_vprintf(struct buf *buf, const char *format,
				va_list args);

void buf_consume(struct buf *buf, size_t len);
/* Moves the first @size bytes to @item, if there are as many. */
bool buf_take(struct buf *buf, void *item, size_t size);
void buf_truncate(struct buf *buf, size_t len);
void buf_free(struct buf *buf);
/* Optional: takes over from free() for large ones. */
extern __thread void (*buf_free_large)(void *memory, size_t size);

/* For a buffer that is an array, and from which nothing is consumed. */
#define buf_for_each(item, buf)                                         \
	for ((item) = (void *)(buf)->data;                              \
	     (item) && (const char *)(item) < (buf)->data + (buf)->len; \
	     (item)++)
/* For text: each line that an LF ends. The int @size is its length without that. */
#define buf_for_each_line(line, size, buf) \
	for ((line) = buf_text(buf);       \
	     (size) = strcspn(line, "\n"), (line)[size]; (line) += (size) + 1)

/* The offset of the first item that @compare does not find below @key. */
size_t buf_search(const struct buf *buf, size_t item_size,
		  int (*compare)(const void *item, u32 key), u32 key);
bool buf_insert(struct buf *buf, size_t offset, const void *data, size_t len);

static inline const char *buf_text(const struct buf *buf)
{
	return buf->data ?: "";
}

static inline u64 get_be(const u8 *bytes, unsigned int size)
{
	u64 value = 0;

	while (size--)
		value = value << 8 | *bytes++;
	return value;
}

static inline bool buf_equal(const struct buf *a, const struct buf *b)
{
	return a->len == b->len && (a->data == b->data ||
				    !memcmp(buf_text(a), buf_text(b), a->len));
}

#endif
