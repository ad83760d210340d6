/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef CIA309_REQUEST_H
#define CIA309_REQUEST_H

#include <linux/completion.h>
#include <linux/fs.h>

#include "buffer.h"
#include "core/bus.h"

#define CIA309_MAX_REQUESTS 4096

struct cia309_file;

/**
 * struct cia309_request - a request from user space
 * @core: what the core sees
 * @file: whose it is
 * @user_arg: where @arg came from
 * @mm: the address space of @user_arg
 * @submitter: the file table of the process that asked; only ever compared
 * @buffer: the data of an SDO transfer
 * @notify: tells the way in of the completion, under the network's lock
 * @done: for a blocking ioctl
 * @cmd: for io_uring
 * @reap_node: for CIA309_IOC_SUBMIT, in the file's list once completed
 * @arg: the copy of the ABI's structure
 */
struct cia309_request {
	struct co_request core;
	struct cia309_file *file;
	void __user *user_arg;
	struct mm_struct *mm;
	fl_owner_t submitter;
	struct cia309_buffer buffer;

	void (*notify)(struct cia309_request *req);
	union {
		struct completion done;
		struct io_uring_cmd *cmd;
		struct list_head reap_node;
	};
	u64 arg[];
};

/*
 * Every way in takes the same three steps, in process context: create, start,
 * and after @notify, finish. Finish writes back, frees, and returns the result.
 */
struct cia309_request *cia309_request_create(struct cia309_file *file,
					     unsigned int op, void __user *arg);
void cia309_request_start(struct cia309_request *req,
			  void (*notify)(struct cia309_request *req));
int cia309_request_finish(struct cia309_request *req);
void cia309_request_free(struct cia309_request *req);

/* When these return, @notify has been called for what they cancelled. */
void cia309_request_cancel(struct cia309_request *req, int error);
/* Cancels those of @file with @tag and from @submitter; NULL matches any. */
int cia309_requests_cancel(const struct cia309_file *file, const u64 *tag,
			   fl_owner_t submitter);
/* @file is being closed: cancels its requests, and gives up its claims. */
void cia309_requests_forget(const struct cia309_file *file);

/* For the core, and so under the network's lock. */
int cia309_request_store(struct co_request *core, u32 offset, const u8 *data,
			 u32 len);
void cia309_request_complete(struct co_bus *bus, struct co_request *core);

#endif
