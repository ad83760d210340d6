// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>
#include <stdlib.h>

#include "base/text.h"
#include "client/json.h"

void json_add_number(struct json_object *object, const char *key, u64 number)
{
	json_object_object_add(object, key, json_object_new_uint64(number));
}

void json_add_string(struct json_object *object, const char *key,
		     const char *text)
{
	json_object_object_add(object, key, json_object_new_string(text));
}

void json_add_text(struct json_object *object, const char *key,
		   struct buf *text)
{
	json_add_string(object, key, buf_text(text));
	buf_free(text);
}

void json_add_printable(struct json_object *object, const char *key,
			const char *text)
{
	struct buf printable = { 0 };

	buf_add_printable(&printable, text, strlen(text));
	json_add_text(object, key, &printable);
}

/* The value of a read that failed is null. */
void json_add_value(struct json_object *object, const char *key,
		    const struct remote_value *value)
{
	struct json_object *json = NULL;

	if (value->is_integer)
		json = value->real < 0 ? json_object_new_int64(value->number) :
					 json_object_new_uint64(value->number);
	else if (value->text)
		json = json_object_new_string(value->text);
	json_object_object_add(object, key, json);
}

struct json_object *json_add_pairs(struct json_object *object,
				   const struct remote_call *reply)
{
	const struct remote_value *value;

	buf_for_each(value, &reply->values)
		json_add_value(object, value->name, value);
	return object;
}

struct json_object *json_records(const struct remote_call *reply)
{
	struct json_object *record = NULL, *records = json_object_new_array();
	const struct remote_value *value;

	buf_for_each(value, &reply->values) {
		if (!record || !strcmp(value->name, reply->value.name))
			record = json_append_object(records);
		json_add_value(record, value->name, value);
	}
	return records;
}

const char *json_field(struct json_object *object, const char *name)
{
	struct json_object *value = json_object_object_get(object, name);

	return json_object_get_string(value) ?: "?";
}

u64 json_number(struct json_object *object, const char *name)
{
	return json_object_get_uint64(json_object_object_get(object, name));
}

void json_add_flag(struct json_object *object, const char *key, bool flag)
{
	json_object_object_add(object, key, json_object_new_boolean(flag));
}

struct json_object *json_add_array(struct json_object *object, const char *key)
{
	struct json_object *array = json_object_new_array();

	json_object_object_add(object, key, array);
	return array;
}

struct json_object *json_append_object(struct json_object *array)
{
	struct json_object *object = json_object_new_object();

	json_object_array_add(array, object);
	return object;
}

void json_append_lines(struct json_object *array, const char *lines)
{
	const char *end;

	for (; (end = strchr(lines, '\n')); lines = end + 1)
		json_object_array_add(
			array, json_object_new_string_len(lines, end - lines));
}

struct json_object *json_of_typed(const struct type *type, const char *text)
{
	s64 negative;
	u64 whole;

	if (type && type_is_integer(type) &&
	    !parse_unsigned(text, 0, U64_MAX, &whole))
		return json_object_new_uint64(whole);
	if (type && type_is_integer(type) &&
	    !parse_signed(text, INT64_MIN, 0, &negative))
		return json_object_new_int64(negative);
	if (type && type->kind == KIND_REAL && isfinite(strtod(text, NULL)))
		return json_object_new_double_s(strtod(text, NULL), text);
	return json_object_new_string(text);
}

const char *json_text_of(struct json_object *object)
{
	return json_object_to_json_string_ext(object, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE) ?:
		       "null";
}
