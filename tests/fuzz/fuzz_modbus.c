// SPDX-License-Identifier: GPL-2.0-or-later
/* The input is what Modbus/TCP clients send, in the pieces of rig.h. */
#include <modbus/modbus.h>

#include "modbus/mbap.h"
#include "pdu.h"
#include "rig.h"

struct message {
	u16 transaction;
	u8 unit;
	struct input pdu;
};

/* The piece starts with the unit. */
static void add_header(struct buf *out, const struct input *piece)
{
	buf_add_be(out, 0x3000 + piece->len, 2);
	buf_add_be(out, piece->len, 4);
	buf_add(out, piece->data, piece->len);
}

/* False, with nothing taken, unless a whole and valid one is next. */
static bool take_message(struct input *stream, struct message *message)
{
	struct input rest = *stream;
	size_t len;

	message->transaction = take_be(&rest, 2);
	len = take_be(&rest, 4); /* with the protocol, which is 0, above it */
	if (len < 2 || len > 1 + MODBUS_MAX_PDU_LENGTH || len > rest.len)
		return false;
	message->unit = rest.data[0];
	message->pdu = (struct input){ rest.data + 1, len - 1 };
	*stream = (struct input){ rest.data + len, rest.len - len };
	return true;
}

static void judge(const struct peer *peer)
{
	struct input sent = input_of(&peer->sent),
		     received = input_of(&peer->received);
	struct message request, response;

	while (take_message(&sent, &request)) {
		check(take_message(&received, &response));
		check(response.transaction == request.transaction);
		check(response.unit == request.unit);
		check_response(&request.pdu, &response.pdu);
	}
	check(!received.len);
}

void fuzz(struct input *in)
{
	const struct config *config = rig_plant(modbus_plant);
	const struct front_config *fronts = config->fronts;
	const struct dialogue dialogue = {
		&modbus_protocol,
		{ &fronts[FRONT_MODBUS], &fronts[FRONT_KINDS],
		  &fronts[FRONT_KINDS + 1], &fronts[FRONT_MODBUS] },
		add_header,
		judge,
	};

	rig_converse(config, &dialogue, in);
}
