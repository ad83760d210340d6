// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The way in through IORING_OP_URING_CMD.
 *
 * Nothing here returns -EAGAIN: io_uring would issue the command again, and 6.12
 * then reads it from an SQE that the application may have used anew.
 */
#include "file.h"
#include "request.h"
#include "uring.h"

/* What else the module assumes of io_uring, here so that probe-uring tries it. */
static_assert(__same_type(cia309_fops.uring_cmd, &cia309_uring_cmd));
static_assert(sizeof_field(struct io_uring_cmd, pdu) >= sizeof(void *));

static struct cia309_request **request_slot(struct io_uring_cmd *cmd)
{
	return (struct cia309_request **)cmd->pdu;
}

static void finish(struct io_uring_cmd *cmd, unsigned int issue_flags)
{
	io_uring_cmd_done(cmd, cia309_request_finish(*request_slot(cmd)),
			  issue_flags);
}

DEFINE_URING_TASK_WORK(finish_in_task, finish)

static void notify(struct cia309_request *req)
{
	io_uring_cmd_complete_in_task(req->cmd, finish_in_task);
}

/* 6.1 takes a count that is returned to it for a code of its own. */
static int run_at_once(struct io_uring_cmd *cmd, void __user *arg,
		       unsigned int issue_flags)
{
	int result = cia309_file_operation(cmd->file->private_data, cmd->cmd_op,
					   arg);

	if (result <= 0)
		return result;
	io_uring_cmd_done(cmd, result, issue_flags);
	return -EIOCBQUEUED;
}

int cia309_uring_cmd(struct io_uring_cmd *cmd, unsigned int issue_flags)
{
	struct cia309_file *file = cmd->file->private_data;
	const struct cia309_uring_cmd *payload;
	struct cia309_request *req;
	void __user *arg;

	/* The ring's lock keeps finish_in_task() away, so the request exists. */
	if (issue_flags & IO_URING_F_CANCEL) {
		cia309_request_cancel(*request_slot(cmd), -ECANCELED);
		return 0;
	}

	payload = uring_cmd_payload(cmd, struct cia309_uring_cmd);
	arg = u64_to_user_ptr(READ_ONCE(payload->arg));
	if (READ_ONCE(payload->reserved) || cmd->flags)
		return -EINVAL;
	if (!co_request_type(cmd->cmd_op))
		return run_at_once(cmd, arg, issue_flags);

	req = cia309_request_create(file, cmd->cmd_op, arg);
	if (IS_ERR(req))
		return PTR_ERR(req);
	req->cmd = cmd;
	*request_slot(cmd) = req;
	io_uring_cmd_mark_cancelable(cmd, issue_flags);
	cia309_request_start(req, notify);
	return -EIOCBQUEUED;
}
