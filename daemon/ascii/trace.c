// SPDX-License-Identifier: GPL-2.0-or-later
/* The event of the class "frame", with the names that the configuration has. */
#include "ascii/command.h"
#include "canopen/decode.h"
#include "canopen/value.h"
#include "plc/plc.h"

/* A client's decoders, by network. */
static const char keys[CIA309_MAX_NETWORKS + 1];

static void add_name(const void *net, u8 node, u16 index, u8 subindex,
		     struct buf *out)
{
	format_object_name(net, node, index, subindex, out);
}

void format_traffic(struct client *client, const struct cia309_event *event,
		    struct buf *out)
{
	struct decoder *decoder = client_state(client, keys[event->network],
					       struct decoder);
	struct network *net = &client->gw->net[event->network];
	struct buf text = { 0 };
	struct traffic traffic;

	memcpy(&traffic, event->payload, sizeof(traffic));
	if (traffic.lost)
		buf_printf(out, "USER lost %u\r\n", traffic.lost);
	if (!plc_describe_pdo(net, &traffic.frame, &text) && decoder) {
		decoder->add_name = add_name;
		decoder->context = net;
		frame_decode(decoder, &traffic.frame, &text);
	}
	buf_printf(out, "%u USER frame %llu \"", event->network,
		   event->time_ns / NSEC_PER_USEC);
	frame_format(&traffic.frame, out);
	buf_add_text(out, "\" ");
	buf_add_quoted(out, buf_text(&text), text.len);
	buf_free(&text);
}
