// SPDX-License-Identifier: GPL-2.0-or-later
/* Between a named value as its device has it, and its registers. */
#include <math.h>

#include "plc/state.h"

union single {
	float real;
	u32 bits;
};

union twofold {
	double real;
	u64 bits;
};

static unsigned int shift_of(const struct plc *plc, const struct point *point,
			     unsigned int i)
{
	return 16 * (plc->plan->config->low_word_first ?
			     i :
			     point->registers - 1 - i);
}

static u64 extended(const struct point *point, u64 value)
{
	value &= co_mask(point->bits);
	if (point->type->kind == KIND_SIGNED && value >> (point->bits - 1))
		value |= ~co_mask(point->bits);
	return value;
}

static double number_of(const struct point *point, u64 value)
{
	if (point->type->kind == KIND_SIGNED)
		return (s64)extended(point, value);
	if (point->type->kind != KIND_REAL)
		return extended(point, value);
	if (point->type->size == sizeof(float))
		return (union single){ .bits = value }.real;
	return (union twofold){ .bits = value }.real;
}

u64 point_shown(const struct point *point, u64 value)
{
	if (!point->scale)
		return extended(point, value);
	return (union single){ number_of(point, value) * point->scale +
			       point->zero }
		.bits;
}

static bool unscale(const struct point *point, float scaled, u64 *value)
{
	bool is_signed = point->type->kind == KIND_SIGNED;
	double limit = ldexp(1, point->bits - is_signed);
	double number = (scaled - point->zero) / point->scale;

	if (point->type->kind == KIND_REAL) {
		if (point->type->size == sizeof(float))
			*value = (union single){ number }.bits;
		else
			*value = (union twofold){ number }.bits;
		return isfinite(number_of(point, *value));
	}
	number = round(number);
	/* No comparison holds for NaN. */
	if (!(number >= (is_signed ? -limit : 0) && number < limit))
		return false;
	*value = (is_signed ? (u64)(s64)number : (u64)number) &
		 co_mask(point->bits);
	return true;
}

void point_registers(const struct plc *plc, const struct point *point,
		     u64 value, u16 *registers)
{
	unsigned int i;

	value = point_shown(point, value);
	for (i = 0; i < point->registers; i++)
		registers[i] = value >> shift_of(plc, point, i);
}

bool point_value(const struct plc *plc, const struct point *point,
		 const u16 *registers, u64 *value)
{
	u16 back[POINT_REGISTERS];
	unsigned int i;

	for (*value = 0, i = 0; i < point->registers; i++)
		*value |= (u64)registers[i] << shift_of(plc, point, i);
	if (point->scale)
		return unscale(point, (union single){ .bits = *value }.real,
			       value);
	point_registers(plc, point, *value, back);
	*value &= co_mask(point->bits);
	return !memcmp(back, registers, point->registers * sizeof(*back)) &&
	       (point->type->kind != KIND_BOOLEAN || *value <= 1);
}
