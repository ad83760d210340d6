// SPDX-License-Identifier: LGPL-2.1-or-later
/* Asynchronous requests: through io_uring, or by ioctl where that is missing or forbidden. */
#include <errno.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "handle.h"

#define SQ_ENTRIES 256
/* More completions than these wait in the kernel until there is room. */
#define CQ_ENTRIES 4096

static int watch_for_completions(int fd)
{
	struct epoll_event watched = { .events = EPOLLPRI };
	int set = epoll_create1(EPOLL_CLOEXEC);
	int err;

	if (set >= 0 && !epoll_ctl(set, EPOLL_CTL_ADD, fd, &watched))
		return set;
	err = -errno;
	if (set >= 0)
		close(set);
	return err;
}

static bool takes_commands(struct cia309 *handle)
{
	struct cia309_info info = { 0 };

	return !cia309_call(handle, CIA309_IOC_INFO, &info) &&
	       info.features & CIA309_FEATURE_URING;
}

/* A sandbox may allow a ring to be made, and forbid its use. */
static bool open_ring(struct io_uring *ring)
{
	struct io_uring_params params = {
		.flags = IORING_SETUP_CQSIZE | IORING_SETUP_SUBMIT_ALL,
		.cq_entries = CQ_ENTRIES,
	};

	if (io_uring_queue_init_params(SQ_ENTRIES, ring, &params))
		return false;
	if (!syscall(SYS_io_uring_enter, ring->ring_fd, 0, 0, 0, NULL, 0))
		return true;
	io_uring_queue_exit(ring);
	return false;
}

int cia309_completion_fd(struct cia309 *handle)
{
	if (handle->ready_fd >= 0)
		return handle->ready_fd;

	handle->has_ring = !(handle->flags & CIA309_OPEN_NO_URING) &&
			   takes_commands(handle) && open_ring(&handle->ring);
	handle->ready_fd = handle->has_ring ? handle->ring.ring_fd :
					      watch_for_completions(handle->fd);
	return handle->ready_fd;
}

int cia309_uses_uring(struct cia309 *handle)
{
	cia309_completion_fd(handle);
	return handle->has_ring;
}

int cia309_flush(struct cia309 *handle)
{
	while (handle->has_ring && io_uring_sq_ready(&handle->ring)) {
		int submitted = io_uring_submit(&handle->ring);

		if (submitted <= 0)
			return submitted ?: -EBUSY;
	}
	return 0;
}

static int submit_to_ring(struct cia309 *handle, unsigned int op, void *request)
{
	const struct cia309_uring_cmd cmd = { .arg = (uintptr_t)request };
	struct io_uring_sqe *sqe;

	while (!(sqe = io_uring_get_sqe(&handle->ring))) {
		int err = cia309_flush(handle);

		if (err)
			return err;
	}
	memset(sqe, 0, sizeof(*sqe));
	sqe->opcode = IORING_OP_URING_CMD;
	sqe->fd = handle->fd;
	sqe->cmd_op = op;
	memcpy((char *)sqe + offsetof(struct io_uring_sqe, cmd), &cmd,
	       sizeof(cmd));
	io_uring_sqe_set_data(sqe, request);
	return 0;
}

int cia309_submit(struct cia309 *handle, unsigned int op, void *request)
{
	struct cia309_submit submit = { .arg = (uintptr_t)request, .op = op };
	struct cia309_header *hdr = request;
	int err = cia309_completion_fd(handle);

	if (err < 0)
		return err;
	/* A file operation has no header to put a tag in. */
	if (_IOC_NR(op) < _IOC_NR(CIA309_IOC_STATUS))
		return -ENOTTY;

	hdr->tag = (uintptr_t)request;
	err = handle->has_ring ?
		      submit_to_ring(handle, op, request) :
		      cia309_call(handle, CIA309_IOC_SUBMIT, &submit);
	if (!err)
		handle->unfinished++;
	return err;
}

static bool reap(struct cia309 *handle, struct cia309_completion *completion)
{
	struct cia309_reap reaped = { 0 };
	struct io_uring_cqe *cqe;

	if (!handle->unfinished)
		return false;
	if (handle->has_ring) {
		if (io_uring_peek_cqe(&handle->ring, &cqe))
			return false;
		reaped.tag = cqe->user_data;
		reaped.result = cqe->res;
		io_uring_cqe_seen(&handle->ring, cqe);
	} else if (cia309_call(handle, CIA309_IOC_REAP, &reaped)) {
		return false;
	}
	completion->request = (void *)(uintptr_t)reaped.tag;
	completion->result = reaped.result;
	handle->unfinished--;
	return true;
}

int cia309_wait(struct cia309 *handle, struct cia309_completion *completions,
		size_t count, int timeout_ms)
{
	int fd = cia309_completion_fd(handle);
	int err = cia309_flush(handle);
	size_t got = 0;

	if (fd < 0 || !count)
		return fd < 0 ? fd : -EINVAL;

	for (;;) {
		int ready;

		while (got < count && reap(handle, &completions[got]))
			got++;
		if (got)
			return got;
		if (err || !timeout_ms)
			return err;

		/* After a time-out or a signal, look once more. */
		ready = cia309_poll(fd, timeout_ms);
		if (ready <= 0) {
			err = ready;
			timeout_ms = 0;
		}
	}
}

int cia309_cancel(struct cia309 *handle, void *request)
{
	struct cia309_cancel cancel = { .tag = (uintptr_t)request };
	int result = cia309_flush(handle) ?:
			     cia309_call(handle, CIA309_IOC_CANCEL, &cancel);

	return result < 0 ? result : 0;
}

void cia309_async_close(struct cia309 *handle)
{
	struct cia309_cancel cancel = { .flags = CIA309_CANCEL_ALL };
	struct io_uring_cqe *cqe;

	if (!handle->has_ring) {
		if (handle->ready_fd >= 0)
			close(handle->ready_fd);
		return;
	}

	/* What was never flushed is never sent. The rest writes back first. */
	handle->unfinished -= io_uring_sq_ready(&handle->ring);
	if (handle->unfinished)
		cia309_call(handle, CIA309_IOC_CANCEL, &cancel);
	while (handle->unfinished) {
		int err = io_uring_wait_cqe(&handle->ring, &cqe);

		if (err && err != -EINTR)
			break;
		if (!err) {
			io_uring_cqe_seen(&handle->ring, cqe);
			handle->unfinished--;
		}
	}
	io_uring_queue_exit(&handle->ring);
}
