// SPDX-License-Identifier: GPL-2.0-or-later
/* Logging in and out. A session is only in memory, so a restart ends it. */
#include <netdb.h>
#include <stdio.h>

#include "base/offload.h"
#include "base/text.h"
#include "web/request.h"

#define COOKIE "cia309"
#define MAX_SESSIONS 256
#define MAX_OF_ONE_USER 16
/* A hash takes 16 MB, so there is one at a time. */
#define MAX_WAITING_LOGINS 8
#define TURN_POLL_NS (10 * NSEC_PER_MSEC)

/* It holds while the user has the password of @hash. */
static struct session {
	char proof[SECRET_SIZE], user[MAX_NAME + 1], hash[HASH_SIZE];
	u64 expires_ns;
} sessions[MAX_SESSIONS];

static bool is_open_to_all, is_hashing;
static unsigned int logins;

void sessions_open_to_all(void)
{
	is_open_to_all = true;
}

static const struct account *find_user(const struct buf *accounts,
				       const char *user)
{
	const struct account *account;

	if (accounts)
		buf_for_each(account, accounts)
			if (!*account->id && !strcmp(account->user, user))
				return account;
	return NULL;
}

static struct session *find_session(const char *proof)
{
	struct session *session;

	for (session = sessions; *proof && session < sessions + MAX_SESSIONS;
	     session++)
		if (session->expires_ns > now_ns() &&
		    secret_equal(session->proof, proof))
			return session;
	return NULL;
}

static void take_session(const struct buf *accounts, struct identity *who)
{
	const struct session *session = find_session(who->proof);
	const struct account *user =
		session ? find_user(accounts, session->user) : NULL;

	if (!user || strcmp(user->hash, session->hash) != 0)
		return;
	strcpy(who->user, user->user);
	snprintf(who->title, sizeof(who->title), "web user %s", user->user);
	who->role = user->role;
	who->expires_ns = session->expires_ns;
}

static void take_token(const struct buf *accounts, struct identity *who)
{
	const struct account *token, *user;

	buf_for_each(token, accounts) {
		user = *token->id && secret_equal(token->hash, who->proof) ?
			       find_user(accounts, token->user) :
			       NULL;
		if (!user)
			continue;
		strcpy(who->user, user->user);
		snprintf(who->title, sizeof(who->title),
			 "web user %s, token %s", user->user, token->id);
		who->role = min_t(enum role, token->role, user->role);
	}
}

/* A file that is emptied or lost later opens nothing. */
void identity_renew(struct identity *who)
{
	const struct buf *accounts = accounts_get();

	*who->user = *who->title = '\0';
	is_open_to_all &= accounts && !accounts->len;
	who->role = is_open_to_all ? ROLE_VIEWER : ROLE_NONE;
	if (accounts && *who->proof)
		(who->is_token ? take_token : take_session)(accounts, who);
}

void identify(const struct request *req, struct identity *who)
{
	const char *secret = request_header(req, MHD_HTTP_HEADER_AUTHORIZATION);

	*who = (struct identity){ .is_token = secret &&
					      take_prefix(&secret, "bearer ") };
	if (!who->is_token)
		secret = MHD_lookup_connection_value(req->connection,
						     MHD_COOKIE_KIND, COOKIE);
	if (secret)
		secret_digest(secret, strlen(secret), who->proof);
	identity_renew(who);
}

void get_session(struct request *req)
{
	struct json_object *session = json_object_new_object();
	const struct identity *who = &req->who;

	json_object_object_add(session, "user",
			       *who->user ? json_object_new_string(who->user) :
					    NULL);
	json_object_object_add(session, "role",
			       who->role ? json_object_new_string(
						   role_name(who->role)) :
					   NULL);
	json_add_flag(session, "has_users", !is_open_to_all);
	if (*who->user && !who->is_token)
		json_add_number(session, "expires",
				(wall_clock_ns() - now_ns() + who->expires_ns) /
					NSEC_PER_SEC);
	reply_json(req, MHD_HTTP_OK, session);
}

/* Behind a proxy it is as safe as the page that has asked. */
static void set_cookie(struct request *req, const char *secret, u64 lasts_ns)
{
	const char *origin = request_header(req, MHD_HTTP_HEADER_ORIGIN) ?: "";

	reply_header(
		req, MHD_HTTP_HEADER_SET_COOKIE,
		COOKIE "=%s; Path=/; Max-Age=%llu; HttpOnly; SameSite=Strict%s",
		secret, (lasts_ns + NSEC_PER_SEC - 1) / NSEC_PER_SEC,
		web.cert || take_prefix(&origin, "https:") ? "; Secure" : "");
}

/* The one that ends first: of the user's own if those are many. */
static struct session *make_room(const char *user)
{
	struct session *session, *first = sessions, *own = NULL;
	unsigned int count = 0;

	for (session = sessions; session < sessions + MAX_SESSIONS; session++) {
		if (session->expires_ns < first->expires_ns)
			first = session;
		if (strcmp(session->user, user) != 0)
			continue;
		count++;
		if (!own || session->expires_ns < own->expires_ns)
			own = session;
	}
	return count >= MAX_OF_ONE_USER ? own : first;
}

static void begin_session(struct request *req, const char *user,
			  const char *hash)
{
	struct session *session = make_room(user);
	char secret[SECRET_SIZE];

	secret_make(secret);
	secret_digest(secret, strlen(secret), session->proof);
	strcpy(session->user, user);
	strcpy(session->hash, hash);
	session->expires_ns = now_ns() + web.session_ns;
	set_cookie(req, secret, web.session_ns);
	strcpy(req->who.proof, session->proof);
	req->who.is_token = false;
	identity_renew(&req->who);
	get_session(req);
}

struct login {
	const char *password;
	char hash[HASH_SIZE];
};

static int verify(void *data)
{
	const struct login *login = data;

	return password_matches(login->password, login->hash) ? 0 : -EACCES;
}

static int verify_in_turn(struct request *req, struct login *login)
{
	int err;

	logins++;
	while (is_hashing)
		fiber_wait(req->fiber, now_ns() + TURN_POLL_NS);
	is_hashing = true;
	err = offload(req->fiber, (struct offload){ verify, .data = login });
	is_hashing = false;
	logins--;
	return err;
}

static void log_in(struct request *req, const char *name, const char *password)
{
	const struct sockaddr *from =
		MHD_get_connection_info(req->connection,
					MHD_CONNECTION_INFO_CLIENT_ADDRESS)
			->client_addr;
	unsigned int wait = logins < MAX_WAITING_LOGINS ?
				    attempt_begin(from, name) :
				    1;
	const struct account *user = find_user(accounts_get(), name);
	struct login login = { .password = password };
	char address[NI_MAXHOST] = "?";

	if (wait) {
		reply_header(req, MHD_HTTP_HEADER_RETRY_AFTER, "%u", wait);
		refuse(req, MHD_HTTP_TOO_MANY_REQUESTS,
		       "There have been too many attempts. Try again in %u s.",
		       wait);
		return;
	}
	getnameinfo(from,
		    from->sa_family == AF_INET6 ? sizeof(struct sockaddr_in6) :
						  sizeof(struct sockaddr_in),
		    address, sizeof(address), NULL, 0, NI_NUMERICHOST);
	strcpy(login.hash, user ? user->hash : "");
	if (verify_in_turn(req, &login)) {
		/* What is no user's name may be somebody's password. */
		log_warning("%s: a login as %s has failed", address,
			    *login.hash ? name : "an unknown user");
		refuse(req, MHD_HTTP_UNAUTHORIZED,
		       "The name or the password is wrong");
		return;
	}
	attempt_succeeded(from, name);
	log_info("%s: %s has logged in", address, name);
	begin_session(req, name, login.hash);
}

void post_session(struct request *req)
{
	const char *name = request_text(req, "user");
	const char *password = name ? request_text(req, "password") : NULL;

	if (password)
		log_in(req, name, password);
}

void delete_session(struct request *req)
{
	struct session *session = req->who.is_token ?
					  NULL :
					  find_session(req->who.proof);

	if (session)
		*session = (struct session){ 0 };
	set_cookie(req, "", 0);
	reply_done(req);
}
