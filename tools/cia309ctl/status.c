// SPDX-License-Identifier: GPL-2.0-or-later
#include "ctl.h"

static void print_status(struct json_object *status)
{
	struct json_object *network;

	printf("cia309 %s, %s engine\n", json_field(status, "version"),
	       json_field(status, "engine"));
	json_for_each(network, json_object_object_get(status, "networks")) {
		printf("\nnetwork %s: %s\n", json_field(network, "network"),
		       json_field(network, "interface"));
		json_object_object_foreach(network, name, value)
			if (strcmp(name, "network") != 0 &&
			    strcmp(name, "interface") != 0)
				printf("  %-20s %s\n", name,
				       json_object_get_string(value));
	}
}

int ctl_show_status(struct ctl *ctl, void (*print)(struct json_object *status))
{
	struct json_object *status = json_object_new_object(),
			   *networks = json_object_new_array();
	struct remote *remote = ctl_connect(ctl);
	const struct remote_call *reply;
	u32 wanted;

	reply = ctl_wait(ctl, remote_ask(remote, 0, REMOTE_NO_NODE, "_info"));
	wanted = remote_networks(reply);
	json_object_object_del(json_add_pairs(status, reply), "network");
	json_object_object_add(status, "networks", networks);
	if (ctl->network)
		wanted = BIT(ctl->network - 1);

	for (; wanted && !reply->outcome; wanted &= wanted - 1) {
		reply = ctl_wait(ctl, remote_ask(remote, __ffs(wanted) + 1,
						 REMOTE_NO_NODE, "_status"));
		json_add_pairs(json_append_object(networks), reply);
	}
	return ctl_print(ctl, ctl_check(ctl, reply), status, print);
}

int ctl_status(struct ctl *ctl, int count, char **args)
{
	int status = ctl_show_status(ctl, print_status);

	fflush(stdout);
	if (ctl_lack_of_daemon(ctl))
		log_warning("%s", ctl_lack_of_daemon(ctl));
	return status;
}
