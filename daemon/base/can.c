// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <sys/socket.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/can/netlink.h>
#include <linux/rtnetlink.h>

#include "base/can.h"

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

#define MESSAGE_SIZE 8192

static struct nlmsghdr *begin_message(void *room, u16 type,
				      const char *interface)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(room);

	message->nlmsg_type = type;
	message->nlmsg_flags = NLM_F_REQUEST |
			       (type == RTM_GETLINK ? 0 : NLM_F_ACK);
	mnl_nlmsg_put_extra_header(message, sizeof(struct ifinfomsg));
	mnl_attr_put_strz(message, IFLA_IFNAME, interface);
	return message;
}

/* The answer takes the place of @message. Returns zero or a negative errno. */
static int converse(struct nlmsghdr *message)
{
	struct mnl_socket *netlink = mnl_socket_open2(NETLINK_ROUTE,
						      SOCK_CLOEXEC);
	ssize_t len = -1;
	int err;

	if (!netlink)
		return -errno;
	if (mnl_socket_sendto(netlink, message, message->nlmsg_len) > 0)
		len = mnl_socket_recvfrom(netlink, message, MESSAGE_SIZE);
	err = len < 0 || mnl_cb_run(message, len, 0, 0, NULL, NULL) < 0 ?
		      -errno :
		      0;
	mnl_socket_close(netlink);
	return err;
}

static const struct nlattr *find_in(const void *start, size_t len, u16 type)
{
	const struct nlattr *attr;

	mnl_attr_for_each_payload(start, len)
		if (mnl_attr_get_type(attr) == type)
			return attr;
	return NULL;
}

static const struct nlattr *find_nested(const struct nlattr *nest, u16 type)
{
	return nest ? find_in(mnl_attr_get_payload(nest),
			      mnl_attr_get_payload_len(nest), type) :
		      NULL;
}

static const struct nlattr *find_can_attribute(const struct nlmsghdr *link,
					       u16 type)
{
	const size_t header = sizeof(struct ifinfomsg);
	const struct nlattr *info = find_in(
		mnl_nlmsg_get_payload_offset(link, header),
		mnl_nlmsg_get_payload_len(link) - header, IFLA_LINKINFO);

	return find_nested(find_nested(info, IFLA_INFO_DATA), type);
}

/* Returns the bit rate or 0, and the interface's flags; these stay 0 on failure. */
static u32 inspect(const char *interface, unsigned int *flags)
{
	u32 room[MESSAGE_SIZE / sizeof(u32)] = { 0 };
	struct nlmsghdr *message = begin_message(room, RTM_GETLINK, interface);
	const struct nlattr *attr;

	if (converse(message))
		return 0;
	*flags =
		((struct ifinfomsg *)mnl_nlmsg_get_payload(message))->ifi_flags;
	attr = find_can_attribute(message, IFLA_CAN_BITTIMING);
	if (!attr ||
	    mnl_attr_get_payload_len(attr) < sizeof(struct can_bittiming))
		return 0;
	return ((const struct can_bittiming *)mnl_attr_get_payload(attr))
		->bitrate;
}

u32 can_bitrate(const char *interface)
{
	unsigned int flags;

	return inspect(interface, &flags);
}

static int set_up(const char *interface, bool up)
{
	u32 room[MESSAGE_SIZE / sizeof(u32)] = { 0 };
	struct nlmsghdr *message = begin_message(room, RTM_NEWLINK, interface);
	struct ifinfomsg *link = mnl_nlmsg_get_payload(message);

	link->ifi_change = IFF_UP;
	link->ifi_flags = up ? IFF_UP : 0;
	return converse(message);
}

static int set_timing(const char *interface, const struct tuning *tuning)
{
	const struct can_bittiming timing = { .bitrate = tuning->bitrate };
	const struct can_ctrlmode mode = {
		.mask = CAN_CTRLMODE_LISTENONLY,
		.flags = tuning->listen_only ? CAN_CTRLMODE_LISTENONLY : 0,
	};
	u32 room[MESSAGE_SIZE / sizeof(u32)] = { 0 };
	struct nlmsghdr *message = begin_message(room, RTM_NEWLINK, interface);
	struct nlattr *info = mnl_attr_nest_start(message, IFLA_LINKINFO),
		      *data;

	mnl_attr_put_strz(message, IFLA_INFO_KIND, "can");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	/* The same rate keeps the sample point that somebody has chosen. */
	if (tuning->bitrate != can_bitrate(interface))
		mnl_attr_put(message, IFLA_CAN_BITTIMING, sizeof(timing),
			     &timing);
	mnl_attr_put(message, IFLA_CAN_CTRLMODE, sizeof(mode), &mode);
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	return converse(message);
}

static bool is_controller(const char *interface)
{
	u32 room[MESSAGE_SIZE / sizeof(u32)] = { 0 };
	struct nlmsghdr *message = begin_message(room, RTM_GETLINK, interface);

	return !converse(message) &&
	       find_can_attribute(message, IFLA_CAN_STATE);
}

int can_tune(const char *interface, const struct tuning *tuning)
{
	unsigned int flags = 0;
	int err;

	if (!if_nametoindex(interface))
		return -ENODEV;
	if (tuning->bitrate && !is_controller(interface))
		return -EOPNOTSUPP;
	inspect(interface, &flags);

	err = set_up(interface, false);
	if (!err && tuning->bitrate)
		err = set_timing(interface, tuning);
	if (err ? flags & IFF_UP : tuning->up)
		return set_up(interface, true) ?: err;
	return err;
}

bool can_is_up(const char *interface)
{
	unsigned int flags = 0;

	inspect(interface, &flags);
	return flags & IFF_UP;
}

const char *tuning_error(int err)
{
	if (err == -EPERM)
		return "that needs CAP_NET_ADMIN";
	return err == -ENODEV ? "it does not exist" :
				"the interface cannot do that";
}
