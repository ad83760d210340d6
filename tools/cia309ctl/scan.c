// SPDX-License-Identifier: GPL-2.0-or-later
/* Asks all 127 nodes at once, so the whole scan takes about one SDO time-out. */
#include "core/canopen.h"
#include "ctl.h"

/* The first finds the device: every one must have it. */
static const struct column {
	const char *key, *title, *type;
	u16 index;
	u8 subindex;
} columns[] = {
	{ "device_type", "TYPE", "x32", 0x1000, 0 },
	{ "vendor_id", "VENDOR", "x32", 0x1018, 1 },
	{ "product_code", "PRODUCT", "x32", 0x1018, 2 },
	{ "revision", "REVISION", "x32", 0x1018, 3 },
	{ "serial", "SERIAL", "x32", 0x1018, 4 },
	{ "name", "NAME", "vs", 0x1008, 0 },
};

#define COLUMNS ARRAY_SIZE(columns)

/* @devices has an entry for each node-ID, and the first column fills it. */
static int read_column(struct ctl *ctl, const struct column *column,
		       struct json_object **devices)
{
	const struct type *type = type_by_name(column->type);
	struct remote_call *calls[CIA309_MAX_NODE + 1] = { 0 };
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (devices[node] || column == columns)
			calls[node] = remote_read(ctl_connect(ctl),
						  ctl->network, node,
						  column->index,
						  column->subindex, type);

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		const struct remote_call *reply;

		if (!devices[node] && column != columns)
			continue;
		reply = ctl_wait(ctl, calls[node]);
		if (!devices[node]) {
			if (reply->outcome == REMOTE_ERROR)
				return ctl_check(ctl, reply);
			/* A device that aborts is there all the same. */
			if (reply->code == SDO_ABORT_TIMEOUT)
				continue;
			devices[node] = json_object_new_object();
			json_add_number(devices[node], "node", node);
		}
		json_add_value(devices[node], column->key, &reply->value);
	}
	return CTL_OK;
}

/* Without a heartbeat, a boot-up is all that has been heard of it. */
static const char *fetch_state(struct ctl *ctl, unsigned int node)
{
	const struct remote_call *reply = ctl_ask(ctl, node, "_node");
	const char *state = remote_find(&reply->values, "state").text ?: "?";

	return strcmp(state, "boot-up") ? state : "unknown";
}

static void print_device(struct json_object *device)
{
	size_t i;

	printf("%4s  %-15s", json_field(device, "node"),
	       json_field(device, "state"));
	for (i = 0; i < COLUMNS; i++) {
		struct json_object *value =
			json_object_object_get(device, columns[i].key);

		if (json_object_is_type(value, json_type_int))
			printf("  %08X", (u32)json_object_get_uint64(value));
		else
			printf("  %-*s", i < COLUMNS - 1 ? 8 : 0,
			       json_object_get_string(value) ?: "-");
	}
	putchar('\n');
}

static void print_table(struct json_object *devices)
{
	struct json_object *device;
	size_t i;

	if (!json_object_array_length(devices)) {
		log_info("no device answered");
		return;
	}
	printf("NODE  %-15s", "STATE");
	for (i = 0; i < COLUMNS; i++)
		printf("  %-*s", i < COLUMNS - 1 ? 8 : 0, columns[i].title);
	putchar('\n');
	json_for_each(device, devices)
		print_device(device);
}

int ctl_scan(struct ctl *ctl, int count, char **args)
{
	struct json_object *devices[CIA309_MAX_NODE + 1] = { 0 };
	struct json_object *list = json_object_new_array();
	int status = CTL_OK;
	unsigned int i;

	for (i = 0; i < COLUMNS && !status; i++)
		status = read_column(ctl, &columns[i], devices);
	for (i = 1; i <= CIA309_MAX_NODE; i++) {
		if (devices[i] && !status)
			json_add_string(devices[i], "state",
					fetch_state(ctl, i));
		if (devices[i])
			json_object_array_add(list, devices[i]);
	}
	return ctl_print(ctl, status, list, print_table);
}
