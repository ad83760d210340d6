// SPDX-License-Identifier: GPL-2.0-or-later
/* What cia309-web parses itself. The input's first line says which parser gets the rest. */
#include <arpa/inet.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "canopen/decode.h"
#include "fuzz.h"
#include "web/folder.h"
#include "web/setup.h"

#define TAR_BLOCK 512
#define TAR_SUM 148
#define TAR_SUM_SIZE 8
#define TAR_MAGIC 257
#define FURTHER_HOST "plant.example"

struct web web;

/* The lines of a request. An empty one is a header that it does not have. */
enum line {
	METHOD,
	PATH,
	HOST,
	ORIGIN,
	SITE,
	LINES
};

static struct buf lines[LINES];

/* The Makefile puts it in the place of each route's. */
handler_fn no_handler;

void no_handler(struct request *req)
{
	fail(__FILE__, __LINE__, "no handler runs");
}

const char *request_header(const struct request *req, const char *name)
{
	static const char *const names[LINES] = {
		[HOST] = "Host", [ORIGIN] = "Origin", [SITE] = "Sec-Fetch-Site"
	};
	enum line line;

	for (line = HOST; line < LINES; line++)
		if (!strcasecmp(name, names[line]) && lines[line].len)
			return lines[line].data;
	return NULL;
}

void reply_header(struct request *req, const char *name, const char *format,
		  ...)
{
	buf_add_text(&req->headers, name);
}

bool refuse(struct request *req, unsigned int status, const char *format, ...)
{
	check(!req->status);
	req->status = status;
	return false;
}

/* A run of digits that is a number of its own, outside any string, must come out as it went in. */
static void check_integers(const char *at)
{
	char kept[32];

	while (*at) {
		size_t len = strspn(at, "+-.0123456789eE");
		size_t sign = *at == '-', zeros = strspn(at + sign, "0");

		if (*at == '"' || *at == '\'') {
			const char quote = *at++;

			while (*at && *at != quote)
				at += *at == '\\' && at[1] ? 2 : 1;
			at += !!*at;
			continue;
		}
		if (len > sign + zeros &&
		    strspn(at + sign, "0123456789") == len - sign) {
			if (sign)
				sprintf(kept, "%lld", strtoll(at, NULL, 10));
			else
				sprintf(kept, "%llu", strtoull(at, NULL, 10));
			check(strlen(kept) == len - zeros &&
			      !memcmp(kept + sign, at + sign + zeros,
				      len - sign - zeros));
		}
		at += len ?: 1;
	}
}

static void try_json(const struct buf *text)
{
	struct json_object *object;
	const char *why = json_parse_object(text, &object);

	check(why ? *why && !object :
		    json_object_is_type(object, json_type_object));
	if (why)
		return;
	check(!memchr(text->data, '\0', text->len));
	check(*json_text_of(object) == '{');
	check_integers(text->data);
	json_object_put(object);
}

static void check_account(const struct account *it, const char *line)
{
	struct buf text = { 0 };

	check(it->role >= ROLE_VIEWER && it->role <= ROLE_ADMIN);
	check(is_user_name(it->user) && *it->hash && !strchr(it->hash, ':'));
	buf_printf(&text, "%s:%s:%s:%s", *it->id ? "token" : "user", it->user,
		   role_name(it->role), it->hash);
	if (*it->id)
		buf_printf(&text, ":%s", it->id);
	if (*it->label)
		buf_printf(&text, ":%s", it->label);
	check(!strncmp(line, text.data, text.len));
	check(strchr(":\r\n", line[text.len]));
	buf_free(&text);
}

/* Each line that is neither blank nor a comment is one account, with nothing cut short. */
static void try_users(const struct buf *text)
{
	struct buf accounts = { 0 };
	unsigned int wrong = accounts_parse(text, &accounts), count = 1;
	struct account account;
	size_t at;

	for (at = 0; at < text->len; count++) {
		const char *line = text->data + at;
		size_t len = strcspn(line, "\r\n");

		at += len + 1;
		if (wrong || *line == '#' || strspn(line, " \t") == len)
			continue;
		check(buf_take(&accounts, &account, sizeof(account)));
		check_account(&account, line);
	}
	check(wrong ? wrong <= count :
		      !accounts.len && strlen(buf_text(text)) == text->len);
	buf_free(&accounts);
}

/* No part is empty or hidden, so it is neither absolute nor climbs. */
static void check_name(const char *name)
{
	size_t len;

	check(is_printable(name, strlen(name)));
	do {
		len = strcspn(name, "/");
		check(len && len <= NAME_MAX && *name != '.');
		name += len;
	} while (*name++);
}

static void check_survival(const struct buf *bundle)
{
	struct buf tar = { 0 }, again = { 0 };
	const struct member *member, *twin;

	check(!bundle_to_tar(bundle, &tar) && !bundle_from_tar(&tar, &again));
	check(again.len == bundle->len);
	buf_for_each(member, bundle) {
		twin = bundle_find(&again, member->name);
		check(twin && buf_equal(&twin->bytes, &member->bytes));
	}
	bundle_free(&again);
	buf_free(&tar);
}

static void try_name(const struct buf *text)
{
	const char *name = buf_text(text);
	struct buf bundle = { 0 };

	if (!is_safe_name(name))
		return;
	check_name(name);
	bundle_add(&bundle, CONFIG_MEMBER);
	if (!bundle_find(&bundle, name))
		bundle_add(&bundle, name);
	check_survival(&bundle);
	bundle_free(&bundle);
}

/* Else hardly any change to a header would get past libarchive. */
static void mend_checksum(char *header)
{
	unsigned int i, sum = 0;

	memset(header + TAR_SUM, ' ', TAR_SUM_SIZE);
	for (i = 0; i < TAR_BLOCK; i++)
		sum += (u8)header[i];
	sprintf(header + TAR_SUM, "%06o", sum);
}

static void try_tar(const struct buf *bytes)
{
	struct buf tar = { 0 }, bundle = { 0 };
	const struct member *member;
	size_t at, total = 0;
	const char *why;

	buf_add(&tar, buf_text(bytes), bytes->len);
	for (at = 0; at + TAR_BLOCK <= tar.len; at += TAR_BLOCK)
		if (!memcmp(tar.data + at + TAR_MAGIC, "ustar", 5))
			mend_checksum(tar.data + at);
	why = bundle_from_tar(&tar, &bundle);
	buf_for_each(member, &bundle) {
		check_name(member->name);
		check(bundle_find(&bundle, member->name) == member);
		total += member->bytes.len;
	}
	check(total <= tar.len);
	if (why)
		check(*why);
	else
		check_survival(&bundle);
	bundle_free(&bundle);
	buf_free(&tar);
}

static void try_frame(const struct buf *text)
{
	struct can_frame frame, again;
	struct buf written = { 0 };

	if (!frame_parse(buf_text(text), &frame))
		return;
	check(frame.len <= CAN_MAX_DLEN);
	frame_format(&frame, &written);
	check(frame_parse(written.data, &again));
	check(again.can_id == frame.can_id && again.len == frame.len &&
	      !memcmp(again.data, frame.data, sizeof(frame.data)));
	buf_free(&written);
}

static bool is_known_host(const char *host)
{
	char name[256], own[HOST_NAME_MAX + sizeof(".local")] = "";
	struct in6_addr address;

	if (sscanf(host, *host == '[' ? "[%255[^]]" : "%255[^:]", name) != 1)
		return false;
	gethostname(own, HOST_NAME_MAX);
	return inet_pton(AF_INET, name, &address) ||
	       inet_pton(AF_INET6, name, &address) ||
	       !strcasecmp(name, "localhost") ||
	       !strcasecmp(name, FURTHER_HOST) || !strcasecmp(name, own) ||
	       !strcasecmp(name, strcat(own, ".local"));
}

static bool is_origin(const char *scheme)
{
	const char *origin = lines[ORIGIN].data;

	return !strncasecmp(origin, scheme, strlen(scheme)) &&
	       !strcasecmp(origin + strlen(scheme), lines[HOST].data);
}

static void check_origin(bool has_tls, bool is_behind_proxy)
{
	const char *path = buf_text(&lines[PATH]);
	const char *site = buf_text(&lines[SITE]);
	struct request req = { 0 };

	web.hosts[0] = FURTHER_HOST;
	web.cert = has_tls ? "cert.pem" : NULL;
	web.is_behind_proxy = is_behind_proxy;
	if (!origin_check(&req, path)) {
		check(req.status == MHD_HTTP_FORBIDDEN);
		return;
	}
	check(!req.status && is_known_host(buf_text(&lines[HOST])));
	check(!lines[ORIGIN].len ||
	      ((has_tls || is_behind_proxy) && is_origin("https://")) ||
	      (!has_tls && is_origin("http://")));
	check(!strcmp(path, "/") || (strcmp(site, "cross-site") != 0 &&
				     strcmp(site, "same-site") != 0));
}

/* A route has one spelling: its pattern, filled in, is the path again. */
static void check_path(const struct request *req, const char *path)
{
	struct buf filled = { 0 };
	const char *at;

	for (at = req->route->path; *at; at++) {
		if (*at != '{') {
			buf_add_byte(&filled, *at);
			continue;
		}
		if (!strncmp(at, "{network}", strlen("{network}"))) {
			check(req->network - 1 < CIA309_MAX_NETWORKS);
			buf_add_decimal(&filled, req->network);
		} else if (!strncmp(at, "{node}", strlen("{node}"))) {
			check(req->node - 1 < CIA309_MAX_NODE);
			buf_add_decimal(&filled, req->node);
		} else {
			check(req->word.len && !strchr(req->word.data, '/'));
			buf_add_text(&filled, req->word.data);
		}
		at = strchr(at, '}');
	}
	check(!strcmp(buf_text(&filled), path));
	buf_free(&filled);
}

static void check_route(const char *method, const char *path)
{
	struct request req = { 0 };

	if (route_find(&req, method, path)) {
		check(!req.status && req.route->handler == no_handler);
		check(!strcmp(req.route->method,
			      strcmp(method, "HEAD") ? method : "GET"));
		check_path(&req, path);
	} else {
		check(!req.route);
		check(req.status == (req.headers.len ?
					     MHD_HTTP_METHOD_NOT_ALLOWED :
					     MHD_HTTP_NOT_FOUND));
	}
	buf_free(&req.word);
	buf_free(&req.headers);
}

static void try_request(const struct buf *text)
{
	struct input part, in = input_of(text);
	enum line line;

	for (line = 0; line < LINES; line++) {
		part = take_until(&in, "\n");
		buf_add(&lines[line], part.data,
			strnlen((const char *)part.data, part.len));
	}
	check_origin(false, false);
	check_origin(true, false);
	check_origin(false, true);
	check_route(buf_text(&lines[METHOD]), buf_text(&lines[PATH]));
	for (line = 0; line < LINES; line++)
		buf_free(&lines[line]);
}

void fuzz(struct input *in)
{
	static const struct {
		const char *name;
		void (*try)(const struct buf *text);
	} parsers[] = {
		{ "json", try_json },	{ "users", try_users },
		{ "name", try_name },	{ "tar", try_tar },
		{ "frame", try_frame }, { "request", try_request },
	};
	struct input name = take_until(in, "\n");
	struct buf text = { 0 };
	size_t i;

	buf_add(&text, in->data, in->len);
	for (i = 0; i < ARRAY_SIZE(parsers); i++)
		if (name.len == strlen(parsers[i].name) &&
		    !memcmp(name.data, parsers[i].name, name.len))
			parsers[i].try(&text);
	buf_free(&text);
}
