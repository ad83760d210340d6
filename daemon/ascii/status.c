// SPDX-License-Identifier: GPL-2.0-or-later
#include "ascii/status.h"
#include "ascii/value.h"

static const char *const counter_names[] = {
	[CIA309_COUNT_RX_FRAMES] = "rx_frames",
	[CIA309_COUNT_TX_FRAMES] = "tx_frames",
	[CIA309_COUNT_TX_STALLS] = "tx_stalls",
	[CIA309_COUNT_BUS_OFFS] = "bus_offs",
	[CIA309_COUNT_SDO_DONE] = "sdo_done",
	[CIA309_COUNT_SDO_ABORTS] = "sdo_aborts",
	[CIA309_COUNT_SDO_TIMEOUTS] = "sdo_timeouts",
	[CIA309_COUNT_SDO_ERRORS] = "sdo_errors",
	[CIA309_COUNT_SDO_IGNORED] = "sdo_ignored",
};

void format_info(const struct call *call, struct buf *out)
{
	const struct gateway *gw = call->client->gw;
	unsigned int network = 0;

	buf_printf(out, "version \"%s\" engine \"%s\"", CIA309_VERSION,
		   gw->engine->name);
	while ((network = gateway_next_network(gw, network)))
		buf_printf(out, " network %u", network);
}

void format_status(const struct call *call, struct buf *out)
{
	struct cia309_status status;
	size_t i;

	memcpy(&status, call->data.data, sizeof(status));
	buf_printf(out, "network %u interface ", status.hdr.network);
	buf_add_quoted(out, status.interface, strlen(status.interface));
	buf_printf(out, " link \"%s\" node_id %u", link_name(status.link),
		   status.node_id);
	for (i = 0; i < ARRAY_SIZE(counter_names); i++)
		buf_printf(out, " %s %llu", counter_names[i],
			   status.counters[i]);
}
