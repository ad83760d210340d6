// SPDX-License-Identifier: GPL-2.0-or-later
/* The connection to the gateway. It is made when first needed. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/address.h"
#include "ctl.h"

#define READ_SIZE 65536
/* Replies keep their order, so this only tells them from events. */
#define SEQUENCE "[1] "

static int connect_to_given(const char *text)
{
	struct address address;
	const char *why = address_parse(&address, text);
	int fd;

	if (why) {
		log_error("--gateway %s: %s", text, why);
		exit(CTL_USAGE);
	}
	fd = address_connect(&address);
	return fd < 0 ? log_error("cannot connect to %s: %s", text,
				  strerror(-fd)) :
			fd;
}

static int connect_to_local(struct ctl *ctl)
{
	struct address places[2] = { { ADDRESS_UNIX, .name = SYSTEM_SOCKET } };
	size_t i;

	address_of_user(&places[1]);
	for (i = 0; i < ARRAY_SIZE(places); i++) {
		int fd = address_connect(&places[i]);

		if (fd >= 0)
			return fd;
		/* There may be a daemon, and it is not for us to go round it. */
		if (!i && fd != -ENOENT && fd != -ECONNREFUSED)
			return log_error("cannot connect to %s: %s",
					 places[i].name, strerror(-fd));
	}
	return ctl_start_direct(ctl);
}

void ctl_connect(struct ctl *ctl)
{
	if (ctl->fd >= 0)
		return;
	if (ctl->gateway)
		ctl->fd = connect_to_given(ctl->gateway);
	else if (ctl->interface)
		ctl->fd = ctl_start_direct(ctl);
	else
		ctl->fd = connect_to_local(ctl);
	if (ctl->fd < 0)
		exit(CTL_NO_GATEWAY);
}

void ctl_disconnect(struct ctl *ctl)
{
	if (ctl->fd >= 0)
		close(ctl->fd);
	ctl->fd = -1;
	/* Its network is gone when we are, so the next command can attach. */
	if (ctl->helper > 0)
		waitpid(ctl->helper, NULL, 0);
	ctl->helper = 0;
}

static void give_up(struct ctl *ctl)
{
	/* A gateway of our own has said why. */
	if (!ctl->helper)
		log_error("the gateway closed the connection");
	ctl_disconnect(ctl);
	exit(CTL_NO_GATEWAY);
}

void ctl_send(struct ctl *ctl, const char *format, ...)
{
	va_list args;

	buf_add_text(&ctl->out, SEQUENCE);
	va_start(args, format);
	buf_vprintf(&ctl->out, format, args);
	va_end(args);
	buf_add_text(&ctl->out, "\r\n");
}

void ctl_send_on_network(struct ctl *ctl, const char *command)
{
	if (ctl->network)
		ctl_send(ctl, "%u %s", ctl->network, command);
	else
		ctl_send(ctl, "%s", command);
}

void ctl_send_to(struct ctl *ctl, unsigned int node, const char *format, ...)
{
	va_list args;

	buf_add_text(&ctl->out, SEQUENCE);
	if (ctl->network)
		buf_printf(&ctl->out, "%u ", ctl->network);
	buf_printf(&ctl->out, "%u ", node);
	va_start(args, format);
	buf_vprintf(&ctl->out, format, args);
	va_end(args);
	buf_add_text(&ctl->out, "\r\n");
}

/* Sends and receives together, for the gateway stops reading if we do. */
static void exchange(struct ctl *ctl)
{
	struct pollfd watched = { ctl->fd,
				  POLLIN | (ctl->out.len ? POLLOUT : 0), 0 };
	char *room = buf_reserve(&ctl->in, READ_SIZE);
	ssize_t moved = -1;

	if (!room || ctl->out.failed || poll(&watched, 1, -1) < 0)
		give_up(ctl);
	if (watched.revents == POLLOUT) {
		moved = send(ctl->fd, ctl->out.data, ctl->out.len,
			     MSG_DONTWAIT | MSG_NOSIGNAL);
		if (moved > 0)
			buf_consume(&ctl->out, moved);
	} else {
		moved = read(ctl->fd, room, READ_SIZE);
		if (moved > 0)
			buf_grew(&ctl->in, moved);
	}
	if (!moved || (moved < 0 && errno != EAGAIN))
		give_up(ctl);
}

static void receive_line(struct ctl *ctl, struct reply *reply)
{
	size_t scanned = 0;
	const char *end;

	ctl_connect(ctl);
	while (!(end = memchr(buf_text(&ctl->in) + scanned, '\n',
			      ctl->in.len - scanned))) {
		scanned = ctl->in.len;
		exchange(ctl);
	}
	buf_truncate(&reply->line, 0);
	buf_add(&reply->line, ctl->in.data, end + 1 - ctl->in.data);
	buf_consume(&ctl->in, end + 1 - ctl->in.data);
	if (reply->line.failed)
		give_up(ctl);
	buf_truncate(&reply->line, strcspn(reply->line.data, "\r\n"));
}

void ctl_receive(struct ctl *ctl, struct reply *reply)
{
	bool had_event = false;

	for (receive_line(ctl, reply);
	     strncmp(reply->line.data, SEQUENCE, strlen(SEQUENCE)) != 0;
	     receive_line(ctl, reply)) {
		if (!strncmp(reply->line.data, "ERROR:", 6))
			log_error("%s", reply->line.data +
						strcspn(reply->line.data, "#"));
		had_event = ctl->event;
		if (had_event)
			ctl->event(ctl, reply->line.data);
	}
	/* That ends the line of a progress bar. */
	if (had_event)
		fputc('\n', stderr);

	reply->text = reply->line.data + strlen(SEQUENCE);
	reply->failed = !strncasecmp(reply->text, "ERROR:", 6);
	if (reply->failed) {
		reply->code = strtoul(reply->text + 6, &reply->text, 0);
		reply->text += strspn(reply->text, " #");
	}
}
