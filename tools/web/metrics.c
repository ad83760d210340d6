// SPDX-License-Identifier: GPL-2.0-or-later
/* For Prometheus: the counters of cia309ctl, and how the PLC and each node are. */
#include "web/tool.h"

static void add_network_metrics(struct json_object *network,
				struct buf *families)
{
	struct json_object *node;

	buf_printf(&families[0], "cia309_plc_offline{network=\"%s\"} %u\n",
		   json_field(network, "network"),
		   !strcmp(json_field(network, "plc"), "offline"));
	json_for_each(node, json_object_object_get(network, "nodes")) {
		struct buf labels = { 0 };

		/* Nobody has said that such a node should be there. */
		if (!strcmp(json_field(node, "boot"), "unmanaged") &&
		    !strcmp(json_field(node, "health"), "unmonitored"))
			continue;
		/* A name has no control character, so JSON's escapes are Prometheus's. */
		buf_printf(&labels, "{network=\"%s\",node=\"%s\",name=%s}",
			   json_field(network, "network"),
			   json_field(node, "node"),
			   json_text_of(json_object_object_get(node, "name")));
		buf_printf(&families[1], "cia309_node_working%s %llu\n",
			   buf_text(&labels), json_number(node, "is_working"));
		buf_printf(&families[2], "cia309_node_lost%s %u\n",
			   buf_text(&labels),
			   !strcmp(json_field(node, "health"), "lost"));
		buf_free(&labels);
	}
}

static bool add_metrics(struct request *req, struct buf *out)
{
	static const char *const names[] = { "plc_offline", "node_working",
					     "node_lost" };
	const struct remote_call *info = request_ask(req, 0, REMOTE_NO_NODE,
						     "_info");
	u32 networks = info ? remote_networks(info) : 0;
	struct buf families[ARRAY_SIZE(names)] = { 0 };
	bool is_whole = info && tool_run(req, NULL, out, TOOL_ARGS("metrics"));
	size_t i;

	for (; is_whole && networks; networks &= networks - 1) {
		struct json_object *network =
			status_fetch_network(req, __ffs(networks) + 1);

		is_whole = network;
		if (network)
			add_network_metrics(network, families);
		json_object_put(network);
	}
	for (i = 0; i < ARRAY_SIZE(names); i++) {
		buf_printf(out, "# TYPE cia309_%s gauge\n%s", names[i],
			   buf_text(&families[i]));
		buf_free(&families[i]);
	}
	return is_whole;
}

/* A daemon that is gone is a fact to be scraped. */
void get_metrics(struct request *req)
{
	struct buf text = { 0 };
	bool is_up = add_metrics(req, &text);

	if (!is_up)
		buf_free(&text);
	buf_printf(&text,
		   "# TYPE cia309_daemon_up gauge\ncia309_daemon_up %u\n",
		   is_up);
	reply_content(req, "text/plain; version=0.0.4; charset=utf-8", &text);
}
