// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A change of the set-up: a new text, an archive, or the previous one. Each is a bundle of
 * files that is installed whole, or not at all.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "web/folder.h"
#include "web/setup.h"

#define NEXT_PREVIOUS ".previous.new"
#define RELOAD_PATIENCE_MS 300000

/**
 * struct change - one of them
 * @req: that asks for it
 * @setup: as it was
 * @check: of that
 * @bundle: what is to be
 * @is_previous: the console has packed that itself, so it may name what it named then
 * @undo: what the files that have been written were before, by their names in the folder
 * @old_state: what was stored, if the bundle has something else; otherwise empty
 * @has_stored: the daemon may have taken the bundle's
 * @is_stranded: and has not got its own back
 */
struct change {
	struct request *req;
	struct setup setup;
	struct json_object *check;
	struct buf bundle, undo, old_state;
	bool is_previous, has_stored, is_stranded;
};

static bool begin(struct change *change)
{
	change->check = setup_open(change->req, &change->setup) ?
				setup_check(change->req, &change->setup, NULL) :
				NULL;
	return change->check;
}

static void end(struct change *change)
{
	json_object_put(change->check);
	setup_close(&change->setup);
	bundle_free(&change->bundle);
	bundle_free(&change->undo);
	buf_free(&change->old_state);
}

void get_archive(struct request *req)
{
	struct change change = { .req = req };
	struct buf tar = { 0 };

	if (begin(&change) && stored_fetch(req, &change.old_state) &&
	    setup_pack(req, &change.setup, change.check, &change.old_state,
		       NULL, &tar)) {
		reply_header(req, MHD_HTTP_HEADER_CONTENT_DISPOSITION,
			     "attachment; filename=\"cia309-setup.tar\"");
		reply_content(req, "application/x-tar", &tar);
	}
	buf_free(&tar);
	end(&change);
}

static bool refuse_as_changed(struct request *req)
{
	return refuse(
		req, MHD_HTTP_PRECONDITION_FAILED,
		"Somebody has changed the configuration meanwhile. Load it again, and repeat your change.");
}

static bool is_based_on_present(const struct change *change)
{
	const char *revision = request_header(change->req,
					      MHD_HTTP_HEADER_IF_MATCH);

	if (!revision)
		return refuse(
			change->req, MHD_HTTP_PRECONDITION_REQUIRED,
			"Send the revision that the change is based on, as If-Match");
	take_prefix(&revision, "\"");
	return take_prefix(&revision, change->setup.revision) ||
	       refuse_as_changed(change->req);
}

/* The steps before have taken their time, and an editor knows nothing of them. */
static bool is_still_present(const struct change *change)
{
	return folder_has(change->setup.folder, change->setup.name,
			  &change->setup.bytes) ||
	       refuse_as_changed(change->req);
}

static bool put(struct change *change, const char *name,
		const struct buf *bytes)
{
	int folder = change->setup.folder, err;
	struct buf before = { 0 };
	struct member *old;
	bool is_absent;

	if (folder_has(folder, name, bytes))
		return true;
	err = buf_reserve(&change->undo, sizeof(*old)) ?
		      folder_read(folder, name, MAX_FILE_SIZE, &before) :
		      -ENOMEM;
	is_absent = err == -ENOENT;
	if (!err || is_absent)
		err = folder_write(folder, name, bytes, 0644);
	if (err) {
		buf_free(&before);
		return refuse_for_file(change->req, name, err);
	}
	old = bundle_add(&change->undo, name);
	old->bytes = before;
	old->is_absent = is_absent;
	return true;
}

/* The folder may have other files, which are no business of the set-up. */
static bool put_files(struct change *change)
{
	const struct member *member;

	buf_for_each(member, &change->bundle) {
		struct stat facts;

		if (is_reserved(member->name))
			continue;
		if (!is_device_file(member->name) &&
		    !setup_names(&change->setup, change->check, member->name) &&
		    !fstatat(change->setup.folder, member->name, &facts,
			     AT_SYMLINK_NOFOLLOW) &&
		    !folder_has(change->setup.folder, member->name,
				&member->bytes))
			return refuse(
				change->req, MHD_HTTP_UNPROCESSABLE_CONTENT,
				"%s is there already, and is no part of the present set-up",
				member->name);
		if (!put(change, member->name, &member->bytes))
			return false;
	}
	return true;
}

static bool is_secret(const char *path)
{
	const char *const secrets[] = { web.users, web.key };
	struct stat named, secret;
	size_t i;

	for (i = 0; i < ARRAY_SIZE(secrets); i++)
		if (secrets[i] && !stat(path, &named) &&
		    !stat(secrets[i], &secret) &&
		    named.st_dev == secret.st_dev &&
		    named.st_ino == secret.st_ino)
			return true;
	return false;
}

static void list_objections(const struct change *change,
			    struct json_object *check, struct buf *reasons)
{
	const struct member *member;
	struct json_object *item;

	json_for_each(item, json_object_object_get(check, "findings")) {
		if (strcmp(json_field(item, "severity"), "error") != 0)
			continue;
		if (json_number(item, "line"))
			buf_printf(reasons,
				   "line %s: ", json_field(item, "line"));
		buf_printf(reasons, "%s\n", json_field(item, "text"));
	}
	json_for_each(item, json_object_object_get(check, "files"))
		if (is_secret(json_object_get_string(item)))
			buf_printf(reasons, "%s is the console's own\n",
				   json_object_get_string(item));
	buf_for_each(member, &change->bundle)
		if (!reasons->len && !is_reserved(member->name) &&
		    !is_in_library(member->name) &&
		    !setup_names(&change->setup, check, member->name))
			buf_printf(
				reasons,
				"%s is in the archive, and the configuration does not name it\n",
				member->name);
}

static bool is_valid(const struct change *change, const struct buf *text)
{
	struct json_object *check = setup_check(change->req, &change->setup,
						text);
	struct buf reasons = { 0 };
	bool is_fine;

	if (!check)
		return false;
	list_objections(change, check, &reasons);
	is_fine = !reasons.len && json_number(check, "is_valid");
	if (!is_fine)
		refuse_for(change->req, MHD_HTTP_UNPROCESSABLE_CONTENT,
			   "The set-up has errors, so nothing has changed",
			   buf_text(&reasons));
	json_object_put(check);
	buf_free(&reasons);
	return is_fine;
}

static bool note_old_state(struct change *change)
{
	const struct member *state = bundle_find(&change->bundle, STATE_MEMBER);

	if (state && !stored_fetch(change->req, &change->old_state))
		return false;
	if (state && buf_equal(&state->bytes, &change->old_state))
		buf_free(&change->old_state);
	return true;
}

static bool put_state(struct change *change)
{
	const struct member *state = bundle_find(&change->bundle, STATE_MEMBER);
	bool is_done;

	if (!change->old_state.len)
		return true;
	is_done = stored_replace(change->req, &state->bytes);
	change->has_stored = is_done || change->req->link.remote.error;
	return is_done;
}

static void undo(struct change *change)
{
	const struct member *old;

	buf_for_each(old, &change->undo) {
		int err = old->is_absent ?
				  folder_remove(change->setup.folder,
						old->name) :
				  folder_write(change->setup.folder, old->name,
					       &old->bytes, 0644);

		if (!err)
			continue;
		log_error("cannot put %s back: %s", old->name, strerror(-err));
		refuse(change->req, MHD_HTTP_INTERNAL_SERVER_ERROR,
		       "The change has failed, and %s cannot be put back: %s",
		       old->name, strerror(-err));
	}
	change->is_stranded = change->has_stored &&
			      !stored_replace(change->req, &change->old_state);
	if (change->is_stranded)
		refuse(change->req, MHD_HTTP_INTERNAL_SERVER_ERROR,
		       "The change has failed, and the stored settings cannot be put back. They are in the archive " NEXT_PREVIOUS
		       ".");
}

static const struct remote_call *ask_for_reload(struct request *req,
						bool forces)
{
	req->link.remote.timeout_ms = RELOAD_PATIENCE_MS;
	return link_wait(&req->link,
			 remote_ask(&req->link.remote, 0, REMOTE_NO_NODE,
				    "_reload%s", forces ? " force" : ""));
}

static void refuse_as_daemon(struct request *req,
			     const struct remote_call *reply)
{
	struct buf reasons = { 0 };

	remote_reasons(reply, &reasons);
	if (!reasons.len)
		buf_printf(&reasons, "%s\n", reply->text);
	refuse_for(req, MHD_HTTP_CONFLICT,
		   "The daemon does not take the set-up, so the old one stays",
		   buf_text(&reasons));
	buf_free(&reasons);
}

static void report(struct request *req, const struct remote_call *reply,
		   const struct buf *text)
{
	struct json_object *changes, *json = json_object_new_object();
	const struct remote_value *line;
	char revision[SECRET_SIZE];

	changes = json_add_array(json, "changes");
	buf_for_each(line, &reply->values)
		if (*reply->text == '"')
			json_object_array_add(changes, json_object_new_string(
							       line->text));
	secret_digest(buf_text(text), text->len, revision);
	json_add_string(json, "revision", revision);
	reply_json(req, MHD_HTTP_OK, json);
}

/* Returns whether the new one runs. @is_in_force says whether it does at least in part. */
static bool reload(struct change *change, bool forces, const struct buf *text,
		   bool *is_in_force)
{
	const struct remote_call *reply = ask_for_reload(change->req, forces);

	if (!reply)
		return refuse(
			change->req, MHD_HTTP_SERVICE_UNAVAILABLE,
			"The daemon has not answered. The old files are back; look in the log which set-up it runs.");
	*is_in_force = !reply->outcome ||
		       strstr(reply->text, "the new configuration is in force");
	if (reply->outcome)
		refuse_as_daemon(change->req, reply);
	else
		report(change->req, reply, text);
	return !reply->outcome;
}

/* A reload gives a network that runs only what has changed in the file. */
static bool restore(const struct change *change)
{
	return !change->has_stored || stored_bring_into_force(change->req);
}

static void reload_the_old(const struct change *change)
{
	struct request *req = change->req;
	const struct remote_call *reply = ask_for_reload(req, true);

	if (!reply || reply->outcome || !restore(change))
		refuse(req, MHD_HTTP_INTERNAL_SERVER_ERROR,
		       "The change has failed. The old files are back, but the daemon has not taken them again: look in the log.");
}

static bool keep_previous(struct change *change)
{
	struct buf tar = { 0 };
	bool is_packed = setup_pack(change->req, &change->setup, change->check,
				    &change->old_state, &change->bundle, &tar);
	int err = is_packed ? folder_write(change->setup.folder, NEXT_PREVIOUS,
					   &tar, 0640) :
			      0;

	buf_free(&tar);
	return is_packed &&
	       (!err ||
		refuse_for_file(change->req, change->setup.path.data, err));
}

static void install(struct change *change)
{
	const struct buf *text =
		&bundle_find(&change->bundle, CONFIG_MEMBER)->bytes;
	const char *force = request_argument(change->req, "force");
	bool is_done, forces = false, is_in_force = false;
	int folder = change->setup.folder;

	if (force && parse_boolean(force, &forces)) {
		refuse(change->req, MHD_HTTP_BAD_REQUEST,
		       "force is true or false");
		return;
	}
	if (!is_based_on_present(change) || !note_old_state(change) ||
	    !keep_previous(change))
		return;
	is_done = put_files(change) &&
		  (change->is_previous || is_valid(change, text)) &&
		  is_still_present(change) &&
		  put(change, change->setup.name, text) && put_state(change) &&
		  reload(change, forces, text, &is_in_force) && restore(change);
	if (!is_done)
		undo(change);
	if (!is_done && is_in_force)
		reload_the_old(change);
	if (is_done && (change->undo.len || change->has_stored)) {
		renameat(folder, NEXT_PREVIOUS, folder, PREVIOUS);
		log_info("%s has changed the set-up", change->req->who.user);
	}
	if (!change->is_stranded)
		unlinkat(folder, NEXT_PREVIOUS, 0);
}

void put_setup(struct request *req)
{
	const char *text = request_text(req, "text");
	struct change change = { .req = req };
	struct member *config = text && begin(&change) ?
					bundle_add(&change.bundle,
						   CONFIG_MEMBER) :
					NULL;

	if (config) {
		buf_add_text(&config->bytes, text);
		install(&change);
	}
	end(&change);
}

static void install_tar(struct change *change, struct buf *tar)
{
	const char *why = bundle_from_tar(tar, &change->bundle);

	buf_free(tar);
	if (why)
		refuse(change->req, MHD_HTTP_UNPROCESSABLE_CONTENT,
		       "That is no archive of a set-up. %s", why);
	else
		install(change);
}

void put_archive(struct request *req)
{
	struct change change = { .req = req };

	if (begin(&change))
		install_tar(&change, &req->body);
	end(&change);
}

void post_previous(struct request *req)
{
	struct change change = { .req = req, .is_previous = true };
	struct buf tar = { 0 };
	int err;

	if (begin(&change)) {
		err = folder_read(change.setup.folder, PREVIOUS, MAX_ARCHIVE,
				  &tar);
		if (err == -ENOENT)
			refuse(req, MHD_HTTP_NOT_FOUND,
			       "The console has not changed the set-up yet");
		else if (err)
			refuse_for_file(req, PREVIOUS, err);
		else
			install_tar(&change, &tar);
	}
	buf_free(&tar);
	end(&change);
}
