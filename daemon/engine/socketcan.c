// SPDX-License-Identifier: GPL-2.0-or-later
/* The wire of --engine user: a raw CAN socket, which follows its interface. */
#include <net/if.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include <linux/can/raw.h>
#include <linux/if.h>
#include <linux/rtnetlink.h>

#include <cia309.h>

#include "base/can.h"
#include "base/log.h"
#include "base/memory.h"
#include "engine/user.h"

#define FRAMES_PER_TURN 1024

struct socketcan {
	struct user_net *net;
	struct watch frames, links;
	unsigned int ifindex; /* that of @frames */
	enum cia309_link seen;
	bool is_controller;
	bool took_down; /* for a restart, which has not got it up again */
};

static enum cia309_link link_of(const struct can_facts *facts)
{
	if (!(facts->flags & IFF_UP))
		return CIA309_LINK_DOWN;
	if (!(facts->flags & IFF_LOWER_UP) || facts->state == CAN_STATE_BUS_OFF)
		return CIA309_LINK_BUS_OFF;
	return facts->state == CAN_STATE_ERROR_PASSIVE ? CIA309_LINK_PASSIVE :
							 CIA309_LINK_ACTIVE;
}

/* Only a change counts, for error frames know more than the flags do. */
static void report(struct socketcan *can, enum cia309_link link)
{
	if (link != CIA309_LINK_DOWN)
		can->took_down = false;
	if (link != can->seen) {
		can->seen = link;
		user_net_set_link(can->net, link);
	}
}

static void inspect(struct socketcan *can)
{
	struct co_bus *bus = &can->net->bus;
	struct can_facts facts;
	enum cia309_link link = can_inspect(bus->interface, &facts) ?
					CIA309_LINK_ABSENT :
					link_of(&facts);

	can->is_controller = facts.is_controller;
	if (link != can->seen)
		co_link_describe(bus, facts.timing.bitrate,
				 facts.flags & IFF_ECHO);
	report(can, link);
}

static int open_frames(struct socketcan *can)
{
	const can_err_mask_t errors = CAN_ERR_MASK;
	const int on = 1;
	int fd = can_socket_open(can->net->bus.interface);

	if (fd < 0)
		return fd;
	setsockopt(fd, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, &on, sizeof(on));
	setsockopt(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, &errors,
		   sizeof(errors));
	can->frames.fd = fd;
	return loop_watch(can->net->engine->loop, &can->frames);
}

static int follow_interface(struct socketcan *can)
{
	const char *name = can->net->bus.interface;
	unsigned int ifindex = if_nametoindex(name);
	int err = 0;

	if (ifindex != can->ifindex || can->frames.fd < 0) {
		report(can, CIA309_LINK_ABSENT);
		loop_close(can->net->engine->loop, &can->frames);
		can->ifindex = ifindex;
		err = open_frames(can);
	}
	if (!err)
		inspect(can);
	return err;
}

static void links_ready(struct watch *watch, u32 events)
{
	char ignored;

	while (recv(watch->fd, &ignored, 1, MSG_TRUNC) > 0)
		;
	follow_interface(container_of(watch, struct socketcan, links));
}

/* As in the module, a controller knows best whether bus-off is over. */
static void take_frame(struct socketcan *can, const struct can_frame *frame,
		       bool is_echo)
{
	const struct co_link *link = &can->net->bus.link;

	if (link->state == CIA309_LINK_BUS_OFF && can->is_controller) {
		can->seen = CIA309_LINK_BUS_OFF;
		inspect(can);
		if (link->state == CIA309_LINK_BUS_OFF &&
		    co_frame_tells_of_recovery(frame))
			return;
	}
	user_net_receive(can->net, frame, is_echo);
}

static void socketcan_poll(struct user_net *net)
{
	struct socketcan *can = net->wire;
	int budget = FRAMES_PER_TURN;

	while (can->frames.fd >= 0 && budget--) {
		struct can_frame frame;
		struct iovec into = { &frame, sizeof(frame) };
		struct msghdr message = { .msg_iov = &into, .msg_iovlen = 1 };

		if (recvmsg(can->frames.fd, &message, 0) == sizeof(frame)) {
			take_frame(can, &frame,
				   message.msg_flags & MSG_CONFIRM);
			continue;
		}
		/* It may be up again already, but its queue is gone. */
		if (errno == ENETDOWN || errno == ENODEV) {
			report(can, CIA309_LINK_DOWN);
			follow_interface(can);
		}
		break;
	}
}

static void frames_ready(struct watch *watch, u32 events)
{
	socketcan_poll(container_of(watch, struct socketcan, frames)->net);
}

static int socketcan_transmit(struct user_net *net,
			      const struct can_frame *frame)
{
	struct socketcan *can = net->wire;

	return write(can->frames.fd, frame, sizeof(*frame)) < 0 ? -errno : 0;
}

static int socketcan_tune(struct user_net *net, const char *interface,
			  const struct tuning *tuning)
{
	int err = can_tune(interface, tuning);

	/* The socket has heard that it went down, and then looks how it is now. */
	if (net) {
		socketcan_poll(net);
		follow_interface(net->wire);
	}
	return err;
}

static void socketcan_restart(struct user_net *net)
{
	const struct tuning as_it_is = { .up = true };
	struct socketcan *can = net->wire;
	int err;

	if (net->bus.link.state != CIA309_LINK_STALLED &&
	    net->bus.link.state != CIA309_LINK_BUS_OFF && !can->took_down)
		return;
	err = socketcan_tune(net, net->bus.interface, &as_it_is);
	can->took_down |= err == -ENETDOWN;
	/* The core asks again until it works. */
	if (!err || err == -ENETDOWN || err == -EHOSTDOWN)
		return;
	log_warning(
		"cannot restart %s, so frames that it holds may leave late: %s",
		net->bus.interface, strerror(-err));
	can->seen = CIA309_LINK_DOWN;
	user_net_set_link(net, can->seen);
	follow_interface(can);
}

static int watch_links(struct socketcan *can)
{
	const struct sockaddr_nl groups = {
		.nl_family = AF_NETLINK,
		.nl_groups = RTMGRP_LINK,
	};

	can->links.fd = socket(AF_NETLINK,
			       SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
			       NETLINK_ROUTE);
	if (can->links.fd < 0 ||
	    bind(can->links.fd, (const struct sockaddr *)&groups,
		 sizeof(groups)))
		return -errno;
	return loop_watch(can->net->engine->loop, &can->links);
}

static int socketcan_open(struct user_net *net, u32 attach_flags)
{
	struct socketcan *can = must_alloc(sizeof(*can));
	int err;

	net->wire = can;
	can->net = net;
	can->frames = (struct watch){ -1, EPOLLIN, frames_ready };
	can->links = (struct watch){ -1, EPOLLIN, links_ready };

	err = watch_links(can) ?: follow_interface(can);
	if (err && !(err == -ENODEV && attach_flags & CIA309_ATTACH_WAIT))
		return log_error("cannot attach %s: %s", net->bus.interface,
				 cia309_error_text(err));
	return 0;
}

static int socketcan_probe(const char *interface)
{
	int fd = can_socket_open(interface);

	return fd >= 0 ? close(fd) : fd == -ENODEV ? 0 : fd;
}

static void socketcan_close(struct user_net *net)
{
	struct socketcan *can = net->wire;

	loop_close(net->engine->loop, &can->frames);
	loop_close(net->engine->loop, &can->links);
	free(can);
}

struct engine *engine_open_socketcan(struct loop *loop)
{
	static const struct wire_ops wire = {
		.open = socketcan_open,
		.probe = socketcan_probe,
		.transmit = socketcan_transmit,
		.restart = socketcan_restart,
		.poll = socketcan_poll,
		.tune = socketcan_tune,
		.close = socketcan_close,
	};

	return engine_open_user(loop, "user", &wire);
}
