// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules for what the registers and _boot say. */
#include "../fuzz/fuzz.h"
#include "judge.h"

/* For two SYNCs, or a poll and its answer. */
#define SETTLE_NS (200 * MS)
#define EVENT_TIMER_NS (1000 * MS)
/* For a question that times out, and for a command after it. */
#define ANSWER_NS (2000 * MS)
/* A node that dies while it boots may be taken for a slow one so long. */
#define PATIENCE_NS (15000 * MS)
#define ASK_NS (500 * MS)

/* How long the gateway may need to notice that a node has left or died. */
static u64 detection_ns(const struct device *device)
{
	u64 ms = device->guard_ms * (device->life_factor + 1) +
		 heartbeat_of(device) * 3 / 2;
	struct sim_entry *entry;

	/* With neither, the manual has it guarded every 500 ms, and lost after 3. */
	if (!device->guard_ms &&
	    sim_dictionary_find(&sim_of(device)->dict, 0x1017, 0, &entry))
		ms = 500 * 4;
	return (ms + 100) * MS;
}

/* Whether the gateway has had the means to know that the node is not operational. */
static bool has_visibly_left(const struct device *device)
{
	const struct record *record = record_of(device);

	if (record->is_operational)
		return false;
	/* One that starts itself may boot, say so and be halted in one instant. */
	if ((record->boot_up_at >= record->left_at &&
	     !record->said_operational) ||
	    daemon_started_at > record->left_at)
		return !record->is_dead || is_supervised(device);
	return is_supervised(device) &&
	       fake_now > record->left_at + detection_ns(device);
}

/* For how long this daemon has heard nothing of a dead node that it watches. */
static u64 silence_ns(const struct device *device)
{
	const struct record *record = record_of(device);
	u64 since = record->died_at;

	if (!record->is_dead || (!is_supervised(device) && !device->is_absent))
		return 0;
	if (since < record->boot_up_at)
		since = record->boot_up_at;
	if (since < record->taken_up_at)
		since = record->taken_up_at;
	return fake_now - since;
}

static u32 held_by(const struct device *device, u16 index, u8 subindex)
{
	return sim_get(&sim_of(device)->dict, index, subindex);
}

static void judge_inputs(const struct device *device, const u32 *values)
{
	u64 lag = SETTLE_NS +
		  (sim_of(device)->options.timer_only ? EVENT_TIMER_NS : 0);
	const struct side *side = &device->sides[IN];
	const struct object *object;

	if (fake_now < record_of(device)->input_changed_at + lag)
		return;
	for_each_object(object, side)
	{
		u32 shown = values[object - side->objects],
		    held = held_by(device, object->index, 0);

		/* A poll may have been answered just before a reset. */
		if (!object->address ||
		    (object->is_polled &&
		     fake_now < record_of(device)->woke_at + SETTLE_NS))
			continue;
		count(SEEN_INPUT);
		if (shown != held)
			breach(RULE_GOOD_IS_TRUE,
			       "node %u has %Xh in %04Xh, and register %u shows %Xh",
			       device->node, held, object->index,
			       object->address, shown);
	}
}

/* The last write for that object, if the node has been running ever since. */
static const struct written *standing_write(const struct record *record,
					    unsigned int object)
{
	const struct buf *writes = &record->writes[object];
	const struct written *last;

	if (!writes->len)
		return NULL;
	last = (const struct written *)(writes->data + writes->len) - 1;
	return last->was_running && last->at > record->started_at &&
			       last->at > record->taken_up_at ?
		       last :
		       NULL;
}

static void judge_outputs(const struct device *device, const u32 *values)
{
	const struct object *objects = device->sides[OUT].objects;
	const struct record *record = record_of(device);
	bool is_written = false;
	unsigned int i;

	if (fake_now < record->written_at + SETTLE_NS)
		return;
	for (i = 0; i < OBJECTS; i++)
		is_written |= values[i] || standing_write(record, i);
	for (i = 0; is_written && i < OBJECTS; i++) {
		const struct written *last = standing_write(record, i);
		u32 held = held_by(device, objects[i].index, 0);

		if (!objects[i].address)
			continue;
		count(last ? SEEN_OUTPUT : SEEN_UNWRITTEN_OUTPUT);
		if (held != values[i])
			breach(RULE_GOOD_IS_TRUE,
			       "node %u acts on %Xh in %04Xh, and register %u shows %Xh",
			       device->node, held, objects[i].index,
			       objects[i].address, values[i]);
		if (last && last->value != values[i])
			breach(RULE_GOOD_IS_TRUE,
			       "node %u was running when %Xh was written, and register %u shows %Xh",
			       device->node, last->value, objects[i].address,
			       values[i]);
	}
}

static void judge_setting(const struct device *device, u16 index, u32 wanted)
{
	if (wanted && held_by(device, index, 0) != wanted)
		breach(RULE_GOOD_IS_TRUE,
		       "node %u has %u in %04Xh instead of %u", device->node,
		       held_by(device, index, 0), index, wanted);
}

static void judge_good(const struct device *device,
		       const struct node_reading *node)
{
	if (!record_of(device)->is_operational)
		return;
	judge_setting(device, INDEX_PARAMETER,
		      device->parameter ?: device->dcf_parameter);
	judge_setting(device, 0x1017,
		      device->heartbeat_ms ?: device->dcf_heartbeat_ms);
	if (device->has_100c) {
		judge_setting(device, 0x100c, device->guard_ms);
		judge_setting(device, 0x100d, device->life_factor);
	}
	judge_inputs(device, node->values[IN]);
	judge_outputs(device, node->values[OUT]);
}

static bool names(const struct reading *reading, const struct device *device)
{
	return reading->first_error && reading->first_error <= device->node;
}

static void judge_boot(const struct device *device,
		       const struct reading *reading, u16 flags)
{
	struct record *record = record_of(device);
	const char *answer = plc_ask_boot(device);

	if (flags != record->flags)
		trace("node %u has the flags %04Xh: %s", device->node, flags,
		      answer);
	if (!strstr(answer, "boot \"booted\"") != !(flags & BOOTED))
		breach(RULE_BAD_IS_TOLD,
		       "node %u has the flags %04Xh, and _boot says %s",
		       device->node, flags, answer);
	record->asked_at = fake_now;
	if (!strstr(answer, "boot \"failed\"")) {
		record->failed_at = 0;
		return;
	}
	count(NODE_FAILED);
	record->failed_at = record->failed_at ?: fake_now;
	if (!names(reading, device))
		breach(RULE_BAD_IS_TOLD,
		       "node %u has failed, and register 2003 is %u",
		       device->node, reading->first_error);
	if (record->is_operational &&
	    fake_now > record->failed_at + ANSWER_NS &&
	    fake_now > record->started_at + ANSWER_NS)
		breach(RULE_BAD_IS_TOLD,
		       "node %u is operational, and _boot says %s",
		       device->node, answer);
}

static void judge_silence(const struct device *device,
			  const struct reading *reading, u16 flags)
{
	u64 silence = silence_ns(device);
	bool is_lost = record_of(device)->died_running || silence > PATIENCE_NS;

	if (silence <= detection_ns(device) + ANSWER_NS)
		return;
	count(NODE_LOST);
	if (flags & GOOD || reading->summary & BOOTED ||
	    (is_lost && !names(reading, device)))
		breach(RULE_BAD_IS_TOLD,
		       "node %u is dead, with 2000 = %u, 2003 = %u and %u = %u",
		       device->node, reading->summary, reading->first_error,
		       2400 + device->node, flags);
}

static void judge_node(const struct device *device,
		       const struct reading *reading)
{
	const struct node_reading *node =
		&reading->nodes[device - plant.devices];
	bool all_are_good = (reading->summary & GOOD) == GOOD &&
			    !reading->first_error;
	bool is_good = (node->flags & GOOD) == GOOD;
	struct record *record = record_of(device);

	if ((is_good || all_are_good ||
	     (node->state == CIA309_STATE_OPERATIONAL &&
	      is_supervised(device))) &&
	    has_visibly_left(device))
		breach(RULE_GOOD_IS_TRUE,
		       "node %u is not operational, with 2000 = %u, 2003 = %u, %u = %u and %u = %u",
		       device->node, reading->summary, reading->first_error,
		       2200 + device->node, node->state, 2400 + device->node,
		       node->flags);
	if (is_good || all_are_good)
		judge_good(device, node);

	if ((node->flags & GOOD) == FRESH)
		breach(RULE_BAD_IS_TOLD,
		       "node %u is not booted, and has bit 0 in register %u",
		       device->node, 2400 + device->node);
	if (is_good && reading->first_error == device->node)
		breach(RULE_BAD_IS_TOLD,
		       "node %u is good, and register 2003 names it",
		       device->node);
	judge_silence(device, reading, node->flags);
	if (node->flags != record->flags ||
	    fake_now > record->asked_at + ASK_NS)
		judge_boot(device, reading, node->flags);
	record->flags = node->flags;
	record->is_running = is_good && record->is_operational;
}

void judge_reading(const struct reading *reading)
{
	const struct device *device;
	bool is_known = !reading->first_error;

	for_each_device(device) {
		if (device->is_bystander)
			continue;
		is_known |= device->node == reading->first_error;
		judge_node(device, reading);
	}
	if (!is_known)
		breach(RULE_BAD_IS_TOLD,
		       "register 2003 names node %u, which has no section",
		       reading->first_error);
}
