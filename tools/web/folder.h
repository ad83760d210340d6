/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Files below a folder. These return zero or a negative errno. */
#ifndef WEB_FOLDER_H
#define WEB_FOLDER_H

#include <sys/types.h>

#include "base/buf.h"

/* It is relative, no part of it begins with a dot, and it is plain text. */
bool is_safe_name(const char *name);

/* These two read only a regular file. */
int read_regular(int fd, size_t max_size, struct buf *bytes);
int folder_read(int folder, const char *name, size_t max_size,
		struct buf *bytes);
bool folder_has(int folder, const char *name, const struct buf *bytes);
/*
 * These two follow no symbolic link. A file is replaced whole or not at all, and keeps its
 * mode and, if it can, its owner. A new one gets @mode and the folder's owner.
 */
int folder_write(int folder, const char *name, const struct buf *bytes,
		 mode_t mode);
int folder_remove(int folder, const char *name);

#endif
