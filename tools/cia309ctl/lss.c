// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds and numbers devices that have no node-ID. */
#include <stdio.h>
#include <stdlib.h>

#include "core/canopen.h"
#include "ctl.h"

static bool ask(struct ctl *ctl, struct reply *reply, const char *command)
{
	ctl_send_on_network(ctl, command);
	ctl_receive(ctl, reply);
	return !reply->failed;
}

static void print_address(const struct ctl *ctl, char *text, unsigned int node)
{
	static const char *const keys[] = { "vendor_id", "product_code",
					    "revision", "serial" };
	struct json_object *device = json_object_new_object();
	size_t i;

	for (i = 0; i < ARRAY_SIZE(keys); i++) {
		unsigned long value = strtoul(text, &text, 0);

		json_object_object_add(device, keys[i],
				       json_object_new_uint64(value));
		if (!ctl->json)
			printf("%s%s %08lX", i ? "  " : "", keys[i], value);
	}
	if (node)
		json_object_object_add(device, "node",
				       json_object_new_int(node));
	if (ctl->json)
		ctl_print_json(json_object_get(device));
	else
		printf(node ? "  is now node %u\n" : "\n", node);
	json_object_put(device);
}

/*
 * The rule of lss_node_is_taken(), in commands that a gateway of any release has.
 * A node that is stopped answers no SDO, and with no daemon nor does the gateway.
 */
static int check_free(struct ctl *ctl, unsigned int node, struct reply *reply)
{
	bool is_known;

	if (!ask(ctl, reply, "_get node_id"))
		return ctl_report(ctl, reply);
	is_known = strtoul(reply->text, NULL, 0) == node;
	ctl_send_to(ctl, node, "_node");
	ctl_receive(ctl, reply);
	is_known |= strstr(reply->text, "\"stopped\"") &&
		    !strstr(reply->text, "\"lost\"");
	ctl_send_to(ctl, node, "read 0x1000 0");
	ctl_receive(ctl, reply);
	if (reply->failed && !ctl_is_abort(reply))
		return ctl_report(ctl, reply);
	if (reply->failed && reply->code == SDO_ABORT_TIMEOUT && !is_known)
		return CTL_OK;
	log_error("node %u is taken", node);
	return CTL_FAILED;
}

static int find(struct ctl *ctl, unsigned int node)
{
	struct reply found = { 0 }, reply = { 0 };
	int status = node ? check_free(ctl, node, &reply) : CTL_OK;
	char command[32];

	if (status) {
		buf_free(&reply.line);
		return status;
	}
	snprintf(command, sizeof(command), "lss_set_node %u", node);
	/* A device that someone left selected would take the number too. */
	if (!ask(ctl, &found, "lss_switch_glob 0") ||
	    !ask(ctl, &found, "_lss_fastscan"))
		status = ctl_report(ctl, &found);
	else if (node &&
		 (!ask(ctl, &reply, command) || !ask(ctl, &reply, "lss_store")))
		status = ctl_report(ctl, &reply);
	else
		print_address(ctl, found.text, node);
	if (found.line.len && !found.failed)
		ask(ctl, &reply, "lss_switch_glob 0");
	buf_free(&found.line);
	buf_free(&reply.line);
	return status;
}

int ctl_lss(struct ctl *ctl, int count, char **args)
{
	unsigned int node = 2;
	char command[32];

	if (count > 1 && ctl_parse_node(args[1], &node))
		return CTL_USAGE;
	if (!count || (count == 1 && !strcmp(args[0], "find")))
		return find(ctl, 0);
	if (count == 2 && !strcmp(args[0], "assign"))
		return find(ctl, node);
	if (strcmp(args[0], "all") != 0) {
		log_error(
			"usage: cia309ctl lss [find | assign NODE | all [FIRST]]");
		return CTL_USAGE;
	}
	snprintf(command, sizeof(command), "lss_allnodes 0 %u 1", node);
	ctl_send_on_network(ctl, command);
	return ctl_expect_ok(ctl);
}
