// SPDX-License-Identifier: GPL-2.0-or-later
/* What handlers have in common: their input, their reply, and their calls of the daemon. */
#include "base/text.h"
#include "core/canopen.h"
#include "web/request.h"

#define DAEMON_PATIENCE_MS 60000
#define LONGEST_REPLY (32 * MIB)

const char *request_header(const struct request *req, const char *name)
{
	return MHD_lookup_connection_value(req->connection, MHD_HEADER_KIND,
					   name);
}

const char *request_argument(const struct request *req, const char *name)
{
	return MHD_lookup_connection_value(req->connection,
					   MHD_GET_ARGUMENT_KIND, name);
}

bool request_number_argument(struct request *req, const char *name, u64 min,
			     u64 max, u64 *number)
{
	const char *text = request_argument(req, name);
	const char *why = text ? parse_unsigned(text, min, max, number) : NULL;

	return !why || refuse(req, MHD_HTTP_BAD_REQUEST, "%s: %s", name, why);
}

bool request_parse_json(struct request *req)
{
	const char *why = json_parse_object(&req->body, &req->json);

	buf_free(&req->body);
	return !why ||
	       refuse(req, MHD_HTTP_BAD_REQUEST,
		      "The body is not the JSON that is expected: %s", why);
}

const char *request_text(struct request *req, const char *key)
{
	struct json_object *value = json_object_object_get(req->json, key);
	const char *text = json_object_get_string(value);

	if (json_object_is_type(value, json_type_string) &&
	    strlen(text) == (size_t)json_object_get_string_len(value))
		return text;
	refuse(req, MHD_HTTP_BAD_REQUEST,
	       "The body needs \"%s\", as a string with no NUL", key);
	return NULL;
}

bool request_number(struct request *req, const char *key, u64 max,
		    unsigned int *number)
{
	struct json_object *value = json_object_object_get(req->json, key);
	u64 whole = json_object_get_uint64(value);

	*number = whole;
	return (json_object_is_type(value, json_type_int) && whole >= 1 &&
		whole <= max) ||
	       refuse(req, MHD_HTTP_BAD_REQUEST,
		      "The body needs \"%s\", as a number from 1 to %llu", key,
		      max);
}

void reply_header(struct request *req, const char *name, const char *format,
		  ...)
{
	va_list args;

	buf_add(&req->headers, name, strlen(name) + 1);
	va_start(args, format);
	buf_vprintf(&req->headers, format, args);
	va_end(args);
	buf_add_byte(&req->headers, '\0');
}

void reply_content(struct request *req, const char *type, struct buf *content)
{
	buf_free(&req->content);
	req->status = MHD_HTTP_OK;
	req->content_type = type;
	req->content = *content;
	*content = (struct buf){ 0 };
}

void reply_json(struct request *req, unsigned int status,
		struct json_object *object)
{
	struct buf text = { 0 };

	buf_printf(&text, "%s\n", json_text_of(object));
	json_object_put(object);
	reply_content(req, "application/json", &text);
	req->status = status;
}

void reply_list(struct request *req, struct buf *items)
{
	buf_insert(items, 0, "[", 1);
	buf_add_text(items, "]\n");
	reply_content(req, "application/json", items);
}

void reply_done(struct request *req)
{
	struct json_object *done = json_object_new_object();

	json_add_flag(done, "ok", true);
	reply_json(req, MHD_HTTP_OK, done);
}

static struct json_object *error_of(const char *text)
{
	struct json_object *error = json_object_new_object();

	json_add_printable(error, "error", text);
	return error;
}

static bool reply_error(struct request *req, unsigned int status,
			struct json_object *error)
{
	if (status == MHD_HTTP_UNAUTHORIZED)
		reply_header(req, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");
	reply_json(req, status, error);
	return false;
}

bool refuse(struct request *req, unsigned int status, const char *format, ...)
{
	struct buf text = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	reply_error(req, status, error_of(buf_text(&text)));
	buf_free(&text);
	return false;
}

bool refuse_for(struct request *req, unsigned int status, const char *verdict,
		const char *reasons)
{
	struct json_object *error = error_of(verdict);

	json_append_lines(json_add_array(error, "reasons"), reasons);
	return reply_error(req, status, error);
}

static unsigned int status_of_abort(u32 code)
{
	if (code == SDO_ABORT_NO_OBJECT || code == SDO_ABORT_NO_SUBINDEX)
		return MHD_HTTP_NOT_FOUND;
	return code == SDO_ABORT_TIMEOUT ? MHD_HTTP_GATEWAY_TIMEOUT :
					   MHD_HTTP_UNPROCESSABLE_CONTENT;
}

/* Documentation/ascii.md has the numbers. */
static unsigned int status_of_error(u32 code)
{
	switch (code) {
	case 100:
		return MHD_HTTP_BAD_GATEWAY;
	case 101:
		return MHD_HTTP_BAD_REQUEST;
	case 103:
		return MHD_HTTP_GATEWAY_TIMEOUT;
	case 106:
	case 107:
		return MHD_HTTP_NOT_FOUND;
	case 204:
		return MHD_HTTP_CONFLICT;
	case 501 ... 505:
		return MHD_HTTP_UNPROCESSABLE_CONTENT;
	default:
		return MHD_HTTP_SERVICE_UNAVAILABLE;
	}
}

bool refuse_with_code(struct request *req, bool is_abort, u32 code,
		      const char *text)
{
	struct json_object *error = error_of(text);

	json_add_number(error, is_abort ? "abort_code" : "code", code);
	return reply_error(
		req, is_abort ? status_of_abort(code) : status_of_error(code),
		error);
}

struct remote *request_remote(struct request *req)
{
	struct remote *remote = &req->link.remote;
	int err;

	if (req->link.is_open)
		return remote;
	remote->timeout_ms = DAEMON_PATIENCE_MS;
	remote->max_line = LONGEST_REPLY;
	err = link_open(&req->link);
	if (err) {
		refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
		       "The daemon cannot be reached: %s. Nothing was sent. See 'systemctl status cia309d'.",
		       strerror(-err));
		return NULL;
	}
	/* No write goes without its name. */
	if (strcmp(req->route->method, "GET") != 0 &&
	    !request_wait(req, remote_set_user(remote, req->who.title)))
		return NULL;
	return remote;
}

const struct remote_call *request_wait(struct request *req,
				       struct remote_call *call)
{
	const struct remote_call *reply = link_wait(&req->link, call);

	if (!reply && req->link.remote.error == -EMSGSIZE)
		refuse(req, MHD_HTTP_UNPROCESSABLE_CONTENT,
		       "That is too large for the console: use cia309ctl read --file");
	else if (!reply)
		refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
		       "The daemon has not answered: %s. A write may have been done.",
		       strerror(-req->link.remote.error));
	else if (reply->outcome == REMOTE_MALFORMED)
		refuse(req, MHD_HTTP_BAD_GATEWAY,
		       "The daemon's reply makes no sense");
	else if (reply->outcome)
		refuse_with_code(req, reply->outcome == REMOTE_ABORT,
				 reply->code, reply->text);
	else
		return reply;
	return NULL;
}
