// SPDX-License-Identifier: GPL-2.0-or-later
/* The named values of the running plan, and what each of them is now. */
#include <stdlib.h>

#include "base/memory.h"
#include "plc/state.h"

size_t named_count(const struct plc *plc)
{
	return plc->point_count +
	       plc->plan->bits.len / sizeof(struct named_bit);
}

struct named named_at(const struct plc *plc, size_t place)
{
	const struct named_bit *bit = (const void *)plc->plan->bits.data;

	if (place < plc->point_count)
		return (struct named){ .point = &plc->points[place] };
	bit += place - plc->point_count;
	return (struct named){ bit->point, bit };
}

static int compare(const void *item, u32 address)
{
	const struct point *point = item;

	return point->address + point->registers <= address ? -1 : 0;
}

const struct point *point_from(const struct plc *plc, unsigned int address)
{
	return plc->points + buf_search(&plc->plan->points,
					sizeof(struct point), compare,
					address) /
				     sizeof(struct point);
}

/* Of an input: the data of its PDO, or what was polled. */
static u64 point_bits(const struct plc *plc, const struct cia309_inputs *image,
		      const struct point *point)
{
	if (point->pdo && !plc->nodes[point->node].is_retired)
		return co_get_le(image->pdos[point->pdo - 1].data,
				 CAN_MAX_DLEN);
	return plc->readings[point - plc->points].bits;
}

u64 point_now(const struct plc *plc, const struct cia309_inputs *image,
	      const struct point *point)
{
	return point->is_output ?
		       reading_of(plc, point)->bits :
		       point_bits(plc, image, point) >> point->offset &
			       co_mask(point->bits);
}

u64 point_time(const struct plc *plc, const struct cia309_inputs *image,
	       const struct point *point)
{
	return point->pdo && !point->is_output &&
			       !plc->nodes[point->node].is_retired ?
		       image->pdos[point->pdo - 1].time_ns :
		       reading_of(plc, point)->time_ns;
}

bool point_is_fresh(const struct plc *plc, const struct cia309_inputs *image,
		    const struct point *point)
{
	if (!plc_node_is_booted(plc, point->node) ||
	    plc->nodes[point->node].is_retired)
		return false;
	if (point->is_output)
		return point->pdo ?
			       plc->outputs[point->pdo - 1].is_live :
			       reading_of(plc, point)->is_given &&
				       !reading_of(plc, point)->failure.len;
	if (point->pdo)
		return image->pdos[point->pdo - 1].quality ==
		       CIA309_QUALITY_LIVE;
	return plc->readings[point - plc->points].fresh_until_ns > now_ns();
}

void points_read(const struct plc *plc, const struct cia309_inputs *image,
		 unsigned int address, unsigned int count, u16 *values)
{
	const struct point *point = point_from(plc, address);
	u16 registers[POINT_REGISTERS];
	unsigned int i;

	for (; point < plc->points + plc->point_count &&
	       point->address < address + count;
	     point++) {
		point_registers(plc, point, point_now(plc, image, point),
				registers);
		for (i = 0; i < point->registers; i++)
			if (point->address + i - address < count)
				values[point->address + i - address] =
					registers[i];
	}
}

void point_set(struct plc *plc, const struct point *point, u64 value)
{
	struct reading *reading = reading_of(plc, point);

	if (reading->bits != (value & co_mask(point->bits)))
		reading->time_ns = plc->net->loop->turn_ns;
	reading->bits = value & co_mask(point->bits);
	point_registers(plc, point, value,
			&plc->named[point->address - MAP_OUTPUTS]);
}

static void carry_over(const struct plc *plc, const struct point *point,
		       struct reading *reading)
{
	u32 i;

	for_each_node_point(i, plc, point->node) {
		const struct point *old = &plc->points[i];

		if (old->pdo || !is_same_object(old, point) ||
		    old->type != point->type)
			continue;
		reading->bits = plc->readings[i].bits;
		reading->time_ns = plc->readings[i].time_ns;
		reading->fresh_until_ns = plc->readings[i].fresh_until_ns;
		reading->is_given = plc->readings[i].is_given;
		reading->is_due = plc->readings[i].is_due;
		buf_share(&reading->failure, &plc->readings[i].failure);
		return;
	}
}

void points_freeze(struct plc *plc, u8 node)
{
	u32 sequence, i;

	do {
		sequence = plc_read_begin(plc);
		for_each_node_point(i, plc, node) {
			const struct point *point = &plc->points[i];

			if (point->is_output)
				continue;
			plc->readings[i].bits = point_bits(plc, plc->image,
							   point);
			plc->readings[i].time_ns = point_time(plc, plc->image,
							      point);
		}
	} while (plc_read_retry(plc, sequence));
}

void points_free(struct reading *readings, size_t count)
{
	while (count--)
		buf_free(&readings[count].failure);
	free(readings);
}

void points_start(struct plc *plc, const bool *is_changed)
{
	const struct point *points = (const void *)buf_text(&plc->plan->points);
	size_t i, count = plc->plan->points.len / sizeof(*points);
	struct reading *readings = must_alloc((count + 1) * sizeof(*readings));

	for (i = 0; i < count; i++)
		if (!points[i].pdo && !is_changed[points[i].node])
			carry_over(plc, &points[i], &readings[i]);
	points_free(plc->readings, plc->point_count);
	plc->readings = readings;
	plc->points = points;
	plc->point_count = count;
	plc->replans++;

	memset(plc->ends, 0, sizeof(plc->ends));
	for (i = 1; i <= CIA309_MAX_NODE; i++) {
		plc->nodes[i].first_point = 0;
		plc->nodes[i].has_mapped_inputs = false;
	}
	for (i = count; i--;) {
		const struct point *point = &points[i];
		struct plc_node *node = &plc->nodes[point->node];

		if (!plc->ends[point->is_output])
			plc->ends[point->is_output] =
				point->address + point->registers -
				map_first(point->is_output);
		node->has_mapped_inputs |= point->pdo && !point->is_output;
		readings[i].next_point = node->first_point;
		node->first_point = i + 1;
		if (!point->pdo)
			points_wake_poller(plc, point->node);
	}
	free(plc->named);
	plc->named = must_alloc((plc->ends[true] + 1) * sizeof(*plc->named));
	for (i = 0; i < count; i++)
		if (points[i].is_output)
			point_set(plc, &points[i], readings[i].bits);
}
