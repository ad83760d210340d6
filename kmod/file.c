// SPDX-License-Identifier: GPL-2.0-or-later
/* /dev/cia309: the file operations, and the two ways in through ioctl. */
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "file.h"
#include "mapping.h"
#include "quota.h"
#include "request.h"
#include "uring.h"

static atomic_t open_files;

static void get_info(struct cia309_info *info)
{
	info->abi_version = CIA309_ABI_VERSION;
	info->features = CO_FEATURES | CIA309_FEATURE_SYNC_SPIN;
	IF_URING(info->features |= CIA309_FEATURE_URING);
	info->networks = cia309_networks_attached();
	info->max_requests = CIA309_MAX_REQUESTS;
	info->max_bytes = CIA309_MAX_BYTES;
	info->max_events = CIA309_EVENT_QUEUE;
}

static int cancel(struct cia309_file *file, const struct cia309_cancel *which)
{
	bool all = which->flags & CIA309_CANCEL_ALL;

	if (which->flags & ~CIA309_CANCEL_ALL || which->reserved)
		return -EINVAL;
	return cia309_requests_cancel(file, all ? NULL : &which->tag, NULL);
}

int cia309_file_operation(struct cia309_file *file, unsigned int op,
			  void __user *arg)
{
	union {
		struct cia309_info info;
		struct cia309_attach attach;
		struct cia309_detach detach;
		struct cia309_subscribe subscribe;
		struct cia309_cancel cancel;
		struct cia309_schedule schedule;
	} u;
	int err;

	switch (op) {
	case CIA309_IOC_INFO:
		memset(&u.info, 0, sizeof(u.info));
		get_info(&u.info);
		return copy_to_user(arg, &u.info, sizeof(u.info)) ? -EFAULT : 0;
	case CIA309_IOC_ATTACH:
		if (!file->writable)
			return -EBADF;
		if (copy_from_user(&u.attach, arg, sizeof(u.attach)))
			return -EFAULT;
		WRITE_ONCE(file->has_attached, true);
		err = cia309_net_attach(file, &u.attach);
		if (!err && copy_to_user(arg, &u.attach, sizeof(u.attach)))
			return -EFAULT;
		return err;
	case CIA309_IOC_DETACH:
		if (!file->writable)
			return -EBADF;
		if (copy_from_user(&u.detach, arg, sizeof(u.detach)))
			return -EFAULT;
		return cia309_net_detach(file, &u.detach);
	case CIA309_IOC_SCHEDULE:
		if (!file->writable)
			return -EBADF;
		if (copy_from_user(&u.schedule, arg, sizeof(u.schedule)))
			return -EFAULT;
		return cia309_net_schedule(file, &u.schedule);
	case CIA309_IOC_SUBSCRIBE:
		if (copy_from_user(&u.subscribe, arg, sizeof(u.subscribe)))
			return -EFAULT;
		return cia309_events_subscribe(&file->events, &u.subscribe);
	case CIA309_IOC_CANCEL:
		if (copy_from_user(&u.cancel, arg, sizeof(u.cancel)))
			return -EFAULT;
		return cancel(file, &u.cancel);
	default:
		return -ENOTTY;
	}
}

static void wake_caller(struct cia309_request *req)
{
	complete(&req->done);
}

/*
 * The task work of the caller's io_uring ends an interruptible sleep too, and
 * stays pending until the system call returns. It is no reason to give up a
 * transfer, so from then on sleep through it, and look for signals now and then.
 */
static bool completes_before_signal(struct completion *done)
{
	if (!wait_for_completion_interruptible(done))
		return true;
	while (!task_sigpending(current))
		if (wait_for_completion_killable_timeout(done, HZ / 50) > 0)
			return true;
	return false;
}

static int call(struct cia309_file *file, unsigned int op, void __user *arg)
{
	struct cia309_request *req = cia309_request_create(file, op, arg);

	if (IS_ERR(req))
		return PTR_ERR(req);
	init_completion(&req->done);
	cia309_request_start(req, wake_caller);
	if (!completes_before_signal(&req->done))
		cia309_request_cancel(req, -EINTR);
	return cia309_request_finish(req);
}

static void queue_for_reaping(struct cia309_request *req)
{
	struct cia309_file *file = req->file;

	spin_lock(&file->lock);
	list_add_tail(&req->reap_node, &file->completed);
	spin_unlock(&file->lock);
	wake_up_interruptible_poll(&file->events.wait, EPOLLPRI);
}

static int submit(struct cia309_file *file, void __user *arg)
{
	struct cia309_request *req;
	struct cia309_submit what;

	if (copy_from_user(&what, arg, sizeof(what)))
		return -EFAULT;
	if (what.reserved)
		return -EINVAL;
	req = cia309_request_create(file, what.op, u64_to_user_ptr(what.arg));
	if (IS_ERR(req))
		return PTR_ERR(req);
	cia309_request_start(req, queue_for_reaping);
	return 0;
}

static int reap(struct cia309_file *file, void __user *arg)
{
	struct cia309_reap reaped = {};
	struct cia309_request *req;

	/* A bad pointer must not cost the caller a completion. */
	if (clear_user(arg, sizeof(reaped)))
		return -EFAULT;

	spin_lock_bh(&file->lock);
	req = list_first_entry_or_null(&file->completed, struct cia309_request,
				       reap_node);
	if (req)
		list_del(&req->reap_node);
	spin_unlock_bh(&file->lock);
	if (!req)
		return -EAGAIN;

	reaped.tag = co_request_header(&req->core)->tag;
	reaped.result = cia309_request_finish(req);
	return copy_to_user(arg, &reaped, sizeof(reaped)) ? -EFAULT : 0;
}

static long cia309_ioctl(struct file *filp, unsigned int op,
			 unsigned long value)
{
	struct cia309_file *file = filp->private_data;
	void __user *arg = (void __user *)value;

	if (op == CIA309_IOC_SUBMIT)
		return submit(file, arg);
	if (op == CIA309_IOC_REAP)
		return reap(file, arg);
	if (co_request_type(op))
		return call(file, op, arg);
	return cia309_file_operation(file, op, arg);
}

static ssize_t cia309_read(struct file *filp, char __user *buf, size_t size,
			   loff_t *pos)
{
	struct cia309_file *file = filp->private_data;

	return cia309_events_read(&file->events, buf, size,
				  !(filp->f_flags & O_NONBLOCK));
}

static __poll_t cia309_poll(struct file *filp, poll_table *wait)
{
	struct cia309_file *file = filp->private_data;
	__poll_t ready = 0;

	poll_wait(filp, &file->events.wait, wait);
	if (cia309_events_pending(&file->events))
		ready |= EPOLLIN | EPOLLRDNORM;

	spin_lock_bh(&file->lock);
	if (!list_empty(&file->completed))
		ready |= EPOLLPRI;
	spin_unlock_bh(&file->lock);
	return ready;
}

static int cia309_open(struct inode *inode, struct file *filp)
{
	struct cia309_file *file;

	if (!cia309_quota_take(&open_files, CIA309_MAX_FILES))
		return -EUSERS;
	file = kzalloc(sizeof(*file), GFP_KERNEL_ACCOUNT);
	if (!file) {
		atomic_dec(&open_files);
		return -ENOMEM;
	}
	file->writable = filp->f_mode & FMODE_WRITE;
	spin_lock_init(&file->lock);
	cia309_spares_init(&file->spares);
	INIT_LIST_HEAD(&file->completed);
	cia309_events_init(&file->events);
	filp->private_data = file;
	return stream_open(inode, filp);
}

/*
 * Commands in a ring keep the file open, and 6.1 cannot cancel them. The writes
 * that a dead process had queued must not go on reaching the machine.
 */
static int cia309_flush(struct file *filp, fl_owner_t id)
{
	if (current->flags & PF_EXITING && id)
		cia309_requests_cancel(filp->private_data, NULL, id);
	return 0;
}

static int cia309_release(struct inode *inode, struct file *filp)
{
	struct cia309_file *file = filp->private_data;
	struct cia309_request *req, *next;

	/* This takes every network's lock, so no completion is half done. */
	cia309_requests_forget(file);
	list_for_each_entry_safe(req, next, &file->completed, reap_node)
		cia309_request_free(req);

	if (file->has_attached)
		cia309_networks_disown(file);
	cia309_events_destroy(&file->events);
	cia309_spares_destroy(&file->spares);
	kfree(file);
	atomic_dec(&open_files);
	return 0;
}

const struct file_operations cia309_fops = {
	.owner = THIS_MODULE,
	.open = cia309_open,
	.flush = cia309_flush,
	.release = cia309_release,
	.read = cia309_read,
	.poll = cia309_poll,
	.mmap = cia309_mmap,
	.unlocked_ioctl = cia309_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	IF_URING(.uring_cmd = cia309_uring_cmd)
};
