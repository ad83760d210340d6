// SPDX-License-Identifier: GPL-2.0-or-later
/* How long a PLC that polls every millisecond must wait, beside the worst that other clients do. */
#include <poll.h>
#include <sched.h>
#include <sys/wait.h>

#include "inputs.h"

#define MIB (1 << 20)
#define PROGRAM "127 %s 0x1F58 4 %s"
#define NODES 126

static int readers_port;

/* Returns how many bytes the replies had. */
static size_t take_replies(const int *fds, unsigned int count,
			   unsigned int each)
{
	static char data[1 << 16];
	struct pollfd *set = calloc(count, sizeof(*set));
	unsigned int i, left = count * each;
	size_t total = 0;
	ssize_t got;
	char *at;

	must(set);
	for (i = 0; i < count; i++)
		set[i] = (struct pollfd){ fds[i], .events = POLLIN };
	while (left && poll(set, count, -1)) {
		for (i = 0; i < count; i++) {
			got = set[i].revents ?
				      read(fds[i], data, sizeof(data)) :
				      0;
			must(got > 0 || !set[i].revents);
			must(!memmem(data, got < 8 ? got : 8, "ERROR", 5));
			for (at = data;
			     (at = memchr(at, '\r', data + got - at)); at++)
				left--;
			total += got;
			sched_yield();
		}
	}
	free(set);
	return total;
}

/* Zeros and a letter, which in a string take four characters each. */
static void send_base64(int fd, size_t size)
{
	static char text[1 << 16];
	size_t i, len = size / 3 * 4;

	for (i = 0; i < sizeof(text); i++)
		text[i] = "AABB"[i % 4];
	for (; len; len -= i) {
		i = len < sizeof(text) ? len : sizeof(text);
		send_all(fd, text, i);
		sched_yield();
	}
}

static int put_program(size_t size)
{
	int fd = ascii_connect();

	dprintf(fd, PROGRAM, "w", "d ");
	send_base64(fd, size);
	send_all(fd, "\n", 1);
	take_replies(&fd, 1, 1);
	return fd;
}

static size_t ask_all(unsigned int count, unsigned int times, const char *line)
{
	int *fds = calloc(count, sizeof(*fds));
	char *text = malloc(times * strlen(line) + 1), *end = text;
	unsigned int i;
	size_t total;

	must(fds && text);
	for (i = 0; i < times; i++)
		end = stpcpy(end, line);
	for (i = 0; i < count; i++, sched_yield())
		fds[i] = tcp_connect(readers_port);
	for (i = 0; i < count; i++, sched_yield())
		send_all(fds[i], text, end - text);
	total = take_replies(fds, count, times);
	free(fds);
	free(text);
	return total;
}

void beside_nobody(unsigned int share)
{
	usleep(1000000 / share);
}

void beside_readers(unsigned int share)
{
	put_program(2 * MIB / share);
	must(ask_all(20, 1, "127 r 0x1F58 4 vs\n") > 20 * 2 * MIB / share);
}

void beside_hex(unsigned int share)
{
	put_program(16 * MIB / share);
	must(ask_all(1, 1, "127 r 0x1F58 4 hex\n") > 47 * MIB / share);
}

void beside_store(unsigned int share)
{
	int fd = put_program(16 * MIB / share);

	command(fd, "store");
	command(fd, "restore nmt");
	command(fd, "_forget");
}

void beside_endless_lines(unsigned int share)
{
	unsigned int i;

	for (i = 0; i < 30; i++)
		send_base64(ascii_connect(), 15 * MIB / share);
}

void beside_crowd(unsigned int share)
{
	ask_all(20, 250 / share + 1, "help\n");
	ask_all(900 / share, 20, "_status\n");
}

static void write_nodes(const char *base, const char *keys)
{
	FILE *file = fopen("config", "we");
	unsigned int node;

	must(file && fputs(base, file) >= 0);
	for (node = 2; keys && node <= NODES; node++)
		fprintf(file,
			"[node 1.%u]\neds = %u.eds\nvendor_id = 0\nproduct_code = 0\nheartbeat = 0\n" DRIVE_VALUES
			"%s",
			node, node, keys);
	must(!fclose(file));
}

static void reload(int fd)
{
	const char *report;

	send_all(fd, "_reload\n", strlen("_reload\n"));
	must(take_replies(&fd, 1, 1) > NODES);
	while (strstr(report = ask(fd, "%u _boot", NODES), "boot booting"))
		usleep(100000);
	if (strstr(report, "failed"))
		fail("%s", report);
}

/* The nodes come, all change, and go. Each has a file of its own. */
void beside_reloads(unsigned int share)
{
	static char base[4096];
	FILE *file = fopen("config", "re");
	int fd = ascii_connect();

	must(file && fread(base, 1, sizeof(base) - 1, file) && !fclose(file));
	write_drive_files(share);
	write_nodes(base, "");
	reload(fd);
	write_nodes(base, "set = 6081:00 7\n");
	reload(fd);
	write_nodes(base, NULL);
	reload(fd);
}

double poll_while(int plc, pid_t others)
{
	int64_t due, worst = 0;
	int status;

	become_real_time(10);
	for (due = now(); !waitpid(others, &status, WNOHANG);
	     sleep_until(due += MS)) {
		int64_t asked = now();

		must(read_input(plc) == INPUT_VALUE(0));
		worst = now() - asked > worst ? now() - asked : worst;
		due = due + MS < now() ? now() : due;
	}
	must(!status &&
	     !sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){ 0 }));
	close(plc);
	return worst / (double)MS;
}

/* The others stand for other machines, and so must not take the CPU from the gateway. */
struct figures poll_beside(const struct trial *trial)
{
	pid_t others,
		devices = devices_start(trial->bus, (struct behaviour){ 0 });
	struct gateway gateway;
	char keys[128];
	double worst;
	int plc;

	close(tcp_listen(&readers_port));
	sprintf(keys,
		"[ascii readers]\nlisten = tcp:127.0.0.1:%d\nallow = 127.0.0.1 ro\n",
		readers_port);
	gateway = start_with_inputs(trial, keys);
	plc = tcp_connect(gateway.port);
	others = spawn();
	if (!others) {
		must(!sched_setscheduler(0, SCHED_IDLE,
					 &(struct sched_param){ 0 }));
		trial->others(trial->share);
		_exit(0);
	}

	worst = poll_while(plc, others);
	gateway_stop(gateway);
	stop(devices);
	shell("rm -f state.ini");
	return (struct figures){ { worst } };
}
