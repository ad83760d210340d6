// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A seeded caller of the whole ABI: valid operations with a few bytes changed, through
 * every door, among frames from the bus. SEED and CALLS in the environment make a
 * longer run.
 */
#include <stddef.h>
#include <sys/socket.h>
#include <sys/time.h>

#include <linux/can/error.h>

#include <kselftest_harness.h>

#include "noise.h"

#define SLOTS 16
#define DATA_SIZE 2048
#define CANARY 0xa5
#define CALLS_PER_LIFE 500
#define FEW 3

union argument {
	struct cia309_header hdr;
	struct cia309_attach attach;
	struct cia309_detach detach;
	struct cia309_subscribe subscribe;
	struct cia309_cancel cancel;
	struct cia309_schedule schedule;
	struct cia309_param param;
	struct cia309_sdo sdo;
	struct cia309_nmt nmt;
	struct cia309_send send;
	struct cia309_pdo_config config;
	struct cia309_pdo pdo;
	struct cia309_cycle cycle;
	struct cia309_monitor monitor;
	struct cia309_node node;
	struct cia309_emcy emcy;
	struct cia309_emcy_consumer consumer;
	__u8 bytes[512];
};

static struct slot {
	union argument arg;
	__u8 data[2 * DATA_SIZE];
	unsigned int op, size;
	bool is_busy;
} slots[SLOTS];

/* clang-format off */
static const unsigned int ops[] = {
	CIA309_IOC_INFO, CIA309_IOC_ATTACH, CIA309_IOC_DETACH, CIA309_IOC_SUBSCRIBE,
	CIA309_IOC_CANCEL, CIA309_IOC_SCHEDULE, CIA309_IOC_STATUS, CIA309_IOC_GET_PARAM,
	CIA309_IOC_SET_PARAM, CIA309_IOC_SDO_UPLOAD, CIA309_IOC_SDO_DOWNLOAD, CIA309_IOC_NMT,
	CIA309_IOC_SEND, CIA309_IOC_FEED, CIA309_IOC_GET_PDO, CIA309_IOC_SET_PDO,
	CIA309_IOC_PDO_READ, CIA309_IOC_PDO_POLL, CIA309_IOC_PDO_WRITE, CIA309_IOC_PDO_CLAIM,
	CIA309_IOC_WAIT_CYCLE, CIA309_IOC_MONITOR, CIA309_IOC_NODE, CIA309_IOC_EMCY,
	CIA309_IOC_EMCY_CONSUMER,
};
static const __u32 edges[] = {
	0, 1, 2, 4, 8, 9, 32, 33, 64, 65, 127, 128, 240, 255, 512, 513, 1000, 1024, 20000,
	0xffff, 600000, 600001, 1 << 24, 1 << 29, 0x40000080, 1U << 31, ~0U,
};
static const canid_t ids[] = {
	0, 0x80, 0x81, 0x100, 0x181, 0x182, 0x201, 0x581, 0x582, 0x585, 0x701, 0x702, 0x77f,
	0x201 | CAN_RTR_FLAG, 0x77f | CAN_RTR_FLAG, 0x181 | CAN_EFF_FLAG,
};
static const __u8 commands[] = { 1, 1, 1, 1, 2, 0x80, 0x81, 0x82 };
static const __u8 transmissions[] = { 0, 1, 2, 252, 253, 254, 255 };
/* clang-format on */

static unsigned int failures, has_succeeded[_IOC_NRMASK + 1];
static int fds[2];
static struct ring ring;
static unsigned int in_ring, submitted;

static __u32 some_of(__u32 flags)
{
	return any() & any() & flags;
}

static void fill_sdo(struct slot *slot)
{
	struct cia309_sdo *sdo = &slot->arg.sdo;

	*sdo = sdo_for(1 + below(LAST_NODE + 1), 0x2000 + below(2), slot->data,
		       below(2) ? 4 : below(DATA_SIZE));
	sdo->hdr.flags = below(2) ? 0 : some_of(2 * CIA309_SDO_ABANDON - 1);
	sdo->timeout_ms = below(20);
	if (!below(8)) {
		sdo->cob_request = 0x601 + below(FEW);
		sdo->cob_response = 0x581 + below(FEW);
	}
}

static void fill_config(struct cia309_pdo_config *config)
{
	config->hdr.flags = below(2);
	config->number = 1 + below(FEW);
	config->transmission = pick(transmissions);
	config->cob = (config->hdr.flags ? 0x200 : 0x180) + config->number;
	config->count = 1;
	config->map[0] = CIA309_PDO_ENTRY(0x6000, 1, 16);
	config->deadline_ms = below(2) * below(50);
	if (config->hdr.flags) {
		config->safe_action = below(CIA309_ACTION_ZERO + 1);
		config->inhibit_100us = below(2) * below(100);
		config->event_ms = below(2) * below(50);
	}
}

static void fill_file_operation(struct slot *slot)
{
	union argument *arg = &slot->arg;

	switch (slot->op) {
	case CIA309_IOC_ATTACH:
		arg->attach = (struct cia309_attach){ RIG_INTERFACE, below(4),
						      below(FEW), 127 };
		if (below(2))
			strcpy(arg->attach.interface, "can1");
		break;
	case CIA309_IOC_DETACH:
		arg->detach.network = below(20) ? 2 : 1;
		break;
	case CIA309_IOC_SUBSCRIBE:
		arg->subscribe = (struct cia309_subscribe){ any() & ALL_EVENTS,
							    any(), 0,
							    below(FEW) };
		break;
	case CIA309_IOC_CANCEL:
		arg->cancel.tag = (uintptr_t)&pick(slots);
		break;
	case CIA309_IOC_SCHEDULE:
		arg->schedule = (struct cia309_schedule){
			1, 1 + below(99), below(FEW) - 1,
			below(CIA309_MAX_SPIN_US)
		};
		break;
	}
}

static void fill_request(struct slot *slot)
{
	union argument *arg = &slot->arg;

	arg->hdr.network = 1;
	switch (slot->op) {
	case CIA309_IOC_GET_PARAM:
	case CIA309_IOC_SET_PARAM:
		arg->param.id = 1 + below(CIA309_PARAM_INTERLOCK);
		arg->param.value = pick(edges);
		break;
	case CIA309_IOC_SDO_UPLOAD:
	case CIA309_IOC_SDO_DOWNLOAD:
		fill_sdo(slot);
		break;
	case CIA309_IOC_NMT:
		arg->hdr.flags = below(4);
		arg->nmt.command = pick(commands);
		arg->nmt.node = below(FEW);
		break;
	case CIA309_IOC_SEND:
		arg->send.frame.can_id = pick(ids);
		arg->send.frame.len = below(9);
		break;
	case CIA309_IOC_GET_PDO:
	case CIA309_IOC_SET_PDO:
		fill_config(&arg->config);
		break;
	case CIA309_IOC_PDO_WRITE:
		arg->pdo.len = 2;
		arg->pdo.data[0] = any();
		/* fall through */
	case CIA309_IOC_PDO_READ:
	case CIA309_IOC_PDO_POLL:
	case CIA309_IOC_PDO_CLAIM:
		arg->hdr.flags = below(2) << below(5);
		arg->pdo.number = 1 + below(FEW);
		break;
	case CIA309_IOC_WAIT_CYCLE:
		arg->cycle.cycle = below(FEW);
		arg->cycle.timeout_ms = 1 + below(20);
		break;
	case CIA309_IOC_MONITOR:
		arg->hdr.flags = below(4);
		arg->monitor.life_factor = arg->hdr.flags % 2 * FEW;
		arg->monitor.time_ms = below(50);
		/* fall through */
	case CIA309_IOC_NODE:
		arg->monitor.node = 1 + below(FEW);
		break;
	case CIA309_IOC_EMCY_CONSUMER:
		arg->consumer.cob = pick(ids) & CAN_SFF_MASK;
		arg->consumer.node = 1 + below(FEW);
		break;
	}
}

static bool is_request(unsigned int op)
{
	return _IOC_NR(op) >= _IOC_NR(CIA309_IOC_STATUS);
}

static void mutate(struct slot *slot)
{
	size_t size = _IOC_SIZE(slot->op), width = 1 << below(3);
	__u32 value = below(4) ? pick(edges) : any();

	/* Most of what matters is near the start. */
	memcpy(slot->arg.bytes + below(1 + below(size / width)) * width, &value,
	       width);
}

/* The test's own memory is all that a pointer may name. */
static void make_safe(struct slot *slot)
{
	__u64 pointer = below(20) ? (uintptr_t)slot->data :
			below(2)  ? 8 :
				    ~0ULL;
	struct cia309_sdo *sdo = &slot->arg.sdo;

	slot->size = 0;
	if (is_request(slot->op))
		slot->arg.hdr.tag = (uintptr_t)slot;
	if (slot->op == CIA309_IOC_SUBSCRIBE)
		slot->arg.subscribe.filters = pointer;
	if (slot->op == CIA309_IOC_SDO_UPLOAD ||
	    slot->op == CIA309_IOC_SDO_DOWNLOAD)
		sdo->data = sdo->size <= DATA_SIZE ? pointer : 8;
	if (slot->op == CIA309_IOC_SDO_UPLOAD && sdo->size <= DATA_SIZE)
		slot->size = sdo->size;
}

static bool is_untouched(const __u8 *bytes, size_t len)
{
	return bytes[0] == CANARY && !memcmp(bytes, bytes + 1, len - 1);
}

static void finish(struct slot *slot, int result)
{
	size_t size = _IOC_SIZE(slot->op);

	if (!is_documented(result))
		printf("# operation %#x gave %d\n", slot->op, result);
	must(slot->is_busy && is_documented(result));
	must(is_untouched(slot->arg.bytes + size, sizeof(slot->arg) - size));
	must(is_untouched(slot->data + slot->size,
			  sizeof(slot->data) - slot->size));
	slot->is_busy = false;
	if (result < 0)
		failures++;
	else
		has_succeeded[_IOC_NR(slot->op)] = slot->op;
}

static void start(struct slot *slot)
{
	enum door door = below(DOOR_SUBMIT + 1);
	int result, fd = fds[!below(4)];

	slot->is_busy = true;
	if (door == DOOR_URING && has_uring()) {
		ring_submit(&ring, fd, slot->op, cmd_for(slot),
			    below(8) ? 0 : IOSQE_ASYNC);
		in_ring++;
	} else if (door == DOOR_IOCTL || !is_request(slot->op)) {
		finish(slot, call(fd, slot->op, slot));
	} else if ((result = submit(fds[0], slot->op, slot))) {
		finish(slot, result);
	} else {
		submitted++;
	}
}

/* After this every request must have completed, and none twice. */
static void collect(void)
{
	struct cia309_cancel all = { .flags = CIA309_CANCEL_ALL };
	struct cia309_reap reaped;

	while (in_ring) {
		struct pollfd watched = { ring.fd, POLLIN };

		if (poll(&watched, 1, 1) > 0) {
			int result = ring_wait(&ring);

			finish(ring.latest, result);
			in_ring--;
			continue;
		}
		must(call(fds[0], CIA309_IOC_CANCEL, &all) >= 0);
		must(call(fds[1], CIA309_IOC_CANCEL, &all) >= 0);
	}
	must(call(fds[0], CIA309_IOC_CANCEL, &all) >= 0);
	for (; !call(fds[0], CIA309_IOC_REAP, &reaped); submitted--)
		finish((void *)(uintptr_t)reaped.tag, reaped.result);
	must(!submitted);
}

static void call_one(void)
{
	struct slot *slot = &pick(slots);

	if (slot->is_busy)
		collect();
	memset(slot, CANARY, offsetof(struct slot, op));
	slot->op = pick(ops);
	memset(&slot->arg, 0, _IOC_SIZE(slot->op));
	(is_request(slot->op) ? fill_request : fill_file_operation)(slot);
	while (!below(3))
		mutate(slot);
	make_safe(slot);
	start(slot);
}

static void put_any_frame(int bus)
{
	struct can_frame frame = { .can_id = pick(ids), .len = below(9) };
	int i;

	for (i = 0; i < CAN_MAX_DLEN; i++)
		frame.data[i] = below(2) ? any() : pick(edges);
	if (frame.can_id >> 7 == 0x580 >> 7 && below(4)) {
		frame.len = CAN_MAX_DLEN;
		memcpy(frame.data + 1, "\x00\x20", below(2) * 3);
	} else if (!below(30)) {
		frame.can_id = CAN_ERR_FLAG | some_of(0x1ff) |
			       below(2) * CAN_ERR_RESTARTED;
	}
	send(bus, &frame, sizeof(frame), 0);
}

static void use_file(void)
{
	static const int protections[] = { PROT_READ, PROT_READ | PROT_WRITE };
	size_t size = 1 + below(6 * getpagesize());
	int protection = pick(protections);
	char events[4000];
	__u32 *words;
	ssize_t got;

	got = read(pick(fds), events, below(sizeof(events)));
	must(got < 0 ? errno == EAGAIN || errno == EINVAL || errno == EINTR :
		       got % sizeof(struct cia309_event) == 0);
	words = mmap(NULL, size, protection,
		     below(8) ? MAP_SHARED : MAP_PRIVATE, pick(fds),
		     CIA309_MAP_OUTPUTS(0) * below(6) +
			     (below(8) ? 0 : getpagesize()));
	if (words == MAP_FAILED)
		return;
	if (protection & PROT_WRITE)
		words[below(4 * FEW)] = any() + words[(size - 1) / 4];
	munmap(words, size);
}

/* Settings pile up until nothing works, so the networks start afresh now and then. */
static void live(int bus, unsigned int calls)
{
	struct cia309_attach first = { RIG_INTERFACE, .network = 1,
				       .node_id = 127 };
	unsigned int network;

	fds[0] = open_device(O_RDWR | O_NONBLOCK);
	fds[1] = open_device((below(4) ? O_RDWR : O_RDONLY) | O_NONBLOCK);
	must(!call(fds[0], CIA309_IOC_ATTACH, &first));
	while (calls--) {
		call_one();
		if (!below(2))
			put_any_frame(bus);
		if (!below(16))
			use_file();
	}
	collect();
	for (network = 1; network <= CIA309_MAX_NETWORKS; network++)
		must(detach(fds[0], network) != -EBUSY ||
		     !detach(fds[1], network));
	close(fds[0]);
	close(fds[1]);
	must(!link_set(RIG_INTERFACE, true));
}

FIXTURE(random)
{
	struct rig rig;
	pid_t nodes;
};

FIXTURE_SETUP(random)
{
	rig_up(&self->rig);
	self->nodes = start_nodes(NULL, 0);
}

FIXTURE_TEARDOWN(random)
{
	stop_process(self->nodes);
	rig_down(&self->rig);
}

TEST_F_TIMEOUT(random, every_call_ends_once_and_keeps_to_its_memory, NO_TIMEOUT)
{
	const struct itimerval often = { { 0, 20000 }, { 0, 20000 } };
	unsigned int i, calls = setting("CALLS", 10000);
	struct cia309_sdo sdo;
	__u32 value;

	seed(setting("SEED", 1));
	ASSERT_EQ(0, detach(self->rig.fd, 1));
	if (has_uring())
		ring_open(&ring);
	/* No blocking call waits for long. */
	catch_signal(SIGALRM, 0);
	setitimer(ITIMER_REAL, &often, NULL);
	for (i = 0; i < calls; i += CALLS_PER_LIFE)
		live(self->rig.bus, CALLS_PER_LIFE);
	setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL);

	/* The changes must neither all be refused nor all miss. Nothing here answers a poll. */
	EXPECT_GT(failures, calls / 10);
	for (i = 0; i < ARRAY_LENGTH(ops); i++)
		if (ops[i] != CIA309_IOC_PDO_POLL)
			EXPECT_EQ(ops[i], has_succeeded[_IOC_NR(ops[i])]);
	TH_LOG("%u calls, of which %u failed", calls, failures);

	ASSERT_EQ(1, attach(self->rig.fd, 1, RIG_INTERFACE, 0));
	sdo = sdo_for(1, 0x1234, &value, sizeof(value));
	sdo.timeout_ms = PATIENCE_MS;
	EXPECT_EQ(0, call(self->rig.fd, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(VALUE_OF(1, 0x1234), value);
}

TEST_HARNESS_MAIN
