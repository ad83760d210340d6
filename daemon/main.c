// SPDX-License-Identifier: GPL-2.0-or-later
/* cia309d: puts the layers together, and takes them apart again. */
#include <sys/prctl.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <systemd/sd-daemon.h>

#include "base/reaper.h"
#include "ascii/ascii.h"
#include "base/budget.h"
#include "base/memory.h"
#include "base/offload.h"
#include "feature_list.h"
#include "modbus/mbap.h"
#include "reload.h"
#include "store/store.h"

#define EXIT_USAGE 2
#define LOG_PATIENCE_MS 200
#define DISK_PATIENCE_MS 3000
#define PULSES_PER_LIMIT 4
/* What is larger grows without a copy, and goes back to the system when it is freed. */
#define MAPPED_SIZE (256 << 10)

static const struct protocol *const protocols[] = {
	[FRONT_ASCII] = &ascii_protocol,
	[FRONT_MODBUS] = &modbus_protocol,
};

static struct loop loop;

/* Feeds systemd's watchdog. */
static void pulse(struct co_timer *timer)
{
	uint64_t limit_us;

	if (sd_watchdog_enabled(0, &limit_us) <= 0)
		return;
	sd_notify(0, "WATCHDOG=1");
	loop_start_timer(&loop, timer,
			 limit_us * NSEC_PER_USEC / PULSES_PER_LIMIT);
}

static int listen_or_say_why(struct server *server, const struct config *config)
{
	struct buf why = { 0 };
	const char *line;
	bool has_failed;
	int len;

	server_prepare(server, config, NULL, &why);
	has_failed = why.len || why.failed;
	buf_for_each_line(line, len, &why)
		log_error("%.*s", len, line);
	buf_free(&why);
	if (!has_failed)
		server_commit(server, config);
	return has_failed;
}

/* The PDOs that an earlier daemon has left running keep their numbers. */
static int start_networks(struct gateway *gw, struct setup *setup)
{
	struct outline *before = must_alloc(CIA309_MAX_NETWORKS *
					    sizeof(*before));
	int err;

	if (store_recall_outlines(gw, before)) {
		plan_free(setup->plan);
		setup->plan = plan_follow(&setup->config, before);
		gateway_take_plan(gw, setup->plan);
	}
	err = networks_start(gw, before);
	free(before);
	return err;
}

static int serve(struct gateway *gw, struct setup *setup, char **argv)
{
	static struct co_timer pulser = { .expired = pulse };
	static struct server server;
	u32 keep;
	int err;

	server_init(&server, gw, protocols);
	reload_init(&server, setup, argv);
	/* A port that is taken is found before anything is sent on a bus. */
	err = listen_or_say_why(&server, &setup->config) ||
	      start_networks(gw, setup) || server_serve_stdio(&server);
	if (!err) {
		store_note_plan(setup->plan);
		log_info("ready, on the %s engine", gw->engine->name);
		sd_notify(0, "READY=1");
		pulse(&pulser);
		loop_run(&loop);
	}
	/* A reload that has begun to change things must still stop the nodes that it removes. */
	gw->is_leaving = true;
	reload_stop();
	gw->stopping = true;
	server_stop(&server);
	networks_stop(gw);

	/* Those run the loop, in which a signal may come. */
	keep = !err && loop.signal == SIGUSR1 ? gw->networks : 0;
	if (keep)
		gateway_feed(gw);
	/* A start that failed does not stop what an earlier daemon left running. */
	gateway_close(gw, err ? gw->adopted : keep);
	return err;
}

static struct engine *open_engine(const struct config *config)
{
	if (config->engine == ENGINE_SIMULATED)
		return engine_open_simulated(&loop, config);
	return config->engine == ENGINE_USER ? engine_open_socketcan(&loop) :
					       engine_open_kernel(&loop);
}

static int check(struct gateway *gw)
{
	if (store_rehearse(gw))
		return EXIT_USAGE;
	plan_print_load(gw->plan);
	puts("The configuration is valid.");
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	static struct gateway gw;
	static struct setup *setup;
	struct engine *engine;
	int err;

	mallopt(M_MMAP_THRESHOLD, MAPPED_SIZE);
	/* To touch one byte must not mean to clear 2 MiB. */
	prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
	setup = must_alloc(sizeof(*setup));
	err = config_from_arguments(&setup->config, argc, argv);
	if (err)
		return err > 0 ? EXIT_SUCCESS : EXIT_USAGE;
	setup->plan = plan_make(&setup->config);
	gateway_init(&gw, &loop, setup->plan, features);
	if (plan_report(gw.plan))
		return EXIT_USAGE;
	if (store_load(&gw) || loop_init(&loop))
		return EXIT_FAILURE;
	store_log_overrides(&gw);
	if (setup->config.check_only)
		return check(&gw);

	budget.limit = (size_t)setup->config.client_mb << 20;
	log_start(&loop);
	reaper_start(&loop);
	engine = open_engine(&setup->config);
	if (engine)
		gateway_use(&gw, engine);
	err = !engine || serve(&gw, setup, argv);
	offload_finish(DISK_PATIENCE_MS);
	log_stop(LOG_PATIENCE_MS);
	loop_destroy(&loop);
	return err ? EXIT_FAILURE : EXIT_SUCCESS;
}
