/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * libcia309: CANopen through /dev/cia309.
 *
 * The structures, their meaning and their errors are those of <linux/cia309.h>.
 * Functions return a negative errno on failure, and do not report through errno.
 *
 * Blocking calls may be made on one handle from many threads. The asynchronous
 * ones belong to one thread at a time, and not to a child process.
 */
#ifndef CIA309_H
#define CIA309_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include <linux/cia309.h>

#ifdef __cplusplus
extern "C" {
#endif

struct cia309;

/* Only observe. */
#define CIA309_OPEN_READ_ONLY (1U << 0)
/* Never use io_uring. Without this flag it is used wherever it is allowed. */
#define CIA309_OPEN_NO_URING (1U << 1)

/* Fails with ENOENT if the module is not loaded. */
int cia309_open(struct cia309 **handle, unsigned int flags);
/* Cancels what is unfinished. No request is written to afterwards. */
void cia309_close(struct cia309 *handle);

/* Any operation of the ABI, by its CIA309_IOC_* number. Blocks. */
int cia309_call(struct cia309 *handle, unsigned int op, void *arg);

/* Returns the network's number; @network 0 takes any. */
int cia309_attach(struct cia309 *handle, unsigned int network,
		  const char *interface, unsigned int node_id,
		  unsigned int flags);
int cia309_detach(struct cia309 *handle, unsigned int network);

/*
 * Fills in a transfer with the default time-out and COB-IDs, for cia309_call()
 * or cia309_submit(). If a number is out of range, those refuse it.
 */
void cia309_sdo_prepare(struct cia309_sdo *sdo, unsigned int network,
			unsigned int node, unsigned int index,
			unsigned int subindex, const void *data, size_t size);

/* Both block, and return the object's size. @abort_code may be NULL. */
ssize_t cia309_sdo_read(struct cia309 *handle, unsigned int network,
			unsigned int node, unsigned int index,
			unsigned int subindex, void *data, size_t size,
			uint32_t *abort_code);
ssize_t cia309_sdo_write(struct cia309 *handle, unsigned int network,
			 unsigned int node, unsigned int index,
			 unsigned int subindex, const void *data, size_t size,
			 uint32_t *abort_code);

/* Both block until the frame has left. */
int cia309_nmt(struct cia309 *handle, unsigned int network, unsigned int node,
	       enum cia309_nmt_command command);
int cia309_send(struct cia309 *handle, unsigned int network,
		const struct can_frame *frame);

/*
 * Events. A time-out is in milliseconds; 0 does not wait and -1 waits for ever.
 * Reading returns how many there were, and the descriptor polls readable when
 * there are any.
 */
int cia309_subscribe(struct cia309 *handle, uint32_t events, uint32_t networks,
		     const struct can_filter *filters, size_t filter_count);
int cia309_event_read(struct cia309 *handle, struct cia309_event *events,
		      size_t count, int timeout_ms);
int cia309_event_fd(const struct cia309 *handle);

struct cia309_completion {
	void *request;
	int result;
};

/*
 * Queues a request, and sets its tag. If this succeeds it completes exactly
 * once, and it and its buffer must stay in place until then. It starts with the
 * next cia309_flush() or cia309_wait() at the latest.
 */
int cia309_submit(struct cia309 *handle, unsigned int op, void *request);
int cia309_flush(struct cia309 *handle);
/* Returns how many completions it has stored; 0 after the time-out. */
int cia309_wait(struct cia309 *handle, struct cia309_completion *completions,
		size_t count, int timeout_ms);
/* The request still completes: with ECANCELED, unless it was done already. */
int cia309_cancel(struct cia309 *handle, void *request);
/* For an event loop: polls readable when cia309_wait() would not block. */
int cia309_completion_fd(struct cia309 *handle);
/* Whether cia309_submit() goes through io_uring: 1 or 0. */
int cia309_uses_uring(struct cia309 *handle);

/* A result or an SDO abort code in words. Never NULL. */
const char *cia309_error_text(int result);
const char *cia309_abort_text(uint32_t abort_code);

#ifdef __cplusplus
}
#endif

#endif
