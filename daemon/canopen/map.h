/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Register addresses, as on the wire. Documentation/registers.md describes them. */
#ifndef CANOPEN_MAP_H
#define CANOPEN_MAP_H

#define MAP_BUFFER_IN 0
#define MAP_BUFFER_OUT 1024
#define BUFFER_REGISTERS 256

/* Coil 16 n is the highest bit of register n. */
#define MAP_INPUT_BITS 256
#define MAP_OUTPUT_BITS 512
#define BIT_REGISTERS 256
#define NAMED_BITS (16 * BIT_REGISTERS)
#define map_first_bit(is_output) \
	(16 * ((is_output) ? MAP_OUTPUT_BITS : MAP_INPUT_BITS))

#define MAP_MAILBOX_REQUEST 1500
#define MAP_MAILBOX_RESPONSE 1700
#define MAILBOX_REGISTERS 122

#define MAP_HEALTH 2000
#define HEALTH_REGISTERS 1000

/* Each table but the first has a register for each node, at its node-ID. */
#define HEALTH_TABLE_SIZE 200
enum {
	TABLE_NETWORK,
	TABLE_STATE,
	TABLE_FLAGS,
	TABLE_EMCY,
	TABLE_ERROR_REGISTER
};

#define map_health(table, place) \
	(MAP_HEALTH + HEALTH_TABLE_SIZE * (table) + (place))
/* In the first; it has two registers, and is the last. */
#define HEALTH_CRC 6

#define MAP_INPUTS 3000
#define MAP_OUTPUTS 8000
#define NAMED_REGISTERS 5000
#define map_first(is_output) ((is_output) ? MAP_OUTPUTS : MAP_INPUTS)

/* The first objects that are views of the buffers, and how many entries each has. */
#define INDEX_TRANSMIT 0x2000
#define INDEX_RECEIVE 0x2100
#define BUFFER_ENTRIES 128

#endif
