// SPDX-License-Identifier: LGPL-2.1-or-later
/* Results and abort codes in words. */
#include <errno.h>
#include <string.h>

#include "cia309.h"

/* CiA 301, table 22. */
static const struct {
	uint32_t code;
	const char *text;
} aborts[] = {
	{ 0x05030000, "Toggle bit did not alternate" },
	{ 0x05040000, "SDO time-out: the device did not answer" },
	{ 0x05040001, "Unknown or unexpected SDO command" },
	{ 0x05040002, "Bad block size" },
	{ 0x05040003, "Bad sequence number" },
	{ 0x05040004, "CRC mismatch" },
	{ 0x05040005, "Out of memory" },
	{ 0x06010000, "The object does not allow this access" },
	{ 0x06010001, "The object is write-only" },
	{ 0x06010002, "The object is read-only" },
	{ 0x06020000, "No such object" },
	{ 0x06040041, "The object cannot be mapped to a PDO" },
	{ 0x06040042, "The mapping is too long for a PDO" },
	{ 0x06040043, "Incompatible parameters" },
	{ 0x06040047, "Internal incompatibility in the device" },
	{ 0x06060000, "Hardware error" },
	{ 0x06070010, "The length does not match the object's type" },
	{ 0x06070012, "The data is longer than its type" },
	{ 0x06070013, "The data is shorter than its type" },
	{ 0x06090011, "No such sub-index" },
	{ 0x06090030, "Invalid value" },
	{ 0x06090031, "Value too high" },
	{ 0x06090032, "Value too low" },
	{ 0x06090036, "The maximum is below the minimum" },
	{ 0x060a0023, "No SDO connection is available" },
	{ 0x08000000, "General error" },
	{ 0x08000020, "The application cannot take or give the data" },
	{ 0x08000021, "Refused because of local control" },
	{ 0x08000022, "Refused in the device's present state" },
	{ 0x08000023, "The device has no object dictionary" },
	{ 0x08000024, "No data available" },
};

const char *cia309_abort_text(uint32_t abort_code)
{
	size_t i;

	for (i = 0; i < sizeof(aborts) / sizeof(aborts[0]); i++)
		if (aborts[i].code == abort_code)
			return aborts[i].text;
	return "An abort code that CiA 301 does not define";
}

const char *cia309_error_text(int result)
{
	switch (-result) {
	case ENXIO:
		return "No such network";
	case ENODEV:
		return "The CAN interface does not exist";
	case EMEDIUMTYPE:
		return "Not a CAN interface";
	case ENETDOWN:
		return "The CAN interface is down";
	case ENOLINK:
		return "The CAN controller is bus-off";
	case ECOMM:
		return "Frames do not leave: check the cable, the bit rate and that another node is on";
	case ENODATA:
		return "The CAN interface did not confirm the frame: it may or may not have been sent";
	case EUSERS:
		return "Too many programs have /dev/cia309 open, or have subscribed to its events";
	case ESHUTDOWN:
		return "The network was detached";
	case ENOBUFS:
		return "Too many requests, or too much data, at once";
	case EREMOTEIO:
		return "The device aborted the transfer";
	case ETIMEDOUT:
		return "The device did not answer";
	case EPROTO:
		return "The device broke the SDO protocol";
	case EMSGSIZE:
		return "The object is larger than the buffer";
	case ESTALE:
		return "The transfer has ended meanwhile";
	case EL2HLT:
		return "The gateway's NMT state does not allow it";
	case EOWNERDEAD:
		return "The watchdog has expired";
	default:
		return strerror(-result);
	}
}
