// SPDX-License-Identifier: GPL-2.0-or-later
/* Messages of protobuf that follow each other are one, so a payload can be packed metric by metric. */
#include <stdlib.h>

#include "base/loop.h"
#include "base/text.h"
#include "mqtt/payload.h"
#include "sparkplug.pb-c.h"

enum {
	TYPE_INT8 = 1,
	TYPE_INT32 = 3,
	TYPE_INT64,
	TYPE_UINT8,
	TYPE_UINT64 = 8,
	TYPE_FLOAT,
	TYPE_DOUBLE,
	TYPE_BOOLEAN,
	TYPE_STRING,
};

#define QUALITY_GOOD 192
#define QUALITY_STALE 500

/* Decoders disagree on the field of a UInt32, and some then read 0 or a negative number. So it is a UInt64. */
static u32 datatype_of(const struct type *type)
{
	if (type->kind == KIND_BOOLEAN)
		return TYPE_BOOLEAN;
	if (type->kind == KIND_REAL)
		return type->size == sizeof(float) ? TYPE_FLOAT : TYPE_DOUBLE;
	if (!type_is_integer(type))
		return TYPE_STRING;
	if (type->kind == KIND_SIGNED)
		return type->size > 4 ? TYPE_INT64 :
		       type->size > 2 ? TYPE_INT32 :
					TYPE_INT8 + type->size - 1;
	return type->size > 2 ? TYPE_UINT64 : TYPE_UINT8 + type->size - 1;
}

/* A negative number goes in two's complement. */
static void set_value(Spb__Metric *packed, const struct type *type,
		      const char *text)
{
	u64 number = 0;

	if (parse_unsigned(text, 0, U64_MAX, &number))
		parse_signed(text, INT64_MIN, 0, (s64 *)&number);
	switch (datatype_of(type)) {
	case TYPE_BOOLEAN:
		packed->value_case = SPB__METRIC__VALUE_BOOLEAN_VALUE;
		packed->boolean_value = !!number;
		break;
	case TYPE_FLOAT:
		packed->value_case = SPB__METRIC__VALUE_FLOAT_VALUE;
		packed->float_value = strtof(text, NULL);
		break;
	case TYPE_DOUBLE:
		packed->value_case = SPB__METRIC__VALUE_DOUBLE_VALUE;
		packed->double_value = strtod(text, NULL);
		break;
	case TYPE_STRING:
		packed->value_case = SPB__METRIC__VALUE_STRING_VALUE;
		packed->string_value = (char *)text;
		break;
	case TYPE_INT64:
	case TYPE_UINT64:
		packed->value_case = SPB__METRIC__VALUE_LONG_VALUE;
		packed->long_value = number;
		break;
	default:
		packed->value_case = SPB__METRIC__VALUE_INT_VALUE;
		packed->int_value = number;
	}
}

static void pack(const Spb__Payload *part, struct buf *payload)
{
	u8 *room = (u8 *)buf_reserve(payload,
				     spb__payload__get_packed_size(part));

	if (room)
		buf_grew(payload, spb__payload__pack(part, room));
}

void payload_add(struct buf *payload, const struct metric *metric)
{
	Spb__Property quality = SPB__PROPERTY__INIT, unit = SPB__PROPERTY__INIT;
	Spb__Properties properties = SPB__PROPERTIES__INIT;
	Spb__Payload part = SPB__PAYLOAD__INIT;
	Spb__Metric packed = SPB__METRIC__INIT;

	quality.has_type = quality.has_int_value = unit.has_type = true;
	quality.type = TYPE_INT32;
	quality.int_value = metric->is_stale ? QUALITY_STALE : QUALITY_GOOD;
	unit.type = TYPE_STRING;
	unit.string_value = (char *)metric->unit;
	properties.n_keys = properties.n_values = 1 + !!metric->unit;
	properties.keys = (char *[]){ "Quality", "engUnit" };
	properties.values = (Spb__Property *[]){ &quality, &unit };

	packed.name = (char *)metric->name;
	packed.has_alias = !!metric->alias;
	packed.alias = metric->alias;
	packed.has_timestamp = packed.has_datatype = true;
	packed.timestamp = metric->time_ms;
	packed.datatype = datatype_of(metric->type);
	packed.has_is_historical = packed.is_historical = metric->is_historical;
	packed.has_is_null = packed.is_null = !metric->text;
	packed.properties = metric->has_quality ? &properties : NULL;
	if (metric->text)
		set_value(&packed, metric->type, metric->text);

	part.n_metrics = 1;
	part.metrics = (Spb__Metric *[]){ &packed };
	pack(&part, payload);
}

void payload_end(struct buf *payload, int sequence)
{
	Spb__Payload part = SPB__PAYLOAD__INIT;

	part.has_timestamp = true;
	part.timestamp = wall_clock_ns() / NSEC_PER_MSEC;
	part.has_seq = sequence != NO_SEQUENCE;
	part.seq = sequence;
	pack(&part, payload);
}

bool payload_asks_for_rebirth(const void *bytes, size_t len)
{
	Spb__Payload *payload = spb__payload__unpack(NULL, len, bytes);
	bool asks = false;
	size_t i;

	for (i = 0; payload && i < payload->n_metrics; i++) {
		const Spb__Metric *metric = payload->metrics[i];

		asks |= metric->name && !strcmp(metric->name, REBIRTH) &&
			metric->value_case ==
				SPB__METRIC__VALUE_BOOLEAN_VALUE &&
			metric->boolean_value;
	}
	spb__payload__free_unpacked(payload, NULL);
	return asks;
}
