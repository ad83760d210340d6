// SPDX-License-Identifier: GPL-2.0-or-later
/* Where the new registers go. The present ones stay, and every node gets room to grow. */
#include "canopen/map.h"
#include "propose/proposal.h"

/* From the most generous: a node gets so many quarters of what it needs, up to a multiple of @step. */
static const struct spacing {
	unsigned int quarters, step;
} spacings[] = { { 8, 20 }, { 6, 10 }, { 5, 1 }, { 4, 1 } };

/* The named registers of one direction, from 0. */
struct places {
	struct bus *bus;
	bool are_outputs;
	bool is_used[NAMED_REGISTERS];
};

/* @before is the length of the run of used ones that ends at @start. */
struct gap {
	unsigned int before, start, end;
};

static unsigned int need_of(const struct places *places,
			    const struct device *dev, bool with_offers)
{
	const struct line *line;
	unsigned int need = 0;

	buf_for_each(line, &dev->lines)
		if (line->is_output == places->are_outputs &&
		    (with_offers || !line->is_comment))
			need += line->registers;
	return need;
}

/* A base that nothing follows yet has its room too. */
static void mark_present(struct places *places)
{
	unsigned int i, first = map_first(places->are_outputs);
	const struct point *point;
	const struct device *dev;

	buf_for_each(point, &places->bus->present->points)
		for (i = 0; point->is_output == places->are_outputs &&
			    i < point->registers;
		     i++)
			places->is_used[point->address + i - first] = true;
	for_each_device(dev, places->bus)
		if (dev->present && dev->present->bases[places->are_outputs])
			places->is_used[dev->present
						->bases[places->are_outputs] -
					first] = true;
}

static void place(struct places *places, struct device *dev, unsigned int at)
{
	struct line *line;

	at += map_first(places->are_outputs);
	dev->bases[places->are_outputs] = at;
	buf_for_each(line, &dev->lines) {
		if (!dev->present || !line->registers ||
		    line->is_output != places->are_outputs)
			continue;
		line->address = at;
		at += line->registers;
	}
}

/* What new modules bring follows the node's present registers, if it has left room. */
static void grow_in_place(struct places *places, struct device *dev)
{
	unsigned int i, at = 0, need = need_of(places, dev, false),
			first = map_first(places->are_outputs);
	const struct point *point;

	if (!need || !dev->present || !dev->present->bases[places->are_outputs])
		return;
	buf_for_each(point, &places->bus->present->points)
		if (point->node == dev->node &&
		    point->is_output == places->are_outputs && point->registers)
			at = point->address + point->registers - first;
	for (i = at; i < at + need; i++)
		if (!at || i >= NAMED_REGISTERS || places->is_used[i])
			return;
	memset(places->is_used + at, true, need);
	place(places, dev, at);
}

static struct gap largest_gap(const struct places *places)
{
	struct gap gap = { 0 }, largest = { 0 };

	while (gap.end < NAMED_REGISTERS) {
		for (gap.start = gap.end;
		     gap.start < NAMED_REGISTERS && places->is_used[gap.start];)
			gap.start++;
		gap.before = gap.start - gap.end;
		for (gap.end = gap.start;
		     gap.end < NAMED_REGISTERS && !places->is_used[gap.end];)
			gap.end++;
		if (gap.end - gap.start >= largest.end - largest.start)
			largest = gap;
	}
	return largest;
}

static unsigned int after(unsigned int at, unsigned int need,
			  const struct spacing *spacing)
{
	at += (need * spacing->quarters + 3) / 4;
	return (at + spacing->step - 1) / spacing->step * spacing->step;
}

/* Returns where they end. Those that do not fit get a base all the same, and the plan says so. */
static unsigned int lay_out(struct places *places, struct gap gap,
			    const struct spacing *spacing, bool is_trial)
{
	unsigned int at = after(gap.start - gap.before, gap.before, spacing);
	struct device *dev;

	for_each_device(dev, places->bus) {
		if (dev->bases[places->are_outputs] ||
		    !need_of(places, dev, true))
			continue;
		if (!is_trial)
			place(places, dev,
			      min_t(unsigned int, at, NAMED_REGISTERS - 1));
		at = after(at, need_of(places, dev, false) ?: 1, spacing);
	}
	return at;
}

static void choose(struct bus *bus, bool are_outputs)
{
	struct places places = { bus, .are_outputs = are_outputs };
	const struct spacing *spacing = spacings;
	struct device *dev;
	struct gap gap;

	mark_present(&places);
	for_each_device(dev, bus)
		grow_in_place(&places, dev);
	gap = largest_gap(&places);
	while (spacing < spacings + ARRAY_SIZE(spacings) - 1 &&
	       lay_out(&places, gap, spacing, true) > gap.end)
		spacing++;
	lay_out(&places, gap, spacing, false);
}

void choose_addresses(struct bus *bus)
{
	choose(bus, false);
	choose(bus, true);
}
