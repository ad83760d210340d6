// SPDX-License-Identifier: GPL-2.0-or-later
/* What the engines share: completions, held back until it is safe to call out. */
#include "base/log.h"
#include "core/bus.h"
#include "engine/engine.h"

void engine_finish(struct engine *engine, struct engine_request *req,
		   int result)
{
	req->result = result;
	list_add_tail(&req->node, &engine->finished);
	loop_defer(engine->loop, &engine->deliver);
}

void engine_deliver(struct engine *engine)
{
	while (!list_empty(&engine->finished)) {
		struct engine_request *req = list_first_entry(
			&engine->finished, struct engine_request, node);

		list_del_init(&req->node);
		req->done(req, req->result);
	}
	task_cancel(&engine->deliver);
}

static void deliver(struct task *task)
{
	engine_deliver(container_of(task, struct engine, deliver));
}

void engine_init(struct engine *engine, const struct engine_ops *ops,
		 const char *name, struct loop *loop)
{
	*engine = (struct engine){ .ops = ops, .name = name, .loop = loop };
	INIT_LIST_HEAD(&engine->finished);
	task_init(&engine->deliver, deliver);
}

bool engine_is_command(const struct can_frame *frame, unsigned int network,
		       struct cia309_event *event)
{
	if (frame->can_id != CO_ID_NMT || frame->len != 2 ||
	    frame->data[1] > CIA309_MAX_NODE)
		return false;
	*event = (struct cia309_event){
		.time_ns = now_ns(),
		.type = ENGINE_EVENT_COMMAND,
		.network = network,
		.node = frame->data[1],
		.nmt = { co_state_after(frame->data[0]), frame->data[0] },
	};
	return event->nmt.state != CIA309_STATE_UNKNOWN;
}

int engine_schedule_error(const struct cia309_schedule *schedule, int err)
{
	if (err == -EPERM)
		return log_error(
			"network %u: cannot set priority and cpu: that needs CAP_SYS_NICE",
			schedule->network);
	if (err == -EOPNOTSUPP)
		return log_error(
			"network %u: cannot set priority: this kernel allows only 1 and 50",
			schedule->network);
	return log_error(
		"network %u: cannot set priority and cpu: there is no CPU %d%s",
		schedule->network, (int)schedule->cpu,
		schedule->spin_us ? ", or the module is too old for sync_spin" :
				    "");
}
