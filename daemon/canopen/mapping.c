// SPDX-License-Identifier: GPL-2.0-or-later
#include "canopen/mapping.h"

/* A program may have set the PDO up with no types, or with odd ones. */
static const struct type *type_of(u8 index, unsigned int bits)
{
	const struct type *type = type_by_index(index);

	if (type && (type_is_integer(type) ? bits <= 8U * type->size :
					     bits == 8U * type->size))
		return type;
	for (type = types;
	     type->kind != KIND_UNSIGNED || 8U * type->size < bits;)
		type++;
	return type;
}

unsigned int mapping_len(const struct cia309_pdo_config *config)
{
	unsigned int i, bits = 0;

	for (i = 0; i < config->count; i++)
		bits += config->map[i] & 0xff;
	return (bits + 7) / 8;
}

void mapping_lay_out(const struct cia309_pdo_config *config,
		     struct layout *layout)
{
	unsigned int i, offset = 0;

	layout->count = 0;
	for (i = 0; i < config->count; i++) {
		u32 entry = config->map[i];

		if (entry >> 16 >= CO_FIRST_REAL_OBJECT)
			layout->fields[layout->count++] = (struct field){
				.index = entry >> 16,
				.subindex = entry >> 8 & 0xff,
				.offset = offset,
				.bits = entry & 0xff,
				.type = type_of(config->types[i], entry & 0xff),
			};
		offset += entry & 0xff;
	}
	layout->len = mapping_len(config);
}

u64 field_get(const struct field *field, u64 pdo)
{
	u64 value = pdo >> field->offset & co_mask(field->bits);

	if (field->type->kind == KIND_SIGNED && value >> (field->bits - 1))
		value |= ~co_mask(field->bits);
	return value & co_mask(8 * field->type->size);
}

bool field_put(const struct field *field, u64 value, u64 *pdo)
{
	u64 mask = co_mask(field->bits) << field->offset;

	*pdo = (*pdo & ~mask) | (value << field->offset & mask);
	return field_get(field, *pdo) == value;
}

bool pdo_is_same(const struct cia309_pdo_config *a,
		 const struct cia309_pdo_config *b)
{
	struct cia309_pdo_config copy = *b;

	copy.hdr = a->hdr;
	copy.generation = a->generation;
	return !memcmp(a, &copy, sizeof(copy));
}
