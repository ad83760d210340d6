// SPDX-License-Identifier: GPL-2.0-or-later
#include "canopen/emergency.h"

/* clang-format off */
static const struct {
	u16 code, mask;
	const char *text;
} meanings[] = {
	{ 0x8110, 0xffff, "CAN overrun: frames were lost" },
	{ 0x8120, 0xffff, "Its CAN controller is error passive" },
	{ 0x8130, 0xffff, "It has missed a heartbeat or a guarding request" },
	{ 0x8140, 0xffff, "It has recovered from bus-off" },
	{ 0x8150, 0xffff, "Another device sends on one of its COB-IDs" },
	{ 0x8210, 0xffff, "A PDO was too short, and was not used" },
	{ 0x8220, 0xffff, "A PDO was too long" },
	{ 0x8230, 0xffff, "A multiplexed PDO was for an object that it lacks" },
	{ 0x8240, 0xffff, "A SYNC had the wrong length" },
	{ 0x8250, 0xffff, "A PDO did not come in time" },
	{ 0x0000, 0xff00, "The error is over" },
	{ 0x2100, 0xff00, "Current at its input" },
	{ 0x2200, 0xff00, "Current inside the device" },
	{ 0x2300, 0xff00, "Current at its output" },
	{ 0x3100, 0xff00, "Mains voltage" },
	{ 0x3200, 0xff00, "Voltage inside the device" },
	{ 0x3300, 0xff00, "Output voltage" },
	{ 0x4100, 0xff00, "Ambient temperature" },
	{ 0x4200, 0xff00, "Temperature of the device" },
	{ 0x6100, 0xff00, "Its internal software" },
	{ 0x6200, 0xff00, "The user's software" },
	{ 0x6300, 0xff00, "Its set of parameters" },
	{ 0x8100, 0xff00, "Communication" },
	{ 0x8200, 0xff00, "A protocol error" },
	{ 0xff00, 0xff00, "An error that its maker defines" },
	{ 0x1000, 0xf000, "A general error" },
	{ 0x2000, 0xf000, "Current" },
	{ 0x3000, 0xf000, "Voltage" },
	{ 0x4000, 0xf000, "Temperature" },
	{ 0x5000, 0xf000, "Its hardware" },
	{ 0x6000, 0xf000, "Its software" },
	{ 0x7000, 0xf000, "An additional module" },
	{ 0x8000, 0xf000, "Monitoring" },
	{ 0x9000, 0xf000, "An external error" },
	{ 0xf000, 0xf000, "An additional function" },
};
/* clang-format on */

const char *emergency_meaning(u16 code)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(meanings); i++)
		if ((code & meanings[i].mask) == meanings[i].code)
			return meanings[i].text;
	return "A code that CiA 301 does not have";
}

void format_error_register(u8 bits, struct buf *out)
{
	static const char *const names[] = { "general",	      "current",
					     "voltage",	      "temperature",
					     "communication", "profile",
					     "reserved",      "maker's own" };
	const char *separator = "";
	size_t i;

	for (i = 0; i < ARRAY_SIZE(names); i++) {
		if (bits & BIT(i)) {
			buf_printf(out, "%s%s", separator, names[i]);
			separator = ", ";
		}
	}
	buf_add_text(out, bits ? "" : "no error");
}
