/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The objects through which a device takes a program (CiA 302-3), at sub-index 1. */
#ifndef DEVICE_PROGRAM_H
#define DEVICE_PROGRAM_H

#define INDEX_PROGRAM_CONTROL 0x1f51

/* Written there; the first two are also what it reads as. */
#define PROGRAM_STOP 0
#define PROGRAM_START 1
#define PROGRAM_RESET 2

#endif
