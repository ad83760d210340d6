// SPDX-License-Identifier: GPL-2.0-or-later
/* cia309d: puts the layers together, and takes them apart again. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "server/server.h"
#include "service/network.h"
#include "service/store.h"

#define EXIT_USAGE 2

static int serve(struct engine *engine, const struct config *config,
		 struct store *store)
{
	struct gateway gw;
	struct server server;
	bool hand_over;
	int err;

	gateway_init(&gw, engine, config);
	gw.store = store;
	/* A port that is taken is found before anything is sent on a bus. */
	err = server_start(&server, &gw, config)  ?:
		      networks_start(&gw, config) ?:
						    server_serve_stdio(&server);
	if (!err) {
		log_info("ready, on the %s engine", engine->name);
		loop_run(gw.loop);
	}
	hand_over = gw.loop->signal == SIGUSR1;
	gw.stopping = true;
	server_stop(&server);
	networks_stop(&gw);
	/* A start that failed does not stop what an earlier daemon left running. */
	gateway_close(&gw, hand_over ? gw.networks : err ? gw.adopted : 0);
	return err;
}

static struct engine *open_engine(struct loop *loop,
				  const struct config *config)
{
	if (config->engine == ENGINE_SIMULATED)
		return engine_open_simulated(loop, config);
	return config->engine == ENGINE_USER ? engine_open_socketcan(loop) :
					       engine_open_kernel(loop);
}

int main(int argc, char **argv)
{
	static struct config config;
	static struct store store;
	struct engine *engine;
	struct loop loop;
	int err = config_from_arguments(&config, argc, argv);

	if (err)
		return err > 0 ? EXIT_SUCCESS : EXIT_USAGE;
	if (store_load(&store, config.state_dir))
		return EXIT_FAILURE;
	if (config.check_only) {
		config_print_load(&config);
		puts("The configuration is valid.");
		return EXIT_SUCCESS;
	}

	if (loop_init(&loop))
		return EXIT_FAILURE;
	engine = open_engine(&loop, &config);
	err = !engine || serve(engine, &config, &store);
	loop_destroy(&loop);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}
