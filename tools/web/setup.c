// SPDX-License-Identifier: GPL-2.0-or-later
/* The routes that look at the set-up, or change only its library of device files. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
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

static struct json_object *describe_file(const struct setup *setup,
					 struct json_object *check,
					 const char *name)
{
	struct json_object *file = json_object_new_object();
	struct stat facts;

	json_add_string(file, "name", name + strlen(DEVICES "/"));
	json_add_number(
		file, "size",
		fstatat(setup->folder, name, &facts, 0) ? 0 : facts.st_size);
	json_add_flag(file, "is_used", setup_names(setup, check, name));
	return file;
}

static void show_setup(struct request *req, const struct setup *setup,
		       struct json_object *check)
{
	struct json_object *files, *json = json_object_new_object();
	struct buf text = { 0 }, names = { 0 };
	const char *name, *why = decode_text(&(struct text_source){ 0 },
					     &setup->bytes, &text);

	name = buf_text(&text);
	take_prefix(&name, UTF8_MARK);
	json_add_string(json, "path", setup->path.data);
	json_add_string(json, "text", name);
	json_add_string(json, "revision", setup->revision);
	files = json_add_array(json, "files");
	setup_list_devices(setup, &names);
	for_each_name(name, &names)
		json_object_array_add(files, describe_file(setup, check, name));
	json_add_flag(json, "has_previous",
		      !faccessat(setup->folder, PREVIOUS, R_OK, 0));
	reply_header(req, MHD_HTTP_HEADER_ETAG, "\"%s\"", setup->revision);
	reply_json(req, MHD_HTTP_OK, json);
	if (why)
		refuse(req, MHD_HTTP_INTERNAL_SERVER_ERROR, "%s: %s",
		       setup->path.data, why);
	buf_free(&text);
	buf_free(&names);
}

/* Runs @use with the check of the body's text, or of the file if it has none. */
static void with_check(struct request *req,
		       void (*use)(struct request *req,
				   const struct setup *setup,
				   struct json_object *check))
{
	const char *text = req->json ? request_text(req, "text") : "";
	struct json_object *check = NULL;
	struct setup setup = { 0 };
	struct buf draft = { 0 };

	buf_add_text(&draft, text ?: "");
	if (text && setup_open(req, &setup))
		check = setup_check(req, &setup, req->json ? &draft : NULL);
	if (check)
		use(req, &setup, check);
	json_object_put(check);
	setup_close(&setup);
	buf_free(&draft);
}

void get_setup(struct request *req)
{
	with_check(req, show_setup);
}

static void show_check(struct request *req, const struct setup *setup,
		       struct json_object *check)
{
	struct json_object *moves = json_object_object_get(check, "moves");

	/* The check has compared the draft with the file. */
	if (json_number(check, "digest") != setup->running) {
		json_append_lines(
			json_object_object_get(check, "changes"),
			"More may change: the saved file is not what the daemon runs. cia309ctl reload --dry-run tells how they differ.\n");
		if (json_object_array_length(moves))
			json_append_lines(
				moves,
				"More may move: the saved file is not what the daemon runs.\n");
	}
	json_object_object_del(check, "digest");
	reply_json(req, MHD_HTTP_OK, json_object_get(check));
}

void post_check(struct request *req)
{
	with_check(req, show_check);
}

static void list_entries(struct request *req, struct json_object *section)
{
	struct buf out = { 0 }, flags[2] = { 0 };
	const char *const keys[] = { "modules", "encoding" };
	size_t i, count = 0;

	for (i = 0; i < ARRAY_SIZE(keys); i++)
		if (json_object_object_get(section, keys[i]))
			buf_printf(&flags[count++], "--%s=%s", keys[i],
				   json_field(section, keys[i]));
	if (!json_object_object_get(section, "file"))
		reply_json(req, MHD_HTTP_OK, json_object_new_array());
	else if (tool_run(req, NULL, &out,
			  TOOL_ARGS("--json", "eds",
				    json_field(section, "file"), flags[0].data,
				    flags[1].data)))
		reply_content(req, "application/json", &out);
	buf_free(&flags[0]);
	buf_free(&flags[1]);
}

static void show_entries(struct request *req, const struct setup *setup,
			 struct json_object *check)
{
	struct json_object *section;
	unsigned int network, node;

	if (!request_number(req, "network", CIA309_MAX_NETWORKS, &network) ||
	    !request_number(req, "node", CIA309_MAX_NODE, &node))
		return;
	json_for_each(section, json_object_object_get(check, "sections")) {
		if (json_number(section, "network") == network &&
		    json_number(section, "node") == node) {
			list_entries(req, section);
			return;
		}
	}
	refuse(req, MHD_HTTP_NOT_FOUND,
	       "The text has no section for node %u.%u", network, node);
}

void post_objects(struct request *req)
{
	with_check(req, show_entries);
}

static void show_proposal(struct request *req, struct tool *tool)
{
	struct json_object *json = json_object_new_object();

	json_add_text(json, "text", &tool->out);
	json_append_lines(json_add_array(json, "warnings"),
			  buf_text(&tool->said));
	reply_json(req, MHD_HTTP_OK, json);
}

void post_propose(struct request *req)
{
	const char *text = request_text(req, "text");
	struct buf draft = { 0 }, library = { 0 };
	struct tool tool = { .input = &draft };
	struct setup setup = { 0 };

	if (text && setup_open(req, &setup)) {
		buf_add_text(&draft, text);
		if (!faccessat(setup.folder, DEVICES, F_OK, 0))
			buf_printf(&library, "--library=%.*s" DEVICES,
				   (int)(setup.name - setup.path.data),
				   setup.path.data);
		if (tool_try(req, &tool,
			     TOOL_ARGS("propose", "--config", setup.path.data,
				       "--draft", TOOL_INPUT, library.data)) &&
		    tool_check(req, &tool))
			show_proposal(req, &tool);
	}
	tool_free(&tool);
	setup_close(&setup);
	buf_free(&draft);
	buf_free(&library);
}

/* Only applying may change what the next reload reads. */
static bool may_change(struct request *req, const struct setup *setup,
		       struct json_object *check, struct buf *name)
{
	const char *used;

	buf_printf(name, DEVICES "/%s", req->word.data);
	if (!is_device_file(buf_text(name)))
		return refuse(
			req, MHD_HTTP_BAD_REQUEST,
			"A device file has a plain name that ends in .eds, .xdd, .dcf or .xdc");
	used = setup_names(setup, check, name->data);
	if (!used || faccessat(setup->folder, used, F_OK, 0))
		return true;
	return (req->body.len && folder_has(setup->folder, used, &req->body)) ||
	       refuse(req, MHD_HTTP_CONFLICT,
		      "The configuration names that file. Upload the new one under another name, and change the eds line.");
}

static void save_file(struct request *req, const struct setup *setup,
		      struct json_object *check)
{
	struct buf name = { 0 }, entries = { 0 };
	int err;

	if (may_change(req, setup, check, &name) &&
	    tool_run(req, &req->body, &entries, TOOL_ARGS("eds", TOOL_INPUT))) {
		err = folder_write(setup->folder, name.data, &req->body, 0644);
		if (err) {
			refuse_for_file(req, name.data, err);
		} else {
			log_info("%s has uploaded %s", req->who.user,
				 name.data);
			reply_json(req, MHD_HTTP_OK,
				   describe_file(setup, check, name.data));
		}
	}
	buf_free(&name);
	buf_free(&entries);
}

void put_file(struct request *req)
{
	with_check(req, save_file);
}

static void remove_file(struct request *req, const struct setup *setup,
			struct json_object *check)
{
	struct buf name = { 0 };
	int err;

	if (may_change(req, setup, check, &name)) {
		err = folder_remove(setup->folder, name.data);
		if (err == -ENOENT) {
			refuse(req, MHD_HTTP_NOT_FOUND,
			       "There is no such file");
		} else if (err) {
			refuse_for_file(req, name.data, err);
		} else {
			log_info("%s has deleted %s", req->who.user, name.data);
			reply_done(req);
		}
	}
	buf_free(&name);
}

void delete_file(struct request *req)
{
	with_check(req, remove_file);
}
