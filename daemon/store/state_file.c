// SPDX-License-Identifier: GPL-2.0-or-later
/* state.ini, which holds what is stored. Documentation/store.md has the format. */
#include <stdlib.h>
#include <fcntl.h>
#include <stdio.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/offload.h"
#include "base/ini.h"
#include "base/log.h"
#include "base/text.h"
#include "store/state_file.h"

#define FORMAT 1
#define NEW_FILE_NAME STATE_FILE ".new"
#define MAX_STATE_SIZE (64 << 20)

const char *const store_front_names[FRONT_KINDS] = { "ascii", "modbus" };

struct loader {
	struct store *store;
	const char *path;
	struct stored_part *part; /* of the section, if that is a network's */
	struct defaults *defaults; /* or a protocol's */
	struct snapshot trial;
	bool has_format, has_end, failed;
};

static const char *open_section(struct loader *loader, const char *title)
{
	unsigned int network, i;
	char part[4], spare;

	loader->part = NULL;
	loader->defaults = NULL;
	loader->has_end = !strcasecmp(title, "end");
	if (loader->has_end || !strcasecmp(title, "cia309"))
		return NULL;
	for (i = 0; i < FRONT_KINDS; i++)
		if (!strcasecmp(title, store_front_names[i]))
			loader->defaults = &loader->store->defaults[i];
	if (sscanf(title, "network %2u %3s %c", &network, part, &spare) == 2 &&
	    network >= 1 && network <= CIA309_MAX_NETWORKS)
		for (i = 0; i < STORE_PARTS; i++)
			if (!strcasecmp(part, store_part_names[i]))
				loader->part =
					&loader->store->parts[network][i];
	return loader->part || loader->defaults ? NULL : "unknown section";
}

static const char *take_key(struct loader *loader, const char *key,
			    const char *value)
{
	bool is_node = !strcasecmp(key, "default_node");
	const char *why;
	u64 number = 0;

	if (loader->part && !strcasecmp(key, "object")) {
		loader->part->objects_at = loader->part->lines.len;
		return snapshot_take_object(&loader->part->objects, value);
	}
	if (loader->part) {
		buf_printf(&loader->part->lines, "%s = %s\n", key, value);
		return snapshot_take_line(&loader->trial, key, value);
	}
	if (loader->defaults &&
	    (is_node || !strcasecmp(key, "default_network"))) {
		why = parse_unsigned(value, 1,
				     is_node ? CIA309_MAX_NODE :
					       CIA309_MAX_NETWORKS,
				     &number);
		*(is_node ? &loader->defaults->node :
			    &loader->defaults->network) = number;
		return why;
	}
	if (strcasecmp(key, "format") != 0)
		return "unknown key";
	loader->has_format = true;
	return parse_unsigned(value, 1, FORMAT, &number) ?
		       "a format that only a later release knows" :
		       NULL;
}

static void load_line(void *context, const struct ini_line *line)
{
	struct loader *loader = context;
	const char *why = line->value;

	if (loader->failed)
		return;
	if (line->kind == INI_SECTION)
		why = open_section(loader, line->name);
	else if (line->kind == INI_KEY)
		why = take_key(loader, line->name, line->value);
	if (why)
		log_error("%s:%u: %s", loader->path, line->number, why);
	loader->failed = why;
}

int store_parse(struct store *store, const char *path, const struct buf *bytes)
{
	struct loader loader = { store, .path = path };
	const char *why = bytes ? ini_parse_bytes(bytes, load_line, &loader) :
				  ini_read(path, MAX_STATE_SIZE, load_line,
					   &loader);

	if (!why && !loader.failed && !(loader.has_format && loader.has_end))
		why = "its beginning or its end is missing";
	if (why)
		log_error("%s: %s", path, why);
	snapshot_free(&loader.trial);
	return why || loader.failed ? -EINVAL : 0;
}

int store_load(struct gateway *gw)
{
	struct store *store = store_of(gw);
	struct buf path = { 0 };
	struct stat file;
	int err = 0;

	store->dir = gw->plan->config->state_dir;
	if (!store->dir)
		return 0;
	buf_printf(&path, "%s/" STATE_FILE, store->dir);

	/* A link that leads nowhere may be to a disk that is not mounted. */
	if ((!lstat(buf_text(&path), &file) || errno != ENOENT) &&
	    store_parse(store, buf_text(&path), NULL))
		err = log_error(
			"the stored state cannot be used, and is left as it is: mend the file, or move it away");
	memcpy(gw->defaults, store->defaults, sizeof(gw->defaults));
	buf_free(&path);
	return err;
}

int store_compose(const struct store *store, struct buf *text)
{
	unsigned int network, i;

	buf_printf(
		text,
		"; Written by cia309d, which replaces it as a whole.\n[cia309]\nformat = %u\n",
		FORMAT);
	for (i = 0; i < FRONT_KINDS; i++) {
		const struct defaults *defaults = &store->defaults[i];

		if (defaults->network || defaults->node)
			buf_printf(text, "\n[%s]\n", store_front_names[i]);
		if (defaults->network)
			buf_printf(text, "default_network = %u\n",
				   defaults->network);
		if (defaults->node)
			buf_printf(text, "default_node = %u\n", defaults->node);
	}
	for (network = 1; network <= CIA309_MAX_NETWORKS; network++) {
		for (i = 0; i < STORE_PARTS; i++) {
			const struct stored_part *part =
				&store->parts[network][i];

			if (part->lines.failed)
				return -ENOMEM;
			if (part->lines.len || part->objects.values.len)
				buf_printf(text, "\n[network %u %s]\n%.*s",
					   network, store_part_names[i],
					   (int)part->objects_at,
					   buf_text(&part->lines));
			if (text->len + part->objects.size > MAX_STATE_SIZE)
				return -EFBIG;
			snapshot_format_objects(&part->objects, text);
			buf_add_text(text,
				     buf_text(&part->lines) + part->objects_at);
		}
	}
	buf_add_text(text, "\n[end]\n");
	return text->failed ? -ENOMEM : text->len > MAX_STATE_SIZE ? -EFBIG : 0;
}

struct replacement {
	struct store *store;
	bool is_in_place;
};

static int write_synced(int dir, const char *name, const struct buf *text)
{
	int err = 0,
	    fd = openat(dir, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC,
			0644);
	size_t done = 0;

	if (fd < 0)
		return -errno;
	while (!err && done < text->len) {
		ssize_t written = write(fd, text->data + done,
					text->len - done);

		if (written < 0)
			err = -errno;
		done += written;
	}
	if (!err && fsync(fd))
		err = -errno;
	return close(fd) && !err ? -errno : err;
}

static int replace_file(struct replacement *replacement, const struct buf *text)
{
	int dir, err;

	mkdir(replacement->store->dir, 0755);
	dir = open(replacement->store->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (dir < 0)
		return -errno;
	err = write_synced(dir, NEW_FILE_NAME, text);
	replacement->is_in_place = !err && !renameat(dir, NEW_FILE_NAME, dir,
						     STATE_FILE);
	if (!err && (!replacement->is_in_place || fsync(dir)))
		err = -errno;
	unlinkat(dir, NEW_FILE_NAME, 0);
	close(dir);
	return err;
}

static int write_store(void *data)
{
	struct replacement *replacement = data;
	struct buf text = { 0 };
	int err = store_compose(replacement->store, &text) ?:
			  replace_file(replacement, &text);

	buf_free(&text);
	return err;
}

void stored_part_free(struct stored_part *part)
{
	buf_free(&part->lines);
	objects_free(&part->objects);
	part->objects_at = 0;
}

void store_free_parts(struct store *store)
{
	unsigned int network, i;

	for (network = 1; network <= CIA309_MAX_NETWORKS; network++)
		for (i = 0; i < STORE_PARTS; i++)
			stored_part_free(&store->parts[network][i]);
}

void store_free(struct store *store)
{
	if (store)
		store_free_parts(store);
	free(store);
}

static void copy_part(struct stored_part *copy, const struct stored_part *part)
{
	*copy = (struct stored_part){ .objects_at = part->objects_at };
	buf_share(&copy->lines, &part->lines);
	copy->lines.failed |= !objects_share_all(&copy->objects,
						 &part->objects);
}

struct store *store_copy(const struct store *store)
{
	struct store *copy = malloc(sizeof(*copy));
	unsigned int network, i;

	if (!copy)
		return NULL;
	*copy = *store;
	for (network = 1; network <= CIA309_MAX_NETWORKS; network++)
		for (i = 0; i < STORE_PARTS; i++)
			copy_part(&copy->parts[network][i],
				  &store->parts[network][i]);
	return copy;
}

/* A daemon that stops has a safe action to take, and waits for no disk. */
void store_write(struct call *call, struct store *next)
{
	struct replacement *replacement =
		call->error ? NULL : calloc(1, sizeof(*replacement));
	struct gateway *gw = call->client->gw;
	int err = -ENOMEM;

	if (replacement) {
		replacement->store = next;
		err = offload(call->fiber,
			      (struct offload){ write_store, replacement,
						.gives_up = &gw->is_leaving });
	}
	if (err == -ECANCELED) {
		call_set_error(
			call, ERROR_STATE,
			"the daemon stops, and cannot tell whether it is stored");
		return;
	}
	if (err)
		call_set_error(call, ERROR_STATE,
			       "cannot write %s/" STATE_FILE ": %s", next->dir,
			       strerror(-err));
	if (replacement && replacement->is_in_place) {
		store_free_parts(store_of(gw));
		*store_of(gw) = *next;
		free(next);
	} else {
		store_free(next);
	}
	memcpy(gw->defaults, store_of(gw)->defaults, sizeof(gw->defaults));
	free(replacement);
}
