// SPDX-License-Identifier: GPL-2.0-or-later
/* Store and restore (CiA 309-1, 4.5.3 and 4.5.4), and the file behind them. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/ini.h"
#include "base/log.h"
#include "base/text.h"
#include "dictionary/dictionary.h"
#include "manager/manager.h"
#include "service/network.h"
#include "service/services.h"
#include "service/store.h"

#define FORMAT 1
#define FILE_NAME "state.ini"
#define NEW_FILE_NAME FILE_NAME ".new"
#define MAX_STATE_SIZE (64 << 20)
#define TURN_POLL_NS NSEC_PER_MSEC

static const char *const front_names[FRONT_KINDS] = { "ascii", "modbus" };

struct loader {
	struct store *store;
	const char *path;
	struct buf *lines; /* of the section, if that is a network's */
	struct stored_defaults *defaults; /* or a protocol's */
	struct snapshot trial;
	bool has_format, has_end, failed;
};

static const char *open_section(struct loader *loader, const char *title)
{
	unsigned int network, i;
	char part[4], spare;

	loader->lines = NULL;
	loader->defaults = NULL;
	loader->has_end = !strcasecmp(title, "end");
	if (loader->has_end || !strcasecmp(title, "cia309"))
		return NULL;
	for (i = 0; i < FRONT_KINDS; i++)
		if (!strcasecmp(title, front_names[i]))
			loader->defaults = &loader->store->defaults[i];
	if (sscanf(title, "network %2u %3s %c", &network, part, &spare) == 2 &&
	    network >= 1 && network <= CIA309_MAX_NETWORKS)
		for (i = 0; i < STORE_PARTS; i++)
			if (!strcasecmp(part, store_part_names[i]))
				loader->lines =
					&loader->store->lines[network][i];
	return loader->lines || loader->defaults ? NULL : "unknown section";
}

static const char *take_key(struct loader *loader, const char *key,
			    const char *value)
{
	bool is_node = !strcasecmp(key, "default_node");
	const char *why;
	u64 number = 0;

	if (loader->lines) {
		buf_printf(loader->lines, "%s = %s\n", key, value);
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

int store_load(struct store *store, const char *dir)
{
	struct loader loader = { .store = store };
	struct buf path = { 0 };
	const char *why = NULL;

	store->dir = dir;
	if (!dir)
		return 0;
	buf_printf(&path, "%s/" FILE_NAME, dir);
	loader.path = buf_text(&path);

	if (!access(loader.path, F_OK) || errno != ENOENT) {
		why = ini_read(loader.path, MAX_STATE_SIZE, load_line, &loader);
		if (!why && !loader.failed &&
		    !(loader.has_format && loader.has_end))
			why = "its beginning or its end is missing";
	}
	if (why)
		log_error("%s: %s", loader.path, why);
	if (why || loader.failed)
		log_error(
			"the stored state cannot be used, and is left as it is: mend the file, or move it away");
	snapshot_free(&loader.trial);
	buf_free(&path);
	return why || loader.failed ? -1 : 0;
}

struct stored_defaults store_defaults(const struct store *store,
				      enum front_kind kind)
{
	return store ? store->defaults[kind] : (struct stored_defaults){ 0 };
}

static void recall_line(void *snapshot, const struct ini_line *line)
{
	snapshot_take_line(snapshot, line->name, line->value);
}

void store_recall(const struct store *store, unsigned int network,
		  const struct network_config *config,
		  struct snapshot *snapshot)
{
	unsigned int i;

	*snapshot = (struct snapshot){
		.settings = network_baseline(config),
		.bitrate = config->bitrate,
	};
	for (i = 0; store && i < STORE_PARTS; i++)
		if (ini_parse_bytes(&store->lines[network][i], recall_line,
				    snapshot))
			snapshot->pdos.failed = true;
	for (i = 1; i < CO_PARAMS; i++)
		if (config->forced >> i & 1)
			snapshot->settings.values[i] =
				config->settings.values[i];
}

void store_log_overrides(const struct snapshot *snapshot, unsigned int network,
			 const struct network_config *config)
{
	static const char news[] =
		"is stored, and overrides the configuration file";
	unsigned int id;

	if (config->bitrate && snapshot->bitrate != config->bitrate)
		log_warning("network %u: bitrate %s", network, news);
	for (id = 1; id < CO_PARAMS; id++)
		if (settings_have(&config->settings, id) &&
		    snapshot->settings.values[id] !=
			    config->settings.values[id])
			log_warning("network %u: %s %s", network,
				    setting_name(id), news);
}

static void compose(const struct store *store, struct buf *text)
{
	unsigned int network, i;

	buf_printf(
		text,
		"; Written by cia309d, which replaces it as a whole.\n[cia309]\nformat = %u\n",
		FORMAT);
	for (i = 0; i < FRONT_KINDS; i++) {
		const struct stored_defaults *defaults = &store->defaults[i];

		if (defaults->network || defaults->node)
			buf_printf(text, "\n[%s]\n", front_names[i]);
		if (defaults->network)
			buf_printf(text, "default_network = %u\n",
				   defaults->network);
		if (defaults->node)
			buf_printf(text, "default_node = %u\n", defaults->node);
	}
	for (network = 1; network <= CIA309_MAX_NETWORKS; network++) {
		for (i = 0; i < STORE_PARTS; i++) {
			const struct buf *lines = &store->lines[network][i];

			text->failed |= lines->failed;
			if (lines->len)
				buf_printf(text, "\n[network %u %s]\n%s",
					   network, store_part_names[i],
					   lines->data);
		}
	}
	buf_add_text(text, "\n[end]\n");
}

struct replacement {
	const char *dir;
	struct buf text;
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

/* On its own thread. */
static int replace_file(void *data)
{
	struct replacement *new = data;
	int dir, err;

	mkdir(new->dir, 0755);
	dir = open(new->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (dir < 0)
		return -errno;
	err = write_synced(dir, NEW_FILE_NAME, &new->text);
	new->is_in_place = !err &&
			   !renameat(dir, NEW_FILE_NAME, dir, FILE_NAME);
	if (!err && (!new->is_in_place || fsync(dir)))
		err = -errno;
	unlinkat(dir, NEW_FILE_NAME, 0);
	close(dir);
	return err;
}

/* Only what differs from the configuration, so that this can still be changed. */
static struct stored_defaults defaults_of(const struct client *client)
{
	const struct gateway *gw = client->gw;
	bool has_choice = gateway_next_network(gw, gateway_next_network(gw, 0));

	return (struct stored_defaults){
		has_choice && client->network !=
					client->front->default_network ?
			client->network :
			0,
		client->node != client->front->default_node ? client->node : 0,
	};
}

static void save(struct call *call, bool forgets)
{
	static const struct stored_defaults no_defaults;
	struct store *store = call->client->gw->store, next;
	struct replacement new = { .dir = store ? store->dir : NULL };
	struct buf *old_lines, *new_lines;
	unsigned int part;
	int err;

	if (!new.dir) {
		call_set_error(call, ERROR_STATE,
			       "there is no state directory: give --state-dir");
		return;
	}
	while (store->is_writing)
		if (!call_sleep(call, TURN_POLL_NS, NULL))
			return;

	/* The copy shares all but the parts that change. */
	next = *store;
	old_lines = store->lines[call->network];
	new_lines = next.lines[call->network];
	for (part = 0; part < STORE_PARTS; part++) {
		if (!(call->arg[0] & BIT(part)))
			continue;
		new_lines[part] = (struct buf){ 0 };
		if (!forgets)
			snapshot_capture(call->client->gw, call->network, part,
					 &new_lines[part]);
	}
	if (call->arg[0] & BIT(STORE_CFG) &&
	    call->client != call->client->gw->self)
		next.defaults[call->client->front->kind] =
			forgets ? no_defaults : defaults_of(call->client);
	compose(&next, &new.text);

	store->is_writing = true;
	if (new.text.failed || new.text.len > MAX_STATE_SIZE)
		err = new.text.failed ? -ENOMEM : -EFBIG;
	else
		err = fiber_offload(call->fiber, replace_file, &new);
	store->is_writing = false;
	if (err)
		call_set_error(call, ERROR_STATE,
			       "cannot write %s/" FILE_NAME ": %s", new.dir,
			       strerror(-err));

	for (part = 0; part < STORE_PARTS; part++)
		if (call->arg[0] & BIT(part))
			buf_free(new.is_in_place ? &old_lines[part] :
						   &new_lines[part]);
	if (new.is_in_place)
		*store = next;
	buf_free(&new.text);
}

static void store_parts(struct call *call)
{
	save(call, false);
}

const struct service service_store = {
	.scope = SCOPE_NETWORK,
	.flags = SERVICE_WRITES | SERVICE_ALL_NETWORKS,
	.run = store_parts,
};

static void forget_parts(struct call *call)
{
	save(call, true);
}

const struct service service_forget = {
	.scope = SCOPE_NETWORK,
	.flags = SERVICE_WRITES | SERVICE_ALL_NETWORKS,
	.run = forget_parts,
};

static void restore_cfg(struct call *call, const struct snapshot *snapshot)
{
	const struct tuning tuning = { .up = true,
				       .bitrate = snapshot->bitrate };
	struct client *client = call->client, fresh;
	struct network *net = &client->gw->net[call->network];

	client_init(&fresh, client->gw, client->front);
	client->network = fresh.network;
	client->node = fresh.node;
	if (tuning.bitrate && tuning.bitrate != net->bitrate &&
	    network_tune(call, &tuning))
		net->bitrate = tuning.bitrate;
}

static void restore_parts(struct call *call)
{
	struct gateway *gw = call->client->gw;
	struct snapshot snapshot;
	struct buf why = { 0 };
	u32 parts = call->arg[0];

	store_recall(gw->store, call->network, gw->net[call->network].config,
		     &snapshot);
	if (parts & BIT(STORE_CFG))
		restore_cfg(call, &snapshot);
	if (!snapshot_apply_objects(&snapshot, parts, &gw->net[call->network],
				    &why) ||
	    !snapshot_apply(&snapshot, parts, gw, call->network, &why))
		call_set_error(call, ERROR_STATE, "%s", buf_text(&why));
	buf_free(&why);
	snapshot_free(&snapshot);
	dictionary_refresh(gw, call->network);
	manager_replan(gw, call->network);
	call_finish(call);
}

const struct service service_restore = {
	.scope = SCOPE_NETWORK,
	.flags = SERVICE_WRITES | SERVICE_ALL_NETWORKS,
	.start = restore_parts,
};

static void reload(struct call *call)
{
	call->arg[0] = STORE_ALL & ~BIT(STORE_CFG);
	restore_parts(call);
}

const struct service service_reload = {
	.scope = SCOPE_NETWORK,
	.start = reload,
};
