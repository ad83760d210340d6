// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "web/folder.h"

#define LONGEST_NAME 200
#define READ_SIZE 65536

bool is_safe_name(const char *name)
{
	size_t len = strlen(name);
	struct buf printable = { 0 };
	bool is_plain;

	buf_add_printable(&printable, name, len);
	is_plain = printable.len == len;
	buf_free(&printable);
	return is_plain && len && len <= LONGEST_NAME && !strchr("./", *name) &&
	       name[len - 1] != '/' && !strstr(name, "/.") &&
	       !strstr(name, "//") && !strpbrk(name, "\\\"");
}

int read_regular(int fd, size_t max_size, struct buf *bytes)
{
	struct stat facts;
	ssize_t got;

	if (fstat(fd, &facts) || !S_ISREG(facts.st_mode))
		return -EINVAL;
	do {
		char *room = buf_reserve(bytes, READ_SIZE);

		got = room ? read(fd, room, READ_SIZE) : -1;
		if (got < 0)
			return room ? -errno : -ENOMEM;
		buf_grew(bytes, got);
	} while (got && bytes->len <= max_size);
	return got ? -EFBIG : 0;
}

int folder_read(int folder, const char *name, size_t max_size,
		struct buf *bytes)
{
	int fd = openat(folder, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC), err;

	if (fd < 0)
		return -errno;
	err = read_regular(fd, max_size, bytes);
	close(fd);
	return err;
}

bool folder_has(int folder, const char *name, const struct buf *bytes)
{
	struct buf found = { 0 };
	bool is_same = !folder_read(folder, name, bytes->len, &found) &&
		       buf_equal(&found, bytes);

	buf_free(&found);
	return is_same;
}

/* Returns the folder that has the last part of @name, and moves that on to it. */
static int descend(int folder, const char **name, bool makes)
{
	int fd = fcntl(folder, F_DUPFD_CLOEXEC, 0), err = -errno;
	const char *slash;

	while (fd >= 0 && (slash = strchr(*name, '/'))) {
		char part[NAME_MAX + 1];
		int parent = fd;

		snprintf(part, sizeof(part), "%.*s", (int)(slash - *name),
			 *name);
		if (makes)
			mkdirat(parent, part, 0775);
		fd = openat(parent, part,
			    O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
		err = -errno;
		close(parent);
		*name = slash + 1;
	}
	return fd < 0 ? err : fd;
}

static int fill(int fd, const struct buf *bytes, const struct stat *like)
{
	size_t done = 0;

	/* Only root can give a file away. Others keep at least its group. */
	if (fchown(fd, like->st_uid, like->st_gid) &&
	    fchown(fd, -1, like->st_gid) && errno != EPERM)
		return -errno;
	while (done < bytes->len) {
		ssize_t len = write(fd, bytes->data + done, bytes->len - done);

		if (len < 0)
			return -errno;
		done += len;
	}
	return fchmod(fd, like->st_mode & 0666) || fsync(fd) ? -errno : 0;
}

static int replace(int folder, const char *name, const struct buf *bytes,
		   mode_t mode)
{
	char unfinished[NAME_MAX + 1];
	struct stat like;
	int fd, err;

	/* A file has one writer at a time, but a folder has several. */
	if (snprintf(unfinished, sizeof(unfinished), ".%s.unfinished", name) >
	    NAME_MAX)
		return -ENAMETOOLONG;
	if (fstatat(folder, name, &like, AT_SYMLINK_NOFOLLOW)) {
		if (errno != ENOENT || fstat(folder, &like))
			return -errno;
		like.st_mode = S_IFREG | mode;
	}
	if (!S_ISREG(like.st_mode))
		return S_ISLNK(like.st_mode) ? -ELOOP : -EEXIST;
	unlinkat(folder, unfinished, 0);
	fd = openat(folder, unfinished, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
		    0600);
	if (fd < 0)
		return -errno;
	err = fill(fd, bytes, &like);
	close(fd);
	if (!err && renameat(folder, unfinished, folder, name))
		err = -errno;
	if (err)
		unlinkat(folder, unfinished, 0);
	else
		fsync(folder);
	return err;
}

int folder_write(int folder, const char *name, const struct buf *bytes,
		 mode_t mode)
{
	int fd = bytes->failed ? -ENOMEM : descend(folder, &name, true), err;

	if (fd < 0)
		return fd;
	err = replace(fd, name, bytes, mode);
	close(fd);
	return err;
}

int folder_remove(int folder, const char *name)
{
	int fd = descend(folder, &name, false), err;

	if (fd < 0)
		return fd;
	err = unlinkat(fd, name, 0) ? -errno : 0;
	close(fd);
	return err;
}
