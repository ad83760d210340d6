// SPDX-License-Identifier: GPL-2.0-or-later
#include "base/text.h"
#include "web/request.h"

#define API "/api/v1"
#define NETWORK API "/networks/{network}"
#define NODE NETWORK "/nodes/{node}"
#define SETUP API "/setup"

#define SMALL_JSON .max_body = 4096, .takes_json = true
#define VALUE_JSON .max_body = MIB / 4, .takes_json = true
/* A configuration has 4 MiB at most, and JSON's escapes come on top. */
#define TEXT_JSON .max_body = 6 * MIB, .takes_json = true

/* clang-format off */
static const struct route routes[] = {
	{ "GET", API "/openapi.json", ROLE_NONE, .handler = get_openapi },
	{ "GET", API "/session", ROLE_NONE, .handler = get_session },
	{ "POST", API "/session", ROLE_NONE, post_session, SMALL_JSON },
	{ "DELETE", API "/session", ROLE_NONE, .handler = delete_session },
	{ "GET", API "/tokens", ROLE_VIEWER, .handler = get_tokens },
	{ "POST", API "/tokens", ROLE_VIEWER, post_token, SMALL_JSON },
	{ "DELETE", API "/tokens/{id}", ROLE_VIEWER, .handler = delete_token },

	{ "GET", API "/gateway", ROLE_VIEWER, get_gateway, .lane = LANE_DAEMON },
	{ "GET", API "/values", ROLE_VIEWER, get_values, .lane = LANE_DAEMON },
	{ "GET", API "/registers", ROLE_VIEWER, get_registers, .lane = LANE_TOOL },
	{ "GET", API "/log", ROLE_VIEWER, get_log, .lane = LANE_DAEMON },
	{ "GET", API "/events", ROLE_VIEWER, .handler = get_events },
	{ "GET", "/metrics", ROLE_VIEWER, get_metrics, .lane = LANE_TOOL },

	{ "GET", NETWORK, ROLE_VIEWER, get_network, .lane = LANE_DAEMON },
	{ "GET", NETWORK "/history", ROLE_VIEWER, .handler = get_history },
	{ "GET", NETWORK "/devices", ROLE_VIEWER, get_devices, .lane = LANE_TOOL },
	{ "POST", NETWORK "/lss", ROLE_ADMIN, post_lss, LANE_SETUP, SMALL_JSON },
	{ "GET", NODE, ROLE_VIEWER, get_node, .lane = LANE_DAEMON },
	{ "GET", NODE "/objects", ROLE_VIEWER, get_objects, .lane = LANE_DAEMON },
	{ "GET", NODE "/objects/{object}", ROLE_VIEWER, get_object, .lane = LANE_DAEMON },
	{ "PUT", NODE "/objects/{object}", ROLE_OPERATOR, put_object, LANE_COMMAND, VALUE_JSON },
	{ "POST", NODE "/nmt", ROLE_OPERATOR, post_nmt, LANE_COMMAND, SMALL_JSON },
	{ "PUT", NODE "/firmware", ROLE_ADMIN, put_firmware, LANE_FIRMWARE, .max_body = 16 * MIB },

	{ "GET", SETUP, ROLE_ADMIN, get_setup, .lane = LANE_DAEMON },
	{ "PUT", SETUP, ROLE_ADMIN, put_setup, LANE_SETUP, TEXT_JSON },
	{ "POST", SETUP "/check", ROLE_ADMIN, post_check, LANE_DRAFT, TEXT_JSON },
	{ "POST", SETUP "/propose", ROLE_ADMIN, post_propose, LANE_DRAFT, TEXT_JSON },
	{ "POST", SETUP "/objects", ROLE_ADMIN, post_objects, LANE_DRAFT, TEXT_JSON },
	{ "PUT", SETUP "/files/{name}", ROLE_ADMIN, put_file, LANE_SETUP, .max_body = 16 * MIB },
	{ "DELETE", SETUP "/files/{name}", ROLE_ADMIN, delete_file, .lane = LANE_SETUP },
	{ "GET", SETUP "/archive", ROLE_ADMIN, get_archive, .lane = LANE_SETUP },
	{ "PUT", SETUP "/archive", ROLE_ADMIN, put_archive, LANE_SETUP, .max_body = MAX_ARCHIVE },
	{ "POST", SETUP "/previous", ROLE_ADMIN, post_previous, .lane = LANE_SETUP },

	{ "GET", "/chart.js", ROLE_NONE, .handler = get_chart },
	{ "GET", "/", ROLE_NONE, .handler = get_page },
	{ "GET", "/{file}", ROLE_NONE, .handler = get_page },
};
/* clang-format on */

static bool take_number(const char *text, size_t len, unsigned int max,
			unsigned int *number)
{
	size_t i;

	if (len > 3 || strspn(text, "0123456789") != len || *text == '0')
		return false;
	for (*number = 0, i = 0; i < len; i++)
		*number = 10 * *number + text[i] - '0';
	return *number <= max;
}

static bool take_part(struct request *req, const char *pattern,
		      const char *text, size_t len)
{
	if (take_prefix(&pattern, "{network}"))
		return take_number(text, len, CIA309_MAX_NETWORKS,
				   &req->network);
	if (take_prefix(&pattern, "{node}"))
		return take_number(text, len, CIA309_MAX_NODE, &req->node);
	buf_add(&req->word, text, len);
	return !req->word.failed;
}

static bool matches(struct request *req, const char *pattern, const char *path)
{
	buf_truncate(&req->word, 0);
	req->network = req->node = 0;
	while (*pattern) {
		size_t len = strcspn(path, "/");

		if (*pattern != '{') {
			if (*pattern++ != *path++)
				return false;
			continue;
		}
		if (!len || !take_part(req, pattern, path, len))
			return false;
		pattern = strchr(pattern, '}') + 1;
		path += len;
	}
	return !*path;
}

bool route_find(struct request *req, const char *method, const char *path)
{
	const struct route *route;
	struct buf allowed = { 0 };

	for (route = routes; route < routes + ARRAY_SIZE(routes) && !req->route;
	     route++) {
		if (!matches(req, route->path, path))
			continue;
		if (!strcmp(route->method,
			    strcmp(method, "HEAD") ? method : "GET"))
			req->route = route;
		else if (!strstr(buf_text(&allowed), route->method))
			buf_printf(&allowed, "%s%s", allowed.len ? ", " : "",
				   route->method);
	}
	if (!req->route && allowed.len) {
		reply_header(req, MHD_HTTP_HEADER_ALLOW, "%s", allowed.data);
		refuse(req, MHD_HTTP_METHOD_NOT_ALLOWED, "That takes only %s",
		       allowed.data);
	} else if (!req->route) {
		refuse(req, MHD_HTTP_NOT_FOUND,
		       "There is no such route: see " API "/openapi.json");
	}
	buf_free(&allowed);
	return req->route;
}
