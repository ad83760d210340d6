// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "ctl.h"

static void print_json(const struct ctl_object *object,
		       const struct remote_value *value)
{
	struct json_object *json = json_object_new_object();

	json_add_number(json, "node", object->node);
	ctl_add_object(json, object->index, object->subindex);
	if (object->bit >= 0)
		json_add_number(json, "bit", object->bit);
	json_add_string(json, "type", object->type->name);
	if (object->type->kind == KIND_REAL && isfinite(value->real))
		json_object_object_add(json, "value",
				       json_object_new_double_s(value->real,
								value->text));
	else
		json_add_value(json, "value", value);
	ctl_print_json(json);
}

/* The file is touched only once the whole object is here. */
static int save(const struct ctl *ctl, const struct buf *bytes)
{
	FILE *file = fopen(ctl->file, "we");
	bool is_whole = file && fwrite(buf_text(bytes), 1, bytes->len, file) ==
					bytes->len;

	if (!file || fclose(file) || !is_whole)
		return ctl_fail(CTL_FAILED, "%s: %m", ctl->file);
	if (ctl->json)
		printf("{ \"bytes\": %zu }\n", bytes->len);
	return CTL_OK;
}

int ctl_read(struct ctl *ctl, int count, char **args)
{
	const struct remote_call *reply;
	struct remote_value value;
	struct ctl_object object;

	if (ctl_parse_object(ctl, args, count > 2 ? args[2] : NULL, &object))
		return CTL_USAGE;
	if (ctl->file) {
		object.type = type_by_name("d");
		ctl_watch_transfer(ctl, object.node);
	}
	object.type = object.type ?: type_by_name("hex");
	reply = ctl_call(ctl, remote_read, object.node, object.index,
			 object.subindex, object.type);
	if (ctl_check(ctl, reply))
		return CTL_FAILED;
	if (ctl->file)
		return reply->outcome ? CTL_FAILED : save(ctl, &reply->data);
	value = reply->value;
	if (object.bit >= 0) {
		value.real = value.number = value.number >> object.bit & 1;
		value.text = value.number ? "1" : "0";
	}
	if (ctl->json)
		print_json(&object, &value);
	else
		puts(value.text);
	return CTL_OK;
}
