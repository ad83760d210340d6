// SPDX-License-Identifier: GPL-2.0-or-later
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <linux/can/raw.h>

#include "base/log.h"
#include "engine/commands.h"

#define FRAMES_PER_TURN 256

/* Unlike if_nametoindex(), this needs no further descriptor. */
static int index_of(int fd, const char *name)
{
	struct ifreq request = { 0 };

	memcpy(request.ifr_name, name, strnlen(name, IF_NAMESIZE - 1));
	if (!*name || ioctl(fd, SIOCGIFINDEX, &request))
		return -1;
	return request.ifr_ifindex;
}

unsigned int commands_network_of(const struct commands *commands, int fd,
				 int ifindex)
{
	struct ifreq request = { .ifr_ifindex = ifindex };
	unsigned int network;

	if (ioctl(fd, SIOCGIFNAME, &request))
		return 0;
	for (network = 1; network <= CIA309_MAX_NETWORKS; network++)
		if (!strcmp(commands->interfaces[network], request.ifr_name))
			return network;
	/* An alternative name. This comes last, for one that is absent can start modprobe. */
	for (network = 1; network <= CIA309_MAX_NETWORKS; network++)
		if (index_of(fd, commands->interfaces[network]) == ifindex)
			return network;
	return 0;
}

void commands_deliver(struct commands *commands)
{
	struct engine *engine = commands->engine;
	int budget = FRAMES_PER_TURN;

	while (engine && !engine->misses_commands && budget--) {
		struct sockaddr_can from = { 0 };
		socklen_t len = sizeof(from);
		struct cia309_event event;
		struct can_frame frame;

		if (recvfrom(commands->socket.fd, &frame, sizeof(frame), 0,
			     (struct sockaddr *)&from, &len) != sizeof(frame))
			break;
		if (engine_is_command(&frame,
				      commands_network_of(commands,
							  commands->socket.fd,
							  from.can_ifindex),
				      &event))
			engine->event(engine->user, &event);
	}
}

bool commands_are_waiting(const struct commands *commands)
{
	struct can_frame frame;

	return commands->engine &&
	       recv(commands->socket.fd, &frame, sizeof(frame), MSG_PEEK) > 0;
}

static void socket_ready(struct watch *watch, u32 events)
{
	commands_deliver(container_of(watch, struct commands, socket));
}

/* Bound to no interface, it outlives one that is unplugged. */
void commands_open(struct commands *commands, struct engine *engine)
{
	const struct can_filter nmt = { 0, CAN_EFF_FLAG | CAN_RTR_FLAG |
						   CAN_SFF_MASK };
	const struct sockaddr_can any = { .can_family = AF_CAN };
	int fd;

	if (commands->engine)
		return;
	fd = socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW);
	commands->engine = engine;
	commands->socket = (struct watch){ fd, EPOLLIN, socket_ready };
	engine->misses_commands = fd < 0 ||
				  setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER,
					     &nmt, sizeof(nmt)) ||
				  bind(fd, (const struct sockaddr *)&any,
				       sizeof(any)) ||
				  loop_watch(engine->loop, &commands->socket);
	if (engine->misses_commands)
		log_warning(
			"cannot open a raw CAN socket (%m), so a node that leaves its state is not recovered: load the module can-raw");
}

void commands_close(struct commands *commands)
{
	if (commands->engine)
		loop_close(commands->engine->loop, &commands->socket);
	commands->engine = NULL;
}
