// SPDX-License-Identifier: GPL-2.0-or-later
/* What the commands print alike. */
#include "base/text.h"
#include "ctl.h"

void ctl_print_json(struct json_object *object)
{
	puts(json_object_to_json_string_ext(
		object, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
				JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}

int ctl_print(const struct ctl *ctl, int status, struct json_object *object,
	      void (*print_plain)(struct json_object *object))
{
	if (!status && ctl->json)
		ctl_print_json(json_object_get(object));
	else if (!status)
		print_plain(object);
	json_object_put(object);
	return status;
}

void ctl_add_number(struct json_object *object, const char *key, u64 number)
{
	json_object_object_add(object, key, json_object_new_uint64(number));
}

void ctl_add_string(struct json_object *object, const char *key,
		    const char *text)
{
	json_object_object_add(object, key, json_object_new_string(text));
}

void ctl_add_text(struct json_object *object, const char *key, struct buf *text)
{
	ctl_add_string(object, key, buf_text(text));
	buf_free(text);
}

/* The value of a read that failed is null. */
void ctl_add_value(struct json_object *object, const char *key,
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

struct json_object *ctl_add_pairs(struct json_object *object,
				  const struct remote_call *reply)
{
	const struct remote_value *value;

	buf_for_each(value, &reply->values)
		ctl_add_value(object, value->name, value);
	return object;
}

struct json_object *ctl_records(const struct remote_call *reply)
{
	struct json_object *record = NULL, *records = json_object_new_array();
	const struct remote_value *value;

	buf_for_each(value, &reply->values) {
		if (!record || !strcmp(value->name, "node")) {
			record = json_object_new_object();
			json_object_array_add(records, record);
		}
		ctl_add_value(record, value->name, value);
	}
	return records;
}

const char *ctl_field(struct json_object *object, const char *name)
{
	struct json_object *value = json_object_object_get(object, name);

	return json_object_get_string(value) ?: "?";
}

int ctl_check(const struct ctl *ctl, const struct remote_call *reply)
{
	bool is_abort = reply->outcome == REMOTE_ABORT;

	if (!is_abort && reply->outcome != REMOTE_ERROR)
		return CTL_OK;
	log_error(is_abort ? "%s (abort code 0x%08X)" : "%s (error %u)",
		  reply->text, reply->code);
	if (ctl->json) {
		struct json_object *error = json_object_new_object();

		ctl_add_string(error, "error", reply->text);
		ctl_add_number(error, is_abort ? "abort_code" : "code",
			       reply->code);
		ctl_print_json(error);
	}
	return CTL_FAILED;
}

int ctl_expect_ok(const struct ctl *ctl, const struct remote_call *reply)
{
	int status = ctl_check(ctl, reply);

	if (!status && ctl->json)
		puts("{ \"ok\": true }");
	return status;
}

void ctl_add_printable(struct json_object *object, const char *key,
		       const char *text)
{
	struct buf printable = { 0 };

	buf_add_printable(&printable, text, strlen(text));
	ctl_add_text(object, key, &printable);
}

u64 ctl_number(struct json_object *object, const char *name)
{
	return json_object_get_uint64(json_object_object_get(object, name));
}
