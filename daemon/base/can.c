// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <libmnl/libmnl.h>
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>

#include "base/can.h"

/* Room for every node to send a whole SDO block while we are not scheduled. */
#define RECEIVE_BUFFER (8 << 20)

int can_socket_open(const char *interface)
{
	struct sockaddr_can where = {
		.can_family = AF_CAN,
		.can_ifindex = interface ? if_nametoindex(interface) : 0,
	};
	int fd, err, size = RECEIVE_BUFFER;

	if (interface && !where.can_ifindex)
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

/* Leaves @into alone if the attribute is missing. */
static bool take_can_attribute(const struct nlmsghdr *link, u16 type,
			       void *into, size_t size)
{
	const struct nlattr *attr = find_can_attribute(link, type);

	if (!attr || mnl_attr_get_payload_len(attr) < size)
		return false;
	memcpy(into, mnl_attr_get_payload(attr), size);
	return true;
}

int can_inspect(const char *interface, struct can_facts *facts)
{
	u32 room[MESSAGE_SIZE / sizeof(u32)] = { 0 };
	struct nlmsghdr *message = begin_message(room, RTM_GETLINK, interface);
	int err = converse(message);

	*facts = (struct can_facts){ 0 };
	if (err)
		return err;
	facts->flags =
		((struct ifinfomsg *)mnl_nlmsg_get_payload(message))->ifi_flags;
	facts->is_controller = take_can_attribute(
		message, IFLA_CAN_STATE, &facts->state, sizeof(facts->state));
	take_can_attribute(message, IFLA_CAN_CTRLMODE, &facts->mode,
			   sizeof(facts->mode));
	take_can_attribute(message, IFLA_CAN_BITTIMING, &facts->timing,
			   sizeof(facts->timing));
	take_can_attribute(message, IFLA_CAN_DATA_BITTIMING,
			   &facts->data_timing, sizeof(facts->data_timing));
	return 0;
}

u32 can_bitrate(const char *interface)
{
	struct can_facts facts;

	can_inspect(interface, &facts);
	return facts.timing.bitrate;
}

/* Whatever its driver can do, ethtool says of a suspended one that it is not there. */
static bool is_detached(const char *interface)
{
	struct ethtool_value link = { .cmd = ETHTOOL_GLINK };
	struct ifreq request = { .ifr_data = (void *)&link };
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	bool detached;

	snprintf(request.ifr_name, sizeof(request.ifr_name), "%s", interface);
	detached = ioctl(fd, SIOCETHTOOL, &request) && errno == ENODEV;
	close(fd);
	return detached;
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

/* The same rate keeps the sample point that somebody has chosen. */
static void put_timing(struct nlmsghdr *message, u16 type, u32 bitrate,
		       const struct can_bittiming *present)
{
	const struct can_bittiming timing = {
		.bitrate = bitrate,
		.sample_point =
			bitrate == present->bitrate ? present->sample_point : 0,
	};

	mnl_attr_put(message, type, sizeof(timing), &timing);
}

/*
 * A controller that always has CAN FD takes no mode without that bit, and the bit only
 * with both timings. It does not start with a data rate below the other.
 */
static void put_settings(struct nlmsghdr *message, const struct tuning *tuning,
			 const struct can_facts *facts)
{
	u32 fd = facts->mode.flags &
		 (CAN_CTRLMODE_FD | CAN_CTRLMODE_FD_NON_ISO);
	const struct can_ctrlmode mode = {
		.mask = CAN_CTRLMODE_LISTENONLY | fd,
		.flags = (tuning->listen_only ? CAN_CTRLMODE_LISTENONLY : 0) |
			 fd,
	};
	u32 data_rate = max_t(u32, facts->data_timing.bitrate, tuning->bitrate);
	bool has_fd = fd & CAN_CTRLMODE_FD;
	bool sets_mode = (mode.flags ^ facts->mode.flags) & mode.mask ||
			 (has_fd && data_rate != facts->data_timing.bitrate);

	if (sets_mode)
		mnl_attr_put(message, IFLA_CAN_CTRLMODE, sizeof(mode), &mode);
	if (tuning->bitrate != facts->timing.bitrate || (sets_mode && has_fd))
		put_timing(message, IFLA_CAN_BITTIMING, tuning->bitrate,
			   &facts->timing);
	if (sets_mode && has_fd)
		put_timing(message, IFLA_CAN_DATA_BITTIMING, data_rate,
			   &facts->data_timing);
}

static int set_timing(const char *interface, const struct tuning *tuning,
		      const struct can_facts *facts)
{
	u32 room[MESSAGE_SIZE / sizeof(u32)] = { 0 };
	struct nlmsghdr *message = begin_message(room, RTM_NEWLINK, interface);
	struct nlattr *info = mnl_attr_nest_start(message, IFLA_LINKINFO),
		      *data;

	mnl_attr_put_strz(message, IFLA_INFO_KIND, "can");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	put_settings(message, tuning, facts);
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	return converse(message);
}

int can_tune(const char *interface, const struct tuning *tuning)
{
	struct can_facts facts;
	int err = can_inspect(interface, &facts);

	if (err)
		return err;
	if (tuning->bitrate && !facts.is_controller)
		return -EOPNOTSUPP;
	if (is_detached(interface))
		return -EHOSTDOWN;

	err = set_up(interface, false);
	if (err)
		return err;
	if (tuning->bitrate)
		err = set_timing(interface, tuning, &facts);
	if ((err ? facts.flags & IFF_UP : tuning->up) &&
	    set_up(interface, true))
		return -ENETDOWN;
	return err;
}

bool can_is_up(const char *interface)
{
	struct can_facts facts;

	can_inspect(interface, &facts);
	return facts.flags & IFF_UP;
}

const char *tuning_error(int err)
{
	if (err == -EPERM)
		return "that needs CAP_NET_ADMIN";
	if (err == -EHOSTDOWN)
		return "it is suspended";
	if (err == -ENETDOWN)
		return "it does not come up";
	return err == -ENODEV ? "it does not exist" :
				"the interface cannot do that";
}
