// SPDX-License-Identifier: GPL-2.0-or-later
/* Event-triggered messages (IEC 61375-3-3, 10.5.2.4.4), and replies like them. */
#include "ascii/command.h"
#include "canopen/names.h"

static const char *const class_names[CLASSES] = {
	[CLASS_ERROR] = "error",       [CLASS_BOOT_UP] = "boot_up",
	[CLASS_EMCY] = "emcy",	       [CLASS_PDO] = "pdo",
	[CLASS_SYNC] = "sync",	       [CLASS_USER] = "user",
	[CLASS_PROGRESS] = "progress", [CLASS_FRAME] = "frame",
	[CLASS_TIMES] = "times",
};

bool parse_classes(struct call *call, struct words *words)
{
	call->arg[0] = words->current ? 0 : BIT(CLASS_FRAME) - 1;
	while (words->current) {
		const char *word = words_take(words);
		unsigned int class = 0;

		while (class < CLASSES &&
		       !word_matches(word, class_names[class]))
			++class;
		if (class < CLASSES)
			call->arg[0] |= BIT(class);
		else if (!word_matches(word, "none"))
			return call_set_error(call, ERROR_SYNTAX,
					      "unknown class " ECHO, word);
	}
	return true;
}

static void format_emergency(const struct cia309_emergency *emergency,
			     struct buf *out)
{
	const u8 *m = emergency->data;

	buf_printf(out, " EMCY 0x%04X 0x%02X %u %u %u %u %u", emergency->code,
		   emergency->error_register, m[0], m[1], m[2], m[3], m[4]);
}

void format_errors(const struct call *call, struct buf *out)
{
	struct cia309_node node;
	unsigned int i, code;

	memcpy(&node, call->data.data, sizeof(node));
	code = node.health > CIA309_HEALTH_ALIVE ?
		       health_number(node.health, node.life_factor) :
		       0;
	if (!code && !node.emcy_count) {
		buf_add_text(out, "OK");
		return;
	}
	buf_printf(out, "%u %u", node.hdr.network, node.node);
	if (code)
		buf_printf(out, " ERROR %u", code);
	for (i = 0; i < node.emcy_count; i++)
		format_emergency(&node.emergencies[i], out);
}

static void format_pdo_event(struct gateway *gw,
			     const struct cia309_event *event, struct buf *out)
{
	struct pdo_value value = {
		.config.number = event->pdo.number,
		.bits = co_get_le(event->pdo.data, sizeof(event->pdo.data)),
	};

	/* If it has been configured anew since, the data means something else. */
	if (!gateway_call(&gw->net[event->network], CIA309_IOC_GET_PDO,
			  &value.config.hdr) &&
	    value.config.generation == event->pdo.generation)
		format_pdo(&value, out);
}

static void format_node_event(const struct cia309_event *event, struct buf *out)
{
	unsigned int number = event_number(event);

	if (number) {
		buf_printf(out, " ERROR %u", number);
	} else if (event->type == CIA309_EVENT_EMCY) {
		format_emergency(&event->emergency, out);
	} else if (event->type == GATEWAY_EVENT_BOOT) {
		buf_add_text(out, " USER ");
		format_report(event->payload, out);
	} else if (event->type == CIA309_EVENT_PROGRESS) {
		buf_printf(out, " USER progress %s 0x%04X %u %u %u",
			   event->progress.upload ? "read" : "write",
			   event->progress.index, event->progress.subindex,
			   event->progress.done, event->progress.total);
	} else if (event->type == CIA309_EVENT_ALARM) {
		buf_printf(out, " USER %s", alarm_name(event->alarm.alarm));
		if (event->alarm.pdo)
			buf_printf(out, " %u", event->alarm.pdo);
	} else {
		buf_printf(out, " USER state %s", state_name(event->nmt.state));
	}
}

void format_event(struct client *client, const struct cia309_event *event,
		  struct buf *out)
{
	size_t start = out->len;

	switch (event->type) {
	case CIA309_EVENT_LOST:
		buf_printf(out, "USER lost %llu", event->lost);
		break;
	case CIA309_EVENT_PDO:
		format_pdo_event(client->gw, event, out);
		break;
	case ENGINE_EVENT_TRAFFIC:
		format_traffic(client, event, out);
		break;
	case CIA309_EVENT_SYNC:
		buf_printf(out, "%u SYNC %u", event->network,
			   event->sync.counter);
		break;
	case CIA309_EVENT_TIME:
		buf_printf(out, "%u USER time %u %u", event->network,
			   event->time.days, event->time.ms);
		break;
	default:
		/* What is about no other node is about the gateway. */
		buf_printf(out, "%u %u", event->network,
			   event->node ?:
					 gateway_node_id(
						 &client->gw->net[event->network]));
		format_node_event(event, out);
		break;
	}
	if (out->len == start)
		return;
	if (client->subscribed & BIT(CLASS_TIMES) &&
	    event->type != ENGINE_EVENT_TRAFFIC)
		buf_printf(out, " #at %llu",
			   wall_clock_at(event->time_ns ?: now_ns()) /
				   NSEC_PER_USEC);
	buf_add_text(out, "\r\n");
}
