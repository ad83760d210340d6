/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Every difference between kernels is here, and included ahead of each file, so
 * that the rest reads as if written for one. Kbuild sets the HAVE_* macros.
 */
#ifndef CIA309_COMPAT_H
#define CIA309_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/mm.h>

#ifdef HAVE_URING_CMD_H
#include <linux/io_uring/cmd.h>
#else
#include <linux/io_uring.h>
#endif

#ifdef HAVE_URING_SQE_CMD
#define uring_cmd_payload(ioucmd) io_uring_sqe_cmd((ioucmd)->sqe)
#else
#define uring_cmd_payload(ioucmd) ((ioucmd)->cmd)
#endif

#ifndef HAVE_URING_CANCEL
#define IO_URING_F_CANCEL 0
static inline void io_uring_cmd_mark_cancelable(struct io_uring_cmd *cmd,
						unsigned int issue_flags)
{
}
#endif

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

#endif
