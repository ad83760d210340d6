// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>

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

/* The reply is names and values, of which the strings are in quotes. */
static struct json_object *parse_pairs(char *text, u32 *networks)
{
	struct json_object *pairs = json_object_new_object();
	struct words words;

	for (words_init(&words, text); words.current;) {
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
	return pairs;
}

static const char *field(struct json_object *object, const char *name)
{
	return json_object_get_string(json_object_object_get(object, name)) ?:
									      "?";
}

static void print_network(struct json_object *network)
{
	printf("\nnetwork %s: %s\n", field(network, "network"),
	       field(network, "interface"));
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

	printf("cia309 %s, %s engine\n", field(status, "version"),
	       field(status, "engine"));
	for (i = 0; i < json_object_array_length(networks); i++)
		print_network(json_object_array_get_idx(networks, i));
}

int ctl_status(struct ctl *ctl, int count, char **args)
{
	struct json_object *status, *networks = json_object_new_array();
	struct reply reply = { 0 };
	unsigned int network;
	u32 attached = 0;
	int result = CTL_OK;

	ctl_send(ctl, "_info");
	ctl_receive(ctl, &reply);
	status = reply.failed ? json_object_new_object() :
				parse_pairs(reply.text, &attached);
	json_object_object_add(status, "networks", networks);
	if (ctl->network)
		attached = BIT(ctl->network - 1);

	for (network = 1; attached && !reply.failed;
	     network++, attached >>= 1) {
		if (!(attached & 1))
			continue;
		ctl_send(ctl, "%u _status", network);
		ctl_receive(ctl, &reply);
		if (!reply.failed)
			json_object_array_add(networks,
					      parse_pairs(reply.text, NULL));
	}

	if (reply.failed)
		result = ctl_report(ctl, &reply);
	else if (ctl->json)
		ctl_print_json(json_object_get(status));
	else
		print_status(status, networks);
	json_object_put(status);
	buf_free(&reply.line);
	return result;
}
