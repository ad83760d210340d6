/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Zeroed memory for setting up, where there is nothing to do but exit without. */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stddef.h>

void *must_alloc(size_t size);
char *must_copy(const char *text);

#endif
