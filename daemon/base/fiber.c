// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include "base/pace.h"
#include "base/fiber.h"

/* Address space: only what is touched takes memory. The lowest part is a guard. */
#define STACK_SIZE (512 << 10)
#define GUARD_SIZE (64 << 10)

#define NAP_NS NSEC_PER_MSEC

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/common_interface_defs.h>
#define leaving_stack __sanitizer_start_switch_fiber
#define entered_stack __sanitizer_finish_switch_fiber
#else
#define leaving_stack(save, bottom, size) ((void)(save))
#define entered_stack(saved, bottom, size) ((void)(saved))
#endif

struct fiber {
	struct loop *loop;
	void (*run)(void *data);
	void (*ended)(void *data);
	void *data;
	bool finished, is_paced;
	struct task *pacer;
	u64 slice_end;

	struct task resume;
	struct co_timer timer;
	ucontext_t own, outside;
	void *stack;
	const void *outside_stack;
	size_t outside_size;
};

static struct fiber *current;

static void end_slice_if_due(void)
{
	struct fiber *fiber = current;

	if (now_ns() < fiber->slice_end)
		return;
	loop_postpone(fiber->loop, fiber->pacer ?: &fiber->resume);
	fiber_wait(fiber, CO_NEVER);
}

void fiber_pace(struct fiber *fiber, bool is_paced, struct task *pacer)
{
	fiber->is_paced = is_paced;
	fiber->pacer = pacer;
	fiber->slice_end = is_paced ? now_ns() + SLICE_NS : 0;
	pace_hook = is_paced ? end_slice_if_due : NULL;
}

static void enter(void)
{
	struct fiber *fiber = current;

	entered_stack(NULL, &fiber->outside_stack, &fiber->outside_size);
	fiber->run(fiber->data);
	fiber->finished = true;
	leaving_stack(NULL, fiber->outside_stack, fiber->outside_size);
}

static void resume(struct task *task)
{
	struct fiber *fiber = container_of(task, struct fiber, resume);
	void (*ended)(void *data) = fiber->ended;
	void *data = fiber->data, *saved = NULL;

	co_timer_stop(&fiber->loop->timers, &fiber->timer);
	current = fiber;
	fiber_pace(fiber, fiber->is_paced, fiber->pacer);
	leaving_stack(&saved, fiber->stack, STACK_SIZE);
	swapcontext(&fiber->outside, &fiber->own);
	entered_stack(saved, NULL, NULL);
	pace_hook = NULL;
	if (!fiber->finished)
		return;

	task_cancel(task);
	munmap(fiber->stack, STACK_SIZE);
	free(fiber);
	ended(data);
}

void fiber_wake(struct fiber *fiber)
{
	loop_postpone(fiber->loop, &fiber->resume);
}

struct loop *fiber_loop(const struct fiber *fiber)
{
	return fiber->loop;
}

static void timer_expired(struct co_timer *timer)
{
	fiber_wake(container_of(timer, struct fiber, timer));
}

void fiber_wait(struct fiber *fiber, u64 deadline)
{
	void *saved = NULL;

	if (deadline != CO_NEVER)
		co_timer_start(&fiber->loop->timers, &fiber->timer, deadline);
	leaving_stack(&saved, fiber->outside_stack, fiber->outside_size);
	swapcontext(&fiber->own, &fiber->outside);
	entered_stack(saved, &fiber->outside_stack, &fiber->outside_size);
}

void fiber_nap(struct fiber *fiber)
{
	if (fiber)
		fiber_wait(fiber, now_ns() + NAP_NS);
	else
		usleep(NAP_NS / NSEC_PER_USEC);
}

static void prepare_context(struct fiber *fiber)
{
	getcontext(&fiber->own);
	fiber->own.uc_stack = (stack_t){ .ss_sp = fiber->stack,
					 .ss_size = STACK_SIZE };
	fiber->own.uc_link = &fiber->outside;
	makecontext(&fiber->own, enter, 0);
}

struct fiber *fiber_start(struct loop *loop, void (*run)(void *data),
			  void (*ended)(void *data), void *data)
{
	struct fiber *fiber = malloc(sizeof(*fiber));

	if (!fiber)
		return NULL;
	*fiber = (struct fiber){ loop, run, ended, data,
				 .timer.expired = timer_expired };
	fiber->stack = mmap(NULL, STACK_SIZE, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
	if (fiber->stack == MAP_FAILED) {
		/* cppcheck-suppress memleak */
		free(fiber);
		return NULL;
	}
	mprotect(fiber->stack, GUARD_SIZE, PROT_NONE);
	prepare_context(fiber);
	task_init(&fiber->resume, resume);
	fiber_wake(fiber);
	return fiber;
}
