// SPDX-License-Identifier: GPL-2.0-or-later
#include <limits.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>

#include "rig.h"

char scratch[] = "/tmp/cia309-bench.XXXXXX";
static const char *program_directory;
static pid_t leader;

void fail_at(const char *file, int line, const char *format, ...)
{
	va_list args;

	fflush(stdout);
	fprintf(stderr, "%s:%d: ", file, line);
	va_start(args, format);
	vfprintf(stderr, format, args);
	va_end(args);
	fputc('\n', stderr);
	if (getpid() == leader)
		shell("! test -s %s || tail %s >&2", GATEWAY_LOG, GATEWAY_LOG);
	else if (leader)
		kill(leader, SIGTERM);
	exit(1);
}

static void remove_scratch(void)
{
	if (getpid() == leader)
		shell("rm -r %s", scratch);
}

const char *must_find(const char *path)
{
	const char *found = realpath(path, NULL);

	if (!found)
		fail("%s: %m", path);
	return found;
}

void rig_start(void)
{
	const struct rlimit files = { 4096, 4096 };

	program_directory = must_find("build");
	must(mkdtemp(scratch) && !chdir(scratch));
	must(!setrlimit(RLIMIT_NOFILE, &files));
	leader = getpid();
	atexit(remove_scratch);
	setlinebuf(stdout);
}

const char *program(const char *name)
{
	static char path[2 * PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", program_directory, name);
	return path;
}

void shell(const char *format, ...)
{
	char line[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	if (system(line)) {
		fprintf(stderr, "failed: %s\n", line);
		_exit(1);
	}
}

int64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

void sleep_until(int64_t when)
{
	const struct timespec time = { when / SECOND, when % SECOND };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL))
		;
}

void *must_share(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	must(memory != MAP_FAILED);
	return memory;
}

pid_t spawn(void)
{
	pid_t pid = fork();

	must(pid >= 0);
	if (!pid)
		prctl(PR_SET_PDEATHSIG, SIGKILL);
	return pid;
}

pid_t start_logged(const char *log, const char *const *words)
{
	pid_t pid;

	shell(": >%s", log);
	pid = spawn();
	if (!pid) {
		must(freopen(log, "a", stderr));
		execv(words[0], (char *const *)words);
		_exit(1);
	}
	return pid;
}

void await_log(const char *log, const char *text)
{
	shell("until grep -q '%s' %s; do ! grep -i error %s || exit; sleep 0.1; done",
	      text, log, log);
}

int end_process(pid_t pid, int signal)
{
	int status;

	if (waitpid(pid, &status, WNOHANG))
		fail("process %d has ended early, with status %#x", pid,
		     status);
	kill(pid, signal);
	must(waitpid(pid, &status, 0) == pid);
	return status;
}

void stop(pid_t pid)
{
	end_process(pid, SIGKILL);
}

void become_real_time(int priority)
{
	const struct sched_param param = { .sched_priority = priority };

	must(!sched_setscheduler(0, SCHED_FIFO, &param));
}

long kilobytes(pid_t pid, const char *name)
{
	char line[256] = "/proc/meminfo";
	size_t len = strlen(name);
	long found = -1;
	FILE *file;

	if (pid)
		sprintf(line, "/proc/%d/status", pid);
	file = fopen(line, "re");
	if (!file)
		fail("%s: %m", line);
	while (fgets(line, sizeof(line), file))
		if (!strncmp(line, name, len) && line[len] == ':')
			found = atol(line + len + 1);
	fclose(file);
	must(found >= 0);
	return found;
}
