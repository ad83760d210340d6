/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Cyclic I/O as registers. */
#ifndef PLC_PLC_H
#define PLC_PLC_H

#include "gateway/feature.h"

extern const struct feature plc_feature;

#define MAX_REGISTERS 126

/* The bits of @mask take those of @value. */
struct register_write {
	u16 value, mask;
};

/*
 * The data is what to write; afterwards it is the u16 that were read. An address that
 * does not exist, or cannot be written, is ERROR_ADDRESS.
 */
enum {
	ARG_READ_FROM,
	ARG_READ_COUNT,
	ARG_WRITE_TO,
	ARG_IS_COMMAND, /* set by the write: its control word was a new command */
};
extern const struct service service_read_registers, service_write_registers;

/* Leaves text in the data: the node, name, value and quality of each input. */
extern const struct service service_list_inputs;
/* Likewise: pairs of a name and a value, for each input, output and named bit. */
extern const struct service service_list_values, service_list_changes;
/* Likewise, for each node that is known; and for the PLC. */
extern const struct service service_list_nodes, service_plc_state;
/* If the frame is a PDO with named values, appends those in words. */
bool plc_describe_pdo(struct network *net, const struct can_frame *frame,
		      struct buf *out);

/* The client has sent a request, which keeps alive the outputs that it has written. */
void plc_touch(struct client *client);

/* Sends the emergency for that, if the network has them. */
void plc_report_store_failure(struct network *net);

#endif
