// SPDX-License-Identifier: GPL-2.0-or-later
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/text.h"
#include "web/folder.h"
#include "web/tool.h"

#define MAX_WORDS 24
#define MAX_OUTPUT (64 * MIB)
#define PATIENCE_NS (120 * (u64)NSEC_PER_SEC)
/* A program of 16 MiB takes that long at 125 kbit/s. */
#define FIRMWARE_PATIENCE_NS (3600 * (u64)NSEC_PER_SEC)
#define POLL_US 2000
#define EXIT_NO_GATEWAY 3

static int find_program(char path[PATH_MAX])
{
	ssize_t len = readlink("/proc/self/exe", path,
			       PATH_MAX - sizeof("cia309ctl"));
	char *slash = len > 0 ? memrchr(path, '/', len) : NULL;

	if (!slash)
		return -ENOENT;
	strcpy(slash + 1, "cia309ctl");
	return 0;
}

static int spawn(char **words, const int *fds, pid_t *pid)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	char path[PATH_MAX];
	sigset_t none;
	int i, err = find_program(path);

	if (err)
		return err;
	sigemptyset(&none);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	posix_spawn_file_actions_init(&actions);
	for (i = 0; i <= STDERR_FILENO; i++)
		posix_spawn_file_actions_adddup2(&actions, fds[i], i);
	posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
	err = -posix_spawn(pid, path, &actions, &attributes, words, environ);
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	return err;
}

static int await(pid_t pid, u64 patience_ns, int *exit_status)
{
	u64 end = now_ns() + patience_ns;
	int status = 0;

	while (!waitpid(pid, &status, WNOHANG)) {
		if (now_ns() > end)
			kill(pid, SIGKILL);
		usleep(POLL_US);
	}
	*exit_status = WEXITSTATUS(status);
	return WIFEXITED(status) ? 0 : now_ns() > end ? -ETIMEDOUT : -EINTR;
}

static int collect(int fd, struct buf *text)
{
	return lseek(fd, 0, SEEK_SET) ? -errno :
					read_regular(fd, MAX_OUTPUT, text);
}

static void drop_prefixes(const struct buf *log, struct buf *lines)
{
	const char *at, *end;

	for (at = buf_text(log); (end = strchr(at, '\n')); at = end + 1) {
		if (take_prefix(&at, "cia309ctl: ") &&
		    !take_prefix(&at, "error: "))
			take_prefix(&at, "warning: ");
		buf_add(lines, at, end + 1 - at);
	}
}

static int execute(struct tool *tool, char **words, const int *fds,
		   u64 patience_ns)
{
	const struct buf *input = tool->input;
	struct buf log = { 0 };
	pid_t pid;
	int err;

	if (fds[0] < 0 || fds[1] < 0 || fds[2] < 0)
		return -EMFILE;
	if (input && pwrite(fds[0], buf_text(input), input->len, 0) !=
			     (ssize_t)input->len)
		return -ENOMEM;
	err = spawn(words, fds, &pid)			     ?:
		      await(pid, patience_ns, &tool->status) ?:
		      collect(fds[1], &tool->out)	     ?:
		      collect(fds[2], &log);
	drop_prefixes(&log, &tool->said);
	buf_free(&log);
	return err;
}

bool tool_try(struct request *req, struct tool *tool, const char *const *args)
{
	const char *words[MAX_WORDS] = { "cia309ctl", "--gateway",
					 link_address() };
	int i, err, fds[STDERR_FILENO + 1], count = 3;
	char network[16];

	snprintf(network, sizeof(network), "--net=%u", req->network);
	if (req->network)
		words[count++] = network;
	if (strcmp(req->route->method, "GET") != 0) {
		words[count++] = "--user";
		words[count++] = req->who.title;
	}
	while (count < MAX_WORDS - 1 && *args)
		words[count++] = *args++;
	for (i = 0; i <= STDERR_FILENO; i++)
		fds[i] = memfd_create("cia309ctl", MFD_CLOEXEC);
	err = execute(tool, (char **)words, fds,
		      req->route->lane == LANE_FIRMWARE ? FIRMWARE_PATIENCE_NS :
							  PATIENCE_NS);
	for (i = 0; i <= STDERR_FILENO; i++)
		close(fds[i]);
	return !err ||
	       refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
		      "cia309ctl has not run to its end: %s", strerror(-err));
}

/* With --json, it prints what the daemon or the device has said. */
static bool refuse_as_told(struct request *req, const struct buf *out)
{
	struct json_object *told;
	bool is_abort, has_code;

	json_parse_object(out, &told);
	is_abort = json_object_object_get(told, "abort_code");
	has_code = is_abort || json_object_object_get(told, "code");
	if (has_code)
		refuse_with_code(req, is_abort,
				 json_number(told,
					     is_abort ? "abort_code" : "code"),
				 json_field(told, "error"));
	json_object_put(told);
	return has_code;
}

bool tool_check(struct request *req, const struct tool *tool)
{
	const char *said = buf_text(&tool->said),
		   *last = tool->said.len ?
				   memrchr(said, '\n', tool->said.len - 1) :
				   NULL;
	struct buf verdict = { 0 };

	if (!tool->status)
		return true;
	if (refuse_as_told(req, &tool->out))
		return false;
	last = last ? last + 1 : said;
	buf_add(&verdict, last, strcspn(last, "\n"));
	refuse_for(req,
		   tool->status == EXIT_NO_GATEWAY ?
			   MHD_HTTP_SERVICE_UNAVAILABLE :
			   MHD_HTTP_UNPROCESSABLE_CONTENT,
		   buf_text(&verdict), last == said ? "" : said);
	buf_free(&verdict);
	return false;
}

void tool_free(struct tool *tool)
{
	buf_free(&tool->out);
	buf_free(&tool->said);
}

bool tool_run(struct request *req, const struct buf *input, struct buf *out,
	      const char *const *args)
{
	struct tool tool = { .input = input };
	bool is_done = tool_try(req, &tool, args) && tool_check(req, &tool);

	if (is_done)
		buf_share(out, &tool.out);
	tool_free(&tool);
	return is_done;
}
