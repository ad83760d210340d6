// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <sys/prctl.h>
#include <sys/socket.h>

#include "noise.h"

static __thread __u64 state;

unsigned int setting(const char *name, unsigned int usual)
{
	return getenv(name) ? strtoul(getenv(name), NULL, 0) : usual;
}

void seed(unsigned int value)
{
	state = value * 0x9e3779b97f4a7c15ULL;
}

__u32 any(void)
{
	state = state * 6364136223846793005ULL + 1442695040888963407ULL;
	return state >> 32;
}

__u32 below(__u32 limit)
{
	return (__u64)any() * limit >> 32;
}

void *shared(size_t size)
{
	void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
			    MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	must(memory != MAP_FAILED);
	return memory;
}

static void answer(int fd, struct can_frame *frame, __u8 *ledger, __u32 size)
{
	__u32 value, node = frame->can_id - 0x600;
	__u8 *data = frame->data;

	if (node - 1 >= LAST_NODE || (data[0] != 0x40 && data[0] != 0x23))
		return;
	memcpy(&value, data + 4, sizeof(value));
	if (data[0] == 0x23 && value < size)
		ledger[value]++;
	value = data[0] == 0x40 ? VALUE_OF(node, data[1] | data[2] << 8) : 0;
	memcpy(data + 4, &value, sizeof(value));
	data[0] = data[0] == 0x40 ? 0x43 : 0x60;
	frame->can_id = 0x580 + node;
	send(fd, frame, sizeof(*frame), 0);
}

pid_t start_nodes(__u8 *ledger, __u32 size)
{
	pid_t pid = fork();
	int fd;

	must(pid >= 0);
	if (pid)
		return pid;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	close_range(STDERR_FILENO + 1, ~0U, 0);
	for (;; close(fd), usleep(1000)) {
		struct sockaddr_can where = { AF_CAN,
					      if_nametoindex(RIG_INTERFACE) };
		struct can_frame frame;

		fd = socket(AF_CAN, SOCK_RAW, CAN_RAW);
		if (!where.can_ifindex ||
		    bind(fd, (void *)&where, sizeof(where)))
			continue;
		while (read(fd, &frame, sizeof(frame)) > 0)
			answer(fd, &frame, ledger, size);
	}
}

bool is_documented(int result)
{
	/* clang-format off */
	static const int errors[] = {
		EINVAL, ENOTTY, EBADF, EFAULT, ENOBUFS, EPERM, ENODEV, EMEDIUMTYPE,
		EBUSY, EEXIST, EADDRINUSE, ENOSPC, ENXIO, ESHUTDOWN, ECANCELED, EINTR,
		EL2HLT, ENETDOWN, ENOLINK, ECOMM, ENODATA, EUSERS, ESTALE, EREMOTEIO, ETIMEDOUT, EPROTO,
		EMSGSIZE, ENOENT, ERANGE, EOWNERDEAD, ECONNRESET, EOPNOTSUPP,
	};
	/* clang-format on */
	size_t i;

	for (i = 0; i < ARRAY_LENGTH(errors); i++)
		if (result == -errors[i])
			return true;
	return result >= 0;
}
