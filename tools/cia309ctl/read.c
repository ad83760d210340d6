// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "ctl.h"

static struct json_object *json_value(const struct type *type, const char *text)
{
	if (type->kind == KIND_SIGNED)
		return json_object_new_int64(strtoll(text, NULL, 0));
	if (type_is_integer(type))
		return json_object_new_uint64(strtoull(text, NULL, 0));
	if (type->kind == KIND_REAL && isfinite(strtod(text, NULL)))
		return json_object_new_double_s(strtod(text, NULL), text);
	return json_object_new_string(text);
}

static void print_json(const struct ctl_object *object, const char *value)
{
	struct json_object *json = json_object_new_object();
	char name[16];

	snprintf(name, sizeof(name), "%04X:%02X", object->index,
		 object->subindex);
	json_object_object_add(json, "node", json_object_new_int(object->node));
	json_object_object_add(json, "object", json_object_new_string(name));
	json_object_object_add(json, "type",
			       json_object_new_string(object->type->name));
	json_object_object_add(json, "value", json_value(object->type, value));
	ctl_print_json(json);
}

int ctl_read(struct ctl *ctl, int count, char **args)
{
	struct reply reply = { 0 };
	struct buf value = { 0 };
	struct ctl_object object;
	int status = CTL_OK;

	if (ctl_parse_object(ctl, args, count > 2 ? args[2] : NULL, &object))
		return CTL_USAGE;
	if (ctl->file)
		return ctl_read_file(ctl, &object);
	object.type = object.type ?: type_by_name("hex");

	ctl_send_to(ctl, object.node, "read 0x%04X %u %s", object.index,
		    object.subindex, object.type->name);
	ctl_receive(ctl, &reply);
	if (reply.failed) {
		status = ctl_report(ctl, &reply);
	} else {
		ctl_format_value(object.type, reply.text, &value);
		if (ctl->json)
			print_json(&object, buf_text(&value));
		else
			puts(buf_text(&value));
	}
	buf_free(&value);
	buf_free(&reply.line);
	return status;
}
