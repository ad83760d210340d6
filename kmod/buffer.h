/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_BUFFER_H
#define CIA309_BUFFER_H

#include <linux/atomic.h>
#include <linux/list.h>
#include <linux/sizes.h>

#define CIA309_MAX_BYTES SZ_64M

/**
 * struct cia309_buffer - the data of one SDO transfer
 * @account: its file's bytes, which may not pass CIA309_MAX_BYTES
 * @charged: its share of those
 * @flat: a download's data
 * @chunks: an upload's, after @head
 * @len: how much has been uploaded
 * @head: where nearly every upload fits
 */
struct cia309_buffer {
	atomic_t *account;
	u32 charged;
	u8 *flat;
	struct list_head chunks;
	u32 len;
	u8 head[32];
};

void cia309_buffer_init(struct cia309_buffer *buf, atomic_t *account);

/* Any context but hard irq. */
int cia309_buffer_append(struct cia309_buffer *buf, const u8 *data, u32 len);

/* These sleep. */
int cia309_buffer_from_user(struct cia309_buffer *buf, const u8 __user *data,
			    u32 len);
int cia309_buffer_to_user(const struct cia309_buffer *buf, u8 __user *data);
void cia309_buffer_free(struct cia309_buffer *buf);

#endif
