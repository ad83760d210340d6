// SPDX-License-Identifier: GPL-2.0-or-later
/* The addresses of the named values. */
#include <stdlib.h>

#include "base/memory.h"
#include "canopen/map.h"
#include "plan/planner.h"

static int by_line(const void *a, const void *b)
{
	return ((const struct point *)a)->line->serial -
	       ((const struct point *)b)->line->serial;
}

/* Those with no registers lead their direction. */
static int by_address(const void *first, const void *second)
{
	const struct point *a = first, *b = second;

	return a->address - b->address		   ?:
		       a->registers - b->registers ?:
						     by_line(a, b);
}

static unsigned int end_of(const struct point *point)
{
	return map_first(point->is_output) + NAMED_REGISTERS;
}

static bool is_free(const struct point **owners, unsigned int address,
		    const struct point *point)
{
	unsigned int i;

	for (i = 0; i < point->registers; i++)
		if (address + i >= end_of(point) || owners[address + i])
			return false;
	return true;
}

static void take(struct draft *draft, const struct point **owners,
		 const struct point *point)
{
	unsigned int at;

	for (at = point->address; at < point->address + point->registers;
	     at++) {
		if (at >= end_of(point)) {
			plan_error(
				draft, point->line,
				"its registers are past the end, which is %u",
				end_of(point) - 1);
			return;
		}
		if (owners[at]) {
			plan_error(
				draft, point->line,
				"its registers are taken by an earlier line: line %u has %u",
				owners[at]->line->number, at);
			return;
		}
	}
	for (at = 0; at < point->registers; at++)
		owners[point->address + at] = point;
}

/* They follow each other from the base. One that would have to give way to another section is an error. */
static void assign_from_base(struct draft *draft, const struct point **owners,
			     bool is_output)
{
	struct node_config *const *nodes = draft->network->config->nodes;
	unsigned int at = draft->node->bases[is_output];
	struct point *point;

	buf_for_each(point, &draft->network->points) {
		if (point->node != draft->node->id ||
		    point->is_output != is_output)
			continue;
		while (at < end_of(point) && owners[at] &&
		       nodes[owners[at]->node]->line == draft->node->line)
			at++;
		point->address = point->address ?: at;
		take(draft, owners, point);
	}
}

/* The others in the order of the file, so that a new last line moves none. */
static void assign_addresses(struct draft *drafts, size_t count)
{
	const struct point **owners = must_alloc(
		(MAP_OUTPUTS + NAMED_REGISTERS) * sizeof(*owners));
	unsigned int i, next[] = { MAP_INPUTS, MAP_OUTPUTS };
	struct point *point;

	buf_for_each(point, &drafts->network->points)
		if (!point->registers)
			point->address = map_first(point->is_output);
	for (i = 0; i < 2 * count; i++)
		if (drafts[i / 2].node->bases[i % 2])
			assign_from_base(&drafts[i / 2], owners, i % 2);
	buf_for_each(point, &drafts->network->points) {
		unsigned int *at = &next[point->is_output];

		if (drafts->network->config->nodes[point->node]
			    ->bases[point->is_output])
			continue;
		while (!point->address && *at < end_of(point) &&
		       !is_free(owners, *at, point))
			++*at;
		point->address = point->address ?: *at;
		take(drafts, owners, point);
	}
	free(owners);
}

static int by_bit_line(const void *a, const void *b)
{
	return ((const struct named_bit *)a)->line->serial -
	       ((const struct named_bit *)b)->line->serial;
}

static int by_coil(const void *a, const void *b)
{
	return ((const struct named_bit *)a)->address -
	       ((const struct named_bit *)b)->address;
}

static void assign_coils(struct draft *drafts)
{
	unsigned int next[] = { map_first_bit(false), map_first_bit(true) };
	bool *is_taken = must_alloc(map_first_bit(true) + NAMED_BITS + 1);
	struct named_bit *bit;

	buf_for_each(bit, &drafts->network->bits) {
		unsigned int *at = &next[bit->is_output],
			     end = map_first_bit(bit->is_output) + NAMED_BITS;

		while (!bit->address && *at < end && is_taken[*at])
			++*at;
		bit->address = bit->address ?: *at;
		if (bit->address >= end || is_taken[bit->address])
			plan_error(
				drafts, bit->line,
				"its address is taken by an earlier line, or is past the end");
		else
			is_taken[bit->address] = true;
	}
	free(is_taken);
}

static int by_object(const void *first, const void *second)
{
	const struct point *a = *(const struct point **)first,
			   *b = *(const struct point **)second;

	return a->node - b->node		 ?:
		       a->index - b->index	 ?:
		       a->subindex - b->subindex ?:
						   a->is_output - b->is_output;
}

static void link_bits(struct network_plan *network)
{
	size_t i, count = network->points.len / sizeof(struct point);
	const struct point **sorted = must_alloc(count * sizeof(*sorted));
	struct named_bit *bit;

	for (i = 0; i < count; i++)
		sorted[i] = (const struct point *)network->points.data + i;
	qsort(sorted, count, sizeof(*sorted), by_object);
	buf_for_each(bit, &network->bits) {
		const struct point *key = &(
			struct point){ .node = bit->node,
				       .index = bit->index,
				       .subindex = bit->subindex,
				       .is_output = bit->is_output };

		bit->point = *(const struct point **)bsearch(
			&key, sorted, count, sizeof(*sorted), by_object);
	}
	free(sorted);
}

static void plan_bits(struct draft *drafts)
{
	struct network_plan *network = drafts->network;
	size_t count = network->bits.len / sizeof(struct named_bit);

	if (!count)
		return;
	qsort(network->bits.data, count, sizeof(struct named_bit), by_bit_line);
	assign_coils(drafts);
	qsort(network->bits.data, count, sizeof(struct named_bit), by_coil);
	link_bits(network);
}

void plan_registers(struct draft *drafts, size_t count)
{
	struct buf *points = &drafts->network->points;
	size_t point_count = points->len / sizeof(struct point);

	if (point_count)
		qsort(points->data, point_count, sizeof(struct point), by_line);
	assign_addresses(drafts, count);
	if (point_count)
		qsort(points->data, point_count, sizeof(struct point),
		      by_address);
	plan_bits(drafts);
	drafts->network->layout_crc = layout_crc(drafts->network);
}
