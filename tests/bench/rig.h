/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the benchmarks and the soak stand on: a bus, processes, and a gateway with
 * its sockets. None of it is the product's code. Any failure ends the program.
 */
#ifndef BENCH_RIG_H
#define BENCH_RIG_H

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/can.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define US 1000LL
#define MS 1000000LL
#define SECOND 1000000000LL

#define SYNC 0x80
#define SDO_REQUEST 0x600
#define SDO_RESPONSE 0x580
#define FUNCTION_MASK 0x780

#define fail(...) fail_at(__FILE__, __LINE__, __VA_ARGS__)
#define must(condition) ((condition) ? (void)0 : fail("%s: %m", #condition))
__attribute__((noreturn, format(printf, 3, 4))) void
fail_at(const char *file, int line, const char *format, ...);

#define GATEWAY_LOG "log"
#define ASCII_SOCKET "ascii"
extern char scratch[];

/* Makes a scratch directory the current one, until the program ends. */
void rig_start(void);
/* The absolute path of a file that exists. */
const char *must_find(const char *path);
/* The path of a program in build/; it lasts until the next call. */
const char *program(const char *name);
__attribute__((format(printf, 1, 2))) void shell(const char *format, ...);

int64_t now(void);
void sleep_until(int64_t when);

/* Zeroed memory that the children share. It lasts as long as the program. */
void *must_share(size_t size);
/* As fork(), but the child ends with us. */
pid_t spawn(void);
/* Runs a program, with its standard error in the file @log. */
pid_t start_logged(const char *log, const char *const *words);
/* Until @text is in the file @log. An error there ends the run. */
void await_log(const char *log, const char *text);
/* Returns its status. It must not have ended by itself. */
int end_process(pid_t pid, int signal);
void stop(pid_t pid);
void become_real_time(int priority);
#define HOG_PRIORITY 20
/* They stand for hardware, so no hog holds them up; and they hold up no interrupt. */
#define DEVICES_PRIORITY 40
#define PRODUCER_PRIORITY 80
/* A line of /proc/meminfo, or with a @pid of its status, in kB. */
long kilobytes(pid_t pid, const char *name);

/* Two interfaces on one bus, or the same one twice. */
struct bus {
	const char *gateway, *devices;
};

/* A socket that gets the frames that match @id in the bits of @mask. */
int can_open(const char *interface, canid_t id, canid_t mask);
/* One that gets none. */
int can_open_deaf(const char *interface);
/* Waits for room. */
void can_put(int fd, canid_t id, const void *data, unsigned int len);
struct can_frame can_get(int fd);
/* A socket that knows when each frame ended: on the timed cards, to the nanosecond. */
int can_open_timed(const char *interface, canid_t id, canid_t mask);
int64_t can_get_timed(int fd, struct can_frame *frame);
/* What is sent here would move a machine, so the bus must be empty. */
void refuse_devices(const struct bus *bus);

enum contestant {
	KERNEL,
	USER,
	FLOOR,
	PEER,
	CONTESTANTS
};

struct gateway {
	pid_t pid;
	int port;
};

extern const char *peer_program;

/* @config goes on after the first lines of [network 1]. */
__attribute__((format(printf, 3, 4))) struct gateway gateway_start(
	enum contestant who, const struct bus *bus, const char *config, ...);
void gateway_stop(struct gateway gateway);

int tcp_listen(int *port);
int tcp_connect(int port);
int ascii_connect(void);
void send_all(int fd, const void *data, size_t len);
/* Returns the reply, without its sequence number. */
__attribute__((format(printf, 2, 3))) const char *ask(int fd,
						      const char *format, ...);
void await_boot(int fd, unsigned int node);
#define command(fd, ...) expect_ok(ask(fd, __VA_ARGS__))
void expect_ok(const char *reply);

#endif
