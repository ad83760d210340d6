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
#define SEE_SERVICE "; see systemctl status cia309d"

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
			"no daemon is running: start cia309d, or give --can IFACE or --gateway ADDRESS" SEE_SERVICE);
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
			"no daemon is running: start cia309d, or give --gateway ADDRESS" SEE_SERVICE);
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

const char *ctl_lack_of_daemon(const struct ctl *ctl)
{
	return ctl->helper && !ctl->interface ?
		       "no daemon is running, or it has another socket. Without one, no PLC is served" SEE_SERVICE :
		       NULL;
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
