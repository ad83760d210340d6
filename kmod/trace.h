/* SPDX-License-Identifier: GPL-2.0-or-later */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM cia309

#if !defined(CIA309_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define CIA309_TRACE_H

#include <linux/tracepoint.h>

#include "core/request.h"

/* clang-format off */
DECLARE_EVENT_CLASS(cia309_sdo,
	TP_PROTO(const struct co_request *req),
	TP_ARGS(req),
	TP_STRUCT__entry(
		__field(u16, network)
		__field(u16, index)
		__field(u8, subindex)
		__field(u8, node)
		__field(bool, write)
		__field(int, result)
		__field(u32, length)
		__field(u32, abort_code)
	),
	TP_fast_assign(
		const struct cia309_sdo *sdo = req->arg;

		__entry->network = sdo->hdr.network;
		__entry->index = sdo->index;
		__entry->subindex = sdo->subindex;
		__entry->node = sdo->node;
		__entry->write = req->type->op == CIA309_IOC_SDO_DOWNLOAD;
		__entry->result = req->result;
		__entry->length = sdo->length;
		__entry->abort_code = sdo->abort_code;
	),
	TP_printk("network=%u node=%u %s %04X:%02X result=%d length=%u abort=%08X",
		  __entry->network, __entry->node,
		  __entry->write ? "write" : "read", __entry->index,
		  __entry->subindex, __entry->result, __entry->length,
		  __entry->abort_code)
);

DEFINE_EVENT_PRINT(cia309_sdo, cia309_sdo_submit,
	TP_PROTO(const struct co_request *req),
	TP_ARGS(req),
	TP_printk("network=%u node=%u %s %04X:%02X", __entry->network,
		  __entry->node, __entry->write ? "write" : "read",
		  __entry->index, __entry->subindex)
);

DEFINE_EVENT(cia309_sdo, cia309_sdo_complete,
	TP_PROTO(const struct co_request *req),
	TP_ARGS(req)
);

TRACE_EVENT(cia309_sync,
	TP_PROTO(const struct cia309_event *event),
	TP_ARGS(event),
	TP_STRUCT__entry(
		__field(u64, cycle)
		__field(u32, lateness_ns)
		__field(u16, network)
		__field(u8, counter)
	),
	TP_fast_assign(
		__entry->cycle = event->sync.cycle;
		__entry->lateness_ns = event->sync.lateness_ns;
		__entry->network = event->network;
		__entry->counter = event->sync.counter;
	),
	TP_printk("network=%u cycle=%llu counter=%u lateness_ns=%u",
		  __entry->network, __entry->cycle, __entry->counter,
		  __entry->lateness_ns)
);

#define CIA309_CHANGES(each)						\
	each(LINK) each(DETACHED) each(STATE) each(HEALTH) each(ALARM)	\
	each(BOOT_UP) each(NODE_STATE) each(EMCY)
#define CIA309_CHANGE_ENUM(name) TRACE_DEFINE_ENUM(CIA309_EVENT_##name);
#define CIA309_CHANGE_NAME(name) { CIA309_EVENT_##name, #name },

CIA309_CHANGES(CIA309_CHANGE_ENUM)

/* The value is the event's new state, health, alarm or error code. */
TRACE_EVENT(cia309_change,
	TP_PROTO(const struct cia309_event *event),
	TP_ARGS(event),
	TP_STRUCT__entry(
		__field(u16, network)
		__field(u16, type)
		__field(u16, value)
		__field(u8, node)
	),
	TP_fast_assign(
		__entry->network = event->network;
		__entry->type = event->type;
		__entry->node = event->node;
		if (event->type == CIA309_EVENT_LINK)
			__entry->value = event->link;
		else if (event->type == CIA309_EVENT_ALARM)
			__entry->value = event->alarm.alarm;
		else if (event->type == CIA309_EVENT_EMCY)
			__entry->value = event->emergency.code;
		else
			__entry->value = event->payload[0];
	),
	TP_printk("network=%u node=%u %s %#x", __entry->network, __entry->node,
		  __print_symbolic(__entry->type,
				   CIA309_CHANGES(CIA309_CHANGE_NAME) { 0, "?" }),
		  __entry->value)
);
/* clang-format on */

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
