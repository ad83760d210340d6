// SPDX-License-Identifier: GPL-2.0-or-later
/* What happens on the networks, in words, for the log. */
#include "canopen/emergency.h"
#include "base/log.h"
#include "canopen/names.h"
#include "gateway/gateway.h"

static const char *const link_news[] = {
	[CIA309_LINK_ABSENT] = "does not exist; waiting for it",
	[CIA309_LINK_DOWN] =
		"is down; if it stays so, bring it up with 'ip link set'",
	[CIA309_LINK_BUS_OFF] = "is bus-off",
	[CIA309_LINK_STALLED] = "sends nothing; restarting it until it does",
	[CIA309_LINK_PASSIVE] = "is error passive",
	[CIA309_LINK_ACTIVE] = "is active",
};

static const char *const alarm_news[] = {
	[CIA309_ALARM_OVERRUN] = "the controller has lost frames",
	[CIA309_ALARM_DUPLICATE_ID] =
		"another device has the gateway's node-ID",
	[CIA309_ALARM_LIFE_GUARD] =
		"the master has stopped guarding the gateway",
	[CIA309_ALARM_SYNC_LOST] = "the SYNC is overdue",
	[CIA309_ALARM_WATCHDOG] =
		"the watchdog expired; the outputs took their safe action",
	[CIA309_ALARM_RPDO_SHORT] = "too short a frame for RPDO",
	[CIA309_ALARM_RPDO_DEADLINE] = "no frame in time for RPDO",
	[CIA309_ALARM_TPDO_DEADLINE] =
		"nobody wrote in time: safe action for TPDO",
	[CIA309_ALARM_TPDO_ABANDONED] =
		"its application is gone: safe action for TPDO",
	[CIA309_ALARM_START_REFUSED] =
		"a start was refused: the PLC has not allowed it",
	[CIA309_ALARM_NO_ROOM] =
		"the sync_period leaves no room for other frames, so they delay SYNC",
};

static void log_link(struct network *net, unsigned int link)
{
	struct cia309_status status;
	u64 progress;

	if (link >= ARRAY_SIZE(link_news) || gateway_status(net, &status))
		return;
	/* A SYNC producer on an empty bus stalls every second. Say so once. */
	progress = status.counters[CIA309_COUNT_TX_FRAMES] + 1;
	if (net->stuck_at == progress && link != CIA309_LINK_ABSENT)
		return;
	net->stuck_at = link == CIA309_LINK_STALLED ? progress : 0;

	(link == CIA309_LINK_ACTIVE ? log_info : log_warning)(
		"network %u: interface %s %s", net->number, status.interface,
		link_news[link]);
}

static void log_health(const struct cia309_event *event)
{
	const char *how = event->health.guarded ? "guarding" : "heartbeat";

	if (event->health.health == CIA309_HEALTH_ALIVE)
		log_info("node %u.%u: alive, by its %s", event->network,
			 event->node, how);
	else if (event->health.health == CIA309_HEALTH_LOST)
		log_warning("node %u.%u: lost, by its %s", event->network,
			    event->node, how);
}

static void log_alarm(const struct cia309_event *event)
{
	unsigned int alarm = event->alarm.alarm;

	if (alarm >= ARRAY_SIZE(alarm_news))
		return;
	if (event->alarm.pdo)
		log_warning("network %u: %s %u", event->network,
			    alarm_news[alarm], event->alarm.pdo);
	else
		log_warning("network %u: %s", event->network,
			    alarm_news[alarm]);
}

static void log_event(struct observer *observer,
		      const struct cia309_event *event)
{
	struct gateway *gw = container_of(observer, struct gateway, journal);

	if (event->type == CIA309_EVENT_EMCY ||
	    (event->type == CIA309_EVENT_HEALTH &&
	     event->health.health != CIA309_HEALTH_ALIVE)) {
		gw->last_error = event->network;
		gw->net[event->network].last_error = event->node;
	}

	switch (event->type) {
	case CIA309_EVENT_LOST:
		log_warning("%llu events were lost", event->lost);
		break;
	case CIA309_EVENT_LINK:
		log_link(&gw->net[event->network], event->link);
		break;
	case CIA309_EVENT_STATE:
		log_info("network %u: the gateway is %s", event->network,
			 state_name(event->nmt.state));
		break;
	case CIA309_EVENT_HEALTH:
		log_health(event);
		break;
	case CIA309_EVENT_ALARM:
		log_alarm(event);
		break;
	case CIA309_EVENT_BOOT_UP:
		log_info("node %u.%u: has sent its boot-up message",
			 event->network, event->node);
		break;
	case CIA309_EVENT_EMCY:
		log_warning(
			"node %u.%u: emergency %04Xh, error register %02Xh: %s",
			event->network, event->node, event->emergency.code,
			event->emergency.error_register,
			emergency_meaning(event->emergency.code));
		break;
	}
}

void journal_start(struct gateway *gw)
{
	gw->journal.event = log_event;
	gateway_observe(gw, &gw->journal,
			CO_EVENT(LINK) | CO_EVENT(STATE) | CO_EVENT(HEALTH) |
				CO_EVENT(ALARM) | CO_EVENT(BOOT_UP) |
				CO_EVENT(EMCY));
}

/* None of this comes with an event. */
void journal_attached(struct network *net, bool adopted)
{
	struct cia309_status status;

	gateway_status(net, &status);
	if (adopted)
		log_info("network %u: taken over, %s", net->number,
			 state_name(status.state));
	if (status.watchdog_expired)
		log_warning("network %u: %s", net->number,
			    alarm_news[CIA309_ALARM_WATCHDOG]);
	if (adopted || status.link == CIA309_LINK_ABSENT)
		log_link(net, status.link);
}
