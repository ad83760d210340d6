// SPDX-License-Identifier: GPL-2.0-or-later
/* The routes that read and write a device, and change its state. */
#include <ctype.h>

#include "base/text.h"
#include "canopen/drive.h"
#include "canopen/profile.h"
#include "canopen/program.h"
#include "canopen/value.h"
#include "web/request.h"
#include "web/view.h"

#define LONGEST_VALUE (MIB / 4)

/* @type may be NULL. With @is_scaled, it was asked for by a name whose register has another unit. */
struct object {
	u16 index;
	u8 subindex;
	const struct type *type;
	struct buf name;
	bool is_scaled;
};

/* 6041:00; or 6041, unless it begins with a letter and so may be a name. */
static bool parse_number(const char *text, struct object *object)
{
	bool has_colon = strchr(text, ':');
	u32 index = 0, subindex = 0;
	size_t digits;

	if (!has_colon && !isdigit((u8)*text))
		return false;
	for (digits = 0; hex_digit(*text) >= 0; digits++)
		index = index << 4 | hex_digit(*text++);
	if (digits != 4 ||
	    (has_colon && (*text++ != ':' || !*text || strlen(text) > 2)))
		return false;
	while (has_colon && hex_digit(*text) >= 0)
		subindex = subindex << 4 | hex_digit(*text++);
	object->index = index;
	object->subindex = subindex;
	return !*text;
}

static bool look_up(struct request *req, struct object *object)
{
	bool is_number = parse_number(req->word.data, object);
	const struct remote_call *reply;
	struct buf wanted = { 0 };

	if (is_number)
		buf_printf(&wanted, "0x%04X:%02X", object->index,
			   object->subindex);
	reply = link_wait(&req->link,
			  remote_find_object(&req->link.remote, req->network,
					     req->node,
					     is_number ? buf_text(&wanted) :
							 req->word.data));
	buf_free(&wanted);
	if (!reply)
		return request_wait(req, NULL);
	object->type = is_number ?
			       standard_type(object->index, object->subindex) :
			       NULL;
	if (reply->outcome ||
	    !parse_number(remote_find(&reply->values, "object").text ?: "",
			  object))
		return is_number ||
		       refuse(req, MHD_HTTP_NOT_FOUND,
			      "%s. Give the object's number, such as 6041:00.",
			      reply->text);
	object->type = type_by_name(remote_find(&reply->values, "type").text ?:
					    "");
	buf_add_text(&object->name,
		     remote_find(&reply->values, "name").text ?: "");
	object->is_scaled = !is_number &&
			    remote_find(&reply->values, "scale").text;
	if (remote_find(&reply->values, "bit").text)
		return refuse(
			req, MHD_HTTP_BAD_REQUEST,
			"That name is one bit of %04X:%02X. Use the whole object.",
			object->index, object->subindex);
	return true;
}

static bool find_object(struct request *req, struct object *object)
{
	const char *type = request_argument(req, "type");

	if (!type && json_object_object_get(req->json, "type"))
		type = json_field(req->json, "type");
	if (type && !type_by_name(type))
		return refuse(
			req, MHD_HTTP_BAD_REQUEST,
			"There is no type '%.40s'. Types are such as u16, i32, r32 and vs.",
			type);
	if (!request_remote(req) || !look_up(req, object))
		return false;
	if (type)
		object->type = type_by_name(type);
	return true;
}

static void read_object(struct request *req, const struct object *object)
{
	const struct type *type = object->type ?: type_by_name("hex");
	const struct remote_call *reply;
	struct buf place = { 0 };
	struct json_object *json;

	req->link.remote.max_line = LONGEST_VALUE;
	reply = request_wait(req, remote_read(&req->link.remote, req->network,
					      req->node, object->index,
					      object->subindex, type));
	if (!reply)
		return;
	json = json_object_new_object();
	buf_printf(&place, "%04X:%02X", object->index, object->subindex);
	json_add_text(json, "object", &place);
	if (object->name.len)
		json_add_string(json, "name", object->name.data);
	json_add_string(json, "type", type->name);
	view_add_number(json, type, reply->value.text);
	if (profile_index(object->index) == DRIVE_STATUSWORD &&
	    !object->subindex && reply->value.is_integer)
		json_add_string(json, "drive_state",
				drive_state_name(reply->value.number));
	reply_json(req, MHD_HTTP_OK, json);
}

void get_object(struct request *req)
{
	struct object object = { 0 };

	if (find_object(req, &object))
		read_object(req, &object);
	buf_free(&object.name);
}

/* By these, an operator could download a program, or change the set-up. */
static bool may_write(struct request *req, const struct object *object)
{
	const struct remote_call *own;

	if (req->who.role == ROLE_ADMIN)
		return true;
	own = request_ask(req, req->network, REMOTE_NO_NODE, "_get node_id");
	if (!own)
		return false;
	return (own->value.number != req->node &&
		object->index != INDEX_PROGRAM_DATA &&
		object->index != INDEX_PROGRAM_CONTROL) ||
	       refuse(req, MHD_HTTP_FORBIDDEN,
		      "The gateway's own objects, and a device's program, need the role admin");
}

/* json-c keeps the digits of a fraction as they came. */
static const char *value_text(struct request *req, const struct type *type)
{
	struct json_object *value = json_object_object_get(req->json, "value");

	if (type->kind == KIND_BOOLEAN &&
	    json_object_is_type(value, json_type_boolean))
		return json_object_get_boolean(value) ? "1" : "0";
	if (type->kind <= KIND_REAL &&
	    (json_object_is_type(value, json_type_int) ||
	     json_object_is_type(value, json_type_double)))
		return json_object_get_string(value);
	return request_text(req, "value");
}

static void write_object(struct request *req, const struct object *object)
{
	const char *why, *text = value_text(req, object->type);
	struct buf data = { 0 };

	if (!text)
		return;
	if (object->is_scaled) {
		refuse(req, MHD_HTTP_BAD_REQUEST,
		       "That name has a scale, and a write is in the device's own units. Use its number, %04X:%02X.",
		       object->index, object->subindex);
		return;
	}
	why = value_parse_bare(object->type, text, &data) ?:
		      data.failed			  ? "out of memory" :
							    NULL;
	if (why)
		refuse(req, MHD_HTTP_BAD_REQUEST,
		       "'%.40s' is no %s: %s. Nothing was sent.", text,
		       object->type->name, why);
	else if (request_wait(req, remote_write(&req->link.remote, req->network,
						req->node, object->index,
						object->subindex,
						buf_text(&data), data.len)))
		reply_done(req);
	buf_free(&data);
}

void put_object(struct request *req)
{
	struct object object = { 0 };

	if (find_object(req, &object) && may_write(req, &object) &&
	    (object.type ||
	     refuse(req, MHD_HTTP_BAD_REQUEST,
		    "The object's type is not known: give it, as in ?type=u16")))
		write_object(req, &object);
	buf_free(&object.name);
}

void post_nmt(struct request *req)
{
	static const char *const commands[][2] = {
		{ "start", "start" },		{ "stop", "stop" },
		{ "preop", "preop" },		{ "reset", "reset node" },
		{ "reset-comm", "reset comm" },
	};
	const char *name = request_text(req, "command");
	size_t i = 0;

	if (!name)
		return;
	while (i < ARRAY_SIZE(commands) && strcmp(name, commands[i][0]) != 0)
		i++;
	if (i == ARRAY_SIZE(commands))
		refuse(req, MHD_HTTP_BAD_REQUEST,
		       "A command is start, stop, preop, reset or reset-comm");
	else if (request_ask(req, req->network, req->node, "%s",
			     commands[i][1]))
		reply_done(req);
}
