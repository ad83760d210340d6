// SPDX-License-Identifier: GPL-2.0-or-later
#include <cia309.h>

#include "base/text.h"
#include "canopen/decode.h"
#include "canopen/names.h"

#define SHORT_ID_DIGITS 3
#define LONG_ID_DIGITS 8

void frame_format(const struct can_frame *frame, struct buf *out)
{
	bool is_long = frame->can_id & (CAN_EFF_FLAG | CAN_ERR_FLAG);
	unsigned int i;

	buf_printf(out, "%0*X#", is_long ? LONG_ID_DIGITS : SHORT_ID_DIGITS,
		   frame->can_id & (CAN_EFF_MASK | CAN_ERR_FLAG));
	if (frame->can_id & CAN_RTR_FLAG)
		buf_printf(out, frame->len ? "R%u" : "R", frame->len);
	for (i = 0; i < frame->len && !(frame->can_id & CAN_RTR_FLAG); i++)
		buf_printf(out, "%02X", frame->data[i]);
}

bool frame_parse(const char *text, struct can_frame *frame)
{
	size_t digits;

	*frame = (struct can_frame){ 0 };
	for (digits = 0; hex_digit(*text) >= 0; digits++)
		frame->can_id = frame->can_id << 4 | hex_digit(*text++);
	if (*text++ != '#' || frame->can_id & (CAN_EFF_FLAG | CAN_RTR_FLAG) ||
	    (digits != SHORT_ID_DIGITS && digits != LONG_ID_DIGITS))
		return false;
	if (digits == LONG_ID_DIGITS)
		frame->can_id |= CAN_EFF_FLAG;
	if (*text == 'R') {
		frame->can_id |= CAN_RTR_FLAG;
		text++;
		if (*text >= '0' && *text <= '0' + CAN_MAX_DLEN)
			frame->len = *text++ - '0';
		return !*text;
	}
	for (; frame->len < CAN_MAX_DLEN && hex_digit(text[0]) >= 0 &&
	       hex_digit(text[1]) >= 0;
	     text += 2)
		frame->data[frame->len++] = hex_digit(text[0]) << 4 |
					    hex_digit(text[1]);
	return !*text;
}

static void decode_nmt(const struct can_frame *frame, struct buf *out)
{
	static const char *const commands[UINT8_MAX + 1] = {
		[CIA309_NMT_START] = "start",
		[CIA309_NMT_STOP] = "stop",
		[CIA309_NMT_PREOPERATIONAL] = "make pre-operational",
		[CIA309_NMT_RESET_NODE] = "reset",
		[CIA309_NMT_RESET_COMMUNICATION] = "reset the communication of",
	};

	buf_printf(out, "NMT: %s ",
		   commands[frame->data[0]] ?: "an unknown command for");
	buf_printf(out, frame->data[1] ? "node %u" : "all nodes",
		   frame->data[1]);
}

static void add_object(const struct decoder *decoder, u8 node, const u8 *data,
		       const char *verb, struct buf *out)
{
	u16 index = co_get_le(data + 1, 2);
	size_t end;

	buf_printf(out, "%s %04X:%02X ", verb, index, data[3]);
	end = out->len;
	decoder->add_name(decoder->context, node, index, data[3], out);
	if (out->len == end && !out->failed)
		buf_truncate(out, end - 1);
}

static void add_value(const u8 *data, struct buf *out)
{
	unsigned int size = SDO_EXPEDITED_SIZE -
			    (data[0] & SDO_SIZED ? data[0] >> 2 & 3 : 0);

	if (data[0] & SDO_EXPEDITED)
		buf_printf(out, " = 0x%0*llX", 2 * size,
			   co_get_le(data + 4, size));
	else if (data[0] & SDO_SIZED)
		buf_printf(out, ", %llu bytes", co_get_le(data + 4, 4));
}

/* A block's segments can be told only by what came before them. */
static void decode_block(struct decoder *decoder, u8 node, bool is_request,
			 const u8 *data, struct buf *out)
{
	struct block *block = &decoder->blocks[node];
	u8 command = data[0] & SDO_BLOCK_RECEIVER_MASK;

	if ((data[0] & SDO_BLOCK_SENDER_MASK) == SDO_BLOCK_SENDER_INIT ||
	    command == SDO_BLOCK_RECEIVER_INIT)
		add_object(decoder, node, data, "block transfer of", out);
	else if (command == SDO_BLOCK_RECEIVER_ACK)
		buf_printf(out, "%u segments received", data[1]);
	else
		buf_add_text(out, command == SDO_BLOCK_RECEIVER_START ?
					  "start of the blocks" :
					  "end of the blocks");

	if (command ==
	    (is_request ? SDO_BLOCK_RECEIVER_START : SDO_BLOCK_RECEIVER_INIT))
		*block = (struct block){ .is_open = true,
					 .downloads = !is_request };
	else if (command == SDO_BLOCK_RECEIVER_ACK && block->last &&
		 data[1] == block->last)
		block->is_open = false;
	block->last = 0;
}

static void decode_sdo(struct decoder *decoder, u8 node, bool is_request,
		       const u8 *data, struct buf *out)
{
	struct block *block = &decoder->blocks[node];
	u8 command = data[0] & SDO_COMMAND;

	buf_printf(out, "SDO %s node %u: ", is_request ? "to" : "from", node);
	if (data[0] == SDO_ABORT) {
		block->is_open = false;
		add_object(decoder, node, data, "abort of", out);
		buf_printf(out, ": %s",
			   cia309_abort_text(co_get_le(data + 4, 4)));
	} else if (block->is_open && block->downloads == is_request) {
		block->last = data[0] & SDO_BLOCK_LAST ?
				      data[0] & ~SDO_BLOCK_LAST :
				      0;
		buf_printf(out, "segment %u", data[0] & ~SDO_BLOCK_LAST);
	} else if (command > SDO_ABORT) {
		decode_block(decoder, node, is_request, data, out);
	} else if (command == SDO_CCS_UPLOAD ||
		   command ==
			   (is_request ? SDO_CCS_DOWNLOAD : SDO_SCS_DOWNLOAD)) {
		bool reads = command == SDO_CCS_UPLOAD;

		add_object(decoder, node, data,
			   reads      ? "read" :
			   is_request ? "write" :
					"written",
			   out);
		if (reads != is_request)
			add_value(data, out);
	} else {
		buf_add_text(out, command	     ? "next segment" :
				  data[0] & SDO_LAST ? "last segment" :
						       "segment");
	}
}

void frame_decode(struct decoder *decoder, const struct can_frame *frame,
		  struct buf *out)
{
	canid_t id = frame->can_id & ~CAN_RTR_FLAG,
		base = id & ~CIA309_MAX_NODE;
	bool is_remote = frame->can_id & CAN_RTR_FLAG;
	u8 node = id & CIA309_MAX_NODE;

	if (id == CO_ID_NMT)
		decode_nmt(frame, out);
	else if (id == CO_ID_SYNC || id == CO_ID_TIME)
		buf_add_text(out, id == CO_ID_SYNC ? "SYNC" : "TIME");
	else if (id == CO_ID_LSS_REQUEST || id == CO_ID_LSS_RESPONSE)
		buf_printf(out, "LSS %s %02Xh",
			   id == CO_ID_LSS_REQUEST ? "request" : "response",
			   frame->data[0]);
	else if (base == CO_ID_EMCY)
		buf_printf(out,
			   "node %u: emergency %04llXh, error register %02Xh",
			   node, co_get_le(frame->data, 2), frame->data[2]);
	else if (node && base >= CO_ID_NODE_TPDO(1) &&
		 base < CO_ID_SDO_RESPONSE)
		buf_printf(out, "node %u: %s%cPDO %u", node,
			   is_remote ? "request for " : "",
			   base & 0x80 ? 'T' : 'R', (base - 0x80) >> 8);
	else if (node &&
		 (base == CO_ID_SDO_REQUEST || base == CO_ID_SDO_RESPONSE))
		decode_sdo(decoder, node, base == CO_ID_SDO_REQUEST,
			   frame->data, out);
	else if (node && base == CO_ID_HEARTBEAT)
		buf_printf(out, "node %u: %s", node,
			   is_remote ? "guarding request" :
				       state_name(frame->data[0] &
						  ~CO_GUARD_TOGGLE));
}
