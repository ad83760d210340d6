// SPDX-License-Identifier: GPL-2.0-or-later
#include <limits.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>

#include <linux/can/raw.h>

#include "rig.h"

#define ASCII_SOCKET "ascii"
#define GATEWAY_LOG "log"

const char *peer_program;

static char scratch[] = "/tmp/cia309-bench.XXXXXX";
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

pid_t spawn(void)
{
	pid_t pid = fork();

	must(pid >= 0);
	if (!pid)
		prctl(PR_SET_PDEATHSIG, SIGKILL);
	return pid;
}

static int end(pid_t pid, int signal)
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
	end(pid, SIGKILL);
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

static int open_filtered(const char *interface, struct can_filter filter,
			 size_t count)
{
	const struct sockaddr_can where = {
		.can_family = AF_CAN,
		.can_ifindex = if_nametoindex(interface),
	};
	int fd = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
	const int size = 16 << 20;

	if (fd < 0 || !where.can_ifindex)
		fail("cannot open %s: %m", interface);
	must(!setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, &filter,
			 count * sizeof(filter)));
	must(!setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)));
	must(!bind(fd, (const struct sockaddr *)&where, sizeof(where)));
	return fd;
}

int can_open(const char *interface, canid_t id, canid_t mask)
{
	return open_filtered(interface, (struct can_filter){ id, mask }, 1);
}

int can_open_deaf(const char *interface)
{
	return open_filtered(interface, (struct can_filter){ 0 }, 0);
}

void can_put(int fd, canid_t id, const void *data, unsigned int len)
{
	struct can_frame frame = { .can_id = id, .len = len };

	memcpy(frame.data, data, len);
	/* The soak takes the interface down, and the frame is then lost. */
	while (write(fd, &frame, sizeof(frame)) < 0 && errno != ENETDOWN) {
		must(errno == ENOBUFS);
		usleep(100);
	}
}

struct can_frame can_get(int fd)
{
	struct can_frame frame;

	while (read(fd, &frame, sizeof(frame)) < 0)
		must(errno == ENETDOWN || errno == EINTR);
	return frame;
}

void refuse_devices(const struct bus *bus)
{
	const uint8_t device_type[8] = { 0x40, 0x00, 0x10 };
	struct pollfd heard = { can_open(bus->gateway, 0, 0), POLLIN, 0 };
	int node;

	for (node = 1; node <= 127 && !poll(&heard, 1, node == 1 ? 1000 : 2);
	     node++)
		can_put(heard.fd, SDO_REQUEST + node, device_type, 8);
	if (poll(&heard, 1, 500))
		fail("something else is on %s: the benchmarks need an empty bus",
		     bus->gateway);
	close(heard.fd);
}

static struct sockaddr_in loopback(int port)
{
	return (struct sockaddr_in){
		.sin_family = AF_INET,
		.sin_port = htons(port),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK),
	};
}

int tcp_listen(int *port)
{
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	struct sockaddr_in where = loopback(0);
	socklen_t len = sizeof(where);

	must(!bind(fd, (struct sockaddr *)&where, len) && !listen(fd, 1024));
	must(!getsockname(fd, (struct sockaddr *)&where, &len));
	*port = ntohs(where.sin_port);
	return fd;
}

int tcp_connect(int port)
{
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	const struct sockaddr_in where = loopback(port);
	const int on = 1;

	must(!connect(fd, (const struct sockaddr *)&where, sizeof(where)));
	must(!setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)));
	return fd;
}

static const struct sockaddr_un ascii = { AF_UNIX, ASCII_SOCKET };

int ascii_listen(void)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	unlink(ASCII_SOCKET);
	must(!bind(fd, (const struct sockaddr *)&ascii, sizeof(ascii)) &&
	     !listen(fd, 1));
	return fd;
}

static int try_ascii(void)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (!connect(fd, (const struct sockaddr *)&ascii, sizeof(ascii)))
		return fd;
	close(fd);
	return -1;
}

int ascii_connect(void)
{
	int fd = try_ascii();

	must(fd >= 0);
	return fd;
}

void send_all(int fd, const void *data, size_t len)
{
	must(send(fd, data, len, MSG_NOSIGNAL) == (ssize_t)len);
}

const char *ask(int fd, const char *format, ...)
{
	static char reply[4096];
	va_list args;
	size_t len;
	char *line;

	va_start(args, format);
	must(vasprintf(&line, format, args) >= 0);
	va_end(args);
	must(dprintf(fd, "[1] %s\n", line) > 0);
	free(line);

	for (len = 0; !len || reply[len - 1] != '\n';) {
		ssize_t got = read(fd, reply + len, sizeof(reply) - 1 - len);

		must(got > 0);
		len += got;
	}
	reply[len - strlen("\r\n")] = '\0';
	return reply + strlen("[1] ");
}

void expect_ok(const char *reply)
{
	if (strcmp(reply, "OK") != 0)
		fail("the gateway says: %s", reply);
}

static void run_gateway(enum contestant who, const struct bus *bus)
{
	must(freopen(GATEWAY_LOG, "w", stdout) &&
	     dup2(STDOUT_FILENO, STDERR_FILENO) >= 0);
	if (who == PEER)
		execl(peer_program, peer_program, bus->gateway, "-i", "127",
		      "-c", "local-" ASCII_SOCKET, NULL);
	else
		execl(program("cia309d"), "cia309d", "--config", "config",
		      "--state-dir", ".", "--engine",
		      who == KERNEL ? "kernel" : "user", NULL);
	perror("exec");
	_exit(1);
}

struct gateway gateway_start(enum contestant who, const struct bus *bus,
			     const char *config, ...)
{
	FILE *file = fopen("config", "we");
	struct gateway gateway;
	va_list args;
	int fd;

	close(tcp_listen(&gateway.port));
	if (!file)
		fail("config: %m");
	fprintf(file,
		"[ascii]\nlisten = unix:%s/%s\n"
		"[modbus]\nlisten = tcp:127.0.0.1:%d\noffline_timeout = 0\n"
		"acknowledge_after = 600s\n"
		"[network 1]\ninterface = %s\nwatchdog = 0\n",
		scratch, ASCII_SOCKET, gateway.port, bus->gateway);
	va_start(args, config);
	vfprintf(file, config, args);
	va_end(args);
	must(!fclose(file));

	unlink(ASCII_SOCKET);
	gateway.pid = spawn();
	if (!gateway.pid)
		run_gateway(who, bus);
	while ((fd = try_ascii()) < 0) {
		if (waitpid(gateway.pid, NULL, WNOHANG))
			fail("the gateway did not start");
		usleep(20000);
	}
	command(fd, "1 set sdo_timeout 500");
	close(fd);
	return gateway;
}

void gateway_stop(struct gateway gateway)
{
	int status = end(gateway.pid, SIGTERM);

	if (status)
		fail("the gateway ended with status %#x", status);
}
