// SPDX-License-Identifier: GPL-2.0-or-later
#include <crypt.h>
#include <gnutls/crypto.h>
#include <stdio.h>
#include <stdlib.h>

#include "web/users.h"

#define SECRET_BYTES (SECRET_SIZE / 2)
#define YESCRYPT "$y$"

static void spell(const u8 bytes[SECRET_BYTES], char text[SECRET_SIZE])
{
	size_t i;

	for (i = 0; i < SECRET_BYTES; i++)
		sprintf(text + 2 * i, "%02x", bytes[i]);
}

void secret_make(char secret[SECRET_SIZE])
{
	u8 bytes[SECRET_BYTES];

	if (gnutls_rnd(GNUTLS_RND_KEY, bytes, sizeof(bytes)))
		abort();
	spell(bytes, secret);
}

void secret_digest(const void *data, size_t len, char digest[SECRET_SIZE])
{
	u8 bytes[SECRET_BYTES];

	if (gnutls_hash_fast(GNUTLS_DIG_SHA256, data, len, bytes))
		abort();
	spell(bytes, digest);
}

bool secret_equal(const char *a, const char *b)
{
	return strlen(a) == strlen(b) && !gnutls_memcmp(a, b, strlen(a));
}

static bool hash_with(const char *password, const char *setting,
		      char hash[HASH_SIZE])
{
	struct crypt_data *data = calloc(1, sizeof(*data));
	const char *result =
		data ? crypt_rn(password, setting, data, sizeof(*data)) : NULL;
	bool is_done = result &&
		       snprintf(hash, HASH_SIZE, "%s", result) < HASH_SIZE;

	if (data)
		explicit_bzero(data, sizeof(*data));
	free(data);
	return is_done;
}

bool password_hash(const char *password, char hash[HASH_SIZE])
{
	char setting[CRYPT_GENSALT_OUTPUT_SIZE];

	return crypt_gensalt_rn(YESCRYPT, 0, NULL, 0, setting,
				sizeof(setting)) &&
	       hash_with(password, setting, hash);
}

bool password_matches(const char *password, const char *hash)
{
	char found[HASH_SIZE];

	if (*hash)
		return hash_with(password, hash, found) &&
		       secret_equal(found, hash);
	password_hash(password, found);
	return false;
}
