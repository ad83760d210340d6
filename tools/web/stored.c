// SPDX-License-Identifier: GPL-2.0-or-later
#include "web/setup.h"

static const struct remote_call *finish(struct request *req,
					struct remote_call *call,
					const char *failure)
{
	const struct remote_call *reply = link_wait(&req->link, call);

	if (!reply)
		refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
		       "%s: the daemon has not answered", failure);
	else if (reply->outcome)
		refuse(req, MHD_HTTP_CONFLICT, "%s: %s", failure, reply->text);
	return reply && !reply->outcome ? reply : NULL;
}

bool stored_fetch(struct request *req, struct buf *state)
{
	const struct remote_call *reply =
		finish(req, remote_export(&req->link.remote),
		       "The stored settings cannot be read");

	if (reply)
		buf_add(state, buf_text(&reply->data), reply->data.len);
	return reply &&
	       (!state->failed || refuse_for_file(req, STATE_MEMBER, -ENOMEM));
}

bool stored_replace(struct request *req, const struct buf *state)
{
	return finish(req, remote_import(&req->link.remote, state, true),
		      "The stored settings cannot be replaced");
}

bool stored_bring_into_force(struct request *req)
{
	return finish(req,
		      remote_ask(&req->link.remote, 0, REMOTE_NO_NODE,
				 "0 restore"),
		      "The stored settings do not take effect");
}
