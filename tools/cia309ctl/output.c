// SPDX-License-Identifier: GPL-2.0-or-later
/* What the commands print alike. Nothing from a gateway is printed unchecked. */
#include <stdio.h>

#include "base/text.h"
#include "ctl.h"

void ctl_print_json(struct json_object *object)
{
	puts(json_object_to_json_string_ext(
		object, JSON_C_TO_STRING_PRETTY | JSON_C_TO_STRING_SPACED |
				JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(object);
}

void ctl_add_text(struct json_object *object, const char *key, struct buf *text)
{
	json_object_object_add(object, key,
			       json_object_new_string(buf_text(text)));
	buf_free(text);
}

int ctl_report(const struct ctl *ctl, const struct reply *reply)
{
	bool is_abort = ctl_is_abort(reply);
	struct json_object *error;

	if (is_abort)
		log_error("%s (abort code 0x%08X)", reply->text, reply->code);
	else
		log_error("%s (error %u)", reply->text, reply->code);

	if (ctl->json) {
		error = json_object_new_object();
		json_object_object_add(error, "error",
				       json_object_new_string(reply->text));
		json_object_object_add(error, is_abort ? "abort_code" : "code",
				       json_object_new_uint64(reply->code));
		ctl_print_json(error);
	}
	return CTL_FAILED;
}

int ctl_expect_ok(struct ctl *ctl)
{
	struct reply reply = { 0 };
	int status = CTL_OK;

	ctl_receive(ctl, &reply);
	if (reply.failed)
		status = ctl_report(ctl, &reply);
	else if (ctl->json)
		puts("{ \"ok\": true }");
	buf_free(&reply.line);
	return status;
}

void ctl_format_value(const struct type *type, char *text, struct buf *out)
{
	const char *value = text;
	struct words words;

	if (type->kind == KIND_STRING) {
		words_init(&words, text);
		value = words.current ?: "";
	}
	buf_add_printable(out, value, strlen(value));
}
