// SPDX-License-Identifier: GPL-2.0-or-later
#include "dictionary/dictionary.h"
#include "service/mapping.h"

static void add(struct cia309_pdo_config *config, u16 index, u8 subindex,
		const struct type *type)
{
	u8 bits = type->kind == KIND_BOOLEAN ? 1 : 8 * type->size;

	config->map[config->count] = CIA309_PDO_ENTRY(index, subindex, bits);
	config->types[config->count++] = type->index == NO_CODE ? 0 :
								  type->index;
}

void mapping_add_variable(struct cia309_pdo_config *config,
			  const struct type *type)
{
	u16 first = config->hdr.flags ? INDEX_TPDO_VARIABLES :
					INDEX_RPDO_VARIABLES;

	add(config, first + config->number - 1, config->count + 1, type);
}

/* NULL if the PDO cannot carry it. */
static const struct type *mappable_type(const struct cia309_pdo_config *config,
					u16 index, u8 subindex)
{
	const struct type *type = index < CO_FIRST_REAL_OBJECT && !subindex ?
					  type_by_index(index) :
					  dictionary_mappable(config->hdr.flags,
							      index, subindex);

	return type && type->size ? type : NULL;
}

bool mapping_add_entry(struct cia309_pdo_config *config, u32 entry)
{
	u16 variables = (config->hdr.flags ? INDEX_TPDO_VARIABLES :
					     INDEX_RPDO_VARIABLES) +
			config->number - 1;
	const struct type *type = mappable_type(config, entry >> 16,
						entry >> 8 & 0xff);
	u32 bits = entry & 0xff, most = type ? 8 * type->size :
					entry >> 16 == variables ? 64 :
								   0;

	if (!bits || bits > most)
		return false;
	config->types[config->count] = type ? type->index : 0;
	config->map[config->count++] = entry;
	return true;
}

bool mapping_add_object(struct call *call, struct cia309_pdo_config *config,
			u16 index, u8 subindex, const struct type *type)
{
	const struct type *own = mappable_type(config, index, subindex);

	if (!own) {
		call->abort_code = SDO_ABORT_NOT_MAPPABLE;
		return call_set_error(call, ERROR_ABORT, "%04X:%02X", index,
				      subindex);
	}
	if (type && type->size != own->size)
		return call_set_error(call, ERROR_SYNTAX,
				      "%04X:%02X is not the size of %s", index,
				      subindex, type->name);
	add(config, index, subindex, type ?: own);
	return true;
}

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
	layout->len = (offset + 7) / 8;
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
