// SPDX-License-Identifier: GPL-2.0-or-later
#include "canopen/drive.h"
#include "canopen/profile.h"

/* The sub-index of an array's elements, which are numbered in their names. */
#define EACH 0xff

/* clang-format off */
static const struct profile_object {
	u16 profile, index;
	u8 subindex;
	const char *type, *name;
} objects[] = {
	{ 401, 0x6000, EACH, "u8", "Digital inputs" },
	{ 401, 0x6020, EACH, "b", "Digital input" },
	{ 401, 0x6100, EACH, "u16", "Digital input word" },
	{ 401, 0x6120, EACH, "u32", "Digital input double word" },
	{ 401, 0x6200, EACH, "u8", "Digital outputs" },
	{ 401, 0x6220, EACH, "b", "Digital output" },
	{ 401, 0x6300, EACH, "u16", "Digital output word" },
	{ 401, 0x6320, EACH, "u32", "Digital output double word" },
	{ 401, 0x6400, EACH, "i8", "Analogue input" },
	{ 401, 0x6401, EACH, "i16", "Analogue input" },
	{ 401, 0x6402, EACH, "i32", "Analogue input" },
	{ 401, 0x6403, EACH, "r32", "Analogue input" },
	{ 401, 0x6410, EACH, "i8", "Analogue output" },
	{ 401, 0x6411, EACH, "i16", "Analogue output" },
	{ 401, 0x6412, EACH, "i32", "Analogue output" },
	{ 401, 0x6413, EACH, "r32", "Analogue output" },
	{ 401, 0x6422, EACH, "u32", "Analogue interrupt source" },

	{ 402, 0x603f, 0, "u16", "Error code" },
	{ 402, 0x6040, 0, "u16", "Controlword" },
	{ 402, 0x6041, 0, "u16", "Statusword" },
	{ 402, 0x6042, 0, "i16", "vl target velocity" },
	{ 402, 0x6043, 0, "i16", "vl velocity demand" },
	{ 402, 0x6044, 0, "i16", "vl velocity actual value" },
	{ 402, 0x6060, 0, "i8", "Modes of operation" },
	{ 402, 0x6061, 0, "i8", "Modes of operation display" },
	{ 402, 0x6062, 0, "i32", "Position demand value" },
	{ 402, 0x6063, 0, "i32", "Position actual internal value" },
	{ 402, 0x6064, 0, "i32", "Position actual value" },
	{ 402, 0x6069, 0, "i32", "Velocity sensor actual value" },
	{ 402, 0x606b, 0, "i32", "Velocity demand value" },
	{ 402, 0x606c, 0, "i32", "Velocity actual value" },
	{ 402, 0x6071, 0, "i16", "Target torque" },
	{ 402, 0x6072, 0, "u16", "Max torque" },
	{ 402, 0x6073, 0, "u16", "Max current" },
	{ 402, 0x6074, 0, "i16", "Torque demand" },
	{ 402, 0x6077, 0, "i16", "Torque actual value" },
	{ 402, 0x6078, 0, "i16", "Current actual value" },
	{ 402, 0x6079, 0, "u32", "DC link circuit voltage" },
	{ 402, 0x607a, 0, "i32", "Target position" },
	{ 402, 0x607f, 0, "u32", "Max profile velocity" },
	{ 402, 0x6080, 0, "u32", "Max motor speed" },
	{ 402, 0x6081, 0, "u32", "Profile velocity" },
	{ 402, 0x6083, 0, "u32", "Profile acceleration" },
	{ 402, 0x6084, 0, "u32", "Profile deceleration" },
	{ 402, 0x6087, 0, "u32", "Torque slope" },
	{ 402, 0x6098, 0, "i8", "Homing method" },
	{ 402, 0x60b0, 0, "i32", "Position offset" },
	{ 402, 0x60b1, 0, "i32", "Velocity offset" },
	{ 402, 0x60b2, 0, "i16", "Torque offset" },
	{ 402, 0x60b8, 0, "u16", "Touch probe function" },
	{ 402, 0x60b9, 0, "u16", "Touch probe status" },
	{ 402, 0x60ba, 0, "i32", "Touch probe 1 positive edge" },
	{ 402, 0x60c1, EACH, "i32", "Interpolation data" },
	{ 402, 0x60f4, 0, "i32", "Following error actual value" },
	{ 402, 0x60fd, 0, "u32", "Digital inputs" },
	{ 402, 0x60fe, 1, "u32", "Digital outputs" },
	{ 402, 0x60fe, 2, "u32", "Digital output mask" },
	{ 402, 0x60ff, 0, "i32", "Target velocity" },

	{ 406, 0x6004, 0, "u32", "Position value" },
	{ 406, 0x6008, 0, "u64", "High precision position value" },
	{ 406, 0x6020, EACH, "i32", "Position value" },
	{ 406, 0x6030, EACH, "i16", "Speed value" },
	{ 406, 0x6040, EACH, "i16", "Acceleration value" },
	{ 406, 0x6050, EACH, "i16", "Jerk value" },
	{ 406, 0x6300, EACH, "u8", "Cam state" },
	{ 406, 0x6400, EACH, "u8", "Area state" },
	{ 406, 0x6500, 0, "u16", "Operating status" },
	{ 406, 0x6503, 0, "u16", "Alarms" },
	{ 406, 0x6505, 0, "u16", "Warnings" },
};
/* clang-format on */

const struct type *profile_describe(u16 profile, u16 index, u8 subindex,
				    struct buf *name)
{
	const struct profile_object *it;

	for (it = objects; it < objects + ARRAY_SIZE(objects); it++) {
		if (it->profile != profile ||
		    it->index != profile_index(index) ||
		    (it->subindex == EACH ? !subindex :
					    it->subindex != subindex))
			continue;
		if (logical_device_of(index))
			buf_printf(name, "%s %u ",
				   profile == PROFILE_DRIVE ? "Axis" : "Unit",
				   logical_device_of(index) + 1);
		buf_add_text(name, it->name);
		if (it->subindex == EACH)
			buf_printf(name, " %u", subindex);
		return type_by_name(it->type);
	}
	return NULL;
}

const char *drive_state_name(u16 statusword)
{
	/* In some states the quick-stop bit means nothing. */
	switch (statusword & 0x4f) {
	case DRIVE_NOT_READY:
		return "not ready to switch on";
	case DRIVE_DISABLED:
		return "switch on disabled";
	case DRIVE_FAULT_REACTION:
		return "fault reaction active";
	case DRIVE_FAULT:
		return "fault";
	}
	switch (statusword & 0x6f) {
	case DRIVE_READY:
		return "ready to switch on";
	case DRIVE_SWITCHED_ON:
		return "switched on";
	case DRIVE_ENABLED:
		return "operation enabled";
	case DRIVE_QUICK_STOP:
		return "quick stop active";
	}
	return "no state of CiA 402";
}

#define ANY_SUBINDEX (-1)

static const struct {
	u16 index;
	int subindex;
	const char *type;
} standard[] = {
	{ 0x1000, 0, "x32" },
	{ 0x1001, 0, "x8" },
	{ 0x1002, 0, "x32" },
	{ 0x1003, 0, "u8" },
	{ 0x1003, ANY_SUBINDEX, "x32" },
	{ 0x1005, 0, "x32" },
	{ 0x1006, 0, "u32" },
	{ 0x1007, 0, "u32" },
	{ 0x1008, 0, "vs" },
	{ 0x1009, 0, "vs" },
	{ 0x100a, 0, "vs" },
	{ 0x100c, 0, "u16" },
	{ 0x100d, 0, "u8" },
	{ 0x1010, 0, "u8" },
	{ 0x1010, ANY_SUBINDEX, "x32" },
	{ 0x1011, 0, "u8" },
	{ 0x1011, ANY_SUBINDEX, "x32" },
	{ 0x1012, 0, "x32" },
	{ 0x1014, 0, "x32" },
	{ 0x1015, 0, "u16" },
	{ 0x1016, 0, "u8" },
	{ 0x1016, ANY_SUBINDEX, "x32" },
	{ 0x1017, 0, "u16" },
	{ 0x1018, 0, "u8" },
	{ 0x1018, ANY_SUBINDEX, "x32" },
	{ 0x1019, 0, "u8" },
};

const struct type *standard_type(u16 index, u8 subindex)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(standard); i++)
		if (standard[i].index == index &&
		    (standard[i].subindex == ANY_SUBINDEX ||
		     standard[i].subindex == subindex))
			return type_by_name(standard[i].type);
	return NULL;
}
