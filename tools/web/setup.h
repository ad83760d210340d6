/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The daemon's configuration file, and the folder that it is in. All of this is for threads. */
#ifndef WEB_SETUP_H
#define WEB_SETUP_H

#include "web/request.h"

#define DEVICES "devices"
#define PREVIOUS ".previous.tar"
/* In an archive: the configuration, and what clients have stored. */
#define CONFIG_MEMBER "cia309.conf"
#define STATE_MEMBER "state.ini"
#define MAX_CONFIG_SIZE (4 * MIB)
#define MAX_FILE_SIZE (16 * MIB)
#define MAX_MEMBERS 2000

/**
 * struct setup - as it was found; it is closed when zeroed
 * @path: of the configuration
 * @name: the last part of that
 * @folder: the rest, opened
 * @bytes: of the configuration
 * @revision: their digest
 * @running: config_digest() of what the daemon has read
 */
struct setup {
	struct buf path;
	const char *name;
	int folder;
	struct buf bytes;
	char revision[SECRET_SIZE];
	u32 running;
};

/* Those that return false or NULL have refused the request. */
bool setup_open(struct request *req, struct setup *setup);
void setup_close(struct setup *setup);
/* The schema Check, for @draft or with NULL for the file. */
struct json_object *setup_check(struct request *req, const struct setup *setup,
				const struct buf *draft);
/* What a path of that is called in the folder; NULL if it is outside. */
const char *setup_name_of(const struct setup *setup, const char *path);
/* How the disk spells it, for the daemon ignores the case; NULL if @check does not name it. */
const char *setup_names(const struct setup *setup, struct json_object *check,
			const char *name);
/* The names of the device files below DEVICES, each with a NUL. */
void setup_list_devices(const struct setup *setup, struct buf *names);
bool is_device_file(const char *name);
bool refuse_for_file(struct request *req, const char *name, int err);

/*
 * pack.c. With no @coming the archive is whole, and does on another PC. Else it has what is
 * needed to undo that bundle. An empty @state is left out.
 */
bool setup_pack(struct request *req, const struct setup *setup,
		struct json_object *check, const struct buf *state,
		const struct buf *coming, struct buf *tar);
/* The other members are files in the folder. */
bool is_reserved(const char *name);
bool is_in_library(const char *name);

/* stored.c: what clients have stored, which only the daemon can reach. */
bool stored_fetch(struct request *req, struct buf *state);
/* It need not fit the plan that runs, for a reload follows and checks it. */
bool stored_replace(struct request *req, const struct buf *state);
bool stored_bring_into_force(struct request *req);

#define for_each_name(name, names)                    \
	for ((name) = buf_text(names);                \
	     (name) < buf_text(names) + (names)->len; \
	     (name) += strlen(name) + 1)

/* archive.c. A bundle is a buf of these. With @is_absent, there is no such file. */
struct member {
	char *name;
	struct buf bytes;
	bool is_absent;
};

/* It lasts until the next is added. */
struct member *bundle_add(struct buf *bundle, const char *name);
struct member *bundle_find(const struct buf *bundle, const char *name);
void bundle_free(struct buf *bundle);
/* These return why not, or NULL. That lasts until this thread's next call. */
const char *bundle_from_tar(const struct buf *tar, struct buf *bundle);
const char *bundle_to_tar(const struct buf *bundle, struct buf *tar);

#endif
