// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each allocation and each copy of a system call fails in turn. This needs the debug
 * kernel, whose leak detector then finds what an error path has forgotten.
 */
#include <kselftest_harness.h>

#include "noise.h"

#define DEBUGFS "/sys/kernel/debug"
#define SMALL_SIZE 40 /* more than a request holds by itself */
#define OBJECT_SIZE 4200 /* more than a page */
#define ANSWER_MS 3000 /* for a request that a fault may drop */

static int nth_fd;

static void fail_nth(unsigned int n)
{
	char text[16];

	sprintf(text, "%u", n);
	must(pwrite(nth_fd, text, strlen(text), 0) > 0);
}

/* Whether the fault has happened. Looking can bring it about, and fail. */
static bool fault_came(void)
{
	char text[16] = "";
	bool came = pread(nth_fd, text, sizeof(text) - 1, 0) > 0 && !atoi(text);

	while (pwrite(nth_fd, "0", 1, 0) < 0)
		;
	return came;
}

/* Ends an attempt: its negative errno, or whether it has met no fault at all. */
static int outcome(int result)
{
	bool came = fault_came();

	return result < 0 ? result : !came;
}

#define under_fault(n, result) (fail_nth(n), outcome(result))

static void configure(const char *fault, const char *settings)
{
	shell("cd %s/%s && for each in %s; do echo ${each#*=} >${each%%=*}; done",
	      DEBUGFS, fault, settings);
}

FIXTURE(faults)
{
	struct rig rig;
	pid_t devices;
};

FIXTURE_SETUP(faults)
{
	rig_up(&self->rig);
	self->devices = start_simulator(RIG_INTERFACE, "5");
	nth_fd = open("/proc/thread-self/fail-nth", O_RDWR);
	ASSERT_GE(nth_fd, 0);
	shell("mountpoint -q %s || mount -t debugfs none %s", DEBUGFS, DEBUGFS);
	configure("failslab", "verbose=0 ignore-gfp-wait=N");
	configure(
		"fail_page_alloc",
		"verbose=0 ignore-gfp-wait=N ignore-gfp-highmem=N min-order=0");
	configure("fail_usercopy", "verbose=0");
	/* vmalloc() reports its failure with a trace. A real warning still panics. */
	shell("dmesg --console-level err");
}

FIXTURE_TEARDOWN(faults)
{
	configure("failslab", "probability=0 cache-filter=N");
	shell("dmesg --console-level warn");
	stop_process(self->devices);
	rig_down(&self->rig);
}

/*
 * Runs @attempt with the first of its steps failing, then the second, until it has no
 * more. It undoes what it did. Returns how often it failed, which must be for that cause.
 */
static unsigned int fail_each_step(int (*attempt)(int fd, unsigned int n),
				   int fd)
{
	unsigned int n, failures = 0, in_a_row = 0;

	for (n = 1; in_a_row < 3; n++) {
		int result = attempt(fd, n);

		/* vcan drops a frame for whose echo it has no memory, and then no answer comes. */
		must(result >= 0 || result == -ENOMEM || result == -EFAULT ||
		     result == -ETIMEDOUT || result == -ECOMM);
		failures += result < 0;
		in_a_row = result > 0 ? in_a_row + 1 : 0;
	}
	return failures;
}

static int try_open(int unused, unsigned int n)
{
	int fd, result;

	fail_nth(n);
	fd = open("/dev/cia309", O_RDWR);
	result = outcome(fd < 0 ? -errno : 0);
	close(fd);
	return result;
}

static int try_attach(int unused, unsigned int n)
{
	int fd = open_device(O_RDWR);
	int result = under_fault(n, attach(fd, 2, "can0", 0));

	/* Only the copy of the result can fail with the network in place. */
	must(result == -EFAULT || (link_state(fd, 2) >= 0) == (result >= 0));
	detach(fd, 2);
	close(fd);
	return result;
}

static int try_subscribe(int unused, unsigned int n)
{
	const struct can_filter filter = { 0 };
	struct cia309_subscribe all = { CIA309_EVENT_BIT(CIA309_EVENT_FRAME), 1,
					(uintptr_t)&filter, 1 };
	int fd = open_device(O_RDWR);
	int result = under_fault(n, call(fd, CIA309_IOC_SUBSCRIBE, &all));

	close(fd);
	return result;
}

static int try_map(int fd, unsigned int n)
{
	const size_t size = sizeof(struct cia309_inputs);
	void *image;
	int result;

	fail_nth(n);
	image = mmap(NULL, size, PROT_READ, MAP_SHARED, fd,
		     CIA309_MAP_INPUTS(1));
	result = outcome(image == MAP_FAILED ? -errno : 0);
	munmap(image, size);
	return result;
}

TEST_F_TIMEOUT(faults, file_operations_fail_cleanly, NO_TIMEOUT)
{
	EXPECT_GE(fail_each_step(try_open, FD), 1);
	EXPECT_GE(fail_each_step(try_attach, FD), 6);
	EXPECT_GE(fail_each_step(try_subscribe, FD), 3);
	EXPECT_GE(fail_each_step(try_map, FD), 1);
}

static void await_link(int fd)
{
	int tries;

	for (tries = 0; link_state(fd, 1) != CIA309_LINK_ACTIVE; tries++)
		must(tries < PATIENCE_MS && !usleep(1000));
}

static __u32 count_writes(int fd)
{
	__u32 count = 0;
	struct cia309_sdo sdo = sdo_for(5, 0x2002, &count, sizeof(count));

	await_link(fd);
	must(!call(fd, CIA309_IOC_SDO_UPLOAD, &sdo));
	return count;
}

static __u8 object[OBJECT_SIZE], copy[OBJECT_SIZE];

static int try_download(int fd, unsigned int n)
{
	struct cia309_sdo sdo = sdo_for(5, 0x2000, object, SMALL_SIZE);
	__u32 writes = count_writes(fd);
	int result;

	sdo.timeout_ms = ANSWER_MS;
	result = under_fault(n, call(fd, CIA309_IOC_SDO_DOWNLOAD, &sdo));
	writes = count_writes(fd) - writes;
	must(result >= 0 ?
		     writes == 1 :
		     writes <= !!(sdo.hdr.result & CIA309_RESULT_STARTED));
	return result;
}

static int try_upload(int fd, unsigned int n)
{
	struct cia309_sdo sdo = sdo_for(5, 0x2000, copy, sizeof(copy));
	int result;

	memset(copy, 0, sizeof(copy));
	await_link(fd);
	sdo.timeout_ms = ANSWER_MS;
	result = under_fault(n, call(fd, CIA309_IOC_SDO_UPLOAD, &sdo));
	must(result < 0 ||
	     (sdo.length == SMALL_SIZE && !memcmp(copy, object, SMALL_SIZE)));
	return result;
}

static void make_object(void)
{
	size_t i;

	for (seed(1), i = 0; i < sizeof(object); i++)
		object[i] = any();
}

TEST_F_TIMEOUT(faults, transfers_fail_cleanly_and_write_once, NO_TIMEOUT)
{
	make_object();
	EXPECT_GE(fail_each_step(try_download, FD), 4);
	EXPECT_GE(fail_each_step(try_upload, FD), 4);
}

/* An upload grows in softirq, where only a whole cache can be made to fail. */
TEST_F_TIMEOUT(faults, upload_without_memory_fails_and_frees_the_node,
	       NO_TIMEOUT)
{
	struct cia309_sdo sdo = sdo_for(5, 0x2000, object, sizeof(object));

	make_object();
	sdo.hdr.flags = CIA309_SDO_BLOCK;
	ASSERT_EQ(0, call(FD, CIA309_IOC_SDO_DOWNLOAD, &sdo));
	sdo.data = (uintptr_t)copy;

	shell("echo 1 >/sys/kernel/slab/kmalloc-4k/failslab");
	configure("failslab",
		  "ignore-gfp-wait=Y cache-filter=Y times=-1 probability=100");
	EXPECT_EQ(-ENOMEM, call(FD, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(0x05040005, sdo.abort_code);
	configure("failslab", "probability=0");
	shell("echo 0 >/sys/kernel/slab/kmalloc-4k/failslab");

	EXPECT_EQ(0, call(FD, CIA309_IOC_SDO_UPLOAD, &sdo));
	EXPECT_EQ(0, memcmp(copy, object, sizeof(object)));
}

TEST_HARNESS_MAIN
