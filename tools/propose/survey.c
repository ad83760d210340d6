// SPDX-License-Identifier: GPL-2.0-or-later
/* The reads. All devices are asked at once, each one question at a time. */
#include <stdio.h>

#include "base/log.h"
#include "base/memory.h"
#include "propose/proposal.h"

#define ERROR_TIMED_OUT 103
/* A frame may be lost, but some devices never answer for an object that they lack. */
#define TRIES 2

bool device_has(struct device *dev, u16 index, u8 subindex)
{
	u32 question = index << 8 | subindex;

	if (!objects_find(&dev->asked, index, subindex) &&
	    dev->presence != FELL_SILENT) {
		objects_set(&dev->asked, index, subindex, true);
		buf_add(&dev->questions, &question, sizeof(question));
	}
	return objects_find(&dev->answers, index, subindex);
}

/* Many answer with four bytes whatever the size of the object. */
u32 device_number(struct device *dev, u16 index, u8 subindex, unsigned int size)
{
	device_has(dev, index, subindex);
	return objects_get(&dev->answers, index, subindex, 0) &
	       co_mask(8 * size);
}

u32 identity_of(struct device *dev, u8 part)
{
	return device_number(dev, part ? INDEX_IDENTITY : INDEX_DEVICE_TYPE,
			     part, sizeof(u32));
}

static u32 next_question(const struct device *dev)
{
	u32 question = INDEX_DEVICE_TYPE << 8;

	if (!dev->is_doubted)
		memcpy(&question, dev->questions.data, sizeof(question));
	return question;
}

static int refused(const struct bus *bus, const struct remote_call *reply)
{
	if (!reply || reply->outcome == REMOTE_UNANSWERED)
		return log_error("the gateway closed the connection");
	return bus ? log_error("network %u: %s", bus->asked_as, reply->text) :
		     log_error("%s", reply->text);
}

static void take_silence(struct device *dev)
{
	if (dev->is_doubted) {
		dev->presence = FELL_SILENT;
		dev->is_doubted = false;
		buf_free(&dev->questions);
		return;
	}
	dev->is_doubted = dev->presence == ANSWERS;
	if (++dev->silences < TRIES)
		return;
	dev->silences = 0;
	buf_consume(&dev->questions, sizeof(u32));
}

static int take_reply(struct device *dev, const struct remote_call *reply)
{
	u32 question = next_question(dev);

	if (reply && (reply->code == SDO_ABORT_TIMEOUT ||
		      reply->code == ERROR_TIMED_OUT)) {
		take_silence(dev);
		return 0;
	}
	if (!reply ||
	    (reply->outcome != REMOTE_OK && reply->outcome != REMOTE_ABORT))
		return refused(dev->bus, reply);

	dev->bus->proposal->reads++;
	dev->presence = ANSWERS;
	if (dev->is_doubted) {
		dev->is_doubted = false;
		return 0;
	}
	if (!reply->outcome || reply->code == SDO_ABORT_WRITE_ONLY)
		objects_put(&dev->answers, question >> 8, question & 0xff,
			    buf_text(&reply->data), reply->data.len);
	dev->silences = 0;
	buf_consume(&dev->questions, sizeof(question));
	return 0;
}

static bool has_question(const struct device *dev)
{
	return dev->questions.len || dev->is_doubted;
}

/* Returns how many devices it has asked, or -1. */
static int ask_each(struct proposal *proposal)
{
	struct remote *remote = proposal->request->remote;
	struct device *dev;
	struct bus **bus;
	int count = 0;

	buf_for_each(bus, &proposal->buses)
		for_each_device(dev, *bus)
			if (has_question(dev))
				dev->call = remote_read(
					remote, (*bus)->asked_as, dev->node,
					next_question(dev) >> 8,
					next_question(dev) & 0xff,
					type_by_name("d"));
	buf_for_each(bus, &proposal->buses) {
		for_each_device(dev, *bus) {
			if (!has_question(dev))
				continue;
			if (take_reply(dev, remote_wait(remote, dev->call)))
				return -1;
			count++;
		}
	}
	return count;
}

int survey_ask(struct proposal *proposal)
{
	int count, total = 0;

	while ((count = ask_each(proposal)) > 0) {
		total += count;
		show_progress(proposal, "objects read", proposal->reads);
	}
	return count ?: total;
}

const char *survey_state(const struct device *dev)
{
	struct remote *remote = dev->bus->proposal->request->remote;
	const struct remote_call *reply =
		remote_wait(remote, remote_ask(remote, dev->bus->asked_as,
					       dev->node, "_node"));

	return (reply ? remote_find(&reply->values, "state").text : NULL) ?:
		       "unknown";
}

/* With no daemon, the module has chosen the number. */
static unsigned int number_of(const struct bus *bus)
{
	const struct config *config = &bus->proposal->config;
	const char *other = config->networks[bus->asked_as - 1].interface;
	unsigned int i;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		if (!strcmp(config->networks[i].interface, bus->interface))
			return i + 1;
	if (*other)
		log_warning(
			"network %u is %s in the configuration, and %s was read",
			bus->asked_as, other, bus->interface);
	return bus->asked_as;
}

static int add_bus(struct proposal *proposal, unsigned int network)
{
	struct remote *remote = proposal->request->remote;
	const struct remote_call *reply = remote_wait(
		remote, remote_ask(remote, network, REMOTE_NO_NODE, "_status"));
	struct bus **other, *bus;
	struct device *dev;

	if (!reply || reply->outcome)
		return refused(NULL, reply);
	bus = must_alloc(sizeof(*bus));
	buf_add(&proposal->buses, &bus, sizeof(bus));
	bus->proposal = proposal;
	bus->asked_as = network;
	bus->bitrate = remote_find(&reply->values, "bitrate").number;
	bus->node_id = remote_find(&reply->values, "node_id").number;
	snprintf(bus->interface, sizeof(bus->interface), "%s",
		 remote_find(&reply->values, "interface").text ?: "");
	bus->number = number_of(bus);
	bus->present = &proposal->plan->networks[bus->number - 1];
	bus->is_empty = bus->is_new = !bus->present->config->line;

	for_each_device(dev, bus) {
		dev->bus = bus;
		dev->node = dev - bus->devices;
		dev->present = bus->present->config->nodes[dev->node];
		bus->is_empty &= !dev->present;
		if (dev->node != bus->node_id)
			device_has(dev, INDEX_DEVICE_TYPE, 0);
	}
	buf_for_each(other, &proposal->buses)
		if (*other != bus && (*other)->number == bus->number)
			return log_error(
				"the configuration numbers its networks otherwise than the gateway: choose one with --net");
	return 0;
}

static void choose_node_id(struct bus *bus)
{
	if (!bus->is_new) {
		bus->node_id =
			bus->present->baseline.values[CIA309_PARAM_NODE_ID];
		return;
	}
	if (bus->node_id)
		return;
	bus->node_id = CIA309_MAX_NODE;
	while (bus->node_id > 1 && bus->devices[bus->node_id].presence)
		bus->node_id--;
}

int survey_find_devices(struct proposal *proposal)
{
	const struct propose_request *request = proposal->request;
	struct remote *remote = request->remote;
	const struct remote_call *reply;
	struct bus **bus;
	u32 networks;

	request->open(remote);
	reply = remote_wait(remote,
			    remote_ask(remote, 0, REMOTE_NO_NODE, "_info"));
	if (!reply || reply->outcome)
		return refused(NULL, reply);
	networks = request->network ? BIT(request->network - 1) :
				      remote_networks(reply);
	for (; networks; networks &= networks - 1)
		if (add_bus(proposal, __ffs(networks) + 1))
			return -1;

	show_progress(proposal, "objects read", 0);
	if (survey_ask(proposal) < 0)
		return -1;
	buf_for_each(bus, &proposal->buses)
		choose_node_id(*bus);
	return 0;
}
