// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Files are read and planned on a thread. Then all that can fail is tried or acquired, and
 * only then does anything change: first who may connect, then the networks.
 */
#include <stdlib.h>
#include <systemd/sd-daemon.h>

#include "base/offload.h"
#include "base/pace.h"
#include "canopen/value.h"
#include "reload.h"
#include "service/service.h"
#include "store/store.h"

#define TURN_POLL_NS (10 * NSEC_PER_MSEC)

static struct {
	struct server *server;
	struct setup *setup;
	char **argv;
	struct call *running;
	struct task hang_up;
	struct call signalled;
	bool is_signalled, is_due;
} reloader;

/* The lines are of the file; of what follows from them; and of registers that change their meaning. */
struct attempt {
	struct setup *next;
	struct change changes[CIA309_MAX_NETWORKS];
	struct buf text, effects, meanings;
};

static int read_files(void *data)
{
	const struct plan *old = reloader.setup->plan;
	struct attempt *attempt = data;
	struct setup *next = attempt->next;
	int argc = 0;

	while (reloader.argv[argc])
		argc++;
	if (config_from_arguments(&next->config, argc, reloader.argv))
		return -EINVAL;
	next->plan = plan_follow(&next->config, old->outlines);
	if (plan_report(next->plan))
		return -EINVAL;
	plan_compare(old, next->plan, attempt->changes);
	plan_describe_text(old, next->plan, &attempt->text);
	plan_compare_layouts(old, next->plan, &attempt->meanings);
	return attempt->text.failed || attempt->meanings.failed ? -ENOMEM : 0;
}

static int note_plan(void *plan)
{
	store_note_plan(plan);
	return 0;
}

static void setup_free(struct setup *setup)
{
	if (setup->plan)
		plan_free(setup->plan);
	config_free(&setup->config);
	free(setup);
}

static void tell(struct call *call, const struct buf *lines)
{
	const char *line;
	int len;

	buf_for_each_line(line, len, lines) {
		buf_add(&call->data, " ", !!call->data.len);
		buf_add_quoted(&call->data, line, len);
		give_way();
	}
}

static void log_changes(const struct buf *lines)
{
	const char *line;
	int len;

	buf_for_each_line(line, len, lines) {
		log_info("%.*s", len, line);
		give_way();
	}
}

static void check(struct call *call, struct attempt *attempt, struct buf *why)
{
	bool is_dry_run = call->arg[0] & RELOAD_DRY_RUN;

	if (attempt->meanings.len && !(call->arg[0] & RELOAD_FORCE)) {
		buf_share(why, &attempt->meanings);
		buf_add_text(
			why,
			"named registers would change their meaning: keep their addresses with 'at', input_base or output_base, or change the PLC program and use cia309ctl reload --force\n");
		return;
	}
	networks_check(call->client->gw, attempt->changes, is_dry_run,
		       call->fiber, why);
	if (!why->len && !is_dry_run && !call->cancelled)
		server_prepare(reloader.server, &attempt->next->config,
			       call->fiber, why);
	plan_describe_changes(attempt->changes, &attempt->effects);
}

/* Afterwards @attempt has the old setup. */
static void commit(struct call *call, struct attempt *attempt, struct buf *why)
{
	struct gateway *gw = call->client->gw;
	struct setup *next = attempt->next;

	log_changes(&attempt->effects);
	log_changes(&attempt->meanings);
	server_commit(reloader.server, &next->config);
	networks_change(gw, next->plan, attempt->changes, call->fiber, why);
	attempt->next = reloader.setup;
	reloader.setup = next;
	store_log_overrides(gw);
	offload(call->fiber, (struct offload){ note_plan, next->plan,
					       .gives_up = &gw->is_leaving });
}

static void refuse(struct call *call, const struct buf *why,
		   const char *verdict)
{
	bool is_real = !(call->arg[0] & RELOAD_DRY_RUN);
	const char *line;
	int len;

	call_set_error(call, ERROR_STATE, "%s", verdict);
	buf_for_each_line(line, len, why) {
		if (is_real)
			log_error("%.*s", len, line);
		buf_printf(&call->detail, " | %.*s", len, line);
		give_way();
	}
	if (is_real)
		log_error("%s", verdict);
}

static void try(struct call *call, struct attempt *attempt)
{
	struct gateway *gw = call->client->gw;
	struct buf why = { 0 };
	int err = offload(call->fiber,
			  (struct offload){ read_files, attempt, &why,
					    &gw->is_leaving });

	if (err == -ECANCELED) {
		call_check(call, err);
		return;
	}
	if (!err)
		check(call, attempt, &why);
	else if (err != -EINVAL || !why.len)
		buf_printf(&why, "cannot read the configuration: %s\n",
			   strerror(-err));
	if (call->cancelled)
		buf_add_text(&why, "it has been given up\n");

	if (why.len || why.failed) {
		server_abort(reloader.server);
		refuse(call, &why,
		       "not reloaded: the old configuration stays in force");
	} else if (!(call->arg[0] & RELOAD_DRY_RUN)) {
		commit(call, attempt, &why);
		if (why.len)
			refuse(call, &why,
			       "the new configuration is in force, but a part of it has failed");
		log_audit("ready, with the new configuration");
	}
	tell(call, &attempt->text);
	tell(call, &attempt->effects);
	tell(call, &attempt->meanings);

	/* What a thread has left when memory ran out is not fit to be freed. */
	if (err != -ENOMEM)
		setup_free(attempt->next);
	buf_free(&attempt->text);
	buf_free(&attempt->effects);
	buf_free(&attempt->meanings);
	buf_free(&why);
	free(attempt);
}

static void reload(struct call *call)
{
	bool is_real = !(call->arg[0] & RELOAD_DRY_RUN);
	struct attempt *attempt;

	while (reloader.running || call->client->gw->is_leaving)
		if (!call_sleep(call, TURN_POLL_NS, NULL))
			return;
	attempt = calloc(1, sizeof(*attempt));
	if (attempt)
		attempt->next = calloc(1, sizeof(*attempt->next));
	if (!attempt || !attempt->next) {
		free(attempt);
		call_set_error(call, ERROR_MEMORY, NULL);
		log_error("not reloaded: out of memory");
		return;
	}

	reloader.running = call;
	fiber_pace(call->fiber, true, NULL);
	if (is_real)
		sd_notify(0, "RELOADING=1");
	try(call, attempt);
	if (is_real)
		sd_notify(0, "READY=1");
	reloader.running = NULL;
}

static const struct service service = { .scope = SCOPE_GATEWAY, .run = reload };

static void signalled_done(struct call *call)
{
	reloader.is_signalled = false;
	if (reloader.is_due)
		loop_defer(call->client->gw->loop, &reloader.hang_up);
	call_destroy(call);
}

/* The file may have changed since the last one began to read it. */
static void hang_up(struct task *task)
{
	struct gateway *gw = reloader.server->gw;

	reloader.is_due = reloader.is_signalled;
	if (reloader.is_signalled || gw->is_leaving)
		return;
	reloader.is_signalled = true;
	call_init(&reloader.signalled, gw->self);
	reloader.signalled.service = &service;
	reloader.signalled.done = signalled_done;
	call_start(&reloader.signalled);
}

void reload_init(struct server *server, struct setup *setup, char **argv)
{
	reloader.server = server;
	reloader.setup = setup;
	reloader.argv = argv;
	task_init(&reloader.hang_up, hang_up);
	server->gw->loop->hang_up = &reloader.hang_up;
	server->gw->reload = &service;
}

void reload_stop(void)
{
	if (reloader.running)
		call_cancel(reloader.running);
	loop_run_while(reloader.server->gw->loop, reloader.running);
}
