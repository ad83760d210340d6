/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The few kernel idioms that the core and the programs use, for user space. */
#ifndef CO_USER_H
#define CO_USER_H

#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <linux/types.h>

typedef __u8 u8;
typedef __u16 u16;
typedef __u32 u32;
typedef __u64 u64;
typedef __s8 s8;
typedef __s16 s16;
typedef __s32 s32;
typedef __s64 s64;

#define U64_MAX (~0ULL)
#define NSEC_PER_USEC 1000ULL
#define NSEC_PER_MSEC 1000000ULL
#define NSEC_PER_SEC 1000000000ULL

#define __printf(fmt, first) __attribute__((format(printf, fmt, first)))

#define array_index_nospec(index, size) (index)

#define BIT(n) (1UL << (n))
#define __ffs(word) ((unsigned long)__builtin_ctzl(word))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define container_of(ptr, type, member) \
	((type *)(void *)(((char *)(ptr)) - offsetof(type, member)))

#define min_t(type, a, b)                      \
	({                                     \
		type min_a = (a), min_b = (b); \
		min_a < min_b ? min_a : min_b; \
	})

#define max_t(type, a, b)                      \
	({                                     \
		type max_a = (a), max_b = (b); \
		max_a > max_b ? max_a : max_b; \
	})
#define READ_ONCE(x) (*(const volatile typeof(x) *)&(x))
#define WRITE_ONCE(x, value) (*(volatile typeof(x) *)&(x) = (value))
#define smp_rmb() __atomic_thread_fence(__ATOMIC_ACQUIRE)
#define smp_wmb() __atomic_thread_fence(__ATOMIC_RELEASE)
#define preempt_disable() ((void)0)
#define preempt_enable() ((void)0)

static inline u64 div64_u64(u64 dividend, u64 divisor)
{
	return dividend / divisor;
}

static inline int fls64(u64 bits)
{
	return bits ? 64 - __builtin_clzll(bits) : 0;
}

/* A ring of nodes, one of which is the head and belongs to no entry. */
struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	*head = (struct list_head){ head, head };
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

static inline void list_add(struct list_head *node, struct list_head *after)
{
	*node = (struct list_head){ .next = after->next, .prev = after };
	node->next->prev = node;
	after->next = node;
}

static inline void list_add_tail(struct list_head *node, struct list_head *head)
{
	list_add(node, head->prev);
}

static inline void list_del_init(struct list_head *node)
{
	node->prev->next = node->next;
	node->next->prev = node->prev;
	INIT_LIST_HEAD(node);
}

#define list_first_entry(head, type, member) \
	container_of((head)->next, type, member)
#define list_first_entry_or_null(head, type, member) \
	(list_empty(head) ? NULL : list_first_entry(head, type, member))

#define list_entry_like(pos, node, member) \
	container_of(node, typeof(*(pos)), member)

#define list_walk(pos, head, member, way)                       \
	for ((pos) = list_entry_like(pos, (head)->way, member); \
	     &(pos)->member != (head);                          \
	     (pos) = list_entry_like(pos, (pos)->member.way, member))

#define list_for_each_entry(pos, head, member) \
	list_walk(pos, head, member, next)
#define list_for_each_entry_reverse(pos, head, member) \
	list_walk(pos, head, member, prev)

#define list_for_each_entry_safe(pos, tmp, head, member)               \
	for ((pos) = list_entry_like(pos, (head)->next, member);       \
	     (tmp) = list_entry_like(pos, (pos)->member.next, member), \
	    &(pos)->member != (head);                                  \
	     (pos) = (tmp))

#endif
