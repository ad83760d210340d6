// SPDX-License-Identifier: GPL-2.0-or-later
/* The routes that look at the set-up, or change only its library of device files. */
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/text.h"
#include "web/folder.h"
#include "web/setup.h"
#include "web/tool.h"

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
