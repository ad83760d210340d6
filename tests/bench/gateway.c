// SPDX-License-Identifier: GPL-2.0-or-later
/* The gateway under test, and the sockets to it. */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdarg.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "rig.h"

const char *peer_program;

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

void await_boot(int fd, unsigned int node)
{
	const char *report;

	while (!strstr(report = ask(fd, "%u _boot", node), "booted")) {
		if (strstr(report, "failed"))
			fail("%s", report);
		usleep(10000);
	}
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
	int status = end_process(gateway.pid, SIGTERM);

	if (status)
		fail("the gateway ended with status %#x", status);
}
