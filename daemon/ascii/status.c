// SPDX-License-Identifier: GPL-2.0-or-later
/* Replies that describe the gateway, as pairs of a name and a value. */
#include "base/text.h"
#include "ascii/command.h"
#include "canopen/names.h"
#include "canopen/value.h"
#include "manager/manager.h"

void format_info(const struct call *call, struct buf *out)
{
	const struct gateway *gw = call->client->gw;
	unsigned int network;

	buf_printf(out, "version \"%s\" engine \"%s\"", CIA309_VERSION,
		   gw->engine->name);
	for_each_gateway_network(network, gw)
		buf_printf(out, " network %u", network);
}

static void add_counters(struct buf *out, const struct cia309_status *status,
			 unsigned int from, unsigned int to)
{
	for (; from < to; from++)
		if (counter_name(from))
			buf_printf(out, " %s %llu", counter_name(from),
				   status->counters[from]);
}

/* A new pair goes to the end, for a script may count the words. */
void format_status(const struct call *call, struct buf *out)
{
	struct cia309_status status;

	memcpy(&status, call->data.data, sizeof(status));
	buf_printf(out, "network %u interface ", status.hdr.network);
	buf_add_quoted(out, status.interface, strlen(status.interface));
	buf_printf(out, " link \"%s\" node_id %u", link_name(status.link),
		   status.node_id);
	buf_printf(
		out,
		" state \"%s\" watchdog_expired %u bitrate %u bits_per_second %u",
		state_name(status.state), status.watchdog_expired,
		status.bitrate, status.bits_per_second);
	if (status.bitrate)
		buf_printf(out, " load_percent %llu",
			   100ULL * status.bits_per_second / status.bitrate);
	add_counters(out, &status, 0, CIA309_COUNT_ECHOES_LOST);
	add_counters(out, &status, CIA309_COUNT_SYNC_LATENESS,
		     CIA309_MAX_COUNTERS);
	buf_printf(out, " echo \"%s\"", echo_name(status.echo));
	add_counters(out, &status, CIA309_COUNT_ECHOES_LOST,
		     CIA309_COUNT_SYNC_LATENESS);
}

void format_node(const struct call *call, struct buf *out)
{
	struct cia309_node node;

	memcpy(&node, call->data.data, sizeof(node));
	buf_printf(
		out,
		"node %u state \"%s\" health \"%s\" time_ms %u life_factor %u",
		node.node, state_name(node.state), health_name(node.health),
		node.time_ms, node.life_factor);
	buf_printf(out, " boot_ups %u emergencies %u", node.boot_ups,
		   node.emcy_count);
	if (node.emcy_count)
		buf_printf(out, " last_emergency %u", node.emergencies[0].code);
}

void format_report(const void *payload, struct buf *out)
{
	struct boot_report report;

	memcpy(&report, payload, sizeof(report));
	buf_printf(out, "boot \"%s\" status \"%.1s\" expected 0x%08X",
		   boot_phase_name(report.phase), &report.status,
		   report.expected);
	if (report.lacks_found)
		buf_add_text(out, " found \"\"");
	else
		buf_printf(out, " found 0x%08X", report.found);
}

void format_boot(const struct call *call, struct buf *out)
{
	format_report(call->data.data, out);
	buf_add_text(out, " text ");
	buf_add_quoted(out, call->data.data + sizeof(struct boot_report),
		       call->data.len - sizeof(struct boot_report));
}

bool parse_sequence(struct call *call, struct words *words)
{
	const char *word = words_take(words), *why;
	u64 sequence = 0;

	why = word ? parse_unsigned(word, 0, U64_MAX, &sequence) : NULL;
	call->arg[0] = sequence;
	call->arg[1] = sequence >> 32;
	return !why || call_set_error(call, ERROR_SYNTAX,
				      "sequence " ECHO ": %s", word, why);
}
