// SPDX-License-Identifier: GPL-2.0-or-later
/* Named bits: discrete inputs and coils, sixteen to a register. */
#include "plc/state.h"

static int compare(const void *item, u32 coil)
{
	return ((const struct named_bit *)item)->address < coil ? -1 : 0;
}

/* The first that is in @address or a later register; perhaps the end of all. */
static const struct named_bit *bit_from(const struct plc *plc,
					unsigned int address)
{
	const struct buf *bits = &plc->plan->bits;

	return (const void *)(buf_text(bits) +
			      buf_search(bits, sizeof(struct named_bit),
					 compare, 16 * address));
}

static u16 mask_of(const struct named_bit *bit)
{
	return 0x8000 >> bit->address % 16;
}

/* Up to the last register of their direction that has one. */
bool bits_exist(const struct plc *plc, unsigned int address, unsigned int count)
{
	unsigned int end = (address < MAP_OUTPUT_BITS ? MAP_INPUT_BITS :
							MAP_OUTPUT_BITS) +
			   BIT_REGISTERS;

	return address >= MAP_INPUT_BITS && address + count <= end &&
	       bit_from(plc, address + count - 1) < bit_from(plc, end);
}

void bits_read(struct plc *plc, unsigned int address, unsigned int count,
	       u16 *values)
{
	const struct named_bit *bit, *first = bit_from(plc, address),
				     *end = bit_from(plc, address + count);
	u32 sequence;

	for (bit = first; bit < end && bit->is_output; bit++)
		outputs_touch_point(plc, bit->point);
	outputs_follow(plc);
	outputs_untouch(plc);
	do {
		sequence = plc_read_begin(plc);
		memset(values, 0, count * sizeof(*values));
		for (bit = first; bit < end; bit++)
			if (point_now(plc, plc->image, bit->point) >>
				    bit->number &
			    1)
				values[bit->address / 16 - address] |= mask_of(
					bit);
	} while (plc_read_retry(plc, sequence));
}

bool bits_write(struct plc *plc, unsigned int address, unsigned int count,
		const struct register_write *writes)
{
	const struct named_bit *bit, *first = bit_from(plc, address),
				     *end = bit_from(plc, address + count);
	bool has_any = false;

	for (bit = first; bit < end; bit++) {
		if (writes[bit->address / 16 - address].mask & mask_of(bit)) {
			outputs_touch_point(plc, bit->point);
			has_any = true;
		}
	}
	outputs_follow(plc);

	/* Nothing is sent before this returns, so the bits of one object go together. */
	for (bit = first; bit < end; bit++) {
		const struct register_write *write =
			&writes[bit->address / 16 - address];
		u64 value = reading_of(plc, bit->point)->bits &
			    ~(1ULL << bit->number);

		if (write->mask & mask_of(bit))
			output_take(
				plc, bit->point,
				value | (u64) !!(write->value & mask_of(bit))
						<< bit->number);
	}
	return has_any;
}
