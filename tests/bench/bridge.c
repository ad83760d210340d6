// SPDX-License-Identifier: GPL-2.0-or-later
/* cia309-mqtt with the busy plant: how many changes reach a subscriber. */
#include <signal.h>
#include <sys/resource.h>

#include "broker.h"
#include "work.h"

#define DURATION (3 * SECOND)

static struct busy_plant plant;
static int64_t begin, end;
/* In memory that all processes share. */
static unsigned int *arrived;

static void count_serial(uint16_t serial)
{
	*arrived += plant.sent[serial] >= begin && plant.sent[serial] < end;
}

static void take_json(struct mosquitto *client, void *data,
		      const struct mosquitto_message *message)
{
	int serial;

	if (!message->retain && parse_fresh(message, &serial))
		count_serial(serial);
}

static uint64_t take_varint(const uint8_t **at)
{
	uint64_t number = 0;
	unsigned int shift = 0;

	do {
		number |= (uint64_t)(**at & 0x7f) << shift;
		shift += 7;
	} while (*(*at)++ & 0x80);
	return number;
}

/* Field 2 of a payload is a metric, and field 10 of that its integer. */
static void take_fields(const uint8_t *at, const uint8_t *stop, bool is_metric)
{
	while (at < stop) {
		uint64_t key = take_varint(&at), number = take_varint(&at);

		if (key == (2 << 3 | 2) && !is_metric)
			take_fields(at, at + number, true);
		if (key == 10 << 3 && is_metric)
			count_serial(number);
		at += (key & 7) == 2 ? number : 0;
	}
}

static void take_sparkplug(struct mosquitto *client, void *data,
			   const struct mosquitto_message *message)
{
	take_fields(message->payload,
		    (uint8_t *)message->payload + message->payloadlen, false);
}

struct figures carry_changes(const struct trial *trial)
{
	int64_t duration = DURATION / trial->share;
	bool is_json = !strcmp(trial->format, "json");
	pid_t bridge, subscriber;
	struct figures figures;
	struct broker broker;

	arrived = must_share(sizeof(*arrived));
	plant = busy_plant_start(trial);
	broker = start_broker();
	bridge = start_bridge(broker, "press", "unix:" ASCII_SOCKET,
			      trial->format);
	/* After its births, or its look at what is retained. */
	begin = now() + (is_json ? 3 * SECOND : 0) + duration / 2 +
		MARGIN / trial->share;
	end = begin + duration;
	subscriber = spawn();
	if (!subscriber) {
		must(!setpriority(PRIO_PROCESS, 0, OTHERS_NICENESS));
		sleep_until(begin - duration / 6);
		listen_until(subscribe(broker,
				       is_json ? "cia309/press/1/+/+" :
						 "spBv1.0/cia309/DDATA/#",
				       is_json ? take_json : take_sparkplug),
			     end + MARGIN);
		_exit(0);
	}
	figures.of[2] = poll_while(tcp_connect(plant.gateway.port), subscriber);
	figures.of[1] = kilobytes(bridge, "VmHWM") / 1024.0;
	figures.of[0] = *arrived * (double)SECOND / duration;
	must(!end_process(bridge, SIGTERM));
	stop(broker.pid);
	busy_plant_stop(&plant);
	return figures;
}
