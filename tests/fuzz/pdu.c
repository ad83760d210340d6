// SPDX-License-Identifier: GPL-2.0-or-later
#include <modbus/modbus.h>

#include "pdu.h"

#define EXCEPTION 0x80
#define EXTENDED 0xff
#define FUNCTION_MEI 43
#define MEI_CANOPEN 13

const char modbus_plant[] = "[network 1]\n"
			    "interface = sim0\n"
			    "emergencies = yes\n"
			    "[node 1.5]\n"
			    "eds = drive.eds\n"
			    "input = Statusword\n"
			    "input = Position actual value\n"
			    "input = DC link circuit voltage poll 1s\n"
			    "output = Controlword\n"
			    "output = Target position\n"
			    "output = Modes of operation\n"
			    "[modbus]\n"
			    "[modbus hasty]\n"
			    "default_node = 4\n"
			    "sdo_block = yes\n"
			    "acknowledge_after = 10ms\n"
			    "transfer_timeout = 100ms\n"
			    "[modbus patient]\n"
			    "acknowledge_after = 3600s\n";

static void check_exception(const struct input *response)
{
	const u8 *pdu = response->data;

	if (pdu[1] != EXTENDED) {
		check(response->len == 2);
		check(pdu[1] && pdu[1] < MODBUS_EXCEPTION_MAX);
		return;
	}
	check(pdu[0] == (FUNCTION_MEI | EXCEPTION) && response->len >= 6);
	check(get_be(pdu + 2, 2) == response->len - 4);
}

static void check_read(const struct input *request,
		       const struct input *response, unsigned int bits)
{
	check(request->len >= 5);
	check(response->data[1] ==
	      (get_be(request->data + 3, 2) * bits + 7) / 8);
	check(response->len == 2U + response->data[1]);
}

static void check_echo(const struct input *request,
		       const struct input *response, size_t len)
{
	check(request->len >= len && response->len == len);
	check(!memcmp(request->data, response->data, len));
}

/* CiA 309-2: with no type code, the count is one of bytes. */
static void check_canopen(const struct input *response)
{
	u8 control = response->data[2];
	size_t head = 12 + __builtin_popcount(control & 0x66), count;

	check(response->len >= head);
	count = get_be(response->data + head - 2, 2);
	check(control & 0x02 ? count <= response->len - head :
			       count == response->len - head);
}

void check_response(const struct input *request, const struct input *response)
{
	u8 function = request->data[0];

	check(response->len >= 2 && response->len <= MODBUS_MAX_PDU_LENGTH);
	check((response->data[0] | EXCEPTION) == (function | EXCEPTION));
	if (response->data[0] & EXCEPTION) {
		check_exception(response);
		return;
	}

	switch (function) {
	case MODBUS_FC_READ_COILS:
	case MODBUS_FC_READ_DISCRETE_INPUTS:
		check_read(request, response, 1);
		break;
	case MODBUS_FC_READ_HOLDING_REGISTERS:
	case MODBUS_FC_READ_INPUT_REGISTERS:
	case MODBUS_FC_WRITE_AND_READ_REGISTERS:
		check_read(request, response, 16);
		break;
	case MODBUS_FC_WRITE_SINGLE_COIL:
	case MODBUS_FC_WRITE_SINGLE_REGISTER:
	case MODBUS_FC_WRITE_MULTIPLE_COILS:
	case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
		check_echo(request, response, 5);
		break;
	case MODBUS_FC_MASK_WRITE_REGISTER:
		check_echo(request, response, 7);
		break;
	default:
		check(function == FUNCTION_MEI);
		check(request->len >= 4 && response->len >= 4);
		check(response->data[1] == request->data[1]);
		if (request->data[1] == MEI_CANOPEN)
			check_canopen(response);
	}
}
