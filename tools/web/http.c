// SPDX-License-Identifier: GPL-2.0-or-later
/* libmicrohttpd on our loop: who is let in, how much, and how a handler is run. */
#include <stdlib.h>
#include <unistd.h>

#include "base/ini.h"
#include "base/offload.h"
#include "base/text.h"
#include "web/request.h"
#include "web/stream.h"

#define MAX_CONNECTIONS 256
#define MAX_OF_ONE_ADDRESS 64
#define IDLE_SECONDS 20
#define HEADER_ROOM (16 << 10)
#define MAX_PEM_SIZE MIB
/* Of all requests together, but for the small ones. */
#define MAX_BODIES (MAX_ARCHIVE + 32 * MIB)
#define SMALL_BODY 4096
#define CIPHERS "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"

struct web web;

/* So no reader can keep a command or a change of the set-up waiting. */
static const unsigned int lane_limits[LANES] = {
	[LANE_LOOP] = MAX_CONNECTIONS,
	[LANE_DAEMON] = 48,
	[LANE_COMMAND] = 16,
	[LANE_TOOL] = 6,
	[LANE_FIRMWARE] = 2,
	[LANE_DRAFT] = 4,
	[LANE_SETUP] = 1,
};

static const char *const safety_headers[][2] = {
	{ "Content-Security-Policy",
	  "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'; object-src 'none'" },
	{ "X-Content-Type-Options", "nosniff" },
	{ "Cross-Origin-Resource-Policy", "same-origin" },
	{ "Referrer-Policy", "same-origin" },
	{ "Cache-Control", "no-store" },
};

static struct {
	struct MHD_Daemon *daemon;
	struct watch watch;
	struct task run;
	struct co_timer timer;
	struct buf cert, key;
	unsigned int connections, handlers, lanes[LANES];
	size_t bodies;
	bool is_stopping;
} http;

static void run(struct task *task)
{
	MHD_UNSIGNED_LONG_LONG wait_ms;

	MHD_run(http.daemon);
	if (MHD_get_timeout(http.daemon, &wait_ms) != MHD_YES)
		co_timer_stop(&web.loop.timers, &http.timer);
	else if (wait_ms)
		loop_start_timer(&web.loop, &http.timer,
				 wait_ms * NSEC_PER_MSEC);
	else
		loop_postpone(&web.loop, &http.run);
}

void http_wake(void)
{
	loop_defer(&web.loop, &http.run);
}

static void sockets_ready(struct watch *watch, u32 events)
{
	http_wake();
}

static void timer_expired(struct co_timer *timer)
{
	http_wake();
}

static void add_headers(const struct request *req,
			struct MHD_Response *response)
{
	const char *name, *value;
	size_t i;

	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
				req->content_type);
	for (i = 0; i < ARRAY_SIZE(safety_headers); i++)
		MHD_add_response_header(response, safety_headers[i][0],
					safety_headers[i][1]);
	for (name = req->headers.data; name && *name;
	     name = value + strlen(value) + 1) {
		value = name + strlen(name) + 1;
		MHD_add_response_header(response, name, value);
	}
}

/* The content lasts until the request has ended. */
static enum MHD_Result respond(struct request *req)
{
	if (req->content.failed || req->headers.failed)
		return MHD_NO;
	if (!req->response)
		req->response = MHD_create_response_from_buffer(
			req->content.len, (void *)buf_text(&req->content),
			MHD_RESPMEM_PERSISTENT);
	if (!req->response)
		return MHD_NO;
	add_headers(req, req->response);
	return MHD_queue_response(req->connection, req->status, req->response);
}

static bool refuse_as_busy(struct request *req, const char *why)
{
	reply_header(req, MHD_HTTP_HEADER_RETRY_AFTER, "1");
	return refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
		      "%s, so this has not been done. Try again.", why);
}

static bool has_role(struct request *req)
{
	if (req->who.role >= req->route->role)
		return true;
	if (!req->who.role)
		return refuse(
			req, MHD_HTTP_UNAUTHORIZED,
			"Log in, or send a token: POST /api/v1/session logs in, and POST /api/v1/tokens then makes one");
	if (!*req->who.user)
		return refuse(
			req, MHD_HTTP_FORBIDDEN,
			"With no users, the console only reads. Add one with cia309-web --users FILE --add-user NAME --role admin.");
	return refuse(req, MHD_HTTP_FORBIDDEN, "That needs the role %s",
		      role_name(req->route->role));
}

static bool has_room(struct request *req, u64 more)
{
	if (more > req->route->max_body - req->body.len)
		return refuse(req, MHD_HTTP_CONTENT_TOO_LARGE,
			      "The body may have %zu bytes at most",
			      req->route->max_body);
	return req->body.len + more <= SMALL_BODY ||
	       http.bodies + more <= MAX_BODIES ||
	       refuse_as_busy(req, "Too many uploads are under way");
}

/* Before any of its body is read. */
static bool admit(struct request *req, const char *method, const char *path)
{
	const char *length = request_header(req,
					    MHD_HTTP_HEADER_CONTENT_LENGTH);

	if (!origin_check(req, path) || !route_find(req, method, path))
		return false;
	identify(req, &req->who);
	return has_role(req) &&
	       has_room(req, length ? strtoull(length, NULL, 10) : 0);
}

static int handle(void *data)
{
	struct request *req = data;

	if (!req->route->takes_json || request_parse_json(req))
		req->route->handler(req);
	link_close(&req->link);
	return 0;
}

static void run_handler(void *data)
{
	struct request *req = data;
	int err = offload(req->route->lane ? req->fiber : NULL,
			  (struct offload){ handle, .data = req });

	if (err)
		refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
		       "The console cannot do that now: %s", strerror(-err));
}

static void handler_ended(void *data)
{
	struct request *req = data;

	http.lanes[req->route->lane]--;
	http.handlers--;
	req->has_run = true;
	MHD_resume_connection(req->connection);
	http_wake();
}

/* A long upload may have outlasted its user's rights. */
static bool start_handler(struct request *req)
{
	enum lane lane = req->route->lane;

	identify(req, &req->who);
	if (!has_role(req))
		return false;
	if (http.is_stopping || http.lanes[lane] == lane_limits[lane])
		return refuse_as_busy(
			req,
			lane == LANE_SETUP ?
				"Another change of the set-up is under way" :
				"The console is busy");
	if (!is_first_time(req))
		return false;
	req->fiber = req->body.failed ? NULL :
					fiber_start(&web.loop, run_handler,
						    handler_ended, req);
	if (!req->fiber)
		return refuse_as_busy(req, "Memory is short");
	http.lanes[lane]++;
	http.handlers++;
	MHD_suspend_connection(req->connection);
	return true;
}

static enum MHD_Result take_request(void *unused,
				    struct MHD_Connection *connection,
				    const char *path, const char *method,
				    const char *version, const char *data,
				    size_t *size, void **state)
{
	struct request *req = *state;

	if (!req) {
		*state = req = calloc(1, sizeof(*req));
		if (!req)
			return MHD_NO;
		req->connection = connection;
		return admit(req, method, path) ? MHD_YES : respond(req);
	}
	/* In the middle of a body of unknown length, no reply can be sent. */
	if (*size) {
		if (!has_room(req, *size))
			return MHD_NO;
		buf_add(&req->body, data, *size);
		req->received += *size;
		http.bodies += *size;
		*size = 0;
		return MHD_YES;
	}
	return !req->has_run && start_handler(req) ? MHD_YES : respond(req);
}

static void request_ended(void *unused, struct MHD_Connection *connection,
			  void **state, enum MHD_RequestTerminationCode how)
{
	struct request *req = *state;

	if (!req)
		return;
	if (req->response)
		MHD_destroy_response(req->response);
	http.bodies -= req->received;
	json_object_put(req->json);
	buf_free(&req->word);
	buf_free(&req->body);
	buf_free(&req->content);
	buf_free(&req->headers);
	free(req);
	*state = NULL;
}

/* At its own limit the library would let them wait. */
static enum MHD_Result may_connect(void *unused, const struct sockaddr *address,
				   socklen_t len)
{
	return http.connections < MAX_CONNECTIONS ? MHD_YES : MHD_NO;
}

static void count_connection(void *unused, struct MHD_Connection *connection,
			     void **state,
			     enum MHD_ConnectionNotificationCode what)
{
	http.connections += what == MHD_CONNECTION_NOTIFY_STARTED ? 1 : -1;
}

static int read_pem(const char *path, struct buf *text)
{
	const char *why = path ? read_file(path, MAX_PEM_SIZE, text) : NULL;

	return why ? log_error("%s: %s", path, why) : 0;
}

int http_start(int fd)
{
	struct MHD_OptionItem tls[] = {
		{ MHD_OPTION_HTTPS_MEM_CERT, 0, NULL },
		{ MHD_OPTION_HTTPS_MEM_KEY, 0, NULL },
		{ MHD_OPTION_HTTPS_PRIORITIES, 0, CIPHERS },
		{ MHD_OPTION_END, 0, NULL },
	};

	if (read_pem(web.cert, &http.cert) || read_pem(web.key, &http.key))
		return -1;
	tls[0].ptr_value = (void *)buf_text(&http.cert);
	tls[1].ptr_value = (void *)buf_text(&http.key);
	task_init(&http.run, run);
	http.timer.expired = timer_expired;
	/* clang-format off */
	http.daemon = MHD_start_daemon(
		MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (web.cert ? MHD_USE_TLS : 0), 0,
		may_connect, NULL, take_request, NULL,
		MHD_OPTION_LISTEN_SOCKET, fd,
		MHD_OPTION_CONNECTION_LIMIT, 2 * MAX_CONNECTIONS,
		MHD_OPTION_PER_IP_CONNECTION_LIMIT, web.is_behind_proxy ? 0 : MAX_OF_ONE_ADDRESS,
		MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS,
		MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)2 * HEADER_ROOM,
		MHD_OPTION_NOTIFY_COMPLETED, request_ended, NULL,
		MHD_OPTION_NOTIFY_CONNECTION, count_connection, NULL,
		MHD_OPTION_ARRAY, web.cert ? tls : &tls[ARRAY_SIZE(tls) - 1],
		MHD_OPTION_END);
	/* clang-format on */
	if (!http.daemon)
		return log_error(
			web.cert ?
				"cannot serve: --cert and --key must be a pair in PEM format, and the key must have no password" :
				"cannot start the HTTP server");
	http.watch = (struct watch){
		MHD_get_daemon_info(http.daemon, MHD_DAEMON_INFO_EPOLL_FD)
			->epoll_fd,
		EPOLLIN, sockets_ready
	};
	http_wake();
	return loop_watch(&web.loop, &http.watch) ?
		       log_error("cannot watch the connections: %m") :
		       0;
}

/* A change of the set-up must not be left half done. */
void http_stop(void)
{
	http.is_stopping = true;
	loop_run_while(&web.loop, http.handlers);
	streams_end();
	MHD_run(http.daemon);
	loop_unwatch(&web.loop, &http.watch);
	task_cancel(&http.run);
	co_timer_stop(&web.loop.timers, &http.timer);
	MHD_stop_daemon(http.daemon);
	buf_free(&http.cert);
	buf_free(&http.key);
}
