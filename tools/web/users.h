/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The file of users and their tokens. Documentation/console.md has its format. */
#ifndef WEB_USERS_H
#define WEB_USERS_H

#include "web/web.h"

#define SHORTEST_PASSWORD 8
#define LONGEST_PASSWORD 256
#define SECRET_SIZE 65 /* 256 bits in hexadecimal, and a NUL */
#define HASH_SIZE 128
#define TOKEN_ID_SIZE 13
#define MAX_LABEL 64

/* A user, or with an @id one of that user's tokens. @hash is of the password, or of the token. */
struct account {
	char user[MAX_NAME + 1], id[TOKEN_ID_SIZE];
	enum role role;
	char hash[HASH_SIZE], label[MAX_LABEL + 1];
};

const char *role_name(enum role role);
/* ROLE_NONE if there is none. */
enum role role_by_name(const char *name);
bool is_user_name(const char *name);

/* Returns the first line that is wrong, or 0. */
unsigned int accounts_parse(const struct buf *text, struct buf *accounts);
/* Of struct account, as the file has them now. NULL if that cannot be used, which is logged. */
const struct buf *accounts_get(void);
/*
 * Removes that token; or with no id that user, and unless @keeps also the user's tokens.
 * With @keeps it then adds @account. Returns why not, or NULL.
 */
const char *accounts_change(const struct account *account, bool keeps);
void accounts_free(void);

/* secret.c */
void secret_make(char secret[SECRET_SIZE]);
void secret_digest(const void *data, size_t len, char digest[SECRET_SIZE]);
/* Its time tells nothing of where they differ. */
bool secret_equal(const char *a, const char *b);
/* These two take long. With no @hash it is wrong, after the same time. */
bool password_hash(const char *password, char hash[HASH_SIZE]);
bool password_matches(const char *password, const char *hash);

#endif
