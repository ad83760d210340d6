// SPDX-License-Identifier: GPL-2.0-or-later
/* SDO access services (CiA 309-1, 4.1). */
#include <cia309.h>

#include "core/canopen.h"
#include "service/service.h"

/* An object that may be longer is read in pieces, of which this is the first. */
#define SMALL_UPLOAD 4000

struct cia309_sdo *sdo_prepare(struct call *call, const void *data, size_t size)
{
	struct cia309_sdo *sdo = &call->req.arg.sdo;

	cia309_sdo_prepare(sdo, call->network, call->node, call->arg[ARG_INDEX],
			   call->arg[ARG_SUBINDEX], data, size);
	sdo_aim(call, sdo, call->node);
	sdo->timeout_ms = SDO(call)->timeout_ms;
	if (call->client->sdo_block || SDO(call)->block)
		sdo->hdr.flags |= CIA309_SDO_BLOCK;
	return sdo;
}

void sdo_abandon(struct network *net, unsigned int op, u8 node, u16 index,
		 u8 subindex)
{
	struct cia309_sdo sdo;

	cia309_sdo_prepare(&sdo, 0, node, index, subindex, NULL, 0);
	sdo.hdr.flags = CIA309_SDO_ABANDON;
	gateway_call(net, op, &sdo.hdr);
}

/* A piece that fails before it has begun leaves the transfer open. */
static void give_up(struct call *call, unsigned int op)
{
	sdo_abandon(net_of(call), op, call->node, call->arg[ARG_INDEX],
		    call->arg[ARG_SUBINDEX]);
}

void sdo_ended(struct call *call, int result)
{
	if (result == -EPROTO && !call->error)
		buf_add_text(&call->detail, cia309_error_text(result));
	if (result == -EREMOTEIO || result == -ETIMEDOUT || result == -EPROTO)
		call_abort(call, call->req.arg.sdo.abort_code);
	else
		call_finish_with(call, result);
}

/* Many devices answer with four bytes whatever the size of the object. */
static bool rest_is_padding(const struct call *call)
{
	const u8 *bytes = (const u8 *)call->data.data;
	const struct type *type = SDO(call)->type;
	u16 how = call->req.arg.hdr.result;
	u32 spare = call->data.len - type->size;
	u64 rest = co_get_le(bytes + type->size, spare);

	if (!(how & CIA309_RESULT_EXPEDITED))
		return false;
	if (how & CIA309_RESULT_UNSIZED || !rest)
		return true;
	return type->kind == KIND_SIGNED && bytes[type->size - 1] & 0x80 &&
	       rest == BIT(8 * spare) - 1;
}

static void wrong_size(struct call *call)
{
	u32 has = SDO(call)->object_size, wanted = SDO(call)->type->size;

	buf_printf(&call->detail, "the object has %u byte%s, and %s has %u",
		   has, has == 1 ? "" : "s", SDO(call)->type->name, wanted);
	call_abort(call,
		   has > wanted ? SDO_ABORT_TOO_LONG : SDO_ABORT_TOO_SHORT);
}

static bool has_fixed_size(const struct call *call)
{
	return SDO(call)->type && SDO(call)->type->size;
}

static void value_uploaded(struct call *call, int result)
{
	size_t size = SDO(call)->type->size;

	if (result && result != -EMSGSIZE) {
		sdo_ended(call, result);
	} else if (result || call->data.len < size ||
		   (call->data.len > size && !rest_is_padding(call))) {
		wrong_size(call);
	} else {
		buf_truncate(&call->data, size);
		call_finish(call);
	}
}

static void uploaded(struct call *call, int result)
{
	size_t len = call->data.len;

	if (has_fixed_size(call)) {
		value_uploaded(call, result);
	} else if (result == -EMSGSIZE) {
		buf_printf(&call->detail, "the object has %u bytes",
			   SDO(call)->object_size);
		call_abort(call, SDO_ABORT_MEMORY);
	} else if (!result && SDO(call)->offset > len) {
		call_fail(call, ERROR_RANGE, "the object has only %zu bytes",
			  len);
	} else {
		buf_consume(&call->data, result ? len : SDO(call)->offset);
		sdo_ended(call, result);
	}
}

static size_t wanted_size(const struct call *call)
{
	if (has_fixed_size(call))
		return sizeof(u64);
	if (!SDO(call)->length)
		return CIA309_SDO_MAX_SIZE;
	return min_t(u64, CIA309_SDO_MAX_SIZE,
		     (u64)SDO(call)->offset + SDO(call)->length);
}

static void short_object_read(struct call *call, int result)
{
	const struct cia309_sdo *sdo = &call->req.arg.sdo;

	SDO(call)->object_size = sdo->length;
	buf_grew(&call->data, result ? 0 : min_t(u32, sdo->length, sdo->size));
	uploaded(call, result);
}

static bool is_too_long(const struct call *call)
{
	return !SDO(call)->partial &&
	       SDO(call)->object_size > wanted_size(call);
}

static void long_object_read(struct call *call, int result)
{
	if (SDO(call)->object_size < call->data.len)
		SDO(call)->object_size = call->data.len;
	buf_truncate(&call->data, wanted_size(call));
	uploaded(call, result ?: is_too_long(call) ? -EMSGSIZE : 0);
}

static void read_piece(struct call *call, size_t size, u32 flags);

static void piece_read(struct call *call, int result)
{
	const struct cia309_sdo *sdo = &call->req.arg.sdo;
	bool is_first = !(sdo->hdr.flags & CIA309_SDO_CONTINUE);
	bool is_open = result ? !is_first :
				sdo->hdr.result & CIA309_RESULT_MORE;
	size_t wanted = wanted_size(call);

	if (!result)
		buf_grew(&call->data, sdo->length);
	if (!result && is_first && is_open)
		SDO(call)->object_size = sdo->total;
	if (!result && is_open && call->data.len <= wanted &&
	    !is_too_long(call)) {
		read_piece(call,
			   min_t(size_t, SDO_PIECE,
				 wanted - call->data.len +
					 CIA309_SDO_MIN_PIECE),
			   CIA309_SDO_CONTINUE);
		return;
	}
	if (is_open)
		give_up(call, CIA309_IOC_SDO_UPLOAD);
	long_object_read(call, result);
}

static void read_piece(struct call *call, size_t size, u32 flags)
{
	void *room = !flags || call_has_room(call, size + call->data.len / 8) ?
			     buf_reserve(&call->data, size) :
			     NULL;

	sdo_prepare(call, room, size)->hdr.flags |= CIA309_SDO_MORE | flags;
	if (room)
		turn_submit(call, CIA309_IOC_SDO_UPLOAD, piece_read);
	else
		piece_read(call, -ENOMEM);
}

static void read_long_own(struct call *call)
{
	u32 code = od_read(net_of(call), call->arg[ARG_INDEX],
			   call->arg[ARG_SUBINDEX], &call->data);

	call->req.arg.sdo.abort_code = code;
	long_object_read(call, code ? -EREMOTEIO : 0);
}

static bool is_refused(struct call *call)
{
	if (!stream_holds_node(call))
		return false;
	call_fail(call, ERROR_STATE, "finish the transfer in parts first");
	return true;
}

SERVICE(upload, SCOPE_NODE, 0, .args = OBJECT_ARGS)
{
	size_t size = wanted_size(call);
	void *room;

	if (is_refused(call))
		return;
	if (size > SMALL_UPLOAD) {
		if (sdo_is_own(call))
			read_long_own(call);
		else
			read_piece(call, SMALL_UPLOAD, 0);
		return;
	}
	room = buf_reserve(&call->data, size);
	if (!room) {
		call_fail(call, ERROR_MEMORY, NULL);
		return;
	}
	sdo_prepare(call, room, size)->hdr.flags |=
		SDO(call)->partial ? CIA309_SDO_TRUNCATE : 0;
	sdo_submit(call, CIA309_IOC_SDO_UPLOAD, short_object_read);
}

static void write_piece(struct call *call, size_t from);

static void piece_written(struct call *call, int result)
{
	const struct cia309_sdo *sdo = &call->req.arg.sdo;

	if (!result && sdo->hdr.result & CIA309_RESULT_MORE) {
		write_piece(call, sdo->data - (uintptr_t)call->data.data +
					  sdo->length);
		return;
	}
	if (result && sdo->hdr.flags & CIA309_SDO_CONTINUE)
		give_up(call, CIA309_IOC_SDO_DOWNLOAD);
	sdo_ended(call, result);
}

static void write_piece(struct call *call, size_t from)
{
	size_t left = call->data.len - from;
	bool has_more = left > SDO_PIECE && !sdo_is_own(call);
	struct cia309_sdo *sdo = sdo_prepare(call, buf_text(&call->data) + from,
					     has_more ? SDO_PIECE : left);

	sdo->hdr.flags |= (has_more ? CIA309_SDO_MORE : 0) |
			  (from ? CIA309_SDO_CONTINUE : 0);
	sdo->total = has_more || from ? call->data.len : 0;
	sdo_submit(call, CIA309_IOC_SDO_DOWNLOAD, piece_written);
}

SERVICE(download, SCOPE_NODE, SERVICE_WRITES, .describe = sdo_describe,
	.args = OBJECT_ARGS)
{
	if (is_refused(call))
		return;
	if (call->data.len > CIA309_SDO_MAX_SIZE)
		call_fail(call, ERROR_RANGE, "an object has at most 16 MiB");
	else
		write_piece(call, 0);
}

/* SDO cannot write part of an object, so the whole is read and written back. */
FIBER_SERVICE(patch, SCOPE_NODE, SERVICE_WRITES, .describe = sdo_describe,
	      .args = OBJECT_ARGS)
{
	struct call inner;
	struct buf whole;

	sdo_nest(call, &inner, &service_upload, call->arg[ARG_INDEX],
		 call->arg[ARG_SUBINDEX]);
	call_try(call, &inner);
	whole = inner.data;
	inner.data = (struct buf){ 0 };
	if (call_adopt(call, &inner) && SDO(call)->offset > whole.len)
		call_set_error(call, ERROR_RANGE,
			       "the object has only %zu bytes", whole.len);

	fiber_pace(call->fiber, true, NULL);
	if (!call->error && (whole.len < SDO_PIECE ||
			     call_has_room(call, whole.len + call->data.len))) {
		size_t end = SDO(call)->offset + call->data.len;

		sdo_nest(call, &inner, &service_download, call->arg[ARG_INDEX],
			 call->arg[ARG_SUBINDEX]);
		buf_add_paced(&inner.data, whole.data, SDO(call)->offset);
		buf_add_paced(&inner.data, call->data.data, call->data.len);
		if (end < whole.len)
			buf_add_paced(&inner.data, whole.data + end,
				      whole.len - end);
		call_run_inner(call, &inner);
	}
	buf_free(&whole);
}

void sdo_describe(const struct call *call, struct buf *out)
{
	buf_printf(out, " %04X:%02X", call->arg[ARG_INDEX],
		   call->arg[ARG_SUBINDEX]);
	if (call->service == &service_download && call->data.len &&
	    call->data.len <= sizeof(u64))
		buf_printf(out, " = 0x%llX",
			   co_get_le((const u8 *)call->data.data,
				     call->data.len));
}

void sdo_nest(struct call *call, struct call *inner,
	      const struct service *service, u16 index, u8 subindex)
{
	call_nest(call, inner, service);
	inner->arg[ARG_INDEX] = index;
	inner->arg[ARG_SUBINDEX] = subindex;
}

bool sdo_read_number(struct call *call, u16 index, u8 subindex, u32 *value)
{
	struct call inner;

	sdo_nest(call, &inner, &service_upload, index, subindex);
	SDO(&inner)->length = sizeof(*value);
	if (call_try(call, &inner))
		*value = co_get_le((const u8 *)inner.data.data, inner.data.len);
	return call_adopt(call, &inner);
}

bool sdo_was_refused(const struct call *call)
{
	return call->error == ERROR_ABORT &&
	       call->abort_code != SDO_ABORT_TIMEOUT;
}

bool sdo_write_number(struct call *call, u8 node, u16 index, u8 subindex,
		      u64 value, unsigned int size)
{
	struct call inner;

	sdo_nest(call, &inner, &service_download, index, subindex);
	inner.node = node;
	buf_add_le(&inner.data, value, size);
	return call_run_inner(call, &inner);
}

/* Returns false if it makes no sense to go on. */
static bool upload_entry(struct call *call, u8 subindex,
			 const struct type *type)
{
	struct uploaded_entry entry = { .subindex = subindex, .type = type };
	struct call inner;

	sdo_nest(call, &inner, &service_upload, call->arg[ARG_INDEX], subindex);
	SDO(&inner)->type = type;
	if (!call_try(call, &inner) &&
	    (!subindex || inner.error != ERROR_ABORT ||
	     inner.abort_code == SDO_ABORT_TIMEOUT))
		return call_adopt(call, &inner);

	/* A record may have gaps. */
	entry.abort_code = inner.abort_code;
	entry.len = inner.error ? 0 : inner.data.len;
	if (entry.abort_code != SDO_ABORT_NO_SUBINDEX &&
	    (call->data.len + entry.len < SMALL_UPLOAD ||
	     call_has_room(call, entry.len))) {
		buf_add(&call->data, &entry, sizeof(entry));
		buf_add_paced(&call->data, inner.data.data, entry.len);
	}
	call_destroy(&inner);
	return (!call->error && !call->data.failed &&
		call->data.len <= CIA309_SDO_MAX_SIZE) ||
	       call_set_error(call, ERROR_MEMORY,
			      "the object has more than 16 MiB");
}

FIBER_SERVICE(upload_all, SCOPE_NODE, 0, .args = { { "index", 0, UINT16_MAX } })
{
	unsigned int subindex, highest = 0;
	struct call inner;

	fiber_pace(call->fiber, true, NULL);
	/* If sub-index 0 is no count, the object is a plain variable. */
	sdo_nest(call, &inner, &service_upload, call->arg[ARG_INDEX], 0);
	SDO(&inner)->type = type_by_name("u8");
	if (call_try(call, &inner)) {
		const struct uploaded_entry count = { .type = SDO(&inner)->type,
						      .len = 1 };

		highest = (u8)inner.data.data[0];
		buf_add(&call->data, &count, sizeof(count));
		buf_add_byte(&call->data, highest);
	} else if (inner.abort_code == SDO_ABORT_TOO_LONG ||
		   inner.abort_code == SDO_ABORT_TOO_SHORT) {
		inner.error = ERROR_NONE;
		upload_entry(call, 0, SDO(call)->type);
	}
	call_adopt(call, &inner);

	for (subindex = 1; subindex <= highest; subindex++)
		if (!upload_entry(call, subindex, SDO(call)->type))
			break;
}

SERVICE(set_sdo_timeout, SCOPE_NETWORK, SERVICE_WRITES | SERVICE_ALL_NETWORKS,
	.args = { { "ms", 1, CIA309_SDO_MAX_TIMEOUT_MS } })
{
	call_finish_with(call, gateway_set_param(net_of(call),
						 CIA309_PARAM_SDO_TIMEOUT_MS,
						 call->arg[0]));
}

SERVICE(set_sdo_block, SCOPE_GATEWAY, 0, .args = { { "on", 0, 1 } })
{
	struct kept_defaults *kept = call->client->kept;

	call->client->sdo_block = call->arg[0];
	if (kept)
		*kept = (struct kept_defaults){ kept->network, kept->node, true,
						call->arg[0] };
	call_finish(call);
}
