// SPDX-License-Identifier: GPL-2.0-or-later
#include "../fuzz/rig.h"
#include "ascii/ascii.h"
#include "core/canopen.h"
#include "judge.h"
#include "modbus/mbap.h"
#include "plc.h"

#define READ_REGISTERS 3
#define WRITE_REGISTERS 16

static struct peer modbus, asker, commander;

void plc_connect(void)
{
	static const struct front_config front = { .default_network = 1,
						   .acknowledge_ms = 1000 };

	peer_open(&modbus, &modbus_protocol, &front);
	peer_open(&asker, &ascii_protocol, &front);
	peer_open(&commander, &ascii_protocol, &front);
}

void plc_disconnect(void)
{
	peer_close(&commander);
	peer_close(&asker);
	peer_close(&modbus);
}

/* @more bytes are to follow. */
static void add_request(struct buf *out, u8 function, u16 address, u16 count,
			unsigned int more)
{
	buf_add_be(out, 0, 4);
	buf_add_be(out, 6 + more, 2);
	buf_add_byte(out, 1);
	buf_add_byte(out, function);
	buf_add_be(out, address, 2);
	buf_add_be(out, count, 2);
}

static size_t response_size(void)
{
	if (modbus.received.len < MBAP_SIZE)
		return SIZE_MAX;
	return MBAP_SIZE - 1 + get_be((const u8 *)modbus.received.data + 4, 2);
}

static bool has_response(const void *unused)
{
	return modbus.received.len >= response_size();
}

/* Takes the next response. One to a read has @count registers. */
static void take_response(u8 function, u16 *registers, unsigned int count)
{
	const u8 *pdu;
	unsigned int i;

	if (!has_response(NULL))
		rig_run_until(has_response, NULL);
	pdu = (const u8 *)modbus.received.data + MBAP_SIZE;
	check(pdu[0] == function);
	check(!count || pdu[1] == 2 * count);
	for (i = 0; i < count; i++)
		registers[i] = get_be(pdu + 2 + 2 * i, 2);
	buf_consume(&modbus.received, response_size());
}

static void send_requests(struct peer *peer, struct buf *requests)
{
	peer_send(peer, requests->data, requests->len);
	check(peer->sent.len == requests->len);
	buf_truncate(&peer->sent, 0);
	buf_free(requests);
}

/* What the registers of an object hold for @value: a small one is sign-extended. */
static u32 to_registers(const struct object *object, u32 value)
{
	if (object->size == 1)
		return object->is_signed ? (u16)(int8_t)value : (u8)value;
	return object->size == 4 && plant.low_word_first ?
		       value << 16 | value >> 16 :
		       value;
}

static void take_values(const struct side *side, u32 *values)
{
	const struct object *object;
	u16 registers[2 * OBJECTS];

	take_response(READ_REGISTERS, registers, side->registers);
	for_each_object(object, side)
	{
		const u16 *at;
		u32 raw, value;

		if (!object->address)
			continue;
		at = registers + (object->address - side->address);
		raw = object->size == 4 ? (u32)at[0] << 16 | at[1] : at[0];
		value = object->size == 1 ? (u8)raw : to_registers(object, raw);
		check(to_registers(object, value) == raw);
		values[object - side->objects] = value;
	}
}

static void ask_node(const struct device *device, struct buf *requests)
{
	const struct side *side;

	add_request(requests, READ_REGISTERS, 2200 + device->node, 1, 0);
	add_request(requests, READ_REGISTERS, 2400 + device->node, 1, 0);
	for (side = device->sides; side < device->sides + WAYS; side++)
		if (side->registers)
			add_request(requests, READ_REGISTERS, side->address,
				    side->registers, 0);
}

static void take_node(const struct device *device, struct node_reading *node)
{
	enum way way;

	take_response(READ_REGISTERS, &node->state, 1);
	take_response(READ_REGISTERS, &node->flags, 1);
	for (way = IN; way < WAYS; way++)
		if (device->sides[way].registers)
			take_values(&device->sides[way], node->values[way]);
}

void plc_read(struct reading *reading)
{
	const struct device *device;
	struct buf requests = { 0 };
	u64 asked_ns = fake_now;
	u16 network[4];

	*reading = (struct reading){ 0 };
	add_request(&requests, READ_REGISTERS, 2000, ARRAY_SIZE(network), 0);
	for_each_device(device)
		if (!device->is_bystander)
			ask_node(device, &requests);
	send_requests(&modbus, &requests);

	take_response(READ_REGISTERS, network, ARRAY_SIZE(network));
	reading->summary = network[0];
	reading->first_error = network[3];
	for_each_device(device)
		if (!device->is_bystander)
			take_node(device,
				  &reading->nodes[device - plant.devices]);
	check(fake_now == asked_ns);
}

void plc_write(const struct device *device, unsigned int first,
	       unsigned int last, const u32 *values)
{
	const struct object *objects = device->sides[OUT].objects;
	struct buf data = { 0 }, request = { 0 };
	u16 address = 0;

	for (; first <= last; first++) {
		const struct object *object = &objects[first];

		if (!object->address)
			continue;
		address = address ?: object->address;
		judge_write(device, first, values[first]);
		buf_add_be(&data, to_registers(object, values[first]),
			   2 * registers_of(object));
	}
	if (!address)
		return;
	add_request(&request, WRITE_REGISTERS, address, data.len / 2,
		    1 + data.len);
	buf_add_byte(&request, data.len);
	buf_add(&request, data.data, data.len);
	buf_free(&data);
	send_requests(&modbus, &request);
	take_response(WRITE_REGISTERS, NULL, 0);
}

static bool has_line(const void *unused)
{
	return strchr(buf_text(&asker.received), '\n');
}

const char *plc_ask_boot(const struct device *device)
{
	struct buf line = { 0 };

	buf_free(&asker.received);
	buf_printf(&line, "[1] 1 %u _boot\n", device->node);
	send_requests(&asker, &line);
	rig_run_until(has_line, NULL);
	buf_truncate(&asker.received, strcspn(asker.received.data, "\r\n"));
	check(strstr(asker.received.data, "boot \""));
	return asker.received.data;
}

void plc_command(const struct device *device, const char *command)
{
	struct buf line = { 0 };

	trace("a client says: %u %s", device->node, command);
	buf_printf(&line, "[1] 1 %u %s\n", device->node, command);
	send_requests(&commander, &line);
}
