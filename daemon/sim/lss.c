// SPDX-License-Identifier: GPL-2.0-or-later
/* A simulated device as an LSS slave. */
#include "canopen/lss.h"
#include "sim/device.h"

static void respond(struct sim_device *dev, u8 command, u32 value)
{
	struct can_frame frame = {
		.can_id = CO_ID_LSS_RESPONSE,
		.len = CAN_MAX_DLEN,
		.data = { command },
	};

	co_put_le(frame.data + 1, value, 4);
	sim_respond(dev, &frame);
}

static u32 address_part(struct sim_device *dev, unsigned int part)
{
	return sim_get(&dev->dict, INDEX_IDENTITY, part + 1);
}

static bool is_unconfigured(const struct sim_device *dev)
{
	return dev->node == LSS_UNCONFIGURED &&
	       dev->lss.pending_node == LSS_UNCONFIGURED;
}

/* Returns true at the last of @count steps, if all have matched in order. */
static bool step(struct sim_device *dev, unsigned int index, unsigned int count,
		 bool matches)
{
	bool in_order = !index || dev->lss.matched == index;

	dev->lss.matched = in_order && matches ? index + 1 : 0;
	return dev->lss.matched == count;
}

/* Vendor, product, and the lowest and highest revision and serial number. */
static bool is_in_range(struct sim_device *dev, unsigned int index, u32 value)
{
	u32 own = address_part(dev, index < 2 ? index : 1 + index / 2);

	if (index < 2)
		return own == value;
	return index % 2 ? own <= value : own >= value;
}

static void fastscan(struct sim_device *dev, const u8 *request)
{
	u32 number = co_get_le(request + 1, 4);
	u8 bit = request[5], part = request[6], next = request[7];

	if (bit == LSS_FASTSCAN_RESET) {
		dev->lss.scan_part = 0;
	} else {
		if (bit > 31 || part != dev->lss.scan_part ||
		    next >= LSS_ADDRESS_PARTS ||
		    (number ^ address_part(dev, part)) >> bit)
			return;
		dev->lss.scan_part = next;
		dev->lss.configuring = !bit && next < part;
	}
	respond(dev, LSS_IDENTIFIED, 0);
}

static void configure(struct sim_device *dev, const u8 *request)
{
	bool valid;

	switch (request[0]) {
	case LSS_SET_NODE:
		valid = co_is_node(request[1]) ||
			request[1] == LSS_UNCONFIGURED;
		if (valid)
			dev->lss.pending_node = request[1];
		respond(dev, request[0], !valid);
		break;
	case LSS_SET_BITRATE:
		valid = !request[1] && lss_bitrate(request[2]);
		if (valid)
			dev->lss.pending_bitrate = lss_bitrate(request[2]);
		respond(dev, request[0], !valid);
		break;
	case LSS_ACTIVATE_BITRATE:
		if (dev->lss.pending_bitrate)
			dev->sim->bitrate = dev->lss.pending_bitrate;
		break;
	case LSS_STORE:
		respond(dev, request[0], 0);
		break;
	case LSS_INQUIRE_ADDRESS ... LSS_INQUIRE_NODE - 1:
		respond(dev, request[0],
			address_part(dev, request[0] - LSS_INQUIRE_ADDRESS));
		break;
	case LSS_INQUIRE_NODE:
		respond(dev, request[0], dev->node);
		break;
	}
}

void sim_lss_receive(struct sim_device *dev, const u8 *request)
{
	unsigned int select = request[0] - LSS_SELECT,
		     identify = request[0] - LSS_IDENTIFY;
	u32 value = co_get_le(request + 1, 4);
	u64 now = dev->sim->now();

	if (now - dev->lss.heard_ns < dev->options.lss_gap_ns)
		return;
	dev->lss.heard_ns = now;

	if (request[0] == LSS_SWITCH_GLOBAL) {
		dev->lss.configuring = request[1];
		/* One that had no node-ID starts with its new one by itself. */
		if (!request[1] && dev->node == LSS_UNCONFIGURED &&
		    !is_unconfigured(dev))
			sim_take_node_id(dev, dev->lss.pending_node);
	} else if (identify < LSS_IDENTIFY_PARTS) {
		if (step(dev, identify, LSS_IDENTIFY_PARTS,
			 is_in_range(dev, identify, value)))
			respond(dev, LSS_IDENTIFIED, 0);
	} else if (request[0] == LSS_IDENTIFY_UNCONFIGURED) {
		if (is_unconfigured(dev))
			respond(dev, LSS_IS_UNCONFIGURED, 0);
	} else if (dev->lss.configuring) {
		configure(dev, request);
	} else if (select < LSS_ADDRESS_PARTS) {
		dev->lss.configuring = step(dev, select, LSS_ADDRESS_PARTS,
					    value == address_part(dev, select));
		if (dev->lss.configuring)
			respond(dev, LSS_SELECTED, 0);
	} else if (request[0] == LSS_FASTSCAN && is_unconfigured(dev)) {
		fastscan(dev, request);
	}
}
