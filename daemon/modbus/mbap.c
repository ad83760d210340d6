// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Modbus/TCP framing. libmodbus takes a message's length from its function code
 * and not from this header, so it cannot receive function 43.
 */
#include <modbus/modbus.h>

#include "base/log.h"
#include "modbus/functions.h"
#include "modbus/mbap.h"
#include "plc/plc.h"

/* The header: transaction, protocol, length of all that follows, unit. */
#define MBAP_PROTOCOL 2
#define MBAP_LENGTH 4
#define MBAP_UNIT 6

struct modbus_exchange {
	struct exchange ex;
	u8 header[MBAP_SIZE];
	u8 pdu[MODBUS_MAX_PDU_LENGTH];
	size_t pdu_len;
	u8 exception;
	struct mei13 mei;
};

static ssize_t mbap_frame(struct session *session)
{
	const u8 *header = (const u8 *)session->in.data;
	size_t protocol, len;

	if (session->in.len < MBAP_UNIT)
		return 0;
	protocol = get_be(header + MBAP_PROTOCOL, 2);
	len = get_be(header + MBAP_LENGTH, 2);

	/* With no telling where the next message starts, any guess could write. */
	if (protocol || len < 2 || len > 1 + MODBUS_MAX_PDU_LENGTH) {
		log_warning(
			"closing a Modbus connection: its header has protocol %zu and length %zu",
			protocol, len);
		return -1;
	}
	return session->in.len < MBAP_UNIT + len ? 0 : MBAP_UNIT + len;
}

static struct modbus_exchange *modbus_of(struct exchange *ex)
{
	return container_of(ex, struct modbus_exchange, ex);
}

/*
 * Many clients never change their transaction id, and some change it when they
 * poll. So a poll is the request that was answered with Acknowledge, repeated.
 */
static bool polls_held(struct modbus_exchange *mx)
{
	struct session *session = mx->ex.session;
	struct modbus_exchange *held = session->held ?
					       modbus_of(session->held) :
					       NULL;

	if (!held || held->pdu_len != mx->pdu_len ||
	    memcmp(held->pdu, mx->pdu, mx->pdu_len) != 0)
		return false;
	memcpy(held->header, mx->header, MBAP_SIZE);
	if (held->ex.state == EXCHANGE_DONE &&
	    now_ns() - held->ex.since_ns >
		    session->client.front->transfer_timeout_ms * NSEC_PER_MSEC)
		held->exception = MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE;
	return true;
}

static bool mbap_decode(struct exchange *ex, char *request, size_t len)
{
	struct modbus_exchange *mx = modbus_of(ex);
	const u8 *pdu = mx->pdu;

	mx->pdu_len = len - MBAP_SIZE;
	memcpy(mx->header, request, MBAP_SIZE);
	memcpy(mx->pdu, request + MBAP_SIZE, mx->pdu_len);

	plc_touch(ex->call.client);
	if (pdu[0] != MEI_FUNCTION) {
		mx->exception = registers_decode(
			&ex->call, mx->header[MBAP_UNIT], pdu, mx->pdu_len);
		return true;
	}
	if (polls_held(mx))
		return false;

	ex->impatient = true;
	if (mx->pdu_len < 2)
		mx->exception = MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	else if (pdu[1] == MEI_CANOPEN)
		mx->exception = mei13_decode(&mx->mei, &ex->call, pdu,
					     mx->pdu_len);
	else if (pdu[1] != MEI_IDENTIFICATION)
		mx->exception = MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
	return true;
}

static void respond(struct modbus_exchange *mx, u8 exception, struct buf *out)
{
	size_t start = out->len;

	buf_add(out, mx->header, MBAP_SIZE);
	if (!exception && mx->pdu[0] != MEI_FUNCTION)
		exception = registers_encode(&mx->ex.call, mx->pdu, out);
	else if (!exception && mx->pdu[1] == MEI_CANOPEN)
		mei13_encode(&mx->mei, &mx->ex.call, out);
	else if (!exception)
		exception = identity_respond(mx->pdu, mx->pdu_len, out);
	if (exception) {
		buf_add_byte(out, mx->pdu[0] | MODBUS_EXCEPTION_BIT);
		buf_add_byte(out, exception);
	}
	/* No length has a high byte. */
	if (!out->failed)
		out->data[start + MBAP_LENGTH + 1] = out->len - start -
						     MBAP_UNIT;
}

static void mbap_encode(struct exchange *ex, struct buf *out)
{
	respond(modbus_of(ex), modbus_of(ex)->exception, out);
}

static void mbap_acknowledge(struct exchange *ex, struct buf *out)
{
	respond(modbus_of(ex), MODBUS_EXCEPTION_ACKNOWLEDGE, out);
}

static void mbap_describe(struct exchange *ex, struct buf *out)
{
	const struct modbus_exchange *mx = modbus_of(ex);

	if (mx->pdu[0] != MEI_FUNCTION)
		buf_printf(out, "function %u, register %u", mx->pdu[0],
			   ex->call.arg[ARG_WRITE_TO]);
	else if (mx->mei.command)
		buf_printf(out, "function 43, command %02Xh", mx->mei.subindex);
	else
		buf_add_text(out, "function 43, write");
	if (mx->pdu[0] == MODBUS_FC_WRITE_SINGLE_COIL ||
	    mx->pdu[0] == MODBUS_FC_WRITE_MULTIPLE_COILS)
		buf_printf(out, " (coil %llu)", get_be(mx->pdu + 1, 2));
}

bool modbus_takes_broadcast(u8 function)
{
	return function != MEI_FUNCTION;
}

const struct protocol modbus_protocol = {
	.name = "Modbus/TCP",
	.exchange_size = sizeof(struct modbus_exchange),
	.frame = mbap_frame,
	.decode = mbap_decode,
	.encode = mbap_encode,
	.encode_interim = mbap_acknowledge,
	.describe = mbap_describe,
};
