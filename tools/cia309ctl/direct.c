// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the tool does with the daemon's own code. With no daemon, a child process runs the
 * services on /dev/cia309, for this one client. It is no node on the bus.
 */
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "ascii/ascii.h"
#include "base/text.h"
#include "ctl.h"
#include "dictionary/dictionary.h"
#include "feature_list.h"
#include "server/connection.h"

#define DEFAULT_PDOS 128

static struct config config;

static int attach(struct gateway *gw, const char *interface)
{
	struct cia309_attach wanted = { .flags = CIA309_ATTACH_TRANSIENT };
	struct cia309_status status;
	unsigned int network;

	for_each_gateway_network(network, gw) {
		if (!gateway_status(&gw->net[network], &status) &&
		    !strcmp(status.interface, interface)) {
			gw->networks = BIT(network - 1);
			return 0;
		}
	}

	if (strlen(interface) >= sizeof(wanted.interface))
		return log_error("'%s' is not the name of an interface",
				 interface);
	strcpy(wanted.interface, interface);
	if (gw->engine->ops->attach(gw->engine, &wanted))
		return -1;
	gw->networks = BIT(wanted.network - 1);
	return 0;
}

static int find_networks(struct gateway *gw, const char *interface)
{
	struct cia309_info info = { 0 };

	gw->engine->ops->call(gw->engine, CIA309_IOC_INFO, &info);
	gw->networks = info.networks;
	if (interface)
		return attach(gw, interface);
	if (!gw->networks)
		return log_error(
			"no daemon is running: start cia309d, or give --can IFACE or --gateway ADDRESS");
	return 0;
}

static void connection_closed(struct connection *conn)
{
	conn->session.client.gw->loop->stopping = true;
}

static int serve(int fd, const char *interface)
{
	static struct connection conn = {
		.protocol = &ascii_protocol,
		.closed = connection_closed,
	};
	struct engine *engine;
	struct gateway gw;
	struct loop loop;
	int err;

	if (!interface && access("/dev/cia309", F_OK))
		return log_error(
			"no daemon is running: start cia309d, or give --gateway ADDRESS");
	engine = loop_init(&loop) ? NULL : engine_open_kernel(&loop);
	if (!engine)
		return -1;
	config_init(&config);
	gateway_init(&gw, &loop, plan_make(&config), features);
	gateway_use(&gw, engine);

	err = find_networks(&gw, interface);
	if (!err) {
		client_init(&conn.session.client, &gw,
			    &config.fronts[FRONT_ASCII]);
		connection_start(&conn, fd);
		loop_run(&loop);
	}
	gateway_close(&gw, 0);
	return err;
}

int ctl_start_direct(struct ctl *ctl)
{
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return log_error("cannot make a socket pair: %m");
	ctl->helper = fork();
	if (ctl->helper < 0)
		return log_error("cannot fork: %m");
	if (!ctl->helper) {
		close(ends[0]);
		_exit(serve(ends[1], ctl->interface) ? EXIT_FAILURE :
						       EXIT_SUCCESS);
	}
	close(ends[1]);
	return ends[0];
}

int ctl_gateway_eds(struct ctl *ctl, int count, char **args)
{
	struct buf text = { 0 };
	u64 pdos = DEFAULT_PDOS;

	if (count && parse_unsigned(args[0], 1, CIA309_MAX_PDOS, &pdos)) {
		log_error("the number of PDOs is from 1 to 512");
		return CTL_USAGE;
	}
	config_init(&config);
	if (ctl->config && (config_read(&config, ctl->config) || config.errors))
		return CTL_USAGE;
	dictionary_describe(features, &config.networks[(ctl->network ?: 1) - 1],
			    pdos, &text);
	fputs(buf_text(&text), stdout);
	buf_free(&text);
	return CTL_OK;
}

static struct json_object *row_of(const struct ctl *ctl, unsigned int network,
				  const struct point *point,
				  const struct named_bit *bit)
{
	const char *name = bit ? bit->name : point->name;
	struct json_object *row = json_object_new_object();
	struct buf text = { 0 };

	json_add_printable(row, "name", name);
	json_add_number(row, "network", network);
	json_add_number(row, "node", point->node);
	buf_printf(&text, "%04X:%02X", point->index, point->subindex);
	json_add_text(row, "object", &text);
	json_add_string(row, "type", bit ? "bit" : point_type(point)->name);
	json_add_string(row, "direction",
			point->is_output ? "output" : "input");
	json_add_number(row, "address", bit ? bit->address : point->address);
	json_add_number(row, "registers", bit ? 0 : point->registers);
	if (!ctl->format)
		return row;
	if (bit)
		json_add_number(row, "bit", bit->number);
	else
		json_add_printable(row, "unit", point->unit ?: "");
	return row;
}

static void add_values(const struct ctl *ctl, const struct network_plan *plan,
		       unsigned int network, struct json_object *rows)
{
	const struct named_bit *bit;
	const struct point *point;

	buf_for_each(point, &plan->points)
		if (point->registers)
			json_object_array_add(rows, row_of(ctl, network, point,
							   NULL));
	buf_for_each(bit, &plan->bits)
		json_object_array_add(rows,
				      row_of(ctl, network, bit->point, bit));
}

static void describe_network(const struct ctl *ctl,
			     const struct network_plan *plan,
			     unsigned int network, struct json_object *row)
{
	struct json_object *nodes = json_object_new_array(),
			   *values = json_object_new_array();
	unsigned int id;

	for (id = 1; id <= CIA309_MAX_NODE; id++) {
		struct json_object *node;

		if (!plan->nodes[id])
			continue;
		node = json_object_new_object();
		json_add_number(node, "node", id);
		json_add_printable(node, "name",
				   plan->nodes[id]->config->name ?: "");
		json_object_array_add(nodes, node);
	}
	add_values(ctl, plan, network, values);
	json_add_string(row, "word_order",
			plan->config->low_word_first ? "low" : "high");
	json_object_object_add(row, "nodes", nodes);
	json_object_object_add(row, "values", values);
}

static void add_rows(const struct ctl *ctl, const struct network_plan *plan,
		     unsigned int network, struct json_object *rows)
{
	struct json_object *row;
	struct buf text = { 0 };

	if (!ctl->crc && !ctl->format) {
		add_values(ctl, plan, network, rows);
	} else if (plan->points.len) {
		row = json_object_new_object();
		json_add_number(row, "network", network);
		buf_printf(&text, "0x%08X", plan->layout_crc);
		json_add_text(row, "crc", &text);
		if (ctl->format)
			describe_network(ctl, plan, network, row);
		json_object_array_add(rows, row);
	}
}

struct json_object *ctl_plan_registers(const struct ctl *ctl)
{
	struct json_object *rows;
	struct plan *plan;
	size_t i;

	config_init(&config);
	/* The daemon may be given its interfaces by flags. */
	config.is_offline = true;
	if (config_read(&config, ctl->config))
		return NULL;
	config_complete(&config);
	plan = plan_make(&config);
	rows = plan_report(plan) ? NULL : json_object_new_array();
	for (i = 1; rows && i <= CIA309_MAX_NETWORKS; i++)
		if (!ctl->network || ctl->network == i)
			add_rows(ctl, &plan->networks[i - 1], i, rows);
	plan_free(plan);
	return rows;
}
