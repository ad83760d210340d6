// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>

#include "base/text.h"
#include "ctl.h"

static struct json_object *take_text(struct words *words)
{
	const char *word = words_take(words) ?: "";
	struct buf text = { 0 };
	struct json_object *json;

	buf_add_printable(&text, word, strlen(word));
	json = json_object_new_string(buf_text(&text));
	buf_free(&text);
	return json;
}

/* The strings are in quotes. */
void ctl_take_pairs(struct reply *reply, struct json_object *pairs,
		    u32 *networks)
{
	struct words words;

	if (reply->failed)
		return;
	for (words_init(&words, reply->text); words.current;) {
		struct json_object *key = take_text(&words);
		const char *name = json_object_get_string(key);
		u64 number = 0;

		if (!words.current || words.quoted ||
		    parse_unsigned(words.current, 0, U64_MAX, &number)) {
			json_object_object_add(pairs, name, take_text(&words));
		} else {
			words_take(&words);
			if (!networks || strcmp(name, "network") != 0)
				json_object_object_add(pairs, name,
						       json_object_new_uint64(
							       number));
			else if (number - 1 < CIA309_MAX_NETWORKS)
				*networks |= BIT(number - 1);
		}
		json_object_put(key);
	}
}

const char *ctl_field(struct json_object *object, const char *name)
{
	struct json_object *value = json_object_object_get(object, name);

	return json_object_get_string(value) ?: "?";
}

static void print_network(struct json_object *network)
{
	printf("\nnetwork %s: %s\n", ctl_field(network, "network"),
	       ctl_field(network, "interface"));
	json_object_object_foreach(network, name, value)
		if (strcmp(name, "network") != 0 &&
		    strcmp(name, "interface") != 0)
			printf("  %-20s %s\n", name,
			       json_object_get_string(value));
}

static void print_status(struct json_object *status,
			 struct json_object *networks)
{
	size_t i;

	printf("cia309 %s, %s engine\n", ctl_field(status, "version"),
	       ctl_field(status, "engine"));
	for (i = 0; i < json_object_array_length(networks); i++)
		print_network(json_object_array_get_idx(networks, i));
}

struct json_object *ctl_fetch_status(struct ctl *ctl)
{
	struct json_object *status = json_object_new_object(),
			   *networks = json_object_new_array();
	struct reply reply = { 0 };
	unsigned int network;
	u32 attached = 0;

	ctl_send(ctl, "_info");
	ctl_receive(ctl, &reply);
	ctl_take_pairs(&reply, status, &attached);
	json_object_object_add(status, "networks", networks);
	if (ctl->network)
		attached = BIT(ctl->network - 1);

	for (network = 1; attached && !reply.failed;
	     network++, attached >>= 1) {
		struct json_object *pairs;

		if (!(attached & 1))
			continue;
		ctl_send(ctl, "%u _status", network);
		ctl_receive(ctl, &reply);
		pairs = json_object_new_object();
		ctl_take_pairs(&reply, pairs, NULL);
		json_object_array_add(networks, pairs);
	}
	if (reply.failed) {
		ctl_report(ctl, &reply);
		json_object_put(status);
	}
	buf_free(&reply.line);
	return reply.failed ? NULL : status;
}

int ctl_status(struct ctl *ctl, int count, char **args)
{
	struct json_object *status = ctl_fetch_status(ctl);

	if (!status)
		return CTL_FAILED;
	if (ctl->json)
		ctl_print_json(json_object_get(status));
	else
		print_status(status,
			     json_object_object_get(status, "networks"));
	json_object_put(status);
	return CTL_OK;
}
