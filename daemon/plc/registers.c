// SPDX-License-Identifier: GPL-2.0-or-later
/* One request: all of its write or none, and then a read of one consistent state. */
#include "plc/state.h"

#define NO_OUTPUT "no output has that address; cia309ctl map lists them"

static bool is_within(unsigned int address, unsigned int count,
		      unsigned int first, unsigned int size)
{
	return address >= first && address + count <= first + size;
}

static bool is_mailbox(unsigned int address)
{
	return is_within(address, 1, MAP_MAILBOX_REQUEST, MAILBOX_REGISTERS);
}

static bool is_readable(const struct plc *plc, unsigned int address,
			unsigned int count)
{
	return is_within(address, count, MAP_BUFFER_IN, BUFFER_REGISTERS) ||
	       is_within(address, count, MAP_BUFFER_OUT, BUFFER_REGISTERS) ||
	       is_within(address, count, MAP_MAILBOX_REQUEST,
			 MAILBOX_REGISTERS) ||
	       is_within(address, count, MAP_MAILBOX_RESPONSE,
			 MAILBOX_REGISTERS) ||
	       bits_exist(plc, address, count) ||
	       is_within(address, count, MAP_HEALTH, HEALTH_REGISTERS) ||
	       is_within(address, count, MAP_INPUTS, plc->ends[false]) ||
	       is_within(address, count, MAP_OUTPUTS, plc->ends[true]);
}

static void read_buffer(const u8 *bytes, unsigned int count, u16 *values)
{
	while (count--)
		values[count] = get_be(bytes + 2 * count, 2);
}

static void read_image(struct plc *plc, unsigned int address,
		       unsigned int count, u16 *values)
{
	struct cia309_inputs image;

	plc_snapshot(plc, &image);
	if (is_within(address, count, MAP_BUFFER_IN, BUFFER_REGISTERS)) {
		buffer_take_inputs(plc, &image);
		read_buffer(plc->in + 2 * address, count, values);
		if (!address)
			values[0] = control_status(plc, &image);
	} else {
		health_read(plc, &image, address - MAP_HEALTH, count, values);
	}
}

static void read_named(struct plc *plc, unsigned int address,
		       unsigned int count, u16 *values)
{
	u32 sequence;

	do {
		sequence = plc_read_begin(plc);
		points_read(plc, plc->image, address, count, values);
	} while (plc_read_retry(plc, sequence));
}

/* Returns the end of the points from @first on that have a register below @limit. */
static const struct point *touch_named(struct plc *plc,
				       const struct point *first,
				       unsigned int limit)
{
	for (; first < plc->points + plc->point_count && first->address < limit;
	     first++)
		outputs_touch_point(plc, first);
	outputs_follow(plc);
	return first;
}

static void read_outputs(struct plc *plc, unsigned int address,
			 unsigned int count, u16 *values)
{
	if (address >= MAP_OUTPUTS) {
		touch_named(plc, point_from(plc, address), address + count);
		memcpy(values, &plc->named[address - MAP_OUTPUTS],
		       count * sizeof(*values));
	} else {
		unsigned int offset = 2 * (address - MAP_BUFFER_OUT);

		buffer_touch(plc, offset, 2 * count);
		outputs_follow(plc);
		/* cppcheck-suppress pointerOutOfBoundsCond ; the range has been checked */
		read_buffer(plc->out + offset, count, values);
	}
	outputs_untouch(plc);
}

static void read_registers(struct plc *plc, unsigned int address,
			   unsigned int count, u16 *values)
{
	const struct mailbox *box = &plc->mailbox;
	size_t size = count * sizeof(*values);

	if (address >= MAP_OUTPUTS ||
	    is_within(address, count, MAP_BUFFER_OUT, BUFFER_REGISTERS))
		read_outputs(plc, address, count, values);
	else if (address >= MAP_INPUTS)
		read_named(plc, address, count, values);
	else if (is_within(address, 1, MAP_MAILBOX_RESPONSE, MAILBOX_REGISTERS))
		memcpy(values, &box->response[address - MAP_MAILBOX_RESPONSE],
		       size);
	else if (bits_exist(plc, address, count))
		bits_read(plc, address, count, values);
	else if (is_mailbox(address))
		memcpy(values, &box->request[address - MAP_MAILBOX_REQUEST],
		       size);
	else
		read_image(plc, address, count, values);
}

struct writing {
	struct plc *plc;
	struct call *call;
	const struct register_write *writes;
	unsigned int address, count;
};

/* @registers are those from @first on. */
static void merge(const struct writing *w, unsigned int first,
		  unsigned int count, u16 *registers)
{
	unsigned int i;

	for (i = 0; i < count; i++) {
		unsigned int at = first + i - w->address;

		if (at < w->count)
			registers[i] = (registers[i] & ~w->writes[at].mask) |
				       (w->writes[at].value &
					w->writes[at].mask);
	}
}

static void write_buffer(const struct writing *w)
{
	unsigned int i, offset = 2 * (w->address - MAP_BUFFER_OUT);
	struct plc *plc = w->plc;
	u16 values[MAX_REGISTERS];

	buffer_touch(plc, offset, 2 * w->count);
	outputs_follow(plc);
	read_buffer(plc->out + offset, w->count, values);
	merge(w, w->address, w->count, values);
	for (i = 0; i < w->count; i++) {
		plc->out[offset + 2 * i] = values[i] >> 8;
		plc->out[offset + 2 * i + 1] = values[i];
	}
	plc_went_online(plc, w->call->client);
	call_check(w->call, outputs_send(plc));
	if (!offset)
		w->call->arg[ARG_IS_COMMAND] = control_written(plc, values[0]);
}

/* Half of a new position and half of the old one is neither. */
static void check_point(const struct writing *w, const struct point *point)
{
	bool is_whole = is_within(point->address, point->registers, w->address,
				  w->count);
	u16 registers[sizeof(u64) / sizeof(u16)];
	u64 value;

	if (!is_whole && (w->count > 1 || w->writes[0].mask == UINT16_MAX))
		call_set_error(
			w->call, ERROR_ADDRESS,
			"%u to %u are one value; write them in one request",
			point->address, point->address + point->registers - 1);
	memcpy(registers, &w->plc->named[point->address - MAP_OUTPUTS],
	       point->registers * sizeof(u16));
	merge(w, point->address, point->registers, registers);
	if (!point_value(w->plc, point, registers, &value))
		call_set_error(w->call, ERROR_RANGE, "register %u holds %s%s",
			       point->address, point->scale ? "a scaled " : "",
			       point->type->name);
}

static void write_named(const struct writing *w)
{
	struct plc *plc = w->plc;
	const struct point *point, *first = point_from(plc, w->address);
	const struct point *end = touch_named(plc, first,
					      w->address + w->count);
	u64 value;

	for (point = first; point < end; point++)
		check_point(w, point);
	if (first == end)
		call_set_error(w->call, ERROR_ADDRESS, NO_OUTPUT);
	if (w->call->error) {
		outputs_untouch(plc);
		return;
	}
	merge(w, w->address, w->count, &plc->named[w->address - MAP_OUTPUTS]);
	for (point = first; point < end; point++)
		if (point_value(plc, point,
				&plc->named[point->address - MAP_OUTPUTS],
				&value))
			output_take(plc, point, value);
	plc_went_online(plc, w->call->client);
	call_check(w->call, outputs_send(plc));
}

static void write_bits(const struct writing *w)
{
	if (!bits_write(w->plc, w->address, w->count, w->writes)) {
		call_set_error(w->call, ERROR_ADDRESS, NO_OUTPUT);
		return;
	}
	plc_went_online(w->plc, w->call->client);
	call_check(w->call, outputs_send(w->plc));
}

static void write_registers(const struct writing *w)
{
	if (is_within(w->address, w->count, MAP_BUFFER_OUT, BUFFER_REGISTERS)) {
		write_buffer(w);
	} else if (is_within(w->address, w->count, MAP_OUTPUTS,
			     w->plc->ends[true])) {
		write_named(w);
	} else if (w->address >= MAP_OUTPUT_BITS &&
		   bits_exist(w->plc, w->address, w->count)) {
		write_bits(w);
	} else if (is_within(w->address, w->count, MAP_MAILBOX_REQUEST,
			     MAILBOX_REGISTERS)) {
		merge(w, MAP_MAILBOX_REQUEST, MAILBOX_REGISTERS,
		      w->plc->mailbox.request);
		mailbox_written(w->plc, w->address == MAP_MAILBOX_REQUEST);
	} else {
		call_set_error(w->call, ERROR_ADDRESS,
			       is_readable(w->plc, w->address, w->count) ?
				       "it can only be read" :
				       NO_OUTPUT);
	}
}

static void serve(struct call *call)
{
	unsigned int from = call->arg[ARG_READ_FROM],
		     count = call->arg[ARG_READ_COUNT];
	const struct writing w = {
		plc_of(net_of(call)),
		call,
		(const void *)call->data.data,
		call->arg[ARG_WRITE_TO],
		call->data.len / sizeof(*w.writes),
	};
	u16 values[MAX_REGISTERS] = { 0 };

	w.plc->has_dropped = false;
	if (count && !is_readable(w.plc, from, count))
		call_set_error(call, ERROR_ADDRESS, NULL);
	else if (w.count)
		write_registers(&w);
	call->is_dropped = w.plc->has_dropped;
	if (count && !call->error)
		read_registers(w.plc, from, count, values);
	buf_truncate(&call->data, 0);
	buf_add(&call->data, values, count * sizeof(*values));
	call_finish(call);
}

const struct service service_read_registers = {
	.scope = SCOPE_NETWORK,
	.start = serve,
};

static bool is_cyclic(const struct call *call)
{
	return !is_mailbox(call->arg[ARG_WRITE_TO]) &&
	       !call->arg[ARG_IS_COMMAND];
}

static void describe(const struct call *call, struct buf *out)
{
	if (call->arg[ARG_IS_COMMAND])
		buf_printf(out, ", control word %04Xh",
			   plc_of(net_of(call))->control.word);
	else if (!call->error && is_mailbox(call->arg[ARG_WRITE_TO]))
		mailbox_describe(&plc_of(net_of(call))->mailbox, out);
}

const struct service service_write_registers = {
	.scope = SCOPE_NETWORK,
	.flags = SERVICE_WRITES,
	.is_cyclic = is_cyclic,
	.describe = describe,
	.start = serve,
};
