// SPDX-License-Identifier: GPL-2.0-or-later
/* Program download (CiA 302-3). */
#include "canopen/program.h"
#include "manager/slave.h"

/* Erasing or checking a flash memory takes far longer than an SDO time-out. */
#define PATIENCE_MS 30000
#define POLL_NS (100 * NSEC_PER_MSEC)

static bool is_silence(const struct call *call)
{
	return call->error == ERROR_ABORT &&
	       call->abort_code == SDO_ABORT_TIMEOUT;
}

/* A device that changes its program may be gone before it has answered. */
static bool switch_program(struct call *call, u8 command)
{
	if (!sdo_write_number(call, call->node, INDEX_PROGRAM_CONTROL, 1,
			      command, 1) &&
	    is_silence(call))
		call_forgive(call);
	return !call->error;
}

static bool await_value(struct call *call, u16 index, u32 mask, u32 wanted,
			u32 *value)
{
	u64 end = now_ns() + PATIENCE_MS * NSEC_PER_MSEC;

	while (!sdo_read_number(call, index, 1, value) ||
	       (*value & mask) != wanted) {
		if (is_silence(call) && now_ns() < end)
			call_forgive(call);
		else if (call->error || now_ns() >= end)
			return call_set_error(call, ERROR_TIMEOUT,
					      "%04X:01 stays %u", index,
					      *value);
		if (!call_sleep(call, POLL_NS, NULL))
			return false;
	}
	return true;
}

static bool await_flash(struct call *call)
{
	u32 status = 0;

	if (!await_value(call, INDEX_FLASH_STATUS, FLASH_BUSY, 0, &status) &&
	    call->abort_code == SDO_ABORT_NO_OBJECT)
		call_forgive(call);
	if (!call->error && status & FLASH_ERROR)
		call_set_error(call, ERROR_STATE,
			       "the device reports flash error %u",
			       (status & FLASH_ERROR) >> 1);
	return !call->error;
}

static bool write_slowly(struct call *call, u16 index, const struct buf *data)
{
	struct call inner;

	sdo_nest(call, &inner, &service_download, index, 1);
	SDO(&inner)->timeout_ms = PATIENCE_MS;
	SDO(&inner)->block = true;
	buf_share(&inner.data, data);
	return call_run_inner(call, &inner);
}

static bool check_id(struct call *call, u32 expected)
{
	u32 found;

	if (!expected || !sdo_read_number(call, INDEX_SOFTWARE_ID, 1, &found))
		return !call->error;
	return found == expected ||
	       call_set_error(call, ERROR_STATE,
			      "the software ID is 0x%08X, and not 0x%08X",
			      found, expected);
}

bool flash_program(struct call *call, const struct buf *image, u32 expected_id)
{
	char clear = PROGRAM_CLEAR;
	u32 state = 0, ignored = 0;

	if (!sdo_read_number(call, INDEX_PROGRAM_CONTROL, 1, &state) ||
	    (state == PROGRAM_START && !switch_program(call, PROGRAM_STOP)))
		return false;
	/* It is back, in its boot loader, when it answers. Its status is still the old one. */
	return await_value(call, INDEX_PROGRAM_CONTROL, 0, 0, &ignored) &&
	       write_slowly(call, INDEX_PROGRAM_CONTROL,
			    &(struct buf){ &clear, .len = 1 }) &&
	       write_slowly(call, INDEX_PROGRAM_DATA, image) &&
	       await_flash(call) && check_id(call, expected_id) &&
	       switch_program(call, PROGRAM_START) &&
	       await_value(call, INDEX_PROGRAM_CONTROL, UINT8_MAX,
			   PROGRAM_START, &state);
}

FIBER_SERVICE(flash, SCOPE_NODE, SERVICE_WRITES,
	      .args = { { "id", 0, UINT32_MAX } })
{
	if (!call->data.len || call->data.len > CIA309_SDO_MAX_SIZE) {
		call_set_error(call, ERROR_RANGE,
			       "an image has from 1 byte to 16 MiB");
	} else if (manager_lend(call)) {
		flash_program(call, &call->data, call->arg[0]);
		manager_take_back(call);
	}
}
