// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/ini.h"
#include "base/memory.h"
#include "web/folder.h"
#include "web/users.h"

#define MAX_FILE_SIZE (1 << 20)
#define MAX_ACCOUNTS 1000
#define NAME_LETTERS \
	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._@-"

static const char *const roles[] = { "none", "viewer", "operator", "admin" };

static struct {
	struct buf text, accounts;
	bool is_known, is_usable;
} cache;

const char *role_name(enum role role)
{
	return roles[role];
}

enum role role_by_name(const char *name)
{
	enum role role = ROLE_ADMIN;

	while (role && strcmp(name, roles[role]) != 0)
		role--;
	return role;
}

bool is_user_name(const char *name)
{
	return *name && strlen(name) <= MAX_NAME &&
	       !name[strspn(name, NAME_LETTERS)];
}

static bool take_field(const char **at, const char *ends, char *field,
		       size_t size)
{
	size_t len = strcspn(*at, ends);

	if (len >= size)
		return false;
	memcpy(field, *at, len);
	field[len] = '\0';
	*at += len + ((*at)[len] == ':');
	return true;
}

static bool parse_line(const char *at, struct account *it)
{
	static const char ends[] = ":\r\n";
	char kind[8], role[16];

	*it = (struct account){ 0 };
	if (!take_field(&at, ends, kind, sizeof(kind)) ||
	    !take_field(&at, ends, it->user, sizeof(it->user)) ||
	    !take_field(&at, ends, role, sizeof(role)) ||
	    !take_field(&at, ends, it->hash, sizeof(it->hash)))
		return false;
	it->role = role_by_name(role);
	if (!it->role || !is_user_name(it->user) || !*it->hash)
		return false;
	if (!strcmp(kind, "user"))
		return strchr("\r\n", *at);
	return !strcmp(kind, "token") &&
	       take_field(&at, ends, it->id, sizeof(it->id)) &&
	       is_user_name(it->id) &&
	       take_field(&at, ends + 1, it->label, sizeof(it->label));
}

/* Returns the start of the next, and counts in @line. */
static const char *skip_line(const char *at, unsigned int *line)
{
	at += strcspn(at, "\r\n");
	return at + skip_line_end(at, line);
}

unsigned int accounts_parse(const struct buf *text, struct buf *accounts)
{
	struct account account;
	unsigned int line = 1;
	const char *at;

	for (at = buf_text(text); *at; at = skip_line(at, &line)) {
		if (*at == '#' || strchr("\r\n", at[strspn(at, " \t")]))
			continue;
		if (!parse_line(at, &account))
			return line;
		buf_add(accounts, &account, sizeof(account));
	}
	return at == buf_text(text) + text->len && !accounts->failed ? 0 : line;
}

static const char *read_text(struct buf *text)
{
	return access(web.users, F_OK) && errno == ENOENT ?
		       NULL :
		       read_file(web.users, MAX_FILE_SIZE, text);
}

/* It is small, and a time stamp could hide a change. */
const struct buf *accounts_get(void)
{
	struct buf text = { 0 };
	const char *why = web.users ? read_text(&text) : NULL;
	unsigned int line;

	if (why) {
		if (cache.is_usable || !cache.is_known)
			log_error("%s: %s", web.users, why);
		accounts_free();
		cache.is_known = true;
	} else if (!cache.is_known || !buf_equal(&text, &cache.text) ||
		   (!text.len && !cache.is_usable)) {
		accounts_free();
		buf_add(&cache.text, buf_text(&text), text.len);
		line = accounts_parse(&text, &cache.accounts);
		if (line)
			log_error(
				"%s:%u: neither a user nor a token, so nobody gets in",
				web.users, line);
		cache.is_known = true;
		cache.is_usable = !line;
	}
	buf_free(&text);
	return cache.is_usable ? &cache.accounts : NULL;
}

void accounts_free(void)
{
	buf_free(&cache.text);
	buf_free(&cache.accounts);
	cache.is_known = cache.is_usable = false;
}

static void format(const struct account *it, struct buf *text)
{
	buf_printf(text, "%s:%s:%s:%s", *it->id ? "token" : "user", it->user,
		   role_name(it->role), it->hash);
	if (*it->id)
		buf_printf(text, ":%s:%s", it->id, it->label);
	buf_add_byte(text, '\n');
}

static bool gives_way(const struct account *old, const struct account *account,
		      bool keeps)
{
	if (*account->id)
		return !strcmp(old->id, account->id);
	return !strcmp(old->user, account->user) && !(keeps && *old->id);
}

/* Comments and line ends stay. */
static const char *rewrite(int folder, const char *name,
			   const struct account *account, bool keeps)
{
	const struct buf *accounts = accounts_get();
	struct buf text = { 0 };
	bool was_there = false;
	const char *at, *next;
	unsigned int line = 1;
	struct account old;
	int err;

	if (!accounts)
		return "the file of users cannot be read";
	for (at = buf_text(&cache.text); *at; at = next) {
		next = skip_line(at, &line);
		if (parse_line(at, &old) && gives_way(&old, account, keeps)) {
			was_there = true;
			continue;
		}
		buf_add(&text, at, next - at);
		if (!strchr("\r\n", next[-1]))
			buf_add_byte(&text, '\n');
	}
	if (keeps)
		format(account, &text);
	if (!was_there)
		err = !keeps					  ? -ESRCH :
		      accounts->len >= MAX_ACCOUNTS * sizeof(old) ? -EUSERS :
								    0;
	else
		err = 0;
	err = err ?: folder_write(folder, name, &text, 0600);
	buf_free(&text);
	return !err	     ? NULL :
	       err == -ESRCH ? "there is no such user" :
			       strerror(-err);
}

const char *accounts_change(const struct account *account, bool keeps)
{
	char *copy = must_copy(web.users), *slash = strrchr(web.users, '/');
	int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	const char *why = folder < 0 || flock(folder, LOCK_EX) ?
				  strerror(errno) :
				  rewrite(folder, slash ? slash + 1 : web.users,
					  account, keeps);

	if (folder >= 0)
		close(folder);
	free(copy);
	return why;
}
