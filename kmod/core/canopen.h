/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The vocabulary of CiA 301: identifiers, SDO command bytes and abort codes. */
#ifndef CO_CANOPEN_H
#define CO_CANOPEN_H

#include "port.h"

/* The pre-defined connection set. Those of one node add its node-ID. */
#define CO_ID_NMT 0x000
#define CO_ID_SYNC 0x080
#define CO_ID_EMCY 0x080U
#define CO_ID_TIME 0x100
#define CO_ID_NODE_TPDO(n) (0x080 + 0x100 * (n)) /* n is 1 to 4 */
#define CO_ID_NODE_RPDO(n) (0x100 + 0x100 * (n))
#define CO_ID_SDO_RESPONSE 0x580
#define CO_ID_SDO_REQUEST 0x600
#define CO_ID_HEARTBEAT 0x700
#define CO_ID_LSS_RESPONSE 0x7e4
#define CO_ID_LSS_REQUEST 0x7e5

/* In the answer to a guarding request, beside the state. */
#define CO_GUARD_TOGGLE 0x80

/* The values of 1029h. */
#define CO_ON_ERROR_PREOPERATIONAL 0
#define CO_ON_ERROR_NO_CHANGE 1
#define CO_ON_ERROR_STOPPED 2

/* A time is 28 bits of milliseconds, 4 reserved ones, and 16 bits of days. */
#define CO_TIME_SIZE 6
#define CO_TIME_MS_MASK 0x0fffffff
#define CO_MS_PER_DAY 86400000

/* The communication parameters of the first PDOs; the mapping lies further on. */
#define CO_INDEX_RPDO 0x1400
#define CO_INDEX_TPDO 0x1800
#define CO_PDO_MAPPING 0x200

/* Mapped objects below this index are dummies. */
#define CO_FIRST_REAL_OBJECT 0x20

/* The first byte of an SDO frame: its top three bits are the command. */
#define SDO_COMMAND 0xe0
#define SDO_ABORT 0x80

/* From the client. */
#define SDO_CCS_DOWNLOAD_SEGMENT 0x00
#define SDO_CCS_DOWNLOAD 0x20
#define SDO_CCS_UPLOAD 0x40
#define SDO_CCS_UPLOAD_SEGMENT 0x60

/* From the server. */
#define SDO_SCS_UPLOAD_SEGMENT 0x00
#define SDO_SCS_DOWNLOAD_SEGMENT 0x20
#define SDO_SCS_UPLOAD 0x40
#define SDO_SCS_DOWNLOAD 0x60

/* In a frame that initiates. Bits 2-3 count the unused bytes. */
#define SDO_SIZED 0x01
#define SDO_EXPEDITED 0x02
#define SDO_EXPEDITED_SIZE 4

/* In a segment. Bits 1-3 count the unused bytes. */
#define SDO_LAST 0x01
#define SDO_TOGGLE 0x10
#define SDO_SEGMENT_SIZE 7

/*
 * The block protocol is the same in both directions, so its commands are named
 * for the side that sends the data and the side that receives it.
 */
#define SDO_BLOCK_RECEIVER_MASK 0xe3
#define SDO_BLOCK_RECEIVER_INIT 0xa0
#define SDO_BLOCK_RECEIVER_END 0xa1
#define SDO_BLOCK_RECEIVER_ACK 0xa2
#define SDO_BLOCK_RECEIVER_START 0xa3
#define SDO_BLOCK_SENDER_MASK 0xe1
#define SDO_BLOCK_SENDER_INIT 0xc0
#define SDO_BLOCK_SENDER_END 0xc1 /* bits 2-4 count the unused bytes */
#define SDO_BLOCK_SIZED 0x02
#define SDO_BLOCK_CRC 0x04
#define SDO_BLOCK_LAST 0x80 /* in a segment, beside its number */
#define SDO_BLOCK_SEGMENTS 127

#define SDO_ABORT_TOGGLE 0x05030000
#define SDO_ABORT_TIMEOUT 0x05040000
#define SDO_ABORT_COMMAND 0x05040001
#define SDO_ABORT_BLOCK_SIZE 0x05040002
#define SDO_ABORT_SEQUENCE 0x05040003
#define SDO_ABORT_CRC 0x05040004
#define SDO_ABORT_MEMORY 0x05040005
#define SDO_ABORT_ACCESS 0x06010000
#define SDO_ABORT_WRITE_ONLY 0x06010001
#define SDO_ABORT_READ_ONLY 0x06010002
#define SDO_ABORT_NO_OBJECT 0x06020000
#define SDO_ABORT_NOT_MAPPABLE 0x06040041
#define SDO_ABORT_PDO_LENGTH 0x06040042
#define SDO_ABORT_CLASH 0x06040043
#define SDO_ABORT_HARDWARE 0x06060000
#define SDO_ABORT_LENGTH 0x06070010
#define SDO_ABORT_TOO_LONG 0x06070012
#define SDO_ABORT_TOO_SHORT 0x06070013
#define SDO_ABORT_NO_SUBINDEX 0x06090011
#define SDO_ABORT_VALUE 0x06090030
#define SDO_ABORT_TOO_HIGH 0x06090031
#define SDO_ABORT_TOO_LOW 0x06090032
#define SDO_ABORT_GENERAL 0x08000000
#define SDO_ABORT_NOT_STORED 0x08000020
#define SDO_ABORT_STATE 0x08000022
#define SDO_ABORT_NO_DATA 0x08000024

/* CANopen numbers are little-endian, and of any size up to eight bytes. */
static inline u64 co_get_le(const u8 *bytes, unsigned int size)
{
	u64 value = 0;

	while (size--)
		value = value << 8 | bytes[size];
	return value;
}

static inline void co_put_le(u8 *bytes, u64 value, unsigned int size)
{
	for (; size--; value >>= 8)
		*bytes++ = value & 0xff;
}

/* The CRC of a block transfer: x^16 + x^12 + x^5 + 1, starting from zero. */
static inline u16 co_crc(u16 crc, const u8 *bytes, size_t len)
{
	while (len--) {
		unsigned int top = (crc >> 8) ^ *bytes++;

		top ^= top >> 4;
		crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xffff;
	}
	return crc;
}

/* The lowest @bits bits, for 1 to 64. */
static inline u64 co_mask(unsigned int bits)
{
	return U64_MAX >> (64 - bits);
}

static inline bool co_is_node(u64 id)
{
	return id >= 1 && id <= CIA309_MAX_NODE;
}

/* The node whose identifier of the kind @base is @id; else 0. */
static inline u8 co_node_of(canid_t id, canid_t base)
{
	return id - base <= CIA309_MAX_NODE ? id - base : 0;
}

/* The node at the other end of a PDO with a pre-defined identifier, else 0. Our TPDO is its RPDO. */
static inline u8 co_peer_of_pdo(canid_t id, bool we_transmit)
{
	unsigned int n;
	u8 node = 0;

	for (n = 1; n <= 4 && !node; n++)
		node = co_node_of(id, we_transmit ? CO_ID_NODE_RPDO(n) :
						    CO_ID_NODE_TPDO(n));
	return node;
}

/* The two bits whose meaning depends on the object. */
#define CO_COB_CONTROL (CIA309_COB_NO_RTR | CIA309_COB_INVALID)

/* Whether @cob is an identifier of 11 or 29 bits, with no control bit set. */
static inline bool co_cob_is_valid(u32 cob)
{
	return cob <= CAN_SFF_MASK ||
	       (cob & ~CAN_EFF_MASK) == CIA309_COB_EXTENDED;
}

static inline canid_t co_cob_to_id(u32 cob)
{
	if (cob & CIA309_COB_EXTENDED)
		return (cob & CAN_EFF_MASK) | CAN_EFF_FLAG;
	return cob & CAN_SFF_MASK;
}

#endif
