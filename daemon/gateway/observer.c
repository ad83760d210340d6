// SPDX-License-Identifier: GPL-2.0-or-later
/* Who gets which events. The engine is asked for no more than they all want. */
#include "base/log.h"
#include "gateway/gateway.h"

static size_t add_filter(struct can_filter *filters, size_t count,
			 struct can_filter filter)
{
	size_t i;

	for (i = 0; i < count; i++)
		if (!memcmp(&filters[i], &filter, sizeof(filter)))
			return count;
	/* With too many, the last lets everything pass. */
	filters[count - (count == CIA309_MAX_FILTERS)] =
		count < CIA309_MAX_FILTERS ? filter : (struct can_filter){ 0 };
	return count + (count < CIA309_MAX_FILTERS);
}

void gateway_observe(struct gateway *gw, struct observer *observer, u32 wanted)
{
	bool has_filter = (wanted | observer->wanted) & CO_EVENT(FRAME);
	struct can_filter filters[CIA309_MAX_FILTERS];
	const struct observer *each;
	size_t count = 0;
	u32 all = 0;

	if (wanted && !observer->wanted)
		list_add_tail(&observer->node, &gw->observers);
	else if (!wanted && observer->wanted)
		list_del_init(&observer->node);
	else if (wanted == observer->wanted && !has_filter)
		return;
	observer->wanted = wanted;

	/* PDOs and SYNC wake the daemon only while somebody wants them. */
	list_for_each_entry(each, &gw->observers, node) {
		all |= each->wanted & ~(GATEWAY_EVENTS | CO_EVENT(LOST));
		if (each->wanted & CO_EVENT(FRAME))
			count = add_filter(filters, count, each->filter);
	}
	if ((all != gw->subscribed || has_filter) &&
	    gw->engine->ops->subscribe(gw->engine, all, filters, count))
		log_warning("cannot subscribe to the engine's events");
	else
		gw->subscribed = all;
}

void network_observe(struct network *net, struct observer *observer, u32 wanted)
{
	observer->net = net;
	gateway_observe(net->gw, observer, wanted);
}

void gateway_emit(struct gateway *gw, const struct cia309_event *event)
{
	bool is_loss = event->type == CIA309_EVENT_LOST;
	struct observer *observer;

	if (!is_loss && (!gateway_has_network(gw, event->network) ||
			 gw->net[event->network].is_down))
		return;
	/* An observer may let go of any other, but not of itself. */
	list_for_each_entry(observer, &gw->observers, node) {
		bool is_wanted = observer->wanted &
				 CIA309_EVENT_BIT(event->type);

		if (observer->net ?
			    is_wanted && (is_loss || observer->net->number ==
							     event->network) :
			    is_wanted || is_loss)
			observer->event(observer, event);
	}
}
