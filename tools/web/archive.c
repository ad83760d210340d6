// SPDX-License-Identifier: GPL-2.0-or-later
/* A set-up as a tar file, in memory. libarchive never touches the disk here. */
#include <archive.h>
#include <archive_entry.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/memory.h"
#include "base/text.h"
#include "web/folder.h"
#include "web/setup.h"

struct member *bundle_add(struct buf *bundle, const char *name)
{
	struct member *room = (void *)buf_reserve(bundle, sizeof(*room));

	if (!room)
		return NULL;
	*room = (struct member){ .name = must_copy(name) };
	buf_grew(bundle, sizeof(*room));
	return room;
}

struct member *bundle_find(const struct buf *bundle, const char *name)
{
	struct member *member;

	buf_for_each(member, bundle)
		if (!strcmp(member->name, name))
			return member;
	return NULL;
}

void bundle_free(struct buf *bundle)
{
	struct member *member;

	buf_for_each(member, bundle) {
		free(member->name);
		buf_free(&member->bytes);
	}
	buf_free(bundle);
}

static const char *about(const char *name, const char *why)
{
	static __thread char text[400];

	snprintf(text, sizeof(text), "%.200s: %s", name,
		 why ?: "it is damaged");
	return text;
}

/* Holes would let a small archive have large files. */
static const char *check_entry(struct archive_entry *entry, const char *name,
			       const struct buf *bundle)
{
	if (!is_safe_name(name))
		return "a name must be relative and plain, and no part of it may begin with a dot";
	if (archive_entry_filetype(entry) != AE_IFREG ||
	    archive_entry_hardlink(entry) || archive_entry_sparse_count(entry))
		return "it is no plain file";
	if (bundle_find(bundle, name))
		return "it is there twice";
	if (bundle->len == MAX_MEMBERS * sizeof(struct member))
		return "there are more than 2000 files";
	return archive_entry_size(entry) < 0 ||
			       archive_entry_size(entry) > MAX_FILE_SIZE ?
		       "it has more than 16 MiB" :
		       NULL;
}

static const char *take_entry(struct archive *archive,
			      struct archive_entry *entry, size_t *left,
			      struct buf *bundle)
{
	const char *why, *name = archive_entry_pathname(entry) ?: "";
	size_t size = archive_entry_size(entry);
	struct member *member;
	char *room;

	if (archive_entry_filetype(entry) == AE_IFDIR)
		return NULL;
	take_prefix(&name, "./");
	why = check_entry(entry, name, bundle) ?:
		      size > *left	       ? "the archive ends too early" :
						 NULL;
	if (why)
		return about(name, why);
	*left -= size;
	member = bundle_add(bundle, name);
	room = member ? buf_reserve(&member->bytes, size) : NULL;
	if (!room)
		return "out of memory";
	if (archive_read_data(archive, room, size) != (la_ssize_t)size)
		return about(name, archive_error_string(archive));
	buf_grew(&member->bytes, size);
	return NULL;
}

const char *bundle_from_tar(const struct buf *tar, struct buf *bundle)
{
	struct archive *archive = archive_read_new();
	struct archive_entry *entry;
	const char *why = NULL;
	size_t left = tar->len;
	int result;

	if (!archive)
		return "out of memory";
	archive_read_support_format_tar(archive);
	result = archive_read_open_memory(archive, buf_text(tar), tar->len);
	while (!why && !result) {
		result = archive_read_next_header(archive, &entry);
		if (!result)
			why = take_entry(archive, entry, &left, bundle);
	}
	if (!why && result != ARCHIVE_EOF)
		why = about("It is no plain tar file",
			    archive_error_string(archive));
	archive_read_free(archive);
	return why ?:
		       bundle_find(bundle, CONFIG_MEMBER) ?
		       NULL :
		       "It has no " CONFIG_MEMBER;
}

static la_ssize_t append(struct archive *archive, void *data, const void *bytes,
			 size_t len)
{
	struct buf *tar = data;

	buf_add(tar, bytes, len);
	return tar->failed || tar->len > MAX_ARCHIVE ? -1 : (la_ssize_t)len;
}

static bool put_member(struct archive *archive, const struct member *member)
{
	struct archive_entry *entry = archive_entry_new();
	bool is_done;

	if (!entry)
		return false;
	archive_entry_set_pathname(entry, member->name);
	archive_entry_set_mode(entry, AE_IFREG | 0644);
	archive_entry_set_size(entry, member->bytes.len);
	archive_entry_set_mtime(entry, time(NULL), 0);
	is_done = !archive_write_header(archive, entry) &&
		  archive_write_data(archive, buf_text(&member->bytes),
				     member->bytes.len) ==
			  (la_ssize_t)member->bytes.len;
	archive_entry_free(entry);
	return is_done;
}

/* GNU's format takes long names as they are, in any locale. */
const char *bundle_to_tar(const struct buf *bundle, struct buf *tar)
{
	struct archive *archive = archive_write_new();
	const struct member *member;
	bool is_done = archive && !archive_write_set_format_gnutar(archive) &&
		       !archive_write_open(archive, tar, NULL, append, NULL);

	buf_for_each(member, bundle)
		is_done = is_done && put_member(archive, member);
	is_done = is_done && !archive_write_close(archive);
	archive_write_free(archive);
	return is_done ? NULL :
			 "The set-up has more than 64 MiB, or memory is short";
}
