// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * SDO data while the kernel holds it. Nobody knows an upload's size beforehand,
 * and frames arrive in softirq, so it grows by a page at a time.
 */
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "buffer.h"

struct chunk {
	struct list_head node;
	u8 data[];
};

#define CHUNK_DATA (PAGE_SIZE - sizeof(struct chunk))

void cia309_buffer_init(struct cia309_buffer *buf, atomic_t *account)
{
	*buf = (struct cia309_buffer){ .account = account };
	INIT_LIST_HEAD(&buf->chunks);
}

static bool charge(struct cia309_buffer *buf, u32 bytes)
{
	int held = atomic_read(buf->account);

	do {
		if (held + bytes > CIA309_MAX_BYTES)
			return false;
	} while (!atomic_try_cmpxchg(buf->account, &held, held + bytes));
	buf->charged += bytes;
	return true;
}

/* Where the next byte goes, or an ERR_PTR; @room is how many fit there. */
static u8 *end_of(struct cia309_buffer *buf, u32 *room)
{
	struct chunk *chunk;
	u32 used;

	if (buf->len < sizeof(buf->head)) {
		*room = sizeof(buf->head) - buf->len;
		return buf->head + buf->len;
	}

	used = (buf->len - sizeof(buf->head)) % CHUNK_DATA;
	if (!used) {
		if (!charge(buf, PAGE_SIZE))
			return ERR_PTR(-ENOBUFS);
		chunk = kmalloc(PAGE_SIZE, GFP_ATOMIC | __GFP_NOWARN);
		if (!chunk)
			return ERR_PTR(-ENOMEM);
		list_add_tail(&chunk->node, &buf->chunks);
	}
	*room = CHUNK_DATA - used;
	return list_last_entry(&buf->chunks, struct chunk, node)->data + used;
}

int cia309_buffer_append(struct cia309_buffer *buf, const u8 *data, u32 len)
{
	while (len) {
		u32 part = 0;
		u8 *end = end_of(buf, &part);

		if (IS_ERR(end))
			return PTR_ERR(end);
		part = min(part, len);
		memcpy(end, data, part);
		buf->len += part;
		data += part;
		len -= part;
	}
	return 0;
}

int cia309_buffer_to_user(const struct cia309_buffer *buf, u8 __user *data)
{
	u32 done = min_t(u32, buf->len, sizeof(buf->head));
	const struct chunk *chunk;

	/* A size that the compiler knows needs no checking against the slab. */
	if (done == sizeof(u32))
		return copy_to_user(data, buf->head, sizeof(u32)) ? -EFAULT : 0;
	if (copy_to_user(data, buf->head, done))
		return -EFAULT;
	list_for_each_entry(chunk, &buf->chunks, node) {
		u32 part = min_t(u32, buf->len - done, CHUNK_DATA);

		if (copy_to_user(data + done, chunk->data, part))
			return -EFAULT;
		done += part;
	}
	return 0;
}

int cia309_buffer_from_user(struct cia309_buffer *buf, const u8 __user *data,
			    u32 len)
{
	if (len <= sizeof(buf->head)) {
		buf->flat = buf->head;
	} else {
		if (!charge(buf, len))
			return -ENOBUFS;
		buf->flat = kvmalloc(len, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
		if (!buf->flat)
			return -ENOMEM;
	}
	return copy_from_user(buf->flat, data, len) ? -EFAULT : 0;
}

void cia309_buffer_free(struct cia309_buffer *buf)
{
	struct chunk *chunk, *next;

	if (!buf->charged)
		return;
	list_for_each_entry_safe(chunk, next, &buf->chunks, node)
		kfree(chunk);
	kvfree(buf->flat);
	atomic_sub(buf->charged, buf->account);
}
