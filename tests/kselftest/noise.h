/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the tests that do things at random share: a seed and some devices (noise.c), and
 * an interface that comes and goes (link.c).
 */
#ifndef KSELFTEST_NOISE_H
#define KSELFTEST_NOISE_H

#include "rig.h"

#define ARRAY_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define pick(array) ((array)[below(ARRAY_LENGTH(array))])

/* Nodes up to this one answer. Any object has their value, and takes any write. */
#define LAST_NODE 4
#define VALUE_OF(node, index) ((__u32)(index) << 16 | (node)*0x101)

/* A number from the environment, such as SEED. */
unsigned int setting(const char *name, unsigned int usual);

/* Each thread has its own sequence. */
void seed(unsigned int value);
__u32 any(void);
__u32 below(__u32 limit);

/* Zeroed, and shared with every child. */
void *shared(size_t size);

/*
 * Plays those nodes on whatever interface has the rig's name. If there is a @ledger,
 * it counts each write, at the value written.
 */
pid_t start_nodes(__u8 *ledger, __u32 size);

/* Far quicker than ip(8). These return zero or a negative errno. */
int link_add(const char *name);
int link_delete(const char *name);
int link_set(const char *name, bool up);
int link_rename(const char *name, const char *to);

/* Whether <linux/cia309.h> or the system call itself has such a result. */
bool is_documented(int result);

#endif
