/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Every difference between kernels is here, and included ahead of each file, so
 * that the rest reads as if written for one. Kbuild.compat sets the HAVE_*
 * macros, and Kbuild sets HAVE_URING where uring.c builds with it.
 */
#ifndef CIA309_COMPAT_H
#define CIA309_COMPAT_H

/* 5.10's struct can_frame has the same layout under other names. */
#ifndef HAVE_CAN_LEN8_DLC
#include <linux/socket.h>
#define can_dlc len
#define __res1 len8_dlc
#include <linux/can.h>
#undef __res1
#endif

#include <linux/hrtimer.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/version.h>

#ifdef HAVE_URING
#ifdef HAVE_URING_CMD_H
#include <linux/io_uring/cmd.h>
#else
#include <linux/io_uring.h>
#endif

#define IF_URING(...) __VA_ARGS__

#if defined(HAVE_URING_TYPED_SQE_CMD)
#define uring_cmd_payload(ioucmd, type) io_uring_sqe_cmd((ioucmd)->sqe, type)
#elif defined(HAVE_URING_SQE_CMD)
#define uring_cmd_payload(ioucmd, type) io_uring_sqe_cmd((ioucmd)->sqe)
#else
#define uring_cmd_payload(ioucmd, type) ((ioucmd)->cmd)
#endif

#ifndef HAVE_URING_DONE32
#define io_uring_cmd_done(cmd, result, issue_flags) \
	io_uring_cmd_done(cmd, result, 0, issue_flags)
#endif

/* Defines @name as task work that calls function(cmd, issue_flags). */
#ifdef HAVE_URING_FROM_TW
#define DEFINE_URING_TASK_WORK(name, function)                      \
	static void name(struct io_tw_req req, io_tw_token_t token) \
	{                                                           \
		function(io_uring_cmd_from_tw(req),                 \
			 IO_URING_CMD_TASK_WORK_ISSUE_FLAGS);       \
	}
#else
#define DEFINE_URING_TASK_WORK(name, function)                               \
	static void name(struct io_uring_cmd *cmd, unsigned int issue_flags) \
	{                                                                    \
		function(cmd, issue_flags);                                  \
	}
#endif

#ifndef HAVE_URING_CANCEL
#define IO_URING_F_CANCEL 0
static inline void io_uring_cmd_mark_cancelable(struct io_uring_cmd *cmd,
						unsigned int issue_flags)
{
}
#endif
#else
#define IF_URING(...)
#endif /* HAVE_URING */

#ifndef HAVE_HRTIMER_SETUP
static inline void
hrtimer_setup(struct hrtimer *timer,
	      enum hrtimer_restart (*function)(struct hrtimer *),
	      clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

#ifndef HAVE_VM_FLAGS_CLEAR
static inline void vm_flags_clear(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags &= ~flags;
}
#endif

/*
 * Once ksoftirqd is woken, all softirqs wait for it, and so for every real-time task.
 * No header tells of this.
 */
#define KSOFTIRQD_TAKES_OVER (LINUX_VERSION_CODE < KERNEL_VERSION(6, 5, 0))

#ifndef HAVE_TASK_SIGPENDING
#define task_sigpending signal_pending
#endif

/* 5.10 lets a module choose between two real-time priorities only. */
#ifndef HAVE_SCHED_SETATTR
static inline int set_fifo_priority(struct task_struct *task, u32 priority)
{
	if (priority == MAX_RT_PRIO / 2)
		sched_set_fifo(task);
	else if (priority == 1)
		sched_set_fifo_low(task);
	else
		return -EOPNOTSUPP;
	return 0;
}

#define sched_setattr_nocheck(task, attr) \
	set_fifo_priority(task, (attr)->sched_priority)
#endif

/*
 * 5.10 gives a namespace its cookie only when BPF asks, and the number of its inode
 * goes to the next one. This one is drawn at random for each.
 */
#ifndef HAVE_NET_COOKIE
#include <net/net_namespace.h>
#define net_cookie hash_mix
#endif

#ifndef HAVE_CAN_IS_CAN_SKB
#define can_is_can_skb(skb)       \
	((skb)->len == CAN_MTU && \
	 ((const struct can_frame *)(skb)->data)->len <= CAN_MAX_DLEN)
#endif

#endif
