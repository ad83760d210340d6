// SPDX-License-Identifier: GPL-2.0-or-later
/* What the commands print alike. */
#include "ctl.h"

void ctl_add_object(struct json_object *json, u16 index, u8 subindex)
{
	char text[sizeof("FFFF:FF")];

	snprintf(text, sizeof(text), "%04X:%02X", index, subindex);
	json_add_string(json, "object", text);
}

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

int ctl_check(const struct ctl *ctl, const struct remote_call *reply)
{
	bool is_abort = reply->outcome == REMOTE_ABORT;

	if (!is_abort && reply->outcome != REMOTE_ERROR)
		return CTL_OK;
	log_error(is_abort ? "%s (abort code 0x%08X)" : "%s (error %u)",
		  reply->text, reply->code);
	if (ctl->json) {
		struct json_object *error = json_object_new_object();

		json_add_string(error, "error", reply->text);
		json_add_number(error, is_abort ? "abort_code" : "code",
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
