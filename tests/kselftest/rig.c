// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <sched.h>
#include <stdarg.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "rig.h"

#define RING_ENTRIES 256

static char *left_out[64];
static int left_out_count;

void leave_out(char *option, char *name)
{
	must(left_out_count + 2 <= sizeof(left_out) / sizeof(*left_out));
	left_out[left_out_count++] = option;
	left_out[left_out_count++] = name;
}

/* The harness obeys the first option that names a test, so these go first. */
char **add_left_out(int *argc, char **argv)
{
	char **all = calloc(*argc + left_out_count + 1, sizeof(*all));

	must(all);
	all[0] = argv[0];
	memcpy(all + 1, left_out, left_out_count * sizeof(*all));
	memcpy(all + 1 + left_out_count, argv + 1, *argc * sizeof(*all));
	*argc += left_out_count;
	return all;
}

bool kernel_is_at_least(int major, int minor)
{
	struct utsname system;
	int first, second;

	must(!uname(&system));
	must(sscanf(system.release, "%d.%d", &first, &second) == 2);
	return first > major || (first == major && second >= minor);
}

bool has_uring(void)
{
	static struct cia309_info info;

	if (!info.abi_version) {
		int fd = open_device(O_RDONLY);

		must(!call(fd, CIA309_IOC_INFO, &info));
		close(fd);
	}
	return info.features & CIA309_FEATURE_URING;
}

enum door uring_or(enum door other)
{
	return has_uring() ? DOOR_URING : other;
}

void shell(const char *format, ...)
{
	char command[512];
	va_list args;

	va_start(args, format);
	vsnprintf(command, sizeof(command), format, args);
	va_end(args);
	must(!system(command));
}

void become_real_time(int priority)
{
	const struct sched_param param = { priority };

	must(!sched_setscheduler(0, SCHED_FIFO, &param));
}

static void do_nothing(int signal)
{
}

void catch_signal(int signal, int flags)
{
	const struct sigaction action = { .sa_handler = do_nothing,
					  .sa_flags = flags };

	must(!sigaction(signal, &action, NULL));
}

int open_device(int flags)
{
	int fd = open("/dev/cia309", flags | O_CLOEXEC);

	must(fd >= 0);
	return fd;
}

int open_bus(const char *interface)
{
	struct sockaddr_can where = {
		.can_family = AF_CAN,
		.can_ifindex = if_nametoindex(interface),
	};
	int fd = socket(AF_CAN, SOCK_RAW | SOCK_CLOEXEC, CAN_RAW);
	int size = 16 << 20;

	must(where.can_ifindex && !bind(fd, (void *)&where, sizeof(where)));
	setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size));
	return fd;
}

int call(int fd, unsigned int number, void *arg)
{
	int result = ioctl(fd, number, arg);

	return result < 0 ? -errno : result;
}

int attach(int fd, unsigned int network, const char *interface, __u32 flags)
{
	struct cia309_attach arg = { .network = network, .flags = flags };

	snprintf(arg.interface, sizeof(arg.interface), "%s", interface);
	return call(fd, CIA309_IOC_ATTACH, &arg) ?: arg.network;
}

int detach(int fd, unsigned int network)
{
	struct cia309_detach arg = { .network = network };

	return call(fd, CIA309_IOC_DETACH, &arg);
}

int set_param(int fd, __u32 id, __u32 value)
{
	struct cia309_param param = { .hdr.network = 1,
				      .id = id,
				      .value = value };

	return call(fd, CIA309_IOC_SET_PARAM, &param);
}

int link_state(int fd, unsigned int network)
{
	struct cia309_status status = { .hdr.network = network };

	return call(fd, CIA309_IOC_STATUS, &status) ?: status.link;
}

int submit(int fd, unsigned int op, void *arg)
{
	struct cia309_submit what = { .arg = (uintptr_t)arg, .op = op };

	return call(fd, CIA309_IOC_SUBMIT, &what);
}

void go_operational(int fd)
{
	struct cia309_nmt start = {
		.hdr = { .flags = CIA309_NMT_LOCAL, .network = 1 },
		.command = CIA309_NMT_START,
	};

	must(!call(fd, CIA309_IOC_NMT, &start));
}

struct cia309_status status_of(int fd)
{
	struct cia309_status status = { .hdr.network = 1 };

	must(!call(fd, CIA309_IOC_STATUS, &status));
	return status;
}

void rig_up(struct rig *rig)
{
	int tries;

	if (!if_nametoindex(RIG_INTERFACE))
		shell("ip link add %s up type vcan", RIG_INTERFACE);
	rig->bus = open_bus(RIG_INTERFACE);
	rig->fd = open_device(O_RDWR);

	/* The last test's ring may still hold its file. */
	for (tries = 0; link_state(rig->fd, 1) != -ENXIO; tries++) {
		must(tries < PATIENCE_MS);
		detach(rig->fd, 1);
		usleep(1000);
	}
	must(attach(rig->fd, 1, RIG_INTERFACE, CIA309_ATTACH_TRANSIENT) == 1);
}

void rig_down(struct rig *rig)
{
	detach(rig->fd, 1);
	close(rig->fd);
	close(rig->bus);
}

void ring_open(struct ring *ring)
{
	const int access = PROT_READ | PROT_WRITE;
	struct io_uring_params *p = &ring->params;

	memset(ring, 0, sizeof(*ring));
	ring->fd = syscall(SYS_io_uring_setup, RING_ENTRIES, p);
	must(ring->fd >= 0);
	ring->rings = mmap(NULL, p->sq_off.array + RING_ENTRIES * sizeof(__u32),
			   access, MAP_SHARED, ring->fd, IORING_OFF_SQ_RING);
	ring->sqes = mmap(NULL, RING_ENTRIES * sizeof(*ring->sqes), access,
			  MAP_SHARED, ring->fd, IORING_OFF_SQES);
	must(ring->rings != MAP_FAILED && ring->sqes != MAP_FAILED);
}

void ring_close(struct ring *ring)
{
	munmap(ring->rings,
	       ring->params.sq_off.array + RING_ENTRIES * sizeof(__u32));
	munmap(ring->sqes, RING_ENTRIES * sizeof(*ring->sqes));
	close(ring->fd);
}

static __u32 *word_at(struct ring *ring, __u32 offset)
{
	return (__u32 *)(void *)(ring->rings + offset);
}

struct cia309_uring_cmd cmd_for(void *arg)
{
	return (struct cia309_uring_cmd){ .arg = (uintptr_t)arg };
}

void ring_submit(struct ring *ring, int fd, unsigned int number,
		 struct cia309_uring_cmd cmd, __u8 flags)
{
	__u32 *tail = word_at(ring, ring->params.sq_off.tail);
	__u32 slot = *tail % RING_ENTRIES;
	struct io_uring_sqe *sqe = &ring->sqes[slot];

	memset(sqe, 0, sizeof(*sqe));
	sqe->opcode = IORING_OP_URING_CMD;
	sqe->flags = flags;
	sqe->fd = fd;
	sqe->cmd_op = number;
	sqe->user_data = cmd.arg;
	memcpy((char *)(sqe + 1) - sizeof(cmd), &cmd, sizeof(cmd));
	word_at(ring, ring->params.sq_off.array)[slot] = slot;
	__atomic_add_fetch(tail, 1, __ATOMIC_RELEASE);
	must(syscall(SYS_io_uring_enter, ring->fd, 1, 0, 0, NULL, 0) == 1);
}

int ring_wait(struct ring *ring)
{
	const struct io_cqring_offsets *at = &ring->params.cq_off;
	const struct io_uring_cqe *cqes = (void *)word_at(ring, at->cqes);
	__u32 *head = word_at(ring, at->head);
	int result;

	while (*head ==
	       __atomic_load_n(word_at(ring, at->tail), __ATOMIC_ACQUIRE))
		syscall(SYS_io_uring_enter, ring->fd, 0, 1,
			IORING_ENTER_GETEVENTS, NULL, 0);
	cqes += *head % ring->params.cq_entries;
	result = cqes->res;
	ring->latest = (void *)(uintptr_t)cqes->user_data;
	__atomic_add_fetch(head, 1, __ATOMIC_RELEASE);
	return result;
}

static void *blocking_call(void *data)
{
	struct op *op = data;

	op->result = call(op->fd, op->number, op->arg);
	return NULL;
}

void op_start(struct op *op, enum door door, int fd, unsigned int number,
	      void *arg)
{
	*op = (struct op){
		.door = door, .fd = fd, .number = number, .arg = arg
	};
	if (door == DOOR_IOCTL) {
		must(!pthread_create(&op->thread, NULL, blocking_call, op));
	} else if (door == DOOR_URING) {
		ring_open(&op->ring);
		ring_submit(&op->ring, fd, number, cmd_for(arg), 0);
	} else {
		op->result = submit(fd, number, arg);
	}
}

int op_wait(struct op *op)
{
	struct pollfd watched = { op->fd, POLLPRI };
	struct cia309_reap reaped;

	if (op->door == DOOR_IOCTL) {
		pthread_join(op->thread, NULL);
	} else if (op->door == DOOR_URING) {
		op->result = ring_wait(&op->ring);
		ring_close(&op->ring);
	} else if (!op->result) {
		while (poll(&watched, 1, -1) < 0)
			;
		must(!call(op->fd, CIA309_IOC_REAP, &reaped));
		op->result = reaped.result;
	}
	return op->result;
}

int op_run(enum door door, int fd, unsigned int number, void *arg)
{
	struct op op;

	op_start(&op, door, fd, number, arg);
	return op_wait(&op);
}

struct cia309_sdo sdo_for(__u8 node, __u16 index, const void *data, __u32 size)
{
	return (struct cia309_sdo){
		.hdr.network = 1,
		.node = node,
		.index = index,
		.data = (uintptr_t)data,
		.size = size,
		.timeout_ms = CIA309_SDO_MAX_TIMEOUT_MS,
	};
}

void put(int bus, const char *text)
{
	struct can_frame frame = { .can_id = strtoul(text, NULL, 16) };

	for (text = strchr(text, '#') + 1; *text; text += 2)
		sscanf(text, "%2hhx", &frame.data[frame.len++]);
	must(write(bus, &frame, sizeof(frame)) == sizeof(frame));
}

static bool is_readable(int fd, int timeout_ms)
{
	struct pollfd watched = { fd, POLLIN };
	int ready;

	while ((ready = poll(&watched, 1, timeout_ms)) < 0)
		;
	return ready;
}

const char *get_within(int bus, int timeout_ms)
{
	static char text[32];
	struct can_frame frame;
	int i, len;

	/* An interface that has been down reports that once. */
	do
		if (!is_readable(bus, timeout_ms))
			return "nothing";
	while (read(bus, &frame, sizeof(frame)) < 0);

	len = sprintf(text, "%03X#", frame.can_id);
	for (i = 0; i < frame.len; i++)
		len += sprintf(text + len, "%02X", frame.data[i]);
	return text;
}

bool is_quiet(struct rig *rig)
{
	struct cia309_send send = { .hdr.network = 1, .frame.can_id = 0x7ff };

	must(!call(rig->fd, CIA309_IOC_SEND, &send));
	return !strcmp(get(rig->bus), "7FF#") &&
	       !strcmp(get_within(rig->bus, 20), "nothing");
}

void subscribe(int fd, __u32 events, canid_t id, canid_t mask)
{
	const struct can_filter filter = { id, mask };
	struct cia309_subscribe arg = {
		.events = events,
		.networks = 1,
		.filters = (uintptr_t)&filter,
		.filter_count = 1,
	};

	must(!call(fd, CIA309_IOC_SUBSCRIBE, &arg));
}

struct cia309_event next_event(int fd)
{
	struct cia309_event event;

	must(is_readable(fd, PATIENCE_MS));
	must(read(fd, &event, sizeof(event)) == sizeof(event));
	return event;
}

pid_t start_simulator(const char *interface, const char *nodes)
{
	char line[128] = "";
	int log[2];
	pid_t pid;

	must(!pipe2(log, O_CLOEXEC));
	pid = fork();
	must(pid >= 0);
	if (!pid) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		dup2(log[1], STDERR_FILENO);
		execl("build/cia309sim", "cia309sim", "--can", interface, nodes,
		      NULL);
		_exit(1);
	}
	close(log[1]);
	must(read(log[0], line, sizeof(line) - 1) > 0 && strstr(line, "ready"));
	close(log[0]);
	return pid;
}

bool stop_process(pid_t pid)
{
	int status;

	kill(pid, SIGKILL);
	return waitpid(pid, &status, 0) == pid && status == SIGKILL;
}
