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
/* Never use io_uring. Without this flag it is used wherever the module has it and it is allowed. */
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

/* A setting of a network, by its enum cia309_param_id. */
int cia309_param_get(struct cia309 *handle, unsigned int network,
		     unsigned int id, uint32_t *value);
int cia309_param_set(struct cia309 *handle, unsigned int network,
		     unsigned int id, uint32_t value);
/* The owner of a network with a watchdog must call this in time. */
int cia309_feed(struct cia309 *handle, unsigned int network);

/*
 * Sets up a PDO with @count entries, each a CIA309_PDO_ENTRY(); @flags is
 * CIA309_PDO_TRANSMIT or 0. For its timers, use CIA309_IOC_SET_PDO.
 */
int cia309_pdo_set(struct cia309 *handle, unsigned int network,
		   unsigned int flags, unsigned int number, uint32_t cob,
		   unsigned int transmission, const uint32_t *map,
		   size_t count);
/* The TPDO takes its safe action when this handle is closed, or its process dies. */
int cia309_pdo_claim(struct cia309 *handle, unsigned int network,
		     unsigned int number);
/* Blocks until the cycle is another than @*cycle, and stores it there. */
int cia309_cycle_wait(struct cia309 *handle, unsigned int network,
		      uint64_t *cycle, unsigned int timeout_ms);

/* A network's process image. A read-only handle gets no @outputs. */
struct cia309_image {
	const struct cia309_inputs *inputs;
	struct cia309_outputs *outputs;
};

/* The handle counts as open until its images are unmapped too. */
int cia309_image_map(struct cia309 *handle, unsigned int network,
		     struct cia309_image *image);
void cia309_image_unmap(struct cia309_image *image);

/*
 * These make no system call. Reading copies @count RPDOs from number @first on,
 * as they were at one moment; look at their quality. A TPDO has one writer at a
 * time.
 */
int cia309_image_read(const struct cia309_image *image, unsigned int first,
		      struct cia309_input *inputs, size_t count);
int cia309_image_write(const struct cia309_image *image, unsigned int number,
		       const void *data, size_t len);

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
