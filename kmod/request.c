// SPDX-License-Identifier: GPL-2.0-or-later
/* Carries a request from user space to the core, and its result back. */
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "file.h"
#include "network.h"
#include "request.h"
#include "trace.h"

static struct cia309_request *request_of(struct co_request *core)
{
	return container_of(core, struct cia309_request, core);
}

static struct cia309_net *net_of(const struct cia309_request *req)
{
	return cia309_net_of(co_request_header(&req->core)->network);
}

/* A size that the compiler knows needs no checking against the slab at run time. */
#define copy_arg(copy, to, from, type)                                 \
	(co_is_sdo(type) ? copy(to, from, sizeof(struct cia309_sdo)) : \
			   copy(to, from, _IOC_SIZE((type)->op)))

static int import(struct cia309_request *req,
		  const struct co_request_type *type)
{
	struct cia309_header __user *hdr = req->user_arg;
	const struct cia309_sdo *sdo = (void *)req->arg;
	int err;

	/* Better to find a read-only request before the write than after it. */
	if (copy_arg(copy_from_user, req->arg, hdr, type) ||
	    put_user(0, &hdr->result))
		return -EFAULT;

	err = co_request_init(&req->core, type, req->arg, req->file);
	if (err)
		return err;

	switch (type->op) {
	case CIA309_IOC_SDO_UPLOAD:
		if (!access_ok(u64_to_user_ptr(sdo->data), sdo->size))
			err = -EFAULT;
		break;
	case CIA309_IOC_SDO_DOWNLOAD:
		err = cia309_buffer_from_user(
			&req->buffer, u64_to_user_ptr(sdo->data), sdo->size);
		req->core.data = req->buffer.flat;
		break;
	}

	/* If the submitting thread exits there is no writing back. */
	if (!err && type->effect != CO_OBSERVES)
		err = put_user(CIA309_RESULT_STARTED, &hdr->result);
	return err;
}

struct cia309_request *cia309_request_create(struct cia309_file *file,
					     unsigned int op, void __user *arg)
{
	const struct co_request_type *type = co_request_type(op);
	struct cia309_request *req;
	int err;

	if (!type)
		return ERR_PTR(-ENOTTY);
	if (type->effect != CO_OBSERVES && !file->writable)
		return ERR_PTR(-EBADF);
	if (!current->mm)
		return ERR_PTR(-EFAULT);
	if (!atomic_add_unless(&file->requests, 1, CIA309_MAX_REQUESTS))
		return ERR_PTR(-ENOBUFS);

	req = co_is_sdo(type) ? cia309_spare_take(&file->spares) : NULL;
	if (!req)
		req = kmalloc(sizeof(*req) + _IOC_SIZE(type->op),
			      GFP_KERNEL_ACCOUNT);
	if (!req) {
		atomic_dec(&file->requests);
		return ERR_PTR(-ENOMEM);
	}
	req->core.type = type;
	req->file = file;
	req->user_arg = arg;
	req->submitter = current->files;
	req->mm = current->mm;
	mmgrab(req->mm);
	cia309_buffer_init(&req->buffer, &file->bytes);

	err = import(req, type);
	if (err) {
		cia309_request_free(req);
		return ERR_PTR(err);
	}
	return req;
}

void cia309_request_start(struct cia309_request *req,
			  void (*notify)(struct cia309_request *req))
{
	struct cia309_net *net = net_of(req);
	struct co_bus *bus;

	req->notify = notify;
	bus = cia309_net_enter(net);
	if (bus) {
		if (co_is_sdo(req->core.type))
			trace_cia309_sdo_submit(&req->core);
		co_request_submit(bus, &req->core);
	} else {
		req->core.result = -ENXIO;
		notify(req);
	}
	cia309_net_leave(net);
}

int cia309_request_store(struct co_request *core, u32 offset, const u8 *data,
			 u32 len)
{
	return cia309_buffer_append(&request_of(core)->buffer, data, len);
}

void cia309_request_complete(struct co_bus *bus, struct co_request *core)
{
	if (co_is_sdo(core->type))
		trace_cia309_sdo_complete(core);
	request_of(core)->notify(request_of(core));
}

static int export(const struct cia309_request *req)
{
	const struct cia309_sdo *sdo = (const void *)req->arg;
	unsigned int op = req->core.type->op;
	int result = req->core.result;

	/* The submitter has exited or run execve(), or this is its child. */
	if (current->mm != req->mm || current->flags & PF_KTHREAD)
		return -ECANCELED;

	if (op == CIA309_IOC_SDO_UPLOAD && !result)
		result = cia309_buffer_to_user(&req->buffer,
					       u64_to_user_ptr(sdo->data));
	if (copy_arg(copy_to_user, req->user_arg, req->arg, req->core.type))
		return -EFAULT;
	return result;
}

/* The next piece must not pass for the one that its submitter never saw. */
static void abandon_pieces(const struct cia309_request *req)
{
	struct cia309_net *net = net_of(req);
	struct co_bus *bus = cia309_net_enter(net);

	if (bus)
		co_sdo_abandon(bus, req->file);
	cia309_net_leave(net);
}

int cia309_request_finish(struct cia309_request *req)
{
	int result = export(req);

	if (result &&
	    co_request_header(&req->core)->result & CIA309_RESULT_MORE)
		abandon_pieces(req);
	cia309_request_free(req);
	return result;
}

void cia309_request_free(struct cia309_request *req)
{
	cia309_buffer_free(&req->buffer);
	atomic_dec(&req->file->requests);
	mmdrop(req->mm);
	if (co_is_sdo(req->core.type))
		cia309_spare_put(&req->file->spares, req);
	else
		kfree(req);
}

void cia309_request_cancel(struct cia309_request *req, int error)
{
	struct cia309_net *net = net_of(req);
	struct co_bus *bus = cia309_net_enter(net);

	if (bus)
		co_request_end(bus, &req->core, error);
	cia309_net_leave(net);
}

static int cancel_on(struct co_bus *bus, const struct cia309_file *file,
		     const u64 *tag, fl_owner_t submitter)
{
	struct co_request *core, *next;
	int count = 0;

	/* The list can be long, and SYNC waits meanwhile. */
	if (!atomic_read(&file->requests))
		return 0;
	list_for_each_entry_safe(core, next, &bus->requests, node) {
		if (core->owner != file ||
		    (tag && *tag != co_request_header(core)->tag) ||
		    (submitter && submitter != request_of(core)->submitter))
			continue;
		co_request_end(bus, core, -ECANCELED);
		count++;
	}
	return count;
}

int cia309_requests_cancel(const struct cia309_file *file, const u64 *tag,
			   fl_owner_t submitter)
{
	struct cia309_net *net;
	int count = 0;

	for_each_network(net) {
		struct co_bus *bus = cia309_net_enter(net);

		if (bus)
			count += cancel_on(bus, file, tag, submitter);
		cia309_net_leave(net);
	}
	return count;
}

void cia309_requests_forget(const struct cia309_file *file)
{
	struct cia309_net *net;

	for_each_network(net) {
		struct co_bus *bus = cia309_net_enter(net);

		if (bus) {
			cancel_on(bus, file, NULL, NULL);
			co_sdo_abandon(bus, file);
			co_tpdo_abandon(bus, file);
		}
		cia309_net_leave(net);
	}
}
