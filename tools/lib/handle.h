/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef CIA309_HANDLE_H
#define CIA309_HANDLE_H

#include <liburing.h>
#include <stdbool.h>

#include "cia309.h"

/**
 * struct cia309 - an open /dev/cia309
 * @fd: the device
 * @flags: CIA309_OPEN_*
 * @ready_fd: the ring, or else an epoll set that watches for POLLPRI; -1 until
 *	the first asynchronous call
 * @has_ring: @ring is in use
 * @ring: see @has_ring
 * @unfinished: submitted, and not yet returned by cia309_wait()
 */
struct cia309 {
	int fd;
	unsigned int flags;
	int ready_fd;
	bool has_ring;
	struct io_uring ring;
	unsigned int unfinished;
};

void cia309_async_close(struct cia309 *handle);

/* 1 if @fd is readable, 0 after the time-out, or a negative errno. */
int cia309_poll(int fd, int timeout_ms);

/* Too large a number must stay invalid, not wrap round to another's. */
static inline size_t saturate(size_t value, size_t max)
{
	return value < max ? value : max;
}

#endif
