// SPDX-License-Identifier: GPL-2.0-or-later
/* A request's JSON. */
#include <ctype.h>
#include <stdlib.h>

#include "web/request.h"

#define MAX_DEPTH 4

static const char *after_string(const char *at)
{
	for (at++; *at && *at != '"'; at++)
		at += *at == '\\' && at[1];
	return at + !!*at;
}

/* json-c would take the nearest one that fits. */
static bool has_oversized_integer(const char *at)
{
	while (*at) {
		size_t len = strspn(at, "+-.0123456789eE");
		char *end;

		if (*at == '"') {
			at = after_string(at);
			continue;
		}
		errno = 0;
		if (*at == '-')
			strtoll(at, &end, 10);
		else if (isdigit((u8)*at))
			strtoull(at, &end, 10);
		else
			end = NULL;
		if (errno && end == at + len)
			return true;
		at += len ?: 1;
	}
	return false;
}

const char *json_parse_object(const struct buf *text,
			      struct json_object **object)
{
	struct json_tokener *tokener = json_tokener_new_ex(MAX_DEPTH);
	const char *why = NULL;

	*object = NULL;
	if (!tokener)
		return "out of memory";
	json_tokener_set_flags(tokener, JSON_TOKENER_STRICT |
						JSON_TOKENER_VALIDATE_UTF8);
	*object = json_tokener_parse_ex(tokener, buf_text(text), text->len + 1);
	if (json_tokener_get_error(tokener))
		why = json_tokener_error_desc(json_tokener_get_error(tokener));
	else if (!json_object_is_type(*object, json_type_object) ||
		 strlen(buf_text(text)) != text->len)
		why = "it must be one object";
	else if (has_oversized_integer(buf_text(text)))
		why = "a whole number has more than 64 bits";
	json_tokener_free(tokener);
	if (why) {
		json_object_put(*object);
		*object = NULL;
	}
	return why;
}

void json_append_text(struct buf *list, struct json_object *item)
{
	buf_add(list, ",", !!list->len);
	buf_add_text(list, json_text_of(item));
	json_object_put(item);
}
