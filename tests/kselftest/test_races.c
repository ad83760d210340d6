// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Processes with threads use every door at once, while they are signalled and killed,
 * and the network, its interface and the module come and go. SEED and ROUNDS in the
 * environment make a longer run.
 */
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>

#include <kselftest_harness.h>

#include "noise.h"

#define ACTORS 3
#define THREADS 3
#define BATCH 6
#define TIMEOUT_MS 400
#define PROGRESS_SECONDS 120
#define MAX_WRITES (1 << 24)
#define PDO_COB 0x201

static struct board {
	unsigned int reads[DOOR_SUBMIT + 1], failures, maps, events, writes;
	unsigned int errors[EHWPOISON + 1]; /* since the last trouble */
	__u8 taken[MAX_WRITES], confirmed[MAX_WRITES];
} * board;

/* That of all threads of a process. Any of them may put another file under it. */
static int common_fd;

#define count(counter) __atomic_fetch_add(&board->counter, 1, __ATOMIC_RELAXED)

struct transfer {
	struct cia309_sdo sdo;
	unsigned int op;
	__u32 value;
	bool is_done;
};

static void prepare(struct transfer *t)
{
	*t = (struct transfer){ .op = CIA309_IOC_SDO_UPLOAD };
	t->sdo = sdo_for(below(20) ? 1 + below(LAST_NODE) : LAST_NODE + 1,
			 any(), &t->value, sizeof(t->value));
	t->sdo.hdr.tag = (uintptr_t)t;
	t->sdo.timeout_ms = t->sdo.node <= LAST_NODE ? TIMEOUT_MS : 5;
	if (!below(3)) {
		t->op = CIA309_IOC_SDO_DOWNLOAD;
		t->value = count(writes);
		must(t->value < MAX_WRITES);
	}
}

static void judge(struct transfer *t, enum door door, int result)
{
	must(!t->is_done && result <= 0 && is_documented(result));
	t->is_done = true;
	if (result) {
		count(failures);
		count(errors[-result]);
	} else if (t->op == CIA309_IOC_SDO_DOWNLOAD) {
		board->confirmed[t->value] = true;
	} else {
		must(t->value == VALUE_OF(t->sdo.node, t->sdo.index));
		count(reads[door]);
	}
}

static void cancel(int fd, const struct transfer *t)
{
	struct cia309_cancel which = { (uintptr_t)t,
				       t ? 0 : CIA309_CANCEL_ALL };

	must(call(fd, CIA309_IOC_CANCEL, &which) >= 0);
}

static void block(void)
{
	struct transfer t;

	prepare(&t);
	judge(&t, DOOR_IOCTL, call(common_fd, t.op, &t.sdo));
}

static void fill_ring(struct ring *ring, struct transfer *batch)
{
	int i;

	ring_open(ring);
	for (i = 0; i < BATCH; i++) {
		prepare(&batch[i]);
		ring_submit(ring, common_fd, batch[i].op, cmd_for(&batch[i]),
			    below(4) ? 0 : IOSQE_ASYNC);
	}
}

static void use_ring(void)
{
	struct transfer batch[BATCH];
	struct ring ring;
	int i;

	fill_ring(&ring, batch);
	if (!below(3))
		cancel(common_fd, below(4) ? &pick(batch) : NULL);
	for (i = 0; i < BATCH; i++) {
		int result = ring_wait(&ring);

		judge(ring.latest, DOOR_URING, result);
	}
	ring_close(&ring);
}

/* These may be written back at any time, so their memory is never used again. */
static void *abandon_ring(void *data)
{
	struct ring ring;

	seed((uintptr_t)data);
	fill_ring(&ring, calloc(BATCH, sizeof(struct transfer)));
	ring_close(&ring);
	return NULL;
}

static void leave_ring(void)
{
	void *data = (void *)(uintptr_t)any();
	pthread_t thread;

	if (below(2))
		abandon_ring(data);
	else if (!pthread_create(&thread, NULL, abandon_ring, data))
		pthread_join(thread, NULL);
}

static void submit_and_close(void)
{
	struct pollfd watched = { open_device(O_RDWR), POLLPRI };
	struct transfer batch[BATCH];
	struct cia309_reap reaped;
	int i, wanted;

	for (i = 0; i < BATCH; i++) {
		prepare(&batch[i]);
		must(!submit(watched.fd, batch[i].op, &batch[i]));
	}
	for (wanted = below(BATCH + 1); wanted; wanted--) {
		while (call(watched.fd, CIA309_IOC_REAP, &reaped))
			poll(&watched, 1, -1);
		judge((void *)(uintptr_t)reaped.tag, DOOR_SUBMIT,
		      reaped.result);
	}
	close(watched.fd);
}

static void use_image(void)
{
	volatile struct cia309_inputs *in = mmap(NULL, sizeof(*in), PROT_READ,
						 MAP_SHARED, common_fd,
						 CIA309_MAP_INPUTS(1));
	volatile struct cia309_outputs *out =
		mmap(NULL, sizeof(*out), PROT_WRITE, MAP_SHARED, common_fd,
		     CIA309_MAP_OUTPUTS(1));

	if (in != MAP_FAILED && out != MAP_FAILED) {
		usleep(below(5000));
		out->pdos[0].data = in->cycle + in->pdos[511].count;
		out->pdos[0].sequence = 2 * any();
		count(maps);
	}
	munmap((void *)in, sizeof(*in));
	munmap((void *)out, sizeof(*out));
}

static void drive_pdo(void)
{
	struct cia309_pdo_config config = {
		.hdr = { .network = 1, .flags = CIA309_PDO_TRANSMIT },
		.number = 1,
		.transmission = below(2) ? 1 : CIA309_PDO_EVENT,
		.count = 1,
		.cob = PDO_COB,
		.safe_action = below(CIA309_ACTION_ZERO + 1),
		.map = { CIA309_PDO_ENTRY(0x6040, 0, 16) },
	};
	struct cia309_nmt start = { { .network = 1, .flags = CIA309_NMT_LOCAL },
				    CIA309_NMT_START };
	struct cia309_pdo pdo = { .hdr.network = 1, .number = 1, .len = 2 };
	struct cia309_cycle cycle = { .hdr.network = 1, .timeout_ms = 50 };
	int i;

	set_param(common_fd, CIA309_PARAM_NODE_ID, 127);
	set_param(common_fd, CIA309_PARAM_SCAN_US, 20000);
	set_param(common_fd, CIA309_PARAM_SYNC_PERIOD_US, 20000);
	must(is_documented(call(common_fd, CIA309_IOC_NMT, &start)));
	must(is_documented(call(common_fd, CIA309_IOC_SET_PDO, &config)));
	must(is_documented(call(common_fd, CIA309_IOC_PDO_WRITE, &pdo)));
	must(is_documented(call(common_fd, CIA309_IOC_PDO_CLAIM, &pdo)));
	for (i = 0; i < 2; i++)
		must(is_documented(
			call(common_fd, CIA309_IOC_WAIT_CYCLE, &cycle)));
}

static void read_events(void)
{
	struct cia309_event events[16];
	ssize_t i, got;

	subscribe(common_fd, any() % CIA309_EVENT_BIT(CIA309_EVENT_PROGRESS), 0,
		  0);
	got = read(common_fd, events, sizeof(events));
	for (i = 1; i < got / (ssize_t)sizeof(*events); i++) {
		must(events[i].sequence > events[i - 1].sequence);
		count(events);
	}
}

static void reopen(void)
{
	int fd = open_device(O_RDWR | O_NONBLOCK);

	while (dup2(fd, common_fd) < 0)
		;
	close(fd);
}

static void own_another(void)
{
	must(is_documented(attach(common_fd, 2, "can1",
				  below(2) ? CIA309_ATTACH_TRANSIENT : 0)));
	if (below(2))
		must(is_documented(detach(common_fd, 2)));
}

static void *act(void *data)
{
	static void (*const deeds[])(void) = {
		block,	    block,	 use_ring,	   use_ring,
		leave_ring, use_image,	 submit_and_close, drive_pdo,
		reopen,	    read_events, own_another,
	};

	for (seed((uintptr_t)data);;) {
		void (*deed)(void) = pick(deeds);

		if (has_uring() || (deed != use_ring && deed != leave_ring))
			deed();
	}
	return NULL;
}

static pid_t start_actor(void)
{
	pthread_t thread;
	pid_t pid;
	int i;

	catch_signal(SIGUSR1, 0);
	any();
	pid = fork();
	must(pid >= 0);
	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	common_fd = open_device(O_RDWR | O_NONBLOCK);
	for (i = 1; i < THREADS; i++)
		must(!pthread_create(&thread, NULL, act,
				     (void *)(uintptr_t)any()));
	act((void *)(uintptr_t)any());
	_exit(1);
}

static pid_t actors[ACTORS];

/* One that has ended by itself has found something. */
static void kill_actor(pid_t pid)
{
	must(stop_process(pid));
}

static void cycle_network(bool detaches)
{
	int fd = open_device(O_RDWR);

	if (detaches)
		must(!detach(fd, 1));
	must(attach(fd, 1, RIG_INTERFACE, CIA309_ATTACH_WAIT) == 1);
	close(fd);
}

static void signal_all(void)
{
	int i;

	for (i = 0; i < 30; i++) {
		kill(pick(actors), SIGUSR1);
		usleep(below(2000));
	}
}

static void replace_actor(void)
{
	pid_t *actor = &pick(actors);

	kill_actor(*actor);
	*actor = start_actor();
}

static void detach_network(void)
{
	cycle_network(true);
}

static void flap_interface(void)
{
	must(!link_set(RIG_INTERFACE, false) && !link_set(RIG_INTERFACE, true));
}

static void replace_interface(void)
{
	must(!link_delete(RIG_INTERFACE) && !link_add(RIG_INTERFACE));
}

static void rename_interface(void)
{
	must(!link_rename(RIG_INTERFACE, "elsewhere"));
	must(!link_rename("elsewhere", RIG_INTERFACE));
	must(!link_set(RIG_INTERFACE, true));
}

/* It goes at the first moment that it can, while the last files are still closing. */
static void reload_module(void)
{
	int i, fd = open(getenv("CIA309_MODULE"), O_RDONLY);

	for (i = 0; i < ACTORS; i++)
		kill(actors[i], SIGKILL);
	for (i = 0; syscall(SYS_delete_module, "cia309", O_NONBLOCK); i++)
		must(errno == EWOULDBLOCK && i < PATIENCE_MS && !usleep(1000));
	must(!syscall(SYS_finit_module, fd, "", 0));
	close(fd);
	cycle_network(false);
	for (i = 0; i < ACTORS; i++) {
		kill_actor(actors[i]);
		actors[i] = start_actor();
	}
}

static unsigned int all_reads(void)
{
	const volatile unsigned int *reads = board->reads;

	return reads[DOOR_IOCTL] + reads[DOOR_URING] + reads[DOOR_SUBMIT];
}

/* Shows the errors, if there is nothing else. */
static bool makes_progress(void)
{
	unsigned int i, goal = all_reads() + 10 + below(30);
	time_t end = time(NULL) + PROGRESS_SECONDS;

	memset(board->errors, 0, sizeof(board->errors));
	while (all_reads() < goal && time(NULL) < end)
		usleep(1000);
	if (all_reads() >= goal)
		return true;
	for (i = 0; i < ARRAY_LENGTH(board->errors); i++)
		if (board->errors[i])
			printf("# %u times: %s\n", board->errors[i],
			       strerror(i));
	return false;
}

static void (*const troubles[])(void) = {
	signal_all,	   replace_actor,    detach_network, flap_interface,
	replace_interface, rename_interface, reload_module,
};

/* The harness takes its time-out from a fixture only. */
FIXTURE(races)
{
	pid_t nodes;
};

FIXTURE_SETUP(races)
{
	struct rig rig;

	rig_up(&rig);
	rig_down(&rig);
	/* It remembers, and so the actors need not ask while the module is away. */
	has_uring();
	board = shared(sizeof(*board));
	self->nodes = start_nodes(board->taken, MAX_WRITES);
}

FIXTURE_TEARDOWN(races)
{
	int fd = open_device(O_RDWR);

	stop_process(self->nodes);
	detach(fd, 1);
	detach(fd, 2);
}

TEST_F_TIMEOUT(races, no_answer_is_wrong_and_no_write_is_repeated, NO_TIMEOUT)
{
	unsigned int i, rounds = setting("ROUNDS", 6), confirmed = 0;

	seed(setting("SEED", 1));
	cycle_network(false);
	for (i = 0; i < ACTORS; i++)
		actors[i] = start_actor();
	for (i = 0; i < rounds * ARRAY_LENGTH(troubles); i++) {
		must(makes_progress());
		troubles[i % ARRAY_LENGTH(troubles)]();
	}
	must(makes_progress());
	for (i = 0; i < ACTORS; i++)
		kill_actor(actors[i]);

	for (i = 0; i < board->writes; i++) {
		ASSERT_LE(board->taken[i], 1);
		ASSERT_GE(board->taken[i], board->confirmed[i]);
		confirmed += board->confirmed[i];
	}
	TH_LOG("%u reads, %u writes, %u failures, %u mappings, %u events",
	       all_reads(), confirmed, board->failures, board->maps,
	       board->events);
	EXPECT_EQ(has_uring(), !!board->reads[DOOR_URING]);
	EXPECT_TRUE(board->reads[DOOR_IOCTL] && board->reads[DOOR_SUBMIT] &&
		    confirmed && board->failures && board->maps);
}

TEST_HARNESS_MAIN
