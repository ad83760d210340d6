// SPDX-License-Identifier: GPL-2.0-or-later
/* The routes that tell how things stand. */
#include "canopen/emergency.h"
#include "web/request.h"
#include "web/view.h"

#define EMERGENCY_WORDS 7

static void make_flag(struct json_object *list, const char *key)
{
	struct json_object *item;

	json_for_each(item, list)
		json_add_flag(item, key, json_number(item, key));
}

void get_gateway(struct request *req)
{
	const struct remote_call *reply = request_ask(req, 0, REMOTE_NO_NODE,
						      "_info");
	struct json_object *gateway, *clients;

	if (!reply)
		return;
	gateway = json_add_pairs(json_object_new_object(), reply);
	json_object_object_del(gateway, "network");
	json_object_object_add(gateway, "networks",
			       view_network_numbers(remote_networks(reply)));
	reply = request_ask(req, 0, REMOTE_NO_NODE, "_clients");
	if (!reply) {
		json_object_put(gateway);
		return;
	}
	clients = json_records(reply);
	make_flag(clients, "may_write");
	json_object_object_add(gateway, "clients", clients);
	reply_json(req, MHD_HTTP_OK, gateway);
}

struct json_object *status_fetch_network(struct request *req,
					 unsigned int number)
{
	const struct remote_call *status =
		request_ask(req, number, REMOTE_NO_NODE, "_status");
	struct json_object *network = status ? view_status(status) : NULL;

	if (!network || view_add_nodes(&req->link, network))
		return network;
	json_object_put(network);
	refuse(req, MHD_HTTP_SERVICE_UNAVAILABLE,
	       "The daemon does not tell of the nodes. It may be older than the console.");
	return NULL;
}

void get_network(struct request *req)
{
	struct json_object *network = status_fetch_network(req, req->network);

	if (network)
		reply_json(req, MHD_HTTP_OK, network);
}

/* In the reply to "read error", each has the word EMCY, a code, a register and five bytes. */
static void add_emergencies(const struct remote_call *reply,
			    struct json_object *list)
{
	const struct remote_value *word,
		*end = (const void *)(buf_text(&reply->values) +
				      reply->values.len);
	struct buf text = { 0 };
	int i;

	buf_for_each(word, &reply->values) {
		struct json_object *emergency;

		if (strcmp(word->text, "EMCY") != 0 ||
		    end - word <= EMERGENCY_WORDS)
			continue;
		emergency = json_append_object(list);
		json_add_number(emergency, "code", word[1].number);
		json_add_string(emergency, "meaning",
				emergency_meaning(word[1].number));
		json_add_number(emergency, "error_register", word[2].number);
		format_error_register(word[2].number, &text);
		json_add_text(emergency, "register_meaning", &text);
		for (i = 3; i <= EMERGENCY_WORDS; i++)
			buf_printf(&text, i > 3 ? " %02X" : "%02X",
				   (u8)word[i].number);
		json_add_text(emergency, "data", &text);
	}
}

static struct json_object *node_of(struct json_object *network, unsigned int id)
{
	struct json_object *node;

	json_for_each(node, json_object_object_get(network, "nodes"))
		if (json_number(node, "node") == id)
			return json_object_get(node);
	node = json_tokener_parse(
		"{\"name\": \"\", \"state\": \"unknown\", \"health\": \"unmonitored\", \"boot\": \"unmanaged\", \"boot_status\": \"\","
		"\"boot_text\": \"\", \"is_working\": false, \"is_gateway\": false, \"emergency_count\": 0}");
	json_add_number(node, "node", id);
	return node;
}

void get_node(struct request *req)
{
	struct json_object *node,
		*network = status_fetch_network(req, req->network);
	const struct remote_call *reply = network ?
						  request_ask(req, req->network,
							      req->node,
							      "read error") :
						  NULL;

	if (reply) {
		node = node_of(network, req->node);
		add_emergencies(reply, json_add_array(node, "emergencies"));
		reply_json(req, MHD_HTTP_OK, node);
	}
	json_object_put(network);
}

void get_log(struct request *req)
{
	const struct remote_call *reply = NULL;
	u64 after = 0;

	if (request_number_argument(req, "after", 0, U64_MAX, &after))
		reply = request_ask(req, 0, REMOTE_NO_NODE, "_log %llu", after);
	if (reply)
		reply_json(req, MHD_HTTP_OK, view_log(reply));
}

/* One by one, for thousands of them as objects would take many megabytes. */
void get_values(struct request *req)
{
	const struct remote_call *reply = request_ask(req, 0, REMOTE_NO_NODE,
						      "_info");
	u32 networks = reply ? remote_networks(reply) : 0;
	struct buf text = { 0 };

	for (; reply && networks; networks &= networks - 1) {
		struct record record = { 0 };

		reply = request_ask(req, __ffs(networks) + 1, REMOTE_NO_NODE,
				    "_values");
		while (reply && record_next(reply, "node", &record))
			if (record_find(record, "address").text)
				json_append_text(&text,
						 view_value(__ffs(networks) + 1,
							    record));
	}
	if (reply)
		reply_list(req, &text);
	buf_free(&text);
}

void get_objects(struct request *req)
{
	const struct remote_call *reply = request_ask(req, req->network,
						      req->node, "_objects");
	struct json_object *entries = reply ? json_records(reply) : NULL;

	if (!entries)
		return;
	make_flag(entries, "pdo");
	reply_json(req, MHD_HTTP_OK, entries);
}
