// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/can.h"
#include "core/port.h"

/* Room for every node to send a whole SDO block while we are not scheduled. */
#define RECEIVE_BUFFER (8 << 20)

int can_socket_open(const char *interface)
{
	struct sockaddr_can where = {
		.can_family = AF_CAN,
		.can_ifindex = if_nametoindex(interface),
	};
	int fd, err, size = RECEIVE_BUFFER;

	if (!where.can_ifindex)
		return -ENODEV;
	fd = socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
	if (fd < 0)
		return -errno;
	if (bind(fd, (struct sockaddr *)&where, sizeof(where))) {
		err = errno == ENODEV ? -EMEDIUMTYPE : -errno;
		close(fd);
		return err;
	}
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)))
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	return fd;
}
