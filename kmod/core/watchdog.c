// SPDX-License-Identifier: GPL-2.0-or-later
/* The kernel outlives its controller, and must not hide that it has died. */
#include "bus.h"

bool co_watchdog_silences(const struct co_bus *bus)
{
	return bus->watchdog.expired &&
	       bus->params[CIA309_PARAM_SAFE_ACTION] == CIA309_ACTION_STOP;
}

static void watchdog_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, watchdog.timer);

	bus->watchdog.expired = true;
	bus->counters[CIA309_COUNT_WATCHDOGS]++;
	co_image_publish_state(bus);
	co_bus_alarm(bus, CIA309_ALARM_WATCHDOG, NULL);
	if (co_watchdog_silences(bus))
		co_local_fall_silent(bus);
	co_tpdo_make_all_safe(bus);
}

void co_watchdog_feed(struct co_bus *bus)
{
	u64 limit_ns = co_param_ns(bus, CIA309_PARAM_WATCHDOG_MS);
	struct co_watchdog *watchdog = &bus->watchdog;

	co_timer_stop(&bus->timers, &watchdog->timer);
	if (limit_ns)
		co_bus_start_timer(bus, &watchdog->timer, limit_ns);
	if (!watchdog->expired)
		return;
	watchdog->expired = false;
	co_tpdo_skip_image(bus);
	co_image_publish_state(bus);
}

static int feed_check(const void *arg)
{
	const struct cia309_feed *feed = arg;

	return co_is_zero(feed->reserved) ? 0 : -EINVAL;
}

static int feed_start(struct co_bus *bus, struct co_request *req)
{
	if (req->owner != bus->owner)
		return -EPERM;
	co_watchdog_feed(bus);
	return 0;
}

const struct co_request_type co_feed_request = {
	.op = CIA309_IOC_FEED,
	.effect = CO_CHANGES,
	.check = feed_check,
	.start = feed_start,
};

void co_watchdog_init(struct co_bus *bus)
{
	bus->watchdog.timer.expired = watchdog_expired;
}
