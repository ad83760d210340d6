// SPDX-License-Identifier: GPL-2.0-or-later
#include <modbus/modbus.h>

#include "core/canopen.h"
#include "modbus/mei13.h"
#include "service/services.h"

/* The standard numbers these bits from the most significant. */
#define CONTROL_NETWORK 0x04
#define CONTROL_TYPE 0x02
#define CONTROL_WRITE 0x01
#define CONTROL_SUPPORTED (CONTROL_NETWORK | CONTROL_TYPE | CONTROL_WRITE)

#define ADDRESS_FIELDS 8 /* node, index, sub-index, address and count */
#define MAX_SIMPLE_DATA 238
#define GATEWAY_NODE 0x7f
#define GATEWAY_INDEX 0xffff

#define EXCEPTION_EXTENDED 0xff
#define EXCEPTION_OPTIONS 0xae
#define EXCEPTION_SERVICE 0xce

#define CODE_ACCESS 0xffff0008
#define CODE_TYPE 0xffff0011
#define CODE_TOO_LARGE 0xffff001e

struct fields {
	u8 control, node, subindex;
	u16 index, address, count;
	const u8 *data;
	size_t data_len;
};

/* Table 1. The node, where there is one, is the first byte of the data. */
static const struct gateway_command {
	u8 code;
	bool has_node;
	const struct service *service;
} gateway_commands[] = {
	{ 0x04, false, &service_start_node },
	{ 0x05, false, &service_preop_node },
	{ 0x11, false, &service_stop_node },
	{ 0x12, true, &service_start_node },
	{ 0x13, true, &service_stop_node },
	{ 0x14, true, &service_preop_node },
	{ 0x15, true, &service_reset_node },
	{ 0x16, true, &service_reset_communication },
	{ 0x24, false, &service_reset_node },
	{ 0x25, false, &service_reset_communication },
};

static u8 decode_command(struct call *call, const struct fields *f)
{
	const struct gateway_command *command = NULL;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(gateway_commands); i++)
		if (gateway_commands[i].code == f->subindex)
			command = &gateway_commands[i];
	if (!command) {
		call_set_error(call, ERROR_UNSUPPORTED, NULL);
		return 0;
	}
	if (!(f->control & CONTROL_WRITE) || f->control & CONTROL_TYPE ||
	    f->address || f->count != command->has_node ||
	    f->data_len != f->count)
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;

	call->service = command->service;
	call->confirm = true;
	call->node = command->has_node ? f->data[0] : CALL_ALL;
	/* A command for one node must not reach them all. */
	if (command->has_node && call->node == CALL_ALL)
		call_set_error(call, ERROR_NO_NODE, NULL);
	buf_add(&call->data, f->data, f->data_len);
	return 0;
}

static u8 decode_transfer(struct mei13 *mei, struct call *call,
			  const struct fields *f)
{
	size_t most = MAX_SIMPLE_DATA - MAX_SIMPLE_DATA % mei->value_size;
	size_t bytes = (size_t)f->count * mei->value_size;
	bool writes = f->control & CONTROL_WRITE;

	if (writes ? !bytes || f->data_len != bytes : f->data_len)
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;

	call->node = f->node ?: CALL_DEFAULT;
	call->arg[ARG_INDEX] = f->index;
	call->arg[ARG_SUBINDEX] = f->subindex;

	if (!writes) {
		call->service = &service_upload;
		call->offset = f->address;
		call->partial = bytes && bytes <= most;
		call->length = call->partial ? bytes : most;
	} else if (f->address) {
		/* SDO has no way to write part of an object. */
		mei->code = CODE_ACCESS;
	} else {
		call->service = &service_download;
		buf_add(&call->data, f->data, bytes);
	}
	return 0;
}

static void decode_options(struct mei13 *mei, struct call *call, u8 control,
			   const u8 *option)
{
	const struct type *type;

	if (control & CONTROL_NETWORK) {
		call->network = *option++;
		if (call->network == CALL_ALL)
			call_set_error(call, ERROR_NO_NETWORK, NULL);
	}
	mei->value_size = 1;
	if (control & CONTROL_TYPE) {
		type = type_by_modbus(*option);
		if (type)
			mei->value_size = type->size ?: 1;
		else
			mei->code = CODE_TYPE;
	}
}

u8 mei13_decode(struct mei13 *mei, struct call *call, const u8 *pdu, size_t len)
{
	const u8 *options = pdu + 4, *at;
	struct fields f;

	if (len < 4)
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	f.control = pdu[2];
	mei->bad_options = f.control & ~CONTROL_SUPPORTED;
	if (mei->bad_options)
		return 0;

	at = options + !!(f.control & CONTROL_NETWORK) +
	     !!(f.control & CONTROL_TYPE);
	if (len < (size_t)(at - pdu) + ADDRESS_FIELDS)
		return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	f.node = at[0];
	f.index = get_be(at + 1, 2);
	f.subindex = at[3];
	f.address = get_be(at + 4, 2);
	f.count = get_be(at + 6, 2);
	f.data = at + ADDRESS_FIELDS;
	f.data_len = pdu + len - f.data;

	mei->head_len = f.data - 2 - pdu;
	memcpy(mei->head, pdu, mei->head_len);
	decode_options(mei, call, f.control, options);
	if (mei->code)
		return 0;
	if (f.node == GATEWAY_NODE && f.index == GATEWAY_INDEX)
		return decode_command(call, &f);
	return decode_transfer(mei, call, &f);
}

static void begin_exception(struct buf *out, u8 kind, size_t data_len)
{
	buf_add_byte(out, MEI_FUNCTION | MODBUS_EXCEPTION_BIT);
	buf_add_byte(out, EXCEPTION_EXTENDED);
	buf_add_be(out, 2 + data_len, 2);
	buf_add_byte(out, MEI_CANOPEN);
	buf_add_byte(out, kind);
}

static void encode_code(struct buf *out, u32 code)
{
	begin_exception(out, EXCEPTION_SERVICE, 4);
	buf_add_be(out, code, 4);
}

void mei13_encode(const struct mei13 *mei, const struct call *call,
		  struct buf *out)
{
	size_t len = call->service == &service_download ? 0 : call->data.len;

	if (mei->bad_options) {
		begin_exception(out, EXCEPTION_OPTIONS, 1);
		buf_add_byte(out, CONTROL_SUPPORTED);
	} else if (mei->code) {
		encode_code(out, mei->code);
	} else if (call->error == ERROR_ABORT && call->object_size) {
		/* 6.3.7 */
		begin_exception(out, EXCEPTION_SERVICE, 8);
		buf_add_be(out, CODE_TOO_LARGE, 4);
		buf_add_be(out, call->object_size / mei->value_size, 4);
	} else if (call->error == ERROR_ABORT) {
		encode_code(out, call->abort_code);
	} else if (call->error) {
		encode_code(out, error_codes[call->error].modbus);
	} else if (len % mei->value_size) {
		encode_code(out, CODE_TYPE);
	} else {
		buf_add(out, mei->head, mei->head_len);
		buf_add_be(out, len / mei->value_size, 2);
		buf_add(out, call->data.data, len);
	}
}
