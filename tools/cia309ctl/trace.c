// SPDX-License-Identifier: GPL-2.0-or-later
/* The traffic of a bus: from the daemon, or with none that tells of it from a socket of its own. */
#include <net/if.h>
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#include <cia309.h>
#include <linux/sockios.h>

#include "base/can.h"
#include "canopen/decode.h"
#include "ctl.h"

#define USEC_PER_SECOND 1000000
/* A signal may come just before a wait. */
#define LONGEST_WAIT_MS 500

struct trace {
	unsigned int network;
	char interface[IFNAMSIZ];
	struct decoder decoder;
	FILE *log;
	u64 seen, last_us;
};

static volatile sig_atomic_t is_interrupted;

static void interrupt(int number)
{
	is_interrupted = true;
}

static bool goes_on(const struct ctl *ctl)
{
	return !is_interrupted &&
	       (!ctl->count || ctl->trace->seen < ctl->count) &&
	       !ferror(stdout);
}

static void add_name(const void *eds, u8 node, u16 index, u8 subindex,
		     struct buf *out)
{
	const struct eds_entry *entry = eds_find(eds, index, subindex);

	if (entry)
		eds_format_name(entry, out);
}

static void print(const struct ctl *ctl, u64 time_us, const char *frame,
		  const char *words)
{
	time_t seconds = time_us / USEC_PER_SECOND;
	struct json_object *json;
	struct tm local = { 0 };

	if (!ctl->json) {
		localtime_r(&seconds, &local);
		printf("%02d:%02d:%02d.%06llu  %-20s  %s\n", local.tm_hour,
		       local.tm_min, local.tm_sec, time_us % USEC_PER_SECOND,
		       frame, words);
		return;
	}
	json = json_object_new_object();
	json_add_number(json, "time_us", time_us);
	json_add_string(json, "frame", frame);
	json_add_string(json, "text", words);
	puts(json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN));
	json_object_put(json);
}

/* @told is what the daemon says of it, or NULL. For an SDO, the names of --eds come first. */
static void take_frame(struct ctl *ctl, u64 time_us,
		       const struct can_frame *frame, const char *told)
{
	bool is_sdo = co_node_of(frame->can_id, CO_ID_SDO_REQUEST) ||
		      co_node_of(frame->can_id, CO_ID_SDO_RESPONSE);
	struct buf text = { 0 }, words = { 0 };
	struct trace *trace = ctl->trace;

	trace->seen++;
	trace->last_us = time_us;
	frame_format(frame, &text);
	if (told && !(is_sdo && ctl->eds.count))
		buf_add_text(&words, told);
	else
		frame_decode(&trace->decoder, frame, &words);
	if (trace->log)
		fprintf(trace->log, "(%010llu.%06llu) %s %s\n",
			time_us / USEC_PER_SECOND, time_us % USEC_PER_SECOND,
			trace->interface, buf_text(&text));
	print(ctl, time_us, buf_text(&text), buf_text(&words));
	buf_free(&text);
	buf_free(&words);
}

void ctl_trace_event(struct ctl *ctl, const struct remote_event *event)
{
	if (!goes_on(ctl))
		return;
	if (event->type == REMOTE_EVENT_LOST)
		log_warning(
			"%llu frames are missing here: they came faster than they were taken",
			event->number);
	else if (event->type == REMOTE_EVENT_FRAME &&
		 event->network == ctl->trace->network)
		take_frame(ctl, event->number, &event->frame, event->text);
}

static u64 stamp_of(int fd)
{
	struct timeval time;

	if (ioctl(fd, SIOCGSTAMP, &time))
		gettimeofday(&time, NULL);
	return time.tv_sec * (u64)USEC_PER_SECOND + time.tv_usec;
}

/* @fd, if it is open, keeps the frames that the daemon has not told of. */
static void follow_daemon(struct ctl *ctl, int fd)
{
	struct can_frame frame;

	while (goes_on(ctl) && !ctl->remote.error) {
		fflush(NULL);
		remote_poll(&ctl->remote, LONGEST_WAIT_MS);
		while (fd >= 0 &&
		       recv(fd, &frame, sizeof(frame), MSG_PEEK) > 0 &&
		       stamp_of(fd) <= ctl->trace->last_us)
			recv(fd, &frame, sizeof(frame), 0);
	}
	if (fd >= 0 && goes_on(ctl)) {
		log_warning(
			"the daemon has gone, so the trace goes on without its names");
		return;
	}
	/* A shell goes on; and this ends the program if the daemon has gone too early. */
	if (ctl->is_shell || goes_on(ctl))
		ctl_ask_network(ctl, "_subscribe none");
}

static void follow_socket(struct ctl *ctl, int fd)
{
	struct pollfd watched = { fd, POLLIN, 0 };

	while (goes_on(ctl)) {
		struct can_frame frame;

		if (read(fd, &frame, sizeof(frame)) != sizeof(frame)) {
			if (errno == ENODEV)
				return;
			fflush(NULL);
			poll(&watched, 1, LONGEST_WAIT_MS);
			continue;
		}
		take_frame(ctl, stamp_of(fd), &frame, NULL);
	}
}

static int follow(struct ctl *ctl)
{
	const char *interface = ctl->trace->interface;
	bool is_told = !ctl->interface &&
		       !ctl_ask_network(ctl, "_subscribe frame")->outcome;
	bool is_local = !ctl->gateway ||
			!strncmp(ctl->gateway, "unix:", strlen("unix:"));
	int fd = is_local || !is_told ? can_socket_open(interface) : -1;

	if (fd < 0 && !is_told)
		return ctl_fail(
			CTL_FAILED, "%s: %s%s", interface,
			cia309_error_text(fd),
			ctl->interface ?
				"" :
				"; this daemon is too old to trace for the tool");
	/* The first question turns the time stamps on. */
	if (fd >= 0)
		stamp_of(fd);
	signal(SIGINT, interrupt);
	signal(SIGTERM, interrupt);
	log_info("ready on %s; Ctrl-C ends it", interface);
	if (is_told)
		follow_daemon(ctl, fd);
	if (fd >= 0) {
		follow_socket(ctl, fd);
		close(fd);
	}
	signal(SIGINT, SIG_DFL);
	signal(SIGTERM, SIG_DFL);
	return CTL_OK;
}

int ctl_trace(struct ctl *ctl, int count, char **args)
{
	struct trace trace = { .decoder = { add_name, .context = &ctl->eds } };
	const char *name = ctl->interface;
	int status;

	if (!name) {
		const struct remote_call *reply = ctl_ask_network(ctl,
								  "_status");

		if (ctl_check(ctl, reply))
			return CTL_FAILED;
		name = remote_find(&reply->values, "interface").text ?: "?";
		trace.network = remote_find(&reply->values, "network").number;
	}
	snprintf(trace.interface, sizeof(trace.interface), "%s", name);
	trace.log = count ? fopen(args[0], "ae") : NULL;
	if (count && !trace.log)
		return ctl_fail(CTL_FAILED, "%s: %m", args[0]);
	is_interrupted = false;
	ctl->trace = &trace;
	status = follow(ctl);
	ctl->trace = NULL;
	if (trace.log && ferror(trace.log) | fclose(trace.log))
		return ctl_fail(CTL_FAILED, "%s: %m", args[0]);
	return status;
}
