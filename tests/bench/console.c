// SPDX-License-Identifier: GPL-2.0-or-later
/* cia309-web with the busy plant, and 20 event streams. */
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>

#include "work.h"

#define NODES BUSY_NODES
#define STREAMS 20
#define DURATION (3 * SECOND)
#define STREAM_ROOM (1 << 20)
#define MARGIN SECOND
#define RECORD_ROOM (256 << 20)
#define MAX_PIECES 100000
#define BROWSERS_NICENESS 10
#define VALUES_EVENT "event: values\n"

static struct busy_plant plant;
/* In memory that all processes share. */
static int64_t *worst;
/* Changes count from when the last stream has had all the values. */
static int64_t begin = INT64_MAX, duration;

/* @seen is by node, as is @is_done: a change from after the end of the trial has come. */
struct stream {
	char text[STREAM_ROOM];
	size_t len;
	uint16_t seen[NODES];
	bool is_informed, is_done[NODES];
};

struct piece {
	const char *data;
	size_t len;
	int64_t arrival;
	unsigned int stream;
};

static pid_t start_console(int *port)
{
	char place[32], socket[64];
	pid_t pid;

	close(tcp_listen(port));
	sprintf(place, "127.0.0.1:%d", *port);
	snprintf(socket, sizeof(socket), "unix:%s/" ASCII_SOCKET, scratch);
	pid = start_logged("web.log",
			   (const char *[]){ program("cia309-web"), "--gateway",
					     socket, "--listen", place, NULL });
	await_log("web.log", "connected");
	return pid;
}

static unsigned int number_after(const char **at, const char *key)
{
	*at = strstr(*at, key);
	if (!*at)
		fail("a value has no %s", key);
	*at += strlen(key);
	return atoi(*at);
}

/*
 * A change that a later one has overtaken counts until that arrives, so the time is always
 * that of the oldest which the stream has not had. Returns how many nodes are newly done.
 */
static unsigned int take_values(struct stream *stream, const char *at,
				int64_t arrival)
{
	bool is_complete = strstr(at, "\"is_complete\":true");
	unsigned int count, done = 0;

	must(is_complete != stream->is_informed);
	for (count = 0; (at = strstr(at, "\"node\":")); count++) {
		unsigned int node = number_after(&at, "\"node\":") - 1;
		uint16_t oldest, serial = number_after(&at, "\"value\":");

		number_after(&at, "\"fresh\":");
		must(node < NODES && *at == 't');
		oldest = stream->seen[node] + NODES;
		if (!is_complete && serial != stream->seen[node] &&
		    plant.sent[oldest] >= begin) {
			if (arrival - plant.sent[oldest] > *worst)
				*worst = arrival - plant.sent[oldest];
			if (plant.sent[serial] - begin > duration) {
				done += !stream->is_done[node];
				stream->is_done[node] = true;
			}
		}
		stream->seen[node] = serial;
	}
	must(!is_complete || count == NODES * INPUTS);
	stream->is_informed = true;
	return done;
}

static unsigned int take_events(struct stream *stream,
				const struct piece *piece)
{
	char *event = stream->text, *fresh = event + stream->len, *gap;
	unsigned int done = 0;

	must(stream->len + piece->len < STREAM_ROOM);
	memcpy(fresh, piece->data, piece->len);
	fresh[piece->len] = '\0';
	for (gap = fresh - !!stream->len; (gap = strstr(gap, "\n\n"));
	     event = gap += 2) {
		*gap = '\0';
		if (!strncmp(event, VALUES_EVENT, strlen(VALUES_EVENT)))
			done += take_values(stream, event, piece->arrival);
	}
	stream->len = fresh + piece->len - event;
	memmove(stream->text, event, stream->len);
	return done;
}

/* Browsers are on other machines, so what they get is looked at afterwards. HTTP/1.0 has no chunks. */
static size_t record_streams(int port, unsigned int count, struct piece *pieces)
{
	static char room[RECORD_ROOM];
	int64_t end = now() + duration + 2 * MARGIN;
	struct pollfd set[STREAMS];
	size_t used = 0, taken = 0;
	unsigned int i;

	for (i = 0; i < count; i++) {
		set[i] = (struct pollfd){ tcp_connect(port), .events = POLLIN };
		dprintf(set[i].fd,
			"GET /api/v1/events HTTP/1.0\r\nHost: localhost\r\n\r\n");
	}
	while (now() < end) {
		must(poll(set, count, -1) > 0);
		for (i = 0; i < count; i++) {
			ssize_t got;

			if (!set[i].revents)
				continue;
			must(taken < MAX_PIECES &&
			     used + STREAM_ROOM < RECORD_ROOM);
			got = read(set[i].fd, room + used, STREAM_ROOM / 2);
			must(got > 0);
			pieces[taken++] = (struct piece){ room + used, got,
							  now(), i };
			used += got;
		}
	}
	for (i = 0; i < count; i++)
		close(set[i].fd);
	return taken;
}

static void follow_streams(int port, unsigned int count)
{
	static struct stream streams[STREAMS];
	static struct piece pieces[MAX_PIECES];
	unsigned int informed = 0, left = count * NODES;
	size_t i, taken;

	must(!setpriority(PRIO_PROCESS, 0, BROWSERS_NICENESS));
	taken = record_streams(port, count, pieces);
	must(!sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){ 0 }));
	for (i = 0; i < taken; i++) {
		struct stream *stream = &streams[pieces[i].stream];
		bool was_informed = stream->is_informed;

		left -= take_events(stream, &pieces[i]);
		if (!was_informed && stream->is_informed && ++informed == count)
			begin = pieces[i].arrival;
	}
	/* The last changes have not come within the margin. */
	if (left && *worst < MARGIN)
		*worst = MARGIN;
}

struct figures watch_console(const struct trial *trial)
{
	struct figures figures;
	pid_t console, browsers;
	int port, plc;

	plant = busy_plant_start(trial);
	worst = must_share(sizeof(*worst));
	console = start_console(&port);
	plc = tcp_connect(plant.gateway.port);
	browsers = spawn();
	if (!browsers) {
		duration = DURATION / trial->share;
		follow_streams(port, (STREAMS - 1) / trial->share + 1);
		_exit(0);
	}

	figures.of[2] = poll_while(plc, browsers);
	figures.of[1] = kilobytes(console, "VmHWM") / 1024.0;
	figures.of[0] = *worst / (double)MS;
	must(!end_process(console, SIGTERM));
	busy_plant_stop(&plant);
	return figures;
}
