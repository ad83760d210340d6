// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/socket.h>
#include <time.h>

#include <linux/can/raw.h>

#include "base/log.h"
#include "engine/traffic.h"

#define FRAMES_PER_TURN 32

static unsigned int network_of(struct traffic_tap *tap, int ifindex)
{
	struct known_interface *known = &tap->known[ifindex % KNOWN_INTERFACES];

	if (known->ifindex != ifindex || now_ns() >= known->until_ns)
		*known = (struct known_interface){
			ifindex,
			commands_network_of(tap->commands, tap->socket.fd,
					    ifindex),
			now_ns() + NSEC_PER_SEC
		};
	return known->network;
}

static void take_notes(struct msghdr *message, u64 *time_ns, u32 *drops)
{
	struct timespec time;
	struct cmsghdr *note;

	for (note = CMSG_FIRSTHDR(message); note;
	     note = CMSG_NXTHDR(message, note)) {
		if (note->cmsg_type == SO_RXQ_OVFL) {
			memcpy(drops, CMSG_DATA(note), sizeof(*drops));
		} else if (note->cmsg_type == SCM_TIMESTAMPNS) {
			memcpy(&time, CMSG_DATA(note), sizeof(time));
			*time_ns = time.tv_sec * (u64)NSEC_PER_SEC +
				   time.tv_nsec;
		}
	}
}

static bool deliver(struct traffic_tap *tap)
{
	struct cia309_event event = { .type = ENGINE_EVENT_TRAFFIC };
	struct cmsghdr notes[8];
	struct sockaddr_can from = { 0 };
	struct traffic traffic = { 0 };
	struct iovec into = { &traffic.frame, sizeof(traffic.frame) };
	struct msghdr message = {
		.msg_name = &from,
		.msg_namelen = sizeof(from),
		.msg_iov = &into,
		.msg_iovlen = 1,
		.msg_control = notes,
		.msg_controllen = sizeof(notes),
	};
	u32 drops = tap->drops;

	if (recvmsg(tap->socket.fd, &message, 0) != sizeof(traffic.frame))
		return false;
	event.network = network_of(tap, from.can_ifindex);
	if (!event.network)
		return true;
	take_notes(&message, &event.time_ns, &tap->drops);
	traffic.lost = tap->drops - drops;
	memcpy(event.payload, &traffic, sizeof(traffic));
	tap->engine->event(tap->engine->user, &event);
	return true;
}

static void socket_ready(struct watch *watch, u32 events)
{
	struct traffic_tap *tap = container_of(watch, struct traffic_tap,
					       socket);
	int budget = FRAMES_PER_TURN;

	while (budget-- && tap->engine && deliver(tap))
		;
}

void traffic_open(struct traffic_tap *tap, struct engine *engine,
		  const struct commands *commands)
{
	const int on = 1;
	int fd;

	if (tap->engine)
		return;
	fd = can_socket_open(NULL);
	*tap = (struct traffic_tap){ engine, commands,
				     .socket = { fd < 0 ? -1 : fd, EPOLLIN,
						 socket_ready } };
	if (fd < 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on)) ||
	    setsockopt(fd, SOL_SOCKET, SO_RXQ_OVFL, &on, sizeof(on)) ||
	    loop_watch(engine->loop, &tap->socket))
		log_warning(
			"cannot open a raw CAN socket (%m), so no frames are traced: load the module can-raw");
}

void traffic_close(struct traffic_tap *tap)
{
	if (tap->engine)
		loop_close(tap->engine->loop, &tap->socket);
	tap->engine = NULL;
}
