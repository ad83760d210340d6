// SPDX-License-Identifier: GPL-2.0-or-later
/* For anything that is wrong, the reason and the next step. */
#include "canopen/emergency.h"
#include "web/view.h"

#define BUSY_PERCENT 80

/* It applies if that field has that text. */
struct symptom {
	const char *key, *text, *reason, *advice;
};

/* clang-format off */
static const struct symptom of_networks[] = {
	{ "link", "absent", "The CAN interface does not exist.",
	  "Check that the card is fitted and its driver is loaded, and the interface's name in the set-up." },
	{ "link", "down", "The CAN interface is down.",
	  "If the set-up has no bitrate for it, add one. Otherwise somebody has taken it down: run 'ip link set INTERFACE up'." },
	{ "link", "bus-off", "The card has left the bus after too many errors.",
	  "Look for a short circuit, a missing terminator, or a device with another bit rate." },
	{ "link", "stalled", "The card cannot send: no device confirms its frames.",
	  "Check the cable, the terminators, the devices' power and the bit rate." },
	{ "link", "error-passive", "The card sees many errors.",
	  "Check the cable and both terminators, and that all devices have the same bit rate." },
	{ "plc", "offline", "The PLC has stopped asking, so its outputs have taken the offline action.",
	  "Check the PLC and its network cable. The outputs come back with its next write." },
	{ "state", "stopped", "The gateway is stopped, and exchanges no process data.",
	  "Remove the cause that the log names, and then start the gateway's own node." },
	{ 0 }
};

static const struct symptom of_nodes[] = {
	{ "health", "lost", "It has stopped answering.",
	  "Check its power and its cable. A configured node is set up again by itself when it is back." },
	{ "boot_status", "B", "It does not answer.",
	  "Check its power, its cable, its node-ID and its bit rate." },
	{ 0 }
};

#define CUT_OFF "It cannot be heard while the bus does not work.", "See to the network's problem first."

static const struct symptom of_cut_off_nodes[] = {
	{ "health", "lost", CUT_OFF },
	{ "boot_status", "B", CUT_OFF },
	{ 0 }
};
/* clang-format on */

static void add_problem(struct json_object *object, const char *reason,
			const char *advice)
{
	struct json_object *problem = json_object_new_object();

	json_add_string(problem, "reason", reason);
	json_add_string(problem, "advice", advice);
	json_object_object_add(object, "problem", problem);
}

static bool is(struct json_object *object, const char *key, const char *text)
{
	return !strcmp(json_field(object, key), text);
}

static bool add_first(struct json_object *object, const struct symptom *symptom)
{
	while (symptom->key && !is(object, symptom->key, symptom->text))
		symptom++;
	if (symptom->key)
		add_problem(object, symptom->reason, symptom->advice);
	return symptom->key;
}

void add_network_problem(struct json_object *network)
{
	if (add_first(network, of_networks))
		return;
	if (json_number(json_object_object_get(network, "counters"),
			"watchdog_expired"))
		add_problem(
			network,
			"The daemon was held up, so the outputs have taken the safe action.",
			"Look in the log for the cause. The PLC must then write its outputs again.");
	else if (json_number(network, "load_percent") > BUSY_PERCENT)
		add_problem(
			network, "The bus is nearly full.",
			"Use a longer SYNC period or inhibit time, or a higher bit rate.");
}

/* The daemon's text has what to try after its last semicolon. */
static void add_boot_problem(struct json_object *node)
{
	const char *text = json_field(node, "boot_text"),
		   *mark = strrchr(text, ';');
	struct buf reason = { 0 }, advice = { 0 };

	buf_printf(&reason, "Its start-up does not succeed: %.*s.",
		   (int)(mark ? (size_t)(mark - text) : strlen(text)), text);
	buf_printf(&advice, "Next: %s.",
		   mark ? mark + 1 + strspn(mark + 1, " ") :
			  "look at its lines in the log");
	add_problem(node, buf_text(&reason), buf_text(&advice));
	buf_free(&reason);
	buf_free(&advice);
}

static void add_idle_problem(struct json_object *node)
{
	const char *note = strchr(json_field(node, "boot_text"), ';');
	bool runs = is(node, "state", "operational") ||
		    is(node, "state", "unknown") ||
		    is(node, "state", "boot-up");
	struct buf reason = { 0 };

	buf_printf(&reason,
		   runs ? "Its values are not current" :
			  "It is %s, and exchanges no process data",
		   json_field(node, "state"));
	buf_printf(&reason, "%s.", note ?: "");
	add_problem(
		node, buf_text(&reason),
		runs ? "If that lasts, look in the trace whether its PDOs come." :
		       "If that is not on purpose, start it.");
	buf_free(&reason);
}

static void add_device_problem(struct json_object *node, u16 last_emergency,
			       bool has_drive_fault)
{
	struct buf reason = { 0 };

	buf_add_text(&reason, has_drive_fault ? "The drive has a fault." : "");
	if (last_emergency)
		buf_printf(&reason, "%sIts last emergency is %04Xh: %s.",
			   reason.len ? " " : "", last_emergency,
			   emergency_meaning(last_emergency));
	add_problem(
		node, buf_text(&reason),
		has_drive_fault ?
			"Its object 603Fh has the error code. Remove the cause, write 0 and then 128 to its controlword, and enable it again." :
		last_emergency == EMCY_LOST ?
			"If the gateway or the bus was down, that is the cause. If not, give the device longer time-outs." :
			"Look the code up in the device's manual.");
	buf_free(&reason);
}

void add_node_problem(struct json_object *network, struct json_object *node,
		      u16 last_emergency, bool has_drive_fault)
{
	/* A device that was refused got no heartbeat, and so looks lost too. */
	bool was_refused = is(node, "boot", "failed") &&
			   !strchr("BEF", *json_field(node, "boot_status"));
	/* A stalled bus may only lack this node. */
	bool bus_works = is(network, "link", "stalled") ||
			 is(network, "link", "active") ||
			 is(network, "link", "error-passive");

	if (!was_refused &&
	    add_first(node, bus_works ? of_nodes : of_cut_off_nodes))
		return;
	if (is(node, "boot", "failed") ||
	    (is(node, "boot", "booting") && !is(node, "boot_status", "")))
		add_boot_problem(node);
	else if (is(node, "boot", "booted") && !json_number(node, "is_working"))
		add_idle_problem(node);
	else if (last_emergency || has_drive_fault)
		add_device_problem(node, last_emergency, has_drive_fault);
	else if (is(node, "boot_status", "A"))
		add_problem(
			node,
			"It has started, and the set-up has no section for it.",
			"If it belongs to the machine, add it with Propose in the set-up.");
}
