// SPDX-License-Identifier: GPL-2.0-or-later
/* Many simulated gateways, each with its cia309-mqtt, on one broker. */
#include <time.h>

#include "broker.h"
#include "work.h"

#define GATEWAYS 50
/* Each has two outputs, which are wired to its two inputs. */
#define MODULES 25
#define VALUES (4 * MODULES)
#define WRITES 5
#define SETTLING (30 * SECOND)

static unsigned int arrived;
static int last[GATEWAYS][VALUES];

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
	arrived++;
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
	int64_t begin, end, cpu_time;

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

	arrived = 0;
	begin = now();
	cpu_time = cpu_time_of(broker.pid);
	for (i = 1; i <= WRITES; i++)
		write_for_a_second(client, members, gateways, i);
	end = now();
	listen_until(client, end + MARGIN);
	figures.of[1] = arrived * (double)SECOND / (end - begin);
	figures.of[2] = (cpu_time_of(broker.pid) - cpu_time) / (double)US /
			arrived;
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
