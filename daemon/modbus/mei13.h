/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Function 43, MEI type 13: the CANopen general reference (CiA 309-2). */
#ifndef MODBUS_MEI13_H
#define MODBUS_MEI13_H

#include "service/call.h"

#define MEI_FUNCTION 0x2b
#define MEI_CANOPEN 0x0d
#define MODBUS_EXCEPTION_BIT 0x80

/**
 * struct mei13 - what a response needs of its request
 * @head: the request up to its count, which the response repeats
 * @head_len: how long that is
 * @value_size: bytes in each of the values that are counted
 * @bad_options: it asks for an option that we do not have
 * @code: if not 0, the error code to answer with
 */
struct mei13 {
	u8 head[16];
	u8 head_len;
	u8 value_size;
	bool bad_options;
	u32 code;
};

/* Returns 0, or a standard exception with which the caller is to answer. */
u8 mei13_decode(struct mei13 *mei, struct call *call, const u8 *pdu,
		size_t len);
void mei13_encode(const struct mei13 *mei, const struct call *call,
		  struct buf *out);

#endif
