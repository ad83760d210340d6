// SPDX-License-Identifier: GPL-2.0-or-later
/* Gathers a set-up into an archive: to download it, or to bring it back after a change. */
#include <unistd.h>

#include "base/text.h"
#include "web/folder.h"
#include "web/setup.h"

struct packing {
	struct request *req;
	const struct setup *setup;
	struct buf bundle;
	size_t total;
};

bool is_reserved(const char *name)
{
	return !strcmp(name, CONFIG_MEMBER) || !strcmp(name, STATE_MEMBER);
}

bool is_in_library(const char *name)
{
	return is_device_file(name) && take_prefix(&name, DEVICES "/");
}

/* With no @bytes, it is the file of that name. */
static bool gather(struct packing *packing, const char *name,
		   const struct buf *bytes)
{
	struct member *member;
	int err = -ENOMEM;

	if (!bytes && is_reserved(name))
		return refuse(
			packing->req, MHD_HTTP_CONFLICT,
			"An archive has its own use for the name %s. Rename that file.",
			name);
	if (bundle_find(&packing->bundle, name))
		return true;
	member = bundle_add(&packing->bundle, name);
	if (member && bytes) {
		buf_add(&member->bytes, buf_text(bytes), bytes->len);
		err = member->bytes.failed ? -ENOMEM : 0;
	} else if (member) {
		err = folder_read(packing->setup->folder, name, MAX_FILE_SIZE,
				  &member->bytes);
	}
	packing->total += err ? 0 : member->bytes.len;
	if (err || packing->total > MAX_ARCHIVE)
		return refuse_for_file(packing->req, name, err ?: -EFBIG);
	return true;
}

static bool gather_if_there(struct packing *packing, const char *name)
{
	return !name || faccessat(packing->setup->folder, name, F_OK, 0) ||
	       gather(packing, name, NULL);
}

static bool gather_whole(struct packing *packing, struct json_object *files)
{
	struct buf names = { 0 };
	struct json_object *path;
	bool is_done = true;
	const char *name;

	json_for_each(path, files) {
		name = setup_name_of(packing->setup,
				     json_object_get_string(path));
		if (!name)
			return refuse(
				packing->req, MHD_HTTP_CONFLICT,
				"%s is outside the configuration's folder, so an archive would lack it. Upload it, and change the line that names it.",
				json_object_get_string(path));
		if (!gather(packing, name, NULL))
			return false;
	}
	setup_list_devices(packing->setup, &names);
	for_each_name(name, &names)
		is_done = is_done && gather(packing, name, NULL);
	buf_free(&names);
	return is_done;
}

static bool gather_for_undoing(struct packing *packing,
			       struct json_object *files,
			       const struct buf *coming)
{
	const struct member *member;
	struct json_object *path;

	json_for_each(path, files)
		if (!gather_if_there(
			    packing,
			    setup_name_of(packing->setup,
					  json_object_get_string(path))))
			return false;
	buf_for_each(member, coming)
		if (is_in_library(member->name) &&
		    !gather_if_there(packing, member->name))
			return false;
	return true;
}

bool setup_pack(struct request *req, const struct setup *setup,
		struct json_object *check, const struct buf *state,
		const struct buf *coming, struct buf *tar)
{
	struct json_object *files = json_object_object_get(check, "files");
	struct packing packing = { req, .setup = setup };
	bool is_gathered =
		gather(&packing, CONFIG_MEMBER, &setup->bytes) &&
		(!state->len || gather(&packing, STATE_MEMBER, state)) &&
		(coming ? gather_for_undoing(&packing, files, coming) :
			  gather_whole(&packing, files));
	const char *why = is_gathered ? bundle_to_tar(&packing.bundle, tar) :
					NULL;

	bundle_free(&packing.bundle);
	return is_gathered &&
	       (!why || refuse(req, MHD_HTTP_CONFLICT, "%s", why));
}
