/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What Modbus/TCP and RTU share. */
#ifndef FUZZ_PDU_H
#define FUZZ_PDU_H

#include "fuzz.h"

/* A configuration with named values of each kind, and three sections of Modbus. */
extern const char modbus_plant[];

/* Both start with the function code. */
void check_response(const struct input *request, const struct input *response);

#endif
