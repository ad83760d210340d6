// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds the set-up, has it checked, and knows which files belong to it. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "base/text.h"
#include "web/folder.h"
#include "web/setup.h"
#include "web/tool.h"

bool refuse_for_file(struct request *req, const char *name, int err)
{
	return refuse(
		req, MHD_HTTP_INTERNAL_SERVER_ERROR, "%s: %s", name,
		err == -ELOOP || err == -ENOTDIR ?
			"it is a symbolic link or is behind one, and the console changes none" :
			strerror(-err));
}

/* Another machine may have a file of the same name. */
static bool find_path(struct request *req, struct setup *setup)
{
	const struct remote_call *reply =
		request_remote(req) ?
			link_wait(&req->link,
				  remote_ask(&req->link.remote, 0,
					     REMOTE_NO_NODE, "_config")) :
			NULL;
	char host[HOST_NAME_MAX + 1] = "";

	if (!reply)
		return req->status ? false : !!request_wait(req, NULL);
	if (reply->outcome || !reply->value.text || reply->value.text[0] != '/')
		return refuse(req, MHD_HTTP_CONFLICT,
			      "There is no set-up to show. %s", reply->text);
	gethostname(host, sizeof(host) - 1);
	if (strncmp(link_address(), "unix:", strlen("unix:")) != 0 &&
	    strcmp(host, remote_find(&reply->values, "host").text ?: "") != 0)
		return refuse(
			req, MHD_HTTP_CONFLICT,
			"The set-up is on the daemon's machine. Run the console there.");
	buf_add_text(&setup->path, reply->value.text);
	setup->running = remote_find(&reply->values, "digest").number;
	return !setup->path.failed ||
	       refuse_for_file(req, "the configuration", -ENOMEM);
}

bool setup_open(struct request *req, struct setup *setup)
{
	struct buf folder = { 0 };
	int err;

	if (!find_path(req, setup))
		return false;
	setup->name = strrchr(setup->path.data, '/') + 1;
	buf_add(&folder, setup->path.data, setup->name - setup->path.data);
	setup->folder = open(buf_text(&folder),
			     O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	err = setup->folder < 0 ? -errno :
				  folder_read(setup->folder, setup->name,
					      MAX_CONFIG_SIZE, &setup->bytes);
	buf_free(&folder);
	secret_digest(buf_text(&setup->bytes), setup->bytes.len,
		      setup->revision);
	return !err || refuse_for_file(req, setup->path.data, err);
}

void setup_close(struct setup *setup)
{
	if (setup->name && setup->folder >= 0)
		close(setup->folder);
	buf_free(&setup->path);
	buf_free(&setup->bytes);
}

struct json_object *setup_check(struct request *req, const struct setup *setup,
				const struct buf *draft)
{
	struct tool tool = { .input = draft };
	struct json_object *check = NULL;

	if (tool_try(req, &tool,
		     TOOL_ARGS("--json", "check", "--config", setup->path.data,
			       draft ? "--draft=" TOOL_INPUT : NULL))) {
		check = json_tokener_parse(buf_text(&tool.out));
		if (!check && tool_check(req, &tool))
			refuse(req, MHD_HTTP_BAD_GATEWAY,
			       "The check's result makes no sense");
	}
	tool_free(&tool);
	return check;
}

const char *setup_name_of(const struct setup *setup, const char *path)
{
	size_t len = setup->name - setup->path.data;

	if (strncmp(path, setup->path.data, len) != 0)
		return NULL;
	for (path += len; take_prefix(&path, "./");)
		;
	return is_safe_name(path) ? path : NULL;
}

const char *setup_names(const struct setup *setup, struct json_object *check,
			const char *name)
{
	struct json_object *path;

	json_for_each(path, json_object_object_get(check, "files")) {
		const char *named = setup_name_of(setup,
						  json_object_get_string(path));

		if (named && !strcasecmp(named, name))
			return named;
	}
	return NULL;
}

bool is_device_file(const char *name)
{
	static const char *const suffixes[] = { ".eds", ".xdd", ".dcf",
						".xdc" };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(suffixes); i++)
		if (!strcasecmp(strrchr(name, '.') ?: "", suffixes[i]))
			return is_safe_name(name);
	return false;
}

void setup_list_devices(const struct setup *setup, struct buf *names)
{
	struct dirent **entries = NULL;
	int i, count = scandirat(setup->folder, DEVICES, &entries, NULL,
				 alphasort);

	for (i = 0; i < count; i++) {
		if (entries[i]->d_type != DT_DIR &&
		    is_device_file(entries[i]->d_name)) {
			buf_printf(names, DEVICES "/%s", entries[i]->d_name);
			buf_add_byte(names, '\0');
		}
		free(entries[i]);
	}
	free(entries);
}
