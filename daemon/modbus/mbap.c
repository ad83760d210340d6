// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Modbus/TCP framing. libmodbus takes a message's length from its function code
 * and not from this header, so it cannot receive function 43.
 */
#include <modbus/modbus.h>

#include "base/log.h"
#include "modbus/mbap.h"
#include "modbus/mei13.h"

/* The header: transaction, protocol, length of all that follows, unit. */
#define MBAP_PROTOCOL 2
#define MBAP_LENGTH 4
#define MBAP_UNIT 6
#define MBAP_SIZE 7

struct modbus_exchange {
	struct exchange ex;
	u8 header[MBAP_SIZE];
	u8 function;
	u8 exception;
	struct mei13 mei;
};

static ssize_t mbap_frame(struct connection *conn)
{
	const u8 *header = (const u8 *)conn->in.data;
	size_t protocol, len;

	if (conn->in.len < MBAP_UNIT)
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
	return conn->in.len < MBAP_UNIT + len ? 0 : MBAP_UNIT + len;
}

static void mbap_decode(struct exchange *ex, char *request, size_t len)
{
	struct modbus_exchange *mx = container_of(ex, struct modbus_exchange,
						  ex);
	const u8 *pdu = (const u8 *)request + MBAP_SIZE;

	len -= MBAP_SIZE;
	memcpy(mx->header, request, MBAP_SIZE);
	mx->function = pdu[0];

	if (pdu[0] == MEI_FUNCTION && len < 2)
		mx->exception = MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
	else if (pdu[0] == MEI_FUNCTION && pdu[1] == MEI_CANOPEN)
		mx->exception = mei13_decode(&mx->mei, &ex->call, pdu, len);
	else
		mx->exception = MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
}

static void mbap_encode(struct exchange *ex, struct buf *out)
{
	struct modbus_exchange *mx = container_of(ex, struct modbus_exchange,
						  ex);
	size_t start = out->len;

	buf_add(out, mx->header, MBAP_SIZE);
	if (mx->exception) {
		buf_add_byte(out, mx->function | MODBUS_EXCEPTION_BIT);
		buf_add_byte(out, mx->exception);
	} else {
		mei13_encode(&mx->mei, &ex->call, out);
	}
	/* No length has a high byte. */
	if (!out->failed)
		out->data[start + MBAP_LENGTH + 1] = out->len - start -
						     MBAP_UNIT;
}

const struct protocol modbus_protocol = {
	.name = "Modbus/TCP",
	.exchange_size = sizeof(struct modbus_exchange),
	.frame = mbap_frame,
	.decode = mbap_decode,
	.encode = mbap_encode,
};
