// SPDX-License-Identifier: GPL-2.0-or-later
/* The files that a configuration names. A draft may be a stranger's, and is kept to its folder. */
#include <stdlib.h>

#include "base/path.h"
#include "config/reader.h"

#define SEPARATORS "/\\"

static const char outside[] =
	"it is outside the configuration's folder: put the file there";

static bool names(const struct config *config, const char *path)
{
	const char *at;

	for (at = config->files.data;
	     at && at < config->files.data + config->files.len;
	     at += strlen(at) + 1)
		if (!strcmp(at, path))
			return true;
	return false;
}

static bool climbs(const char *name)
{
	for (; *name; name += strcspn(name, SEPARATORS)) {
		name += strspn(name, SEPARATORS);
		if (strcspn(name, SEPARATORS) == 2 && !strncmp(name, "..", 2))
			return true;
	}
	return false;
}

/* One that does not exist is left to its reader. */
static bool leads_out(const char *folder, const char *path)
{
	char *fence = realpath(folder, NULL), *real = realpath(path, NULL);
	bool is_out = !fence ||
		      (real && (strncmp(real, fence, strlen(fence)) != 0 ||
				real[strlen(fence)] != '/'));

	free(fence);
	free(real);
	return is_out;
}

static bool is_inside(const struct config *config, const char *name,
		      const char *path)
{
	const char *slash = strrchr(config->path, '/');
	struct buf folder = { 0 };
	bool is_in;

	buf_add(&folder, slash ? config->path : "./",
		slash ? slash + 1 - config->path : 2);
	is_in = !folder.failed && !climbs(name) &&
		(!strspn(name, SEPARATORS) ||
		 !strncmp(name, folder.data, folder.len)) &&
		!leads_out(folder.data, path);
	buf_free(&folder);
	return is_in;
}

const char *config_find_file(struct config *config, const char *name,
			     struct buf *path)
{
	const char *why = find_path(config->path, name, path);

	if (config->replaces && !names(config->replaces, buf_text(path)) &&
	    !is_inside(config, name, buf_text(path)))
		return outside;
	if (!why && !names(config, path->data))
		buf_add(&config->files, path->data, path->len + 1);
	return why;
}

const char *config_allows_listener(const struct config *config,
				   const struct address *address)
{
	const struct config *present = config->replaces;
	unsigned int i, j;

	if (!present || address->kind == ADDRESS_TCP)
		return NULL;
	for (i = 0; i < present->front_count; i++)
		for (j = 0; j < present->fronts[i].listen_count; j++)
			if (address_is_like(&present->fronts[i].listen[j],
					    address))
				return NULL;
	return "a new socket or serial line can be added only in the file itself";
}
