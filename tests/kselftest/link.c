// SPDX-License-Identifier: GPL-2.0-or-later
/* Makes, changes and deletes interfaces, by rtnetlink. */
#include <net/if.h>
#include <sys/socket.h>

#include <linux/rtnetlink.h>

#include "noise.h"

struct link_request {
	struct nlmsghdr header;
	struct ifinfomsg link;
	char attributes[64];
};

static void add_attribute(struct link_request *request, int type,
			  const void *data, size_t len)
{
	struct rtattr *attribute = (void *)((char *)request +
					    request->header.nlmsg_len);

	*attribute = (struct rtattr){ RTA_LENGTH(len), type };
	memcpy(RTA_DATA(attribute), data, len);
	request->header.nlmsg_len += RTA_SPACE(len);
}

static struct link_request request_for(int type, const char *name)
{
	struct link_request request = {
		.header = { NLMSG_LENGTH(sizeof(request.link)), type,
			    NLM_F_REQUEST | NLM_F_ACK },
	};

	add_attribute(&request, IFLA_IFNAME, name, strlen(name) + 1);
	return request;
}

static int transact(const struct link_request *request)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
	struct {
		struct nlmsghdr header;
		struct nlmsgerr outcome;
	} reply;

	must(send(fd, request, request->header.nlmsg_len, 0) > 0);
	must(recv(fd, &reply, sizeof(reply), 0) == sizeof(reply));
	close(fd);
	return reply.outcome.error;
}

int link_add(const char *name)
{
	struct link_request request = request_for(RTM_NEWLINK, name);
	const struct {
		struct rtattr header;
		char name[4];
	} kind = { { sizeof(kind), IFLA_INFO_KIND }, "vcan" };

	request.header.nlmsg_flags |= NLM_F_CREATE | NLM_F_EXCL;
	request.link.ifi_flags = request.link.ifi_change = IFF_UP;
	add_attribute(&request, IFLA_LINKINFO, &kind, sizeof(kind));
	return transact(&request);
}

int link_delete(const char *name)
{
	const struct link_request request = request_for(RTM_DELLINK, name);

	return transact(&request);
}

int link_set(const char *name, bool up)
{
	struct link_request request = request_for(RTM_SETLINK, name);

	request.link.ifi_flags = up ? IFF_UP : 0;
	request.link.ifi_change = IFF_UP;
	return transact(&request);
}

int link_rename(const char *name, const char *to)
{
	struct link_request request = request_for(RTM_SETLINK, to);

	request.link.ifi_index = if_nametoindex(name);
	return link_set(name, false) ?: transact(&request);
}
