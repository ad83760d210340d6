/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One HTTP request, and the handlers of the routes. */
#ifndef WEB_REQUEST_H
#define WEB_REQUEST_H

#include <microhttpd.h>

#include "web/web.h"
#include "web/session.h"

#define MIB (1 << 20)
#define MAX_ARCHIVE (64 * MIB)

struct request;
typedef void handler_fn(struct request *req);

/* Each has a limit of its own on how many run at once. */
enum lane {
	LANE_LOOP, /* in a fiber */
	LANE_DAEMON, /* on a thread, as are the others */
	LANE_COMMAND,
	LANE_TOOL,
	LANE_FIRMWARE,
	LANE_DRAFT,
	LANE_SETUP,
	LANES,
};

/**
 * struct route - a row of the table; openapi.json describes each
 * @method: GET also serves HEAD
 * @path: with {network}, {node}, or one other word in braces
 * @role: the least that may use it
 * @handler: gives the reply
 * @lane: where that runs
 * @max_body: in bytes
 * @takes_json: the body is an object
 */
struct route {
	const char *method, *path;
	enum role role;
	handler_fn *handler;
	enum lane lane;
	size_t max_body;
	bool takes_json;
};

/**
 * struct request - a request
 * @connection: is suspended while the handler runs
 * @route: NULL until it is admitted
 * @who: has sent it
 * @network: from its path
 * @node: likewise
 * @word: likewise
 * @body: as it came
 * @received: how many bytes of it
 * @json: and parsed, if the route takes that
 * @fiber: the handler's, on the loop
 * @link: to the daemon, once the handler has asked for it
 * @has_run: the reply is ready
 * @status: of that
 * @content_type: likewise
 * @content: likewise
 * @headers: likewise: names and values, each with a NUL
 * @response: instead of @content
 */
struct request {
	struct MHD_Connection *connection;
	const struct route *route;
	struct identity who;
	unsigned int network, node;
	struct buf word, body;
	size_t received;
	struct json_object *json;
	struct fiber *fiber;
	struct link link;
	bool has_run;

	unsigned int status;
	const char *content_type;
	struct buf content, headers;
	struct MHD_Response *response;
};

/* http.c. The first takes over the socket, and logs its errors. */
int http_start(int fd);
/* After a connection has been resumed. */
void http_wake(void);
/* Runs the loop until the handlers have ended. */
void http_stop(void);

/* routes.c. Sets the route and what its path has; else refuses the request. */
bool route_find(struct request *req, const char *method, const char *path);

/* origin.c. Refuses what another site has made a browser send. */
bool origin_check(struct request *req, const char *path);

/* once.c. Refuses a request whose Idempotency-Key has been used. */
bool is_first_time(struct request *req);

/* request.c. Those that return a bool have refused the request if that is false. */
const char *request_header(const struct request *req, const char *name);
const char *request_argument(const struct request *req, const char *name);
/* Leaves @number as it is if there is no such argument. */
bool request_number_argument(struct request *req, const char *name, u64 min,
			     u64 max, u64 *number);
bool request_parse_json(struct request *req);
/* Of the body. NULL is a refusal too. */
const char *request_text(struct request *req, const char *key);
bool request_number(struct request *req, const char *key, u64 max,
		    unsigned int *number);

__printf(3, 4) void reply_header(struct request *req, const char *name,
				 const char *format, ...);
/* These two take over @object and @content. */
void reply_json(struct request *req, unsigned int status,
		struct json_object *object);
void reply_content(struct request *req, const char *type, struct buf *content);
/* From json_append_text(). */
void reply_list(struct request *req, struct buf *items);
void reply_done(struct request *req);
__printf(3, 4) bool refuse(struct request *req, unsigned int status,
			   const char *format, ...);
/* With an error of the daemon, or an SDO abort code. */
bool refuse_with_code(struct request *req, bool is_abort, u32 code,
		      const char *text);
/* With a line for each reason. */
bool refuse_for(struct request *req, unsigned int status, const char *verdict,
		const char *reasons);

/* These wait for the daemon. They return NULL after a refusal, also for its error. */
struct remote *request_remote(struct request *req);
const struct remote_call *request_wait(struct request *req,
				       struct remote_call *call);
#define request_ask(req, ...)                                                 \
	(request_remote(req) ?                                                \
		 request_wait(req,                                            \
			      remote_ask(&(req)->link.remote, __VA_ARGS__)) : \
		 NULL)

/* body.c. Returns why @text is no JSON object whose numbers are kept as they are, or NULL. */
const char *json_parse_object(const struct buf *text,
			      struct json_object **object);
/* To the items of an array that is text. It takes over @item. */
void json_append_text(struct buf *list, struct json_object *item);

/* status.c. The schema Network; NULL after a refusal. */
struct json_object *status_fetch_network(struct request *req,
					 unsigned int number);

handler_fn get_page, get_chart, get_openapi;
handler_fn get_session, post_session, delete_session, get_tokens, post_token,
	delete_token;
handler_fn get_gateway, get_network, get_history, get_node, get_log,
	get_metrics, get_values, get_events;
handler_fn get_objects, get_object, put_object, post_nmt;
handler_fn get_devices, post_lss, put_firmware, get_registers;
handler_fn get_setup, post_check, post_propose, post_objects, put_file,
	delete_file;
handler_fn put_setup, get_archive, put_archive, post_previous;

#endif
