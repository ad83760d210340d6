// SPDX-License-Identifier: GPL-2.0-or-later
/* Asks all 127 nodes at once, so the whole scan takes about one SDO time-out. */
#include <stdio.h>
#include <stdlib.h>

#include "core/canopen.h"
#include "ctl.h"

/* The first finds the device: every one must have it. */
static const struct column {
	const char *key, *title, *object, *type;
} columns[] = {
	{ "device_type", "TYPE", "0x1000 0", "x32" },
	{ "vendor_id", "VENDOR", "0x1018 1", "x32" },
	{ "product_code", "PRODUCT", "0x1018 2", "x32" },
	{ "revision", "REVISION", "0x1018 3", "x32" },
	{ "serial", "SERIAL", "0x1018 4", "x32" },
	{ "name", "NAME", "0x1008 0", "vs" },
};

#define COLUMNS ARRAY_SIZE(columns)

struct scan {
	struct ctl *ctl;
	struct reply reply;
	struct json_object *devices[CIA309_MAX_NODE + 1];
};

static void ask(struct scan *scan, unsigned int node,
		const struct column *column)
{
	ctl_send_to(scan->ctl, node, "read %s %s", column->object,
		    column->type);
}

/* An object that the device does not have is null. */
static void record(struct scan *scan, unsigned int node,
		   const struct column *column)
{
	const struct type *type = type_by_name(column->type);
	struct json_object *value = NULL;
	struct buf text = { 0 };

	if (!scan->reply.failed) {
		ctl_format_value(type, scan->reply.text, &text);
		value = type->size ?
				json_object_new_uint64(
					strtoul(buf_text(&text), NULL, 0)) :
				json_object_new_string(buf_text(&text));
	}
	json_object_object_add(scan->devices[node], column->key, value);
	buf_free(&text);
}

/* Returns false if the gateway itself has refused. */
static bool find_devices(struct scan *scan)
{
	struct reply *reply = &scan->reply;
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		ask(scan, node, &columns[0]);

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		ctl_receive(scan->ctl, reply);
		if (reply->failed && !ctl_is_abort(reply))
			return false;
		/* A device that aborts is there all the same. */
		if (reply->failed && reply->code == SDO_ABORT_TIMEOUT)
			continue;
		scan->devices[node] = json_object_new_object();
		json_object_object_add(scan->devices[node], "node",
				       json_object_new_int(node));
		record(scan, node, &columns[0]);
	}
	return true;
}

static void identify_devices(struct scan *scan)
{
	unsigned int node;
	size_t i;

	for (i = 1; i < COLUMNS; i++)
		for (node = 1; node <= CIA309_MAX_NODE; node++)
			if (scan->devices[node])
				ask(scan, node, &columns[i]);

	for (i = 1; i < COLUMNS; i++) {
		for (node = 1; node <= CIA309_MAX_NODE; node++) {
			if (!scan->devices[node])
				continue;
			ctl_receive(scan->ctl, &scan->reply);
			record(scan, node, &columns[i]);
		}
	}
}

static void add_states(struct scan *scan)
{
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		struct json_object *pairs;

		if (!scan->devices[node])
			continue;
		pairs = json_object_new_object();
		ctl_send_to(scan->ctl, node, "_node");
		ctl_receive(scan->ctl, &scan->reply);
		ctl_take_pairs(&scan->reply, pairs, NULL);
		/* Without a heartbeat, a boot-up is all that has been heard of it. */
		json_object_object_add(
			scan->devices[node], "state",
			json_object_new_string(
				strcmp(ctl_field(pairs, "state"), "boot-up") ?
					ctl_field(pairs, "state") :
					"unknown"));
		json_object_put(pairs);
	}
}

static void print_device(struct json_object *device)
{
	size_t i;

	printf("%4s  %-15s", ctl_field(device, "node"),
	       ctl_field(device, "state"));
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
	size_t i;

	if (!json_object_array_length(devices)) {
		log_info("no device answered");
		return;
	}
	printf("NODE  %-15s", "STATE");
	for (i = 0; i < COLUMNS; i++)
		printf("  %-*s", i < COLUMNS - 1 ? 8 : 0, columns[i].title);
	putchar('\n');
	for (i = 0; i < json_object_array_length(devices); i++)
		print_device(json_object_array_get_idx(devices, i));
}

int ctl_scan(struct ctl *ctl, int count, char **args)
{
	struct json_object *devices = json_object_new_array();
	struct scan scan = { .ctl = ctl };
	int status = CTL_OK;
	unsigned int node;

	if (find_devices(&scan)) {
		identify_devices(&scan);
		add_states(&scan);
	} else {
		status = ctl_report(ctl, &scan.reply);
	}

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (scan.devices[node])
			json_object_array_add(devices, scan.devices[node]);
	if (!status && ctl->json)
		ctl_print_json(json_object_get(devices));
	else if (!status)
		print_table(devices);
	json_object_put(devices);
	buf_free(&scan.reply.line);
	return status;
}
