// SPDX-License-Identifier: GPL-2.0-or-later
/* A browser sends a request again by itself if a used connection breaks before the reply. */
#include "base/digest.h"
#include "web/request.h"

#define REMEMBERED 1024

static u64 keys[REMEMBERED];
static unsigned int oldest;

bool is_first_time(struct request *req)
{
	const char *key = request_header(req, "Idempotency-Key");
	unsigned int i;
	u64 digest;

	if (!key || req->route->role < ROLE_OPERATOR)
		return true;
	digest = digest_add(DIGEST_START, req->who.user,
			    strlen(req->who.user) + 1);
	digest = digest_add(digest, key, strlen(key));
	for (i = 0; i < REMEMBERED; i++)
		if (keys[i] == digest)
			return refuse(
				req, MHD_HTTP_CONFLICT,
				"This request has come before, and is not done again. The first may have been done: check that before you try again.");
	keys[oldest] = digest;
	oldest = (oldest + 1) % REMEMBERED;
	return true;
}
