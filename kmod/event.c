// SPDX-License-Identifier: GPL-2.0-or-later
/* Each file's filter and queue of events. A slow reader harms only itself. */
#include <linux/poll.h>
#include <linux/rculist.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "event.h"
#include "quota.h"
#include "trace.h"

static LIST_HEAD(subscribers); /* read under RCU */
static DEFINE_MUTEX(subscribers_mutex);
static atomic_t subscriber_count;

static struct cia309_event *slot(struct cia309_events *events, u32 position)
{
	return &events->ring[position % CIA309_EVENT_QUEUE];
}

static bool is_wanted(const struct cia309_events *events,
		      const struct cia309_event *event)
{
	return events->networks & BIT(event->network - 1) &&
	       co_event_is_wanted(event, events->types, events->filters,
				  events->filter_count);
}

static void queue_loss(struct cia309_events *events)
{
	struct cia309_event *event = slot(events, events->head++);

	memset(event, 0, sizeof(*event));
	event->type = CIA309_EVENT_LOST;
	event->time_ns = events->lost_ns;
	event->sequence = events->sequence - events->lost;
	event->lost = events->lost;
	events->lost = 0;
}

static u32 limit_for(unsigned int type)
{
	if (CIA309_EVENT_BIT(type) & CO_EVENTS_BULK)
		return CIA309_EVENT_QUEUE / 4 * 3;
	if (CIA309_EVENT_BIT(type) & CO_EVENTS_NOISY)
		return CIA309_EVENT_QUEUE / 8 * 7;
	return CIA309_EVENT_QUEUE;
}

static void queue(struct cia309_events *events,
		  const struct cia309_event *event)
{
	u32 needed = events->head - events->tail + 1 + !!events->lost;

	if (needed > limit_for(event->type)) {
		if (!events->lost++)
			events->lost_ns = event->time_ns;
	} else {
		if (events->lost)
			queue_loss(events);
		*slot(events, events->head) = *event;
		slot(events, events->head++)->sequence = events->sequence;
	}
	events->sequence++;
}

void cia309_event_publish(struct co_bus *bus, const struct cia309_event *event)
{
	struct cia309_events *events;
	bool wanted;

	if (event->type == CIA309_EVENT_SYNC)
		trace_cia309_sync(event);
	else if (!(CIA309_EVENT_BIT(event->type) & CO_EVENTS_BULK))
		trace_cia309_change(event);

	rcu_read_lock();
	list_for_each_entry_rcu(events, &subscribers, node) {
		spin_lock(&events->lock);
		wanted = is_wanted(events, event);
		if (wanted)
			queue(events, event);
		spin_unlock(&events->lock);
		if (wanted)
			wake_up_interruptible_poll(&events->wait,
						   EPOLLIN | EPOLLRDNORM);
	}
	rcu_read_unlock();
}

/* How many records can be read, from the tail on. */
static u32 readable(struct cia309_events *events)
{
	u32 count;

	spin_lock_bh(&events->lock);
	if (events->head == events->tail && events->lost)
		queue_loss(events);
	count = events->head - events->tail;
	spin_unlock_bh(&events->lock);
	return count;
}

bool cia309_events_pending(struct cia309_events *events)
{
	return readable(events);
}

/* Records between tail and head do not change, so they need no lock. */
static ssize_t copy_out(struct cia309_events *events, char __user *buf,
			size_t room)
{
	const size_t size = sizeof(struct cia309_event);
	u32 count = min_t(size_t, readable(events), room);
	u32 i;

	for (i = 0; i < count; i++)
		if (copy_to_user(buf + i * size, slot(events, events->tail + i),
				 size))
			break;
	if (count && !i)
		return -EFAULT;

	spin_lock_bh(&events->lock);
	events->tail += i;
	spin_unlock_bh(&events->lock);
	return i * size;
}

ssize_t cia309_events_read(struct cia309_events *events, char __user *buf,
			   size_t size, bool block)
{
	size_t room = size / sizeof(struct cia309_event);
	ssize_t copied;

	if (!room)
		return -EINVAL;

	for (;;) {
		if (mutex_lock_interruptible(&events->read_mutex))
			return -ERESTARTSYS;
		copied = copy_out(events, buf, room);
		mutex_unlock(&events->read_mutex);

		if (copied)
			return copied;
		if (!block)
			return -EAGAIN;
		if (wait_event_interruptible(events->wait, readable(events)))
			return -ERESTARTSYS;
	}
}

static int join_locked(struct cia309_events *events)
{
	if (!cia309_quota_take(&subscriber_count, CIA309_MAX_SUBSCRIBERS))
		return -EUSERS;
	events->ring = kvcalloc(CIA309_EVENT_QUEUE, sizeof(*events->ring),
				GFP_KERNEL_ACCOUNT);
	if (!events->ring) {
		atomic_dec(&subscriber_count);
		return -ENOMEM;
	}
	list_add_tail_rcu(&events->node, &subscribers);
	return 0;
}

static int join(struct cia309_events *events)
{
	int err;

	mutex_lock(&subscribers_mutex);
	err = events->ring ? 0 : join_locked(events);
	mutex_unlock(&subscribers_mutex);
	return err;
}

int cia309_events_subscribe(struct cia309_events *events,
			    const struct cia309_subscribe *subscribe)
{
	struct can_filter *filters;
	int err;

	if (subscribe->events & ~CO_EVENTS_ALL || subscribe->flags ||
	    subscribe->filter_count > CIA309_MAX_FILTERS ||
	    !co_is_zero(subscribe->reserved))
		return -EINVAL;

	filters = memdup_user(u64_to_user_ptr(subscribe->filters),
			      subscribe->filter_count * sizeof(*filters));
	if (IS_ERR(filters))
		return PTR_ERR(filters);

	err = join(events);
	if (!err) {
		spin_lock_bh(&events->lock);
		events->types = subscribe->events;
		events->networks = subscribe->networks;
		events->filter_count = subscribe->filter_count;
		swap(events->filters, filters);
		spin_unlock_bh(&events->lock);
	}
	kfree(filters);
	return err;
}

void cia309_events_init(struct cia309_events *events)
{
	init_waitqueue_head(&events->wait);
	mutex_init(&events->read_mutex);
	spin_lock_init(&events->lock);
}

void cia309_events_destroy(struct cia309_events *events)
{
	if (!events->ring)
		return;
	mutex_lock(&subscribers_mutex);
	list_del_rcu(&events->node);
	atomic_dec(&subscriber_count);
	mutex_unlock(&subscribers_mutex);
	synchronize_rcu();
	kvfree(events->ring);
	kfree(events->filters);
}
