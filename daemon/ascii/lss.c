// SPDX-License-Identifier: GPL-2.0-or-later
#include "ascii/lss.h"
#include "device/lss.h"

/* The part is 0 to 3, or the command that asks for it. */
bool parse_inquiry(struct call *call, struct words *words)
{
	call->length = words->current ? 1 : LSS_ADDRESS_PARTS;
	if (words->current &&
	    !take_number(call, words, "part", UINT8_MAX, &call->offset))
		return false;
	if (call->offset >= LSS_INQUIRE_ADDRESS)
		call->offset -= LSS_INQUIRE_ADDRESS;
	return call->offset < LSS_ADDRESS_PARTS ||
	       call_set_error(call, ERROR_SYNTAX,
			      "the part is 0 to 3, or 0x5A to 0x5D");
}

bool parse_wait(struct call *call, struct words *words)
{
	return !words->current ||
	       take_number(call, words, "ms", UINT16_MAX, &call->arg[0]);
}

/* The defaults are those of CANopenNode. */
bool parse_allnodes(struct call *call, struct words *words)
{
	call->arg[1] = 2;
	call->arg[2] = 1;
	return parse_wait(call, words) &&
	       (!words->current ||
		(take_number(call, words, "first", CIA309_MAX_NODE,
			     &call->arg[1]) &&
		 take_number(call, words, "store", 1, &call->arg[2])));
}

void format_address(const struct call *call, struct buf *out)
{
	unsigned int i;

	for (i = 0; i < call->length; i++)
		buf_printf(out, "%s0x%08X", i ? " " : "", call->arg[i]);
}

void format_node_id(const struct call *call, struct buf *out)
{
	buf_printf(out, "0x%02X", call->arg[0]);
}
