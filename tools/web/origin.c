// SPDX-License-Identifier: GPL-2.0-or-later
/* Any page that a browser shows can make it send requests here, and any name can be made to point here. */
#include <arpa/inet.h>
#include <limits.h>
#include <strings.h>
#include <unistd.h>

#include "base/text.h"
#include "web/request.h"

static bool is_address(const char *name)
{
	struct in6_addr unused;

	return inet_pton(AF_INET, name, &unused) == 1 ||
	       inet_pton(AF_INET6, name, &unused) == 1;
}

static bool is_our_name(const char *name)
{
	char own[HOST_NAME_MAX + 1] = "";
	size_t i, len;

	for (i = 0; i < MAX_HOSTS && web.hosts[i]; i++)
		if (!strcasecmp(name, web.hosts[i]))
			return true;
	gethostname(own, sizeof(own) - 1);
	len = strlen(own);
	return !strcasecmp(name, "localhost") ||
	       (len && !strncasecmp(name, own, len) &&
		(!name[len] || !strcasecmp(name + len, ".local")));
}

static bool is_our_host(const char *host)
{
	bool is_bracketed = *host == '[';
	size_t len = strcspn(host + is_bracketed, is_bracketed ? "]" : ":");
	char name[256] = "";

	if (len >= sizeof(name))
		return false;
	memcpy(name, host + is_bracketed, len);
	return is_address(name) || is_our_name(name);
}

static bool is_our_origin(const char *origin, const char *host)
{
	bool is_secure = take_prefix(&origin, "https://");

	return (is_secure || take_prefix(&origin, "http://")) &&
	       !strcasecmp(origin, host) &&
	       (is_secure == !!web.cert || web.is_behind_proxy);
}

bool origin_check(struct request *req, const char *path)
{
	const char *host = request_header(req, MHD_HTTP_HEADER_HOST),
		   *origin = request_header(req, MHD_HTTP_HEADER_ORIGIN),
		   *site = request_header(req, "Sec-Fetch-Site");

	if (!host || !is_our_host(host))
		return refuse(
			req, MHD_HTTP_FORBIDDEN,
			"The console does not know itself by that name. Use its address, or start it with --host NAME.");
	/* A link may lead to the page. */
	if ((origin && !is_our_origin(origin, host)) ||
	    (site && strstr(site, "-site") && strcmp(path, "/") != 0))
		return refuse(req, MHD_HTTP_FORBIDDEN,
			      "Another site may not use the console");
	return true;
}
