// SPDX-License-Identifier: GPL-2.0-or-later
/* What a device's section says beside its values. */
#include <stdlib.h>

#include "base/log.h"
#include "base/text.h"
#include "propose/proposal.h"

#define LONGEST_NAME 32
#define LONGEST_HEARTBEAT_MS 40000

struct line *add_line(struct device *dev, const char *format, ...)
{
	struct buf text = { 0 };
	struct line line = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	buf_add_printable(&line.text, buf_text(&text), text.len);
	buf_free(&text);
	buf_add(&dev->lines, &line, sizeof(line));
	if (dev->lines.failed || line.text.failed) {
		log_error("out of memory");
		exit(EXIT_FAILURE);
	}
	return (struct line *)(dev->lines.data + dev->lines.len) - 1;
}

void lines_free(struct device *dev)
{
	struct line *line;

	buf_for_each(line, &dev->lines) {
		buf_free(&line->text);
		buf_free(&line->refusal);
	}
	buf_free(&dev->lines);
	buf_free(&dev->modules);
	dev->eds = NULL;
}

static void find_profiles(struct device *dev)
{
	u32 type = device_number(dev, INDEX_DEVICE_TYPE, 0, sizeof(u32));
	unsigned int i;

	for (i = 0; type >> 16 == SEVERAL_DEVICES && i < LOGICAL_DEVICES; i++)
		dev->profiles[i] = device_number(
			dev, FIRST_PROFILE + (i + 1) * PROFILE_SIZE - 1, 0,
			sizeof(u16));
	dev->profiles[0] = dev->profiles[0] ?: (u16)type;
}

/* Its words, without all that means something in the file or on a terminal. */
static void add_plain_words(const struct buf *bytes, struct buf *out)
{
	const u8 *text = (const u8 *)buf_text(bytes);
	bool has_gap = false;
	size_t at, len;
	u32 code;

	for (at = 0; text[at] && out->len < LONGEST_NAME; at += len ?: 1) {
		len = utf8_length(text + at, bytes->len - at, &code);
		if (!len || code <= ' ' || (code >= 0x7f && code <= 0xa0) ||
		    (code < 0x7f && strchr("\";#", code))) {
			has_gap = true;
			continue;
		}
		buf_add(out, " ", has_gap && out->len);
		buf_add(out, text + at, len);
		has_gap = false;
	}
}

static void add_name(struct device *dev)
{
	u16 profile = dev->profiles[0];
	struct buf name = { 0 };

	if (device_has(dev, INDEX_DEVICE_NAME, 0))
		add_plain_words(objects_find(&dev->answers, INDEX_DEVICE_NAME,
					     0),
				&name);
	add_line(dev, "name = %s %u",
		 name.len		    ? name.data :
		 profile == PROFILE_DRIVE   ? "Drive" :
		 profile == PROFILE_ENCODER ? "Encoder" :
		 profile == PROFILE_IO	    ? "IO" :
					      "Device",
		 dev->node);
	buf_free(&name);
}

/* Another kind of device would take the outputs for something else. A file has its own to expect. */
static void add_identity(struct device *dev)
{
	static const char *const keys[] = { "device_type", "vendor_id",
					    "product_code" };
	unsigned int part;

	for (part = !!dev->eds; part < ARRAY_SIZE(keys); part++)
		if (identity_of(dev, part) !=
		    eds_number(eds_find(dev->eds, INDEX_IDENTITY, part),
			       dev->node))
			add_line(dev, "%s = 0x%08X", keys[part],
				 identity_of(dev, part));
}

/* The plan gives one to a node that has values. With no file it cannot know of the device's own. */
static void add_heartbeat(struct device *dev, bool has_values)
{
	u32 period = device_number(dev, INDEX_HEARTBEAT, 0, sizeof(u16));

	if (!dev->eds && period && period <= LONGEST_HEARTBEAT_MS)
		add_line(dev, "heartbeat = %ums", period);
	else if (!has_values && eds_find(dev->eds, INDEX_HEARTBEAT, 0))
		add_line(dev, "heartbeat = 1s");
}

/* Only offered, for many devices that have the object answer no guarding. */
static void offer_guarding(struct device *dev)
{
	if (device_has(dev, INDEX_CONSUMERS, 1) ||
	    !device_has(dev, INDEX_GUARD_TIME, 0))
		return;
	add_comment(
		dev,
		"It notices a dead gateway only if it is guarded, and has no heartbeat line:");
	add_comment(dev, "guard_time = 500ms");
	add_comment(dev, "life_factor = 3");
}

static void draft_new(struct device *dev)
{
	bool has_inputs, has_outputs;

	add_name(dev);
	add_comment(
		dev,
		"Type 0x%08X, vendor 0x%08X, product 0x%08X, revision 0x%08X, serial number %u",
		identity_of(dev, 0), identity_of(dev, 1), identity_of(dev, 2),
		identity_of(dev, 3), identity_of(dev, 4));
	if (!dev->questions.len)
		library_choose(dev);
	if (dev->questions.len)
		return;
	add_identity(dev);
	has_inputs = draft_values(dev, false);
	has_outputs = draft_values(dev, true);
	if (!has_inputs && !has_outputs)
		add_notice(
			dev,
			"It has no PDO in use. Name its objects in input and output lines.");
	add_heartbeat(dev, has_inputs || has_outputs);
	if (has_outputs)
		offer_guarding(dev);
}

static void draft_present(struct device *dev)
{
	unsigned int part;

	for (part = 0; part <= 2; part++) {
		u32 expected = objects_get(&dev->bus->present->objects,
					   INDEX_EXPECTED_TYPE + part,
					   dev->node, 0);

		if (expected && expected != identity_of(dev, part)) {
			add_notice(
				dev,
				"It is not the device that its section expects.");
			return;
		}
	}
	library_extend(dev);
	if (!dev->eds)
		return;
	add_notice(
		dev,
		"It has new modules. Their digital terminals may be further bits of an object that has a line already.");
	draft_values(dev, false);
	draft_values(dev, true);
}

static bool sends_sync(struct device *dev)
{
	return device_number(dev, INDEX_SYNC_COB, 0, sizeof(u32)) &
		       CIA309_COB_PRODUCE &&
	       device_number(dev, INDEX_SYNC_PERIOD, 0, sizeof(u32));
}

void yield_sync(struct device *dev)
{
	if (dev->presence != ANSWERS || !sends_sync(dev))
		return;
	add_notice(dev, "It is set to send SYNC. The gateway takes that over.");
	add_line(dev, "set = 1005:00 u32 0x%X", CO_ID_SYNC);
}

void draft_sections(struct bus *bus)
{
	const struct cia309_pdo_config *pdo;
	struct device *dev;
	unsigned int flags;

	memset(bus->has_cob, 0, sizeof(bus->has_cob));
	for (flags = 0; flags < 2; flags++)
		buf_for_each(pdo, &bus->present->pdos[flags])
			bus->has_cob[pdo->cob & CAN_SFF_MASK] = true;
	for_each_device(dev, bus) {
		lines_free(dev);
		if (dev->presence != ANSWERS)
			continue;
		/* For yield_sync(), which comes too late to ask. */
		sends_sync(dev);
		find_profiles(dev);
		(dev->present ? draft_present : draft_new)(dev);
	}
}
