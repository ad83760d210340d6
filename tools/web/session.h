/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Who is asking. All of this is for the loop. */
#ifndef WEB_SESSION_H
#define WEB_SESSION_H

#include "web/users.h"

struct request;
struct sockaddr;

/**
 * struct identity - who somebody has shown to be
 * @proof: the digest of a cookie or a token, or empty
 * @is_token: which of those
 * @user: empty for nobody
 * @title: for the daemon's log
 * @role: what that may do now
 * @expires_ns: when a login ends
 */
struct identity {
	char proof[SECRET_SIZE];
	bool is_token;
	char user[MAX_NAME + 1], title[64];
	enum role role;
	u64 expires_ns;
};

void identify(const struct request *req, struct identity *who);
/* Looks again at what its proof is worth. */
void identity_renew(struct identity *who);

/* At the start. Until there is a user, everybody is then a viewer. */
void sessions_open_to_all(void);

/* attempts.c. Returns how many seconds must pass before one is allowed; or 0, and counts it. */
unsigned int attempt_begin(const struct sockaddr *from, const char *user);
/* It was right, and does not count. */
void attempt_succeeded(const struct sockaddr *from, const char *user);

#endif
