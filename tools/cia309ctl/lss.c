// SPDX-License-Identifier: GPL-2.0-or-later
/* Finds and numbers devices that have no node-ID. */
#include "core/canopen.h"
#include "ctl.h"

#define tell(ctl, ...) ctl_check(ctl, ctl_ask_network(ctl, __VA_ARGS__))

static void print_device(struct json_object *device)
{
	const char *separator = "";

	json_object_object_foreach(device, key, value) {
		if (!strcmp(key, "node"))
			printf("  is now node %d", json_object_get_int(value));
		else
			printf("%s%s %08llX", separator, key,
			       (u64)json_object_get_uint64(value));
		separator = "  ";
	}
	putchar('\n');
}

/*
 * The rule of lss_node_is_taken(), in commands that a gateway of any release has.
 * A node that is stopped answers no SDO, and with no daemon nor does the gateway.
 */
static int check_free(struct ctl *ctl, unsigned int node)
{
	const struct remote_call *reply = ctl_ask_network(ctl, "_get node_id");
	bool is_known = reply->value.number == node;

	if (ctl_check(ctl, reply))
		return CTL_FAILED;
	reply = ctl_ask(ctl, node, "_node");
	is_known |= word_matches(remote_find(&reply->values, "state").text,
				 "stopped") &&
		    !word_matches(remote_find(&reply->values, "health").text,
				  "lost");
	reply = ctl_ask(ctl, node, "read 0x1000 0");
	if (reply->outcome == REMOTE_ERROR)
		return ctl_check(ctl, reply);
	if (reply->code == SDO_ABORT_TIMEOUT && !is_known)
		return CTL_OK;
	return ctl_fail(CTL_FAILED, "node %u is taken", node);
}

static int find(struct ctl *ctl, unsigned int node)
{
	static const char *const keys[] = { "vendor_id", "product_code",
					    "revision", "serial" };
	const struct remote_value *value;
	const struct remote_call *found;
	struct json_object *device;
	int status = CTL_OK;
	size_t i = 0;

	/* A device that someone left selected would take the number too. */
	if ((node && check_free(ctl, node)) || tell(ctl, "lss_switch_glob 0"))
		return CTL_FAILED;
	found = ctl_ask_network(ctl, "_lss_fastscan");
	if (ctl_check(ctl, found))
		return CTL_FAILED;
	device = json_object_new_object();
	buf_for_each(value, &found->values)
		if (i < ARRAY_SIZE(keys))
			json_add_number(device, keys[i++], value->number);
	if (node) {
		json_add_number(device, "node", node);
		status = tell(ctl, "lss_set_node %u", node) ?:
				 tell(ctl, "lss_store");
	}
	ctl_print(ctl, status, device, print_device);
	ctl_ask_network(ctl, "lss_switch_glob 0");
	return status;
}

int ctl_lss(struct ctl *ctl, int count, char **args)
{
	unsigned int node = 2;

	if (count > 1 && ctl_parse_node(args[1], &node))
		return CTL_USAGE;
	if (!count || (count == 1 && !strcmp(args[0], "find")))
		return find(ctl, 0);
	if (count == 2 && !strcmp(args[0], "assign"))
		return find(ctl, node);
	if (!strcmp(args[0], "all"))
		return ctl_expect_ok(
			ctl, ctl_ask_network(ctl, "lss_allnodes 0 %u 1", node));
	return ctl_fail(
		CTL_USAGE,
		"usage: cia309ctl lss [find | assign NODE | all [FIRST]]");
}
