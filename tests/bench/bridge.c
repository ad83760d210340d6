// SPDX-License-Identifier: GPL-2.0-or-later
/* cia309-mqtt on Debian's mosquitto: one bridge with the busy plant, and a fleet of simulated gateways. */
#include <mosquitto.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>

#include "work.h"

#define DURATION (3 * SECOND)
#define MARGIN SECOND
/* The broker and its subscribers are on other machines. */
#define OTHERS_NICENESS 10
#define GATEWAYS 50
/* Each has two outputs, which are wired to its two inputs. */
#define MODULES 25
#define VALUES (4 * MODULES)
#define WRITES 5
#define SETTLING (30 * SECOND)

struct broker {
	pid_t pid;
	int port;
};

static struct busy_plant plant;
static int64_t begin, end;
/* In memory that all processes share. */
static unsigned int *arrived;
static int last[GATEWAYS][VALUES];

static struct broker start_broker(void)
{
	struct broker broker;

	close(tcp_listen(&broker.port));
	shell("printf 'user %%s\\nlistener %d 127.0.0.1\\nallow_anonymous true\\nmax_queued_messages 100000\\n' $(id -un) >broker.conf",
	      broker.port);
	broker.pid = start_logged("broker.log",
				  (const char *[]){ "/usr/sbin/mosquitto", "-c",
						    "broker.conf", NULL });
	must(!setpriority(PRIO_PROCESS, broker.pid, OTHERS_NICENESS));
	await_log("broker.log", " running");
	return broker;
}

static pid_t start_bridge(struct broker broker, const char *name,
			  const char *socket, const char *format)
{
	char url[32], log[32];
	pid_t pid;

	sprintf(url, "mqtt://127.0.0.1:%d", broker.port);
	sprintf(log, "%s.bridge", name);
	pid = start_logged(log,
			   (const char *[]){ program("cia309-mqtt"),
					     "--gateway", socket, "--broker",
					     url, "--name", name, "--format",
					     format, "--interval", "0", NULL });
	await_log(log, "connected to the broker");
	return pid;
}

static struct mosquitto *
subscribe(struct broker broker, const char *filter,
	  void (*take)(struct mosquitto *client, void *data,
		       const struct mosquitto_message *message))
{
	struct mosquitto *client;

	mosquitto_lib_init();
	client = mosquitto_new(NULL, true, NULL);
	must(client &&
	     !mosquitto_connect(client, "127.0.0.1", broker.port, 600) &&
	     !mosquitto_subscribe(client, NULL, filter, 0));
	mosquitto_message_callback_set(client, take);
	return client;
}

static void listen_until(struct mosquitto *client, int64_t when)
{
	while (now() < when)
		must(!mosquitto_loop(client, 10, 1));
}

static void count_serial(uint16_t serial)
{
	*arrived += plant.sent[serial] >= begin && plant.sent[serial] < end;
}

static bool parse_fresh(const struct mosquitto_message *message, int *value)
{
	return message->payloadlen &&
	       sscanf(message->payload, "{\"value\":%d,", value) == 1 &&
	       strstr(message->payload, "\"fresh\":true");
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

/* Values are named by their place in a module. */
static void take_last(struct mosquitto *client, void *data,
		      const struct mosquitto_message *message)
{
	unsigned int gateway, node, place;
	int *value;

	must(sscanf(message->topic, "cia309/g%u/1/%u/v%u", &gateway, &node,
		    &place) == 3 &&
	     gateway < GATEWAYS && node - 10 < MODULES && place < 4);
	value = &last[gateway][4 * (node - 10) + place];
	if (!parse_fresh(message, value))
		*value = -1;
	++*arrived;
}

static uint8_t value_for(unsigned int gateway, unsigned int output,
			 unsigned int write)
{
	return 1 + (7 * gateway + 3 * output + 101 * write) % 250;
}

static unsigned int count_wrong(unsigned int gateways, unsigned int write)
{
	unsigned int gateway, i, wrong = 0;

	for (gateway = 0; gateway < gateways; gateway++)
		for (i = 0; i < VALUES; i++)
			wrong += last[gateway][i] !=
				 value_for(gateway, i / 4 * 2 + i % 2, write);
	return wrong;
}

static void write_outputs(int plc, unsigned int gateway, unsigned int write)
{
	uint8_t frame[MAX_MESSAGE], *at = frame + MBAP_SIZE;
	unsigned int i;

	at = mempcpy(at,
		     (uint8_t[]){ 16, FIRST_OUTPUT >> 8, FIRST_OUTPUT & 0xff, 0,
				  2 * MODULES, 4 * MODULES },
		     6);
	for (i = 0; i < 2 * MODULES; i++)
		at = mempcpy(at, (uint8_t[]){ 0, value_for(gateway, i, write) },
			     2);
	send_all(plc, frame, mbap_wrap(frame, write, at - frame - MBAP_SIZE));
	must(recv(plc, frame, MBAP_SIZE + 5, MSG_WAITALL) > MBAP_SIZE &&
	     frame[MBAP_SIZE] == 16);
}

struct member {
	pid_t daemon, bridge;
	int plc;
};

static struct member start_member(struct broker broker, unsigned int number)
{
	char name[16], socket[32], modbus[32];
	struct member member;
	int port;

	close(tcp_listen(&port));
	sprintf(name, "g%u", number);
	sprintf(socket, "unix:%s.sock", name);
	sprintf(modbus, "tcp:127.0.0.1:%d", port);
	member.daemon = start_logged(
		name, (const char *[]){ program("cia309d"), "--simulate",
					"--config", "fleet.conf", "--ascii",
					socket, "--modbus", modbus, NULL });
	await_log(name, ": ready");
	member.plc = tcp_connect(port);
	member.bridge = start_bridge(broker, name, socket, "json");
	return member;
}

static int64_t cpu_time_of(pid_t pid)
{
	struct timespec time;
	clockid_t clock;

	must(!clock_getcpuclockid(pid, &clock) && !clock_gettime(clock, &time));
	return time.tv_sec * SECOND + time.tv_nsec;
}

/* Each gateway's PLC writes all its outputs once in that second. */
static void write_for_a_second(struct mosquitto *client,
			       const struct member *members,
			       unsigned int gateways, unsigned int write)
{
	int64_t start = now();
	unsigned int i;

	for (i = 0; i < gateways; i++) {
		write_outputs(members[i].plc, i, write);
		listen_until(client, start + (i + 1) * SECOND / gateways);
	}
}

struct figures run_fleet(const struct trial *trial)
{
	unsigned int i, gateways = (GATEWAYS - 1) / trial->share + 1;
	struct broker broker = start_broker();
	struct member members[GATEWAYS];
	struct mosquitto *client;
	struct figures figures;
	int64_t cpu_time;

	arrived = must_share(sizeof(*arrived));
	shell("printf '[network 1]\\ninterface = bus\\nwatchdog = 0\\n[modbus]\\noffline_timeout = 0\\n[node 1.10-%u]\\neds = %s\\n"
	      "heartbeat = 1s\\nheartbeat_timeout = 60s\\ninput = 6401:01 as v0\\ninput = 6000:01 as v1\\n"
	      "output = 6411:01 as v2\\noutput = 6200:01 as v3\\n' >fleet.conf",
	      10 + MODULES - 1, program("../tools/examples/io.eds"));
	for (i = 0; i < gateways; i++)
		members[i] = start_member(broker, i);
	client = subscribe(broker, "cia309/+/1/+/+", take_last);
	for (end = now() + SETTLING; count_wrong(gateways, 0) && now() < end;)
		write_for_a_second(client, members, gateways, 0);
	listen_until(client, now() + 3 * SECOND / trial->share);

	*arrived = 0;
	begin = now();
	cpu_time = cpu_time_of(broker.pid);
	for (i = 1; i <= WRITES; i++)
		write_for_a_second(client, members, gateways, i);
	end = now();
	listen_until(client, end + MARGIN);
	figures.of[1] = *arrived * (double)SECOND / (end - begin);
	figures.of[2] = (cpu_time_of(broker.pid) - cpu_time) / (double)US /
			*arrived;
	mosquitto_destroy(client);

	/* What counts is what a newcomer gets. */
	memset(last, 0, sizeof(last));
	client = subscribe(broker, "cia309/+/1/+/+", take_last);
	listen_until(client, now() + MARGIN);
	figures.of[0] = count_wrong(gateways, WRITES);
	mosquitto_destroy(client);
	for (i = 0; i < gateways; i++) {
		stop(members[i].bridge);
		stop(members[i].daemon);
		close(members[i].plc);
	}
	stop(broker.pid);
	return figures;
}
