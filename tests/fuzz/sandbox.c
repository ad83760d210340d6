// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The world as the code under test sees it. That is compiled as it is, and then its
 * calls of each X for which there is a fake_X here are bound to that.
 */
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <modbus/modbus.h>
#include <net/if.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "fuzz.h"

typeof(clock_gettime) fake_clock_gettime;
typeof(fsync) fake_fsync;
typeof(if_nametoindex) fake_if_nametoindex;
typeof(modbus_connect) fake_modbus_connect;
typeof(open) fake_open;
typeof(pthread_create) fake_pthread_create;
typeof(pthread_join) fake_pthread_join;
typeof(sched_setaffinity) fake_sched_setaffinity;
typeof(sched_setscheduler) fake_sched_setscheduler;
typeof(sigprocmask) fake_sigprocmask;
typeof(socket) fake_socket;
typeof(usleep) fake_usleep;
void *fake_mnl_socket_open2(int bus, int flags);

u64 fake_now;
int fake_port = -1;

static char dir[PATH_MAX / 2];

static int remove_one(const char *path, const struct stat *file, int kind,
		      struct FTW *place)
{
	return remove(path);
}

static void remove_dir(void)
{
	nftw(dir, remove_one, 1, FTW_DEPTH | FTW_PHYS);
}

const char *sandbox_dir(void)
{
	if (!dir[0]) {
		snprintf(dir, sizeof(dir), "%s/cia309-fuzz-XXXXXX",
			 getenv("TMPDIR") ?: "/tmp");
		check(mkdtemp(dir));
		atexit(remove_dir);
	}
	return dir;
}

const char *sandbox_path(const char *name)
{
	static char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s", sandbox_dir(), name);
	return path;
}

void sandbox_put(const char *name, const void *data, size_t len)
{
	int fd;

	/* ext4 flushes a file that is truncated and written again. */
	unlink(sandbox_path(name));
	fd = open(sandbox_path(name), O_WRONLY | O_CREAT | O_EXCL, 0600);
	check(fd >= 0 && write(fd, data, len) == (ssize_t)len);
	close(fd);
}

/* A configuration can name any path. */
int fake_open(const char *path, int flags, ...)
{
	size_t len = strlen(sandbox_dir());

	if (!strncmp(path, dir, len) && (!path[len] || path[len] == '/') &&
	    !strstr(path + len, ".."))
		return open(path, flags, 0600);
	errno = ENOENT;
	return -1;
}

int fake_fsync(int fd)
{
	return 0;
}

int fake_socket(int domain, int type, int protocol)
{
	fail(__FILE__, __LINE__, "no socket is opened");
}

/* Even a simulation asks after the interface that it is named for. */
void *fake_mnl_socket_open2(int bus, int flags)
{
	errno = EAFNOSUPPORT;
	return NULL;
}

unsigned int fake_if_nametoindex(const char *name)
{
	errno = ENODEV;
	return 0;
}

int fake_modbus_connect(modbus_t *port)
{
	int fd = fake_port;

	fake_port = -1;
	errno = ENOENT;
	return fd < 0 ? -1 : modbus_set_socket(port, fd);
}

int fake_clock_gettime(clockid_t clock, struct timespec *now)
{
	now->tv_sec = fake_now / NSEC_PER_SEC;
	now->tv_nsec = fake_now % NSEC_PER_SEC;
	return 0;
}

int fake_usleep(useconds_t us)
{
	fake_now += us * NSEC_PER_USEC;
	return 0;
}

/* A thread would race with that clock. */
int fake_pthread_create(pthread_t *thread, const pthread_attr_t *attr,
			void *(*run)(void *data), void *data)
{
	*thread = pthread_self();
	run(data);
	return 0;
}

int fake_pthread_join(pthread_t thread, void **result)
{
	return 0;
}

/* The process is the fuzzer's: its signals, its priority and its CPUs. */
int fake_sigprocmask(int how, const sigset_t *set, sigset_t *old)
{
	return 0;
}

int fake_sched_setaffinity(pid_t pid, size_t size, const cpu_set_t *cpus)
{
	return 0;
}

int fake_sched_setscheduler(pid_t pid, int policy,
			    const struct sched_param *param)
{
	return 0;
}
