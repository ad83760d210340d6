// SPDX-License-Identifier: GPL-2.0-or-later
/* The input is what comes on a serial line, in the pieces of rig.h. */
#include <modbus/modbus.h>
#include <sys/socket.h>

#include "server/listener.h"
#include "modbus/mbap.h"
#include "pdu.h"
#include "rig.h"

#define SLAVE 1
#define CRC_SIZE 2

static struct watch line;
/* All that has been sent, and the request that may still be answered. */
static struct buf sent, request;
static unsigned int responses;

static u16 crc_of(const u8 *bytes, size_t len)
{
	u16 crc = 0xffff;
	size_t i;

	for (i = 0; i < 8 * len; i++)
		crc = crc >> 1 ^ ((crc ^ bytes[i / 8] >> i % 8) & 1) * 0xa001;
	return crc;
}

static void add_frame(struct buf *out, u8 address, const void *pdu, size_t len)
{
	buf_add_byte(out, address);
	buf_add(out, pdu, len);
	buf_add_le(out, crc_of((const u8 *)out->data, out->len), CRC_SIZE);
}

static bool was_sent(u8 address)
{
	struct buf frame = { 0 };
	bool found;

	add_frame(&frame, address, request.data, request.len);
	found = memmem(buf_text(&sent), sent.len, frame.data, frame.len);
	buf_free(&frame);
	return found;
}

/* Nothing is served that did not come to us, and with its CRC. */
static bool decode(struct exchange *ex, char *message, size_t len)
{
	buf_truncate(&request, 0);
	buf_add(&request, message + MBAP_SIZE, len - MBAP_SIZE);
	check(was_sent(SLAVE) || was_sent(MODBUS_BROADCAST_ADDRESS));
	return modbus_protocol.decode(ex, message, len);
}

static void take_response(struct watch *watch, u32 events)
{
	u8 frame[2 * MODBUS_RTU_MAX_ADU_LENGTH];
	ssize_t len = recv(watch->fd, frame, sizeof(frame), 0);
	const struct input asked = input_of(&request),
			   pdu = { frame + 1, len - 1 - CRC_SIZE };

	check(len > 1 + CRC_SIZE && frame[0] == SLAVE && !crc_of(frame, len));
	check(request.len && was_sent(SLAVE));
	check_response(&asked, &pdu);
	buf_truncate(&request, 0);
	responses++;
}

static void send_piece(u8 bits, const struct input *piece)
{
	struct buf bytes = { 0 };

	if (!piece->len)
		return;
	if (bits & PIECE_FRAMED)
		add_frame(&bytes, piece->data[0], piece->data + 1,
			  piece->len - 1);
	else
		buf_add(&bytes, piece->data, piece->len);
	check(send(line.fd, bytes.data, bytes.len, 0) == (ssize_t)bytes.len);
	buf_add(&sent, bytes.data, bytes.len);
	rig_run(0);
	buf_free(&bytes);
}

static bool is_idle(const void *conn)
{
	return list_empty(&((const struct connection *)conn)->exchanges);
}

/* No noise leaves it deaf. */
static void probe(const struct peer *peer)
{
	static const u8 read_health[] = { SLAVE, 3, 0x07, 0xd0, 0, 1 };
	const struct input piece = { read_health, sizeof(read_health) };

	rig_run(NSEC_PER_SEC);
	rig_run_until(is_idle, &peer->conn);
	responses = 0;
	send_piece(PIECE_FRAMED, &piece);
	rig_run(10 * NSEC_PER_MSEC);
	check(responses == 1);
}

void fuzz(struct input *in)
{
	static const struct address address = { ADDRESS_RTU, "port",
						.baud = 19200 };
	const struct config *config = rig_plant(modbus_plant);
	const struct front_config *front = &config->fronts[FRONT_KINDS];
	struct protocol protocol = modbus_protocol;
	u8 bits = PIECE_FRAMED;
	struct rtu *rtu;
	struct peer peer;
	int ends[2];

	check(rig_start(config));
	check(!socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends));
	fake_port = ends[0];
	line = (struct watch){ ends[1], EPOLLIN, take_response };
	check(!loop_watch(gateway.loop, &line));
	protocol.decode = decode;
	rtu = rtu_open(gateway.loop, front, &address);
	peer_serve(&peer, &protocol, front, rtu_start(rtu));

	for (; in->len; bits = rig_pause(in)) {
		struct input piece = take_until(in, PIECE_MARK);

		send_piece(bits, &piece);
	}
	probe(&peer);

	loop_close(gateway.loop, &line);
	rtu_close(rtu);
	peer_close(&peer);
	rig_stop();
	rig_forget_state();
	buf_free(&sent);
	buf_free(&request);
}
