// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/resource.h>

#include "broker.h"

struct broker start_broker(void)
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

pid_t start_bridge(struct broker broker, const char *name, const char *socket,
		   const char *format)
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

struct mosquitto *subscribe(struct broker broker, const char *filter,
			    take_fn *take)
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

void listen_until(struct mosquitto *client, int64_t when)
{
	while (now() < when)
		must(!mosquitto_loop(client, 10, 1));
}

bool parse_fresh(const struct mosquitto_message *message, int *value)
{
	return message->payloadlen &&
	       sscanf(message->payload, "{\"value\":%d,", value) == 1 &&
	       strstr(message->payload, "\"fresh\":true");
}
