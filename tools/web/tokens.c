// SPDX-License-Identifier: GPL-2.0-or-later
/* What scripts have in the place of a login. Only a token's digest is kept. */
#include "base/text.h"
#include "web/request.h"

#define MAX_OF_ONE_USER 32

static bool may_see(const struct request *req, const struct account *account)
{
	return *account->id && (req->who.role == ROLE_ADMIN ||
				!strcmp(account->user, req->who.user));
}

static struct json_object *describe(const struct account *token,
				    struct json_object *object)
{
	json_add_string(object, "id", token->id);
	json_add_string(object, "user", token->user);
	json_add_printable(object, "label", token->label);
	json_add_string(object, "role", role_name(token->role));
	return object;
}

static const struct buf *accounts_or_none(void)
{
	static const struct buf none;

	return accounts_get() ?: &none;
}

void get_tokens(struct request *req)
{
	struct json_object *list = json_object_new_array();
	const struct buf *accounts = accounts_or_none();
	const struct account *account;

	buf_for_each(account, accounts)
		if (may_see(req, account))
			describe(account, json_append_object(list));
	reply_json(req, MHD_HTTP_OK, list);
}

static bool take_label(struct request *req, struct account *token)
{
	const char *label = request_text(req, "label");
	struct buf printable = { 0 };
	bool is_plain;

	if (!label)
		return false;
	buf_add_printable(&printable, label, strlen(label));
	is_plain = printable.len == strlen(label) && printable.len <= MAX_LABEL;
	buf_free(&printable);
	if (!is_plain)
		return refuse(req, MHD_HTTP_BAD_REQUEST,
			      "A label is one line of up to %u bytes",
			      MAX_LABEL);
	strcpy(token->label, label);
	return true;
}

static bool take_role(struct request *req, struct account *token)
{
	const char *name = json_object_object_get(req->json, "role") ?
				   request_text(req, "role") :
				   role_name(req->who.role);

	if (!name)
		return false;
	token->role = role_by_name(name);
	if (!token->role)
		return refuse(req, MHD_HTTP_BAD_REQUEST,
			      "A role is viewer, operator or admin");
	return token->role <= req->who.role ||
	       refuse(req, MHD_HTTP_FORBIDDEN,
		      "A token may do no more than its user");
}

/* One that could make others would outlive its revocation. */
static bool may_make(struct request *req)
{
	const struct buf *accounts = accounts_or_none();
	const struct account *account;
	unsigned int count = 0;

	if (!*req->who.user || req->who.is_token)
		return refuse(req, MHD_HTTP_FORBIDDEN,
			      "Only a user who has logged in can make a token");
	buf_for_each(account, accounts)
		count += *account->id && !strcmp(account->user, req->who.user);
	return count < MAX_OF_ONE_USER ||
	       refuse(req, MHD_HTTP_CONFLICT,
		      "A user may have %u tokens: revoke one", MAX_OF_ONE_USER);
}

static bool save(struct request *req, const struct account *token, bool keeps)
{
	const char *why = accounts_change(token, keeps);

	if (why)
		return refuse(req, MHD_HTTP_INTERNAL_SERVER_ERROR,
			      "The file of users cannot be changed: %s", why);
	log_info("%s has %s token %s of %s", req->who.user,
		 keeps ? "made" : "revoked", token->id, token->user);
	return true;
}

void post_token(struct request *req)
{
	struct account token = { 0 };
	struct json_object *reply;
	char secret[SECRET_SIZE];

	if (!may_make(req) || !take_label(req, &token) ||
	    !take_role(req, &token))
		return;
	strcpy(token.user, req->who.user);
	secret_make(secret);
	memcpy(token.id, secret, sizeof(token.id) - 1);
	secret_make(secret);
	secret_digest(secret, strlen(secret), token.hash);
	if (!save(req, &token, true))
		return;
	reply = describe(&token, json_object_new_object());
	json_add_string(reply, "token", secret);
	reply_json(req, MHD_HTTP_CREATED, reply);
}

void delete_token(struct request *req)
{
	const struct buf *accounts = accounts_or_none();
	const struct account *account;
	struct account token = { 0 };

	buf_for_each(account, accounts)
		if (may_see(req, account) &&
		    !strcmp(account->id, req->word.data))
			token = *account;
	if (!*token.id)
		refuse(req, MHD_HTTP_NOT_FOUND, "You have no such token");
	else if (save(req, &token, false))
		reply_done(req);
}
