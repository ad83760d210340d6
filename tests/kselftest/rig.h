/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * What the kselftests share: network 1 on a vcan interface, a raw socket that
 * plays the devices, and the three ways into the module. Frames are id#data.
 * It uses no library, so that it builds for 32 bits too.
 */
#ifndef KSELFTEST_RIG_H
#define KSELFTEST_RIG_H

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/cia309.h>
#include <linux/io_uring.h>

#define RIG_INTERFACE "rig0"
/* For what must happen. Nothing passes by waiting this long. */
#define PATIENCE_MS 20000

#define NOBODY 65534
#define ALL_EVENTS (2 * CIA309_EVENT_BIT(CIA309_EVENT_PROGRESS) - 1)

/* A fixture with a rig and nothing else. */
#define RIG_FIXTURE(name)             \
	FIXTURE(name)                 \
	{                             \
		struct rig rig;       \
	};                            \
	FIXTURE_SETUP(name)           \
	{                             \
		rig_up(&self->rig);   \
	}                             \
	FIXTURE_TEARDOWN(name)        \
	{                             \
		rig_down(&self->rig); \
	}

/* In a test whose fixture has a rig. */
#define FD (self->rig.fd)
#define BUS (self->rig.bus)

/* The harness allows 30 s, which a guest on a busy host can need to start a few programs. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 300
/* For a test that only the runner's limit on real time should end. */
#define NO_TIMEOUT (20 * 24 * 3600)

#define must(condition)                                                 \
	do {                                                            \
		if (!(condition)) {                                     \
			printf("# %s:%d: %s: %m\n", __FILE__, __LINE__, \
			       #condition);                             \
			fflush(stdout);                                 \
			abort();                                        \
		}                                                       \
	} while (0)

/*
 * A skipped test is a failure, so what cannot apply to the running kernel is not
 * planned. These stand outside any function.
 */
#define TEST_NEEDS(name, condition) LEAVE_OUT("-T", name, condition)
#define VARIANT_NEEDS(name, condition) LEAVE_OUT("-V", name, condition)
#define LEAVE_OUT(option, name, condition)                             \
	static void __attribute__((constructor)) needs_of_##name(void) \
	{                                                              \
		if (!(condition))                                      \
			leave_out(option, #name);                      \
	}

#undef TEST_HARNESS_MAIN
#define TEST_HARNESS_MAIN                            \
	int main(int argc, char **argv)              \
	{                                            \
		argv = add_left_out(&argc, argv);    \
		return test_harness_run(argc, argv); \
	}

enum door {
	DOOR_IOCTL,
	DOOR_URING,
	DOOR_SUBMIT
};

struct ring {
	int fd;
	struct io_uring_params params;
	char *rings;
	struct io_uring_sqe *sqes;
	void *latest; /* the argument of what ring_wait() has returned for */
};

/* One operation under way, through any of the doors. */
struct op {
	enum door door;
	int fd;
	unsigned int number;
	void *arg;
	int result;
	pthread_t thread;
	struct ring ring;
};

struct rig {
	int fd; /* owns network 1, which ends with it */
	int bus;
};

void leave_out(char *option, char *name);
char **add_left_out(int *argc, char **argv);
bool kernel_is_at_least(int major, int minor);
/* By the module's feature bit. */
bool has_uring(void);
/* For a test that is not about the door: io_uring if it is there, or else @other. */
enum door uring_or(enum door other);

/* Whatever goes wrong in these ends the test as a failure. */
void rig_up(struct rig *rig);
void rig_down(struct rig *rig);
__attribute__((format(printf, 1, 2))) void shell(const char *format, ...);
int open_device(int flags);
int open_bus(const char *interface);
void become_real_time(int priority);
/* From now on it only interrupts. @flags are those of sigaction(). */
void catch_signal(int signal, int flags);
/* These two are about network 1. */
void go_operational(int fd);
struct cia309_status status_of(int fd);

/* These return the result or a negative errno. */
int call(int fd, unsigned int number, void *arg);
int attach(int fd, unsigned int network, const char *interface, __u32 flags);
int detach(int fd, unsigned int network);
int set_param(int fd, __u32 id, __u32 value);
int link_state(int fd, unsigned int network);
int submit(int fd, unsigned int op, void *arg);
void op_start(struct op *op, enum door door, int fd, unsigned int number,
	      void *arg);
int op_wait(struct op *op);
int op_run(enum door door, int fd, unsigned int number, void *arg);

void ring_open(struct ring *ring);
struct cia309_uring_cmd cmd_for(void *arg);
void ring_submit(struct ring *ring, int fd, unsigned int number,
		 struct cia309_uring_cmd cmd, __u8 flags);
int ring_wait(struct ring *ring);
void ring_close(struct ring *ring);

/* On network 1, with a time-out that no slow machine reaches. */
struct cia309_sdo sdo_for(__u8 node, __u16 index, const void *data, __u32 size);

void put(int bus, const char *text);
/* The next frame, or "nothing" after the time-out. */
const char *get_within(int bus, int timeout_ms);
#define get(bus) get_within(bus, PATIENCE_MS)
/* Whether nothing is sent before a frame that is submitted now. */
bool is_quiet(struct rig *rig);

void subscribe(int fd, __u32 events, canid_t id, canid_t mask);
struct cia309_event next_event(int fd);

/* Starts cia309sim, and returns when it is ready. */
pid_t start_simulator(const char *interface, const char *nodes);
/* False if it had ended by itself. */
bool stop_process(pid_t pid);

#endif
