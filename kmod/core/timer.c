// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Timers in a pairing heap. It allocates nothing, and starting a timer takes
 * constant time, which matters because nearly every frame restarts one.
 */
#include "timer.h"

/* Joins two heaps, of which @b may be empty. The root's links are left stale. */
static struct co_timer *meld(struct co_timer *a, struct co_timer *b)
{
	struct co_timer *root, *other;

	if (!b)
		return a;
	root = b->when <= a->when ? b : a;
	other = root == a ? b : a;

	other->back = root;
	other->sibling = root->child;
	if (other->sibling)
		other->sibling->back = other;
	root->child = other;
	return root;
}

/* Joins a row of siblings in pairs, and then the pairs from the last one on. */
static struct co_timer *meld_siblings(struct co_timer *row)
{
	struct co_timer *pairs = NULL, *root = NULL;

	while (row) {
		struct co_timer *second = row->sibling;
		struct co_timer *rest = second ? second->sibling : NULL;
		struct co_timer *pair = meld(row, second);

		pair->sibling = pairs;
		pairs = pair;
		row = rest;
	}
	while (pairs) {
		struct co_timer *rest = pairs->sibling;

		root = meld(pairs, root);
		pairs = rest;
	}
	return root;
}

void co_timer_stop(struct co_timers *timers, struct co_timer *timer)
{
	struct co_timer *orphans;

	if (!timer->pending)
		return;
	timer->pending = false;
	orphans = meld_siblings(timer->child);

	if (timer == timers->first) {
		timers->first = orphans;
		return;
	}
	if (timer->back->child == timer)
		timer->back->child = timer->sibling;
	else
		timer->back->sibling = timer->sibling;
	if (timer->sibling)
		timer->sibling->back = timer->back;
	timers->first = meld(timers->first, orphans);
}

void co_timer_start(struct co_timers *timers, struct co_timer *timer, u64 when)
{
	co_timer_stop(timers, timer);
	timer->when = when;
	timer->child = NULL;
	timer->pending = true;
	timers->first = meld(timer, timers->first);
}

bool co_timers_fire_one(struct co_timers *timers, u64 now)
{
	struct co_timer *timer = timers->first;

	if (!timer || timer->when > now)
		return false;
	co_timer_stop(timers, timer);
	timer->expired(timer);
	return true;
}
