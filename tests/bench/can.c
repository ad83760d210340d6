// SPDX-License-Identifier: GPL-2.0-or-later
/* Raw CAN sockets. */
#include <net/if.h>
#include <poll.h>
#include <sys/ioctl.h>

#include <linux/can/raw.h>
#include <linux/sockios.h>

#include "rig.h"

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

int can_open_timed(const char *interface, canid_t id, canid_t mask)
{
	int fd = can_open(interface, id, mask);
	struct timespec none;

	/* The first call asks for stamps. */
	ioctl(fd, SIOCGSTAMPNS, &none);
	return fd;
}

int64_t can_get_timed(int fd, struct can_frame *frame)
{
	struct timespec stamp;

	*frame = can_get(fd);
	must(!ioctl(fd, SIOCGSTAMPNS, &stamp));
	return stamp.tv_sec * SECOND + stamp.tv_nsec;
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
