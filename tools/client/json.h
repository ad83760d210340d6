/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Replies as JSON, and what saves words with json-c. */
#ifndef CLIENT_JSON_H
#define CLIENT_JSON_H

#include <json-c/json.h>

#include "client/remote.h"

#define json_for_each(item, array)                                           \
	for (size_t at = 0; ((item) = json_object_array_get_idx(array, at)); \
	     at++)

void json_add_number(struct json_object *object, const char *key, u64 number);
void json_add_flag(struct json_object *object, const char *key, bool flag);
void json_add_string(struct json_object *object, const char *key,
		     const char *text);
void json_add_printable(struct json_object *object, const char *key,
			const char *text);
/* Adds @text, and empties it. */
void json_add_text(struct json_object *object, const char *key,
		   struct buf *text);
void json_add_value(struct json_object *object, const char *key,
		    const struct remote_value *value);
/* These two return what they have added. */
struct json_object *json_add_array(struct json_object *object, const char *key);
struct json_object *json_append_object(struct json_object *array);
void json_append_lines(struct json_object *array, const char *lines);

/* Returns @object. */
struct json_object *json_add_pairs(struct json_object *object,
				   const struct remote_call *reply);
/* An array. An object begins at each pair that has the name of the first. */
struct json_object *json_records(const struct remote_call *reply);

/* A number if it is one that JSON has, and else the text. @type may be NULL. */
struct json_object *json_of_typed(const struct type *type, const char *text);
/* On one line. It lasts as long as @object. */
const char *json_text_of(struct json_object *object);

/* "?" and 0 if there is none. */
const char *json_field(struct json_object *object, const char *name);
u64 json_number(struct json_object *object, const char *name);

#endif
