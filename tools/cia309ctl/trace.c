// SPDX-License-Identifier: GPL-2.0-or-later
/* The traffic of a bus. It listens on a socket of its own, and so sees the gateway's frames too. */
#include <net/if.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include <cia309.h>
#include <linux/sockios.h>

#include "base/can.h"
#include "ctl.h"

static volatile sig_atomic_t is_interrupted;

static void interrupt(int number)
{
	is_interrupted = true;
}

/* As candump writes it. */
static void format_frame(const struct can_frame *frame, struct buf *out)
{
	bool is_long = frame->can_id & (CAN_EFF_FLAG | CAN_ERR_FLAG);
	unsigned int i;

	buf_printf(out, "%0*X#", is_long ? 8 : 3,
		   frame->can_id & (CAN_EFF_MASK | CAN_ERR_FLAG));
	if (frame->can_id & CAN_RTR_FLAG)
		buf_printf(out, frame->len ? "R%u" : "R", frame->len);
	for (i = 0; i < frame->len && !(frame->can_id & CAN_RTR_FLAG); i++)
		buf_printf(out, "%02X", frame->data[i]);
}

static void print(const struct ctl *ctl, const struct timeval *time,
		  struct buf *frame, struct buf *words)
{
	struct json_object *json = json_object_new_object();
	struct tm local;

	localtime_r(&time->tv_sec, &local);
	if (!ctl->json)
		printf("%02d:%02d:%02d.%06ld  %-20s  %s\n", local.tm_hour,
		       local.tm_min, local.tm_sec, (long)time->tv_usec,
		       buf_text(frame), buf_text(words));
	json_object_object_add(json, "time_us",
			       json_object_new_int64(time->tv_sec * 1000000LL +
						     time->tv_usec));
	ctl_add_text(json, "frame", frame);
	ctl_add_text(json, "text", words);
	if (ctl->json)
		puts(json_object_to_json_string_ext(json,
						    JSON_C_TO_STRING_PLAIN));
	json_object_put(json);
}

static void follow(struct ctl *ctl, int fd, const char *interface, FILE *log)
{
	struct decoder decoder = { .eds = &ctl->eds };
	struct pollfd watched = { fd, POLLIN, 0 };
	u64 seen = 0;

	while (!is_interrupted && (!ctl->count || seen < ctl->count) &&
	       !ferror(stdout)) {
		struct buf text = { 0 }, words = { 0 };
		struct can_frame frame;
		struct timeval time;

		if (read(fd, &frame, sizeof(frame)) != sizeof(frame)) {
			if (errno == ENODEV)
				return;
			fflush(NULL);
			poll(&watched, 1, 500);
			continue;
		}
		seen++;
		if (ioctl(fd, SIOCGSTAMP, &time))
			gettimeofday(&time, NULL);
		format_frame(&frame, &text);
		ctl_decode(&decoder, &frame, &words);
		if (log)
			fprintf(log, "(%010lld.%06ld) %s %s\n",
				(long long)time.tv_sec, (long)time.tv_usec,
				interface, buf_text(&text));
		print(ctl, &time, &text, &words);
	}
}

static int find_interface(struct ctl *ctl, char *name)
{
	struct json_object *status = json_object_new_object();
	struct reply reply = { 0 };
	int result = CTL_OK;

	if (!ctl->interface) {
		ctl_send_on_network(ctl, "_status");
		ctl_receive(ctl, &reply);
		result = reply.failed ? ctl_report(ctl, &reply) : CTL_OK;
		ctl_take_pairs(&reply, status, NULL);
	}
	snprintf(name, IFNAMSIZ, "%s",
		 ctl->interface ?: ctl_field(status, "interface"));
	json_object_put(status);
	buf_free(&reply.line);
	return result;
}

int ctl_trace(struct ctl *ctl, int count, char **args)
{
	char interface[IFNAMSIZ];
	struct timeval unused;
	FILE *log = NULL;
	int fd, status = find_interface(ctl, interface);

	fd = status ? -1 : can_socket_open(interface);
	if (fd < 0) {
		if (!status)
			log_error(
				"%s: %s; trace needs a real interface, on this machine",
				interface, cia309_error_text(fd));
		return CTL_FAILED;
	}
	/* The first question turns the time stamps on. */
	ioctl(fd, SIOCGSTAMP, &unused);
	log = count ? fopen(args[0], "ae") : NULL;
	if (!count || log) {
		log_info("ready on %s; Ctrl-C ends it", interface);
		is_interrupted = false;
		signal(SIGINT, interrupt);
		signal(SIGTERM, interrupt);
		follow(ctl, fd, interface, log);
		signal(SIGINT, SIG_DFL);
		signal(SIGTERM, SIG_DFL);
	}
	close(fd);
	if (count && (!log || ferror(log) | fclose(log))) {
		log_error("%s: %m", args[0]);
		return CTL_FAILED;
	}
	return CTL_OK;
}
