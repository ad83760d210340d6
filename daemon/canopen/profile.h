/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What CiA 301 and the device profiles CiA 401, 402 and 406 say of their objects. */
#ifndef CANOPEN_PROFILE_H
#define CANOPEN_PROFILE_H

#include "base/buf.h"
#include "canopen/type.h"

#define PROFILE_IO 401
#define PROFILE_DRIVE 402
#define PROFILE_ENCODER 406

/* Each logical device, such as an axis, has a copy of its profile. */
#define FIRST_PROFILE 0x6000
#define PROFILE_SIZE 0x800
#define LOGICAL_DEVICES 8
/* With this in the upper half of 1000h, each has its own type in the last of its objects. */
#define SEVERAL_DEVICES 0xffff

/* LOGICAL_DEVICES for an object that is of no profile. */
static inline unsigned int logical_device_of(u16 index)
{
	return min_t(unsigned int, (index - FIRST_PROFILE + 0U) / PROFILE_SIZE,
		     LOGICAL_DEVICES);
}

/* The same object of the first logical device. */
static inline u16 profile_index(u16 index)
{
	return index -
	       logical_device_of(index) % LOGICAL_DEVICES * PROFILE_SIZE;
}

/* Returns the object's type, and appends its name; or NULL if the profile has no such object. */
const struct type *profile_describe(u16 profile, u16 index, u8 subindex,
				    struct buf *name);

/* Of the objects of CiA 301 whose type is the same on every device; else NULL. */
const struct type *standard_type(u16 index, u8 subindex);

const char *drive_state_name(u16 statusword);

#endif
