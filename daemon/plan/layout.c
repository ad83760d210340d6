// SPDX-License-Identifier: GPL-2.0-or-later
/* What the named registers mean. Documentation/registers.md defines the text that the CRC is of. */
#include "base/text.h"
#include "plan/change.h"
#include "plan/planner.h"

#define CRC32_POLYNOMIAL 0xedb88320

static bool is_swapped(const struct network_plan *network,
		       const struct point *point)
{
	return network->config->low_word_first && point->registers > 1;
}

static u32 add_line(u32 crc, struct buf *line)
{
	size_t i, bit;

	buf_add_byte(line, '\n');
	for (i = 0; i < line->len; i++)
		for (crc ^= line->data[i], bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32_POLYNOMIAL : 0);
	buf_truncate(line, 0);
	return crc;
}

u32 layout_crc(const struct network_plan *network)
{
	const struct named_bit *bit;
	const struct point *point;
	struct buf line = { 0 };
	u32 crc = ~0U;

	buf_for_each(point, &network->points) {
		if (!point->registers)
			continue;
		buf_printf(&line, "%u %u %04X:%02X %s%s", point->address,
			   point->node, point->index, point->subindex,
			   point->type->name,
			   is_swapped(network, point) ? " low" : "");
		if (point->scale)
			buf_printf(&line, " scale %.15g offset %.15g",
				   point->scale, point->zero);
		crc = add_line(crc, &line);
	}
	buf_for_each(bit, &network->bits) {
		buf_printf(&line, "%u %u %04X:%02X bit %u", bit->address,
			   bit->node, bit->index, bit->subindex, bit->number);
		crc = add_line(crc, &line);
	}
	buf_free(&line);
	return ~crc;
}

static bool overlap(const struct point *a, const struct point *b)
{
	return a->address < b->address + b->registers &&
	       b->address < a->address + a->registers;
}

static void name(const struct point *point, unsigned int network,
		 struct buf *out)
{
	buf_printf(out, "%04X:%02X", point->index, point->subindex);
	if (*point->name) {
		buf_add_text(out, " (");
		buf_add_printable(out, point->name, strlen(point->name));
		buf_add_byte(out, ')');
	}
	buf_printf(out, " of node %u.%u", network, point->node);
}

static void compare_point(const struct point *was,
			  const struct network_plan *old,
			  const struct network_plan *new, unsigned int network,
			  struct buf *lines)
{
	const struct point *point, *same = NULL, *other = NULL;
	bool is_read_otherwise;

	buf_for_each(point, &new->points)
		if (!point->registers)
			continue;
		else if (is_same_object(point, was))
			same = point;
		else if (!other && overlap(point, was))
			other = point;
	is_read_otherwise =
		same && (same->type != was->type || same->scale != was->scale ||
			 same->zero != was->zero ||
			 is_swapped(new, same) != is_swapped(old, was));
	if (!other && !is_read_otherwise &&
	    (!same || same->address == was->address))
		return;

	buf_printf(lines, "register %u is ", was->address);
	name(was, network, lines);
	if (same && same->address != was->address)
		buf_printf(lines, "; that would move to %u", same->address);
	if (is_read_otherwise)
		buf_printf(lines, "; its %s would change",
			   same->scale != was->scale ||
					   same->zero != was->zero ?
				   "scale or offset" :
				   "type or word order");
	if (other) {
		buf_add_text(lines, "; its place would go to ");
		name(other, network, lines);
	}
	buf_add_byte(lines, '\n');
}

static void compare_bit(const struct named_bit *was,
			const struct network_plan *new, unsigned int network,
			struct buf *lines)
{
	const struct named_bit *bit;

	buf_for_each(bit, &new->bits) {
		bool is_same = is_same_object(bit, was) &&
			       bit->number == was->number;

		if (is_same == (bit->address == was->address))
			continue;
		buf_printf(lines,
			   "%s %u is bit %u of %04X:%02X of node %u.%u; ",
			   was->is_output ? "coil" : "discrete input",
			   was->address, was->number, was->index, was->subindex,
			   network, was->node);
		if (is_same)
			buf_printf(lines, "that would move to %u\n",
				   bit->address);
		else
			buf_add_text(lines,
				     "its place would go to another bit\n");
		return;
	}
}

static bool share_a_listener(const struct front_config *a,
			     const struct front_config *b)
{
	unsigned int i, j;

	for (i = 0; i < a->listen_count; i++)
		for (j = 0; j < b->listen_count; j++)
			if (address_is_like(&a->listen[i], &b->listen[j]))
				return true;
	return false;
}

/* Most PLCs name no network, and get that of the section that has their port. */
static void compare_front(const struct config *old,
			  const struct front_config *is, struct buf *lines)
{
	const struct front_config *was, *namesake = config_find_front(old, is);

	for (was = old->fronts; was < old->fronts + old->front_count; was++)
		if (is->kind == FRONT_MODBUS && was->kind == FRONT_MODBUS &&
		    was->default_network != is->default_network &&
		    (share_a_listener(was, is) ||
		     (was == namesake && (was->listen_count || !*was->name))))
			buf_printf(
				lines,
				"Modbus clients have the registers of network %u, and would get those of network %u\n",
				was->default_network, is->default_network);
}

void plan_compare_layouts(const struct plan *old, const struct plan *new,
			  struct buf *lines)
{
	const struct named_bit *bit;
	const struct point *point;
	unsigned int i;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++) {
		buf_for_each(point, &old->networks[i].points)
			if (point->registers)
				compare_point(point, &old->networks[i],
					      &new->networks[i], i + 1, lines);
		buf_for_each(bit, &old->networks[i].bits)
			compare_bit(bit, &new->networks[i], i + 1, lines);
	}
	for (i = 0; i < new->config->front_count; i++)
		compare_front(old->config, &new->config->fronts[i], lines);
}
