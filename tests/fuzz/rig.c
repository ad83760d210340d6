// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The loop is the real one. A descriptor that is always ready keeps it from sleeping,
 * and when it would have slept, the clock moves on to its next timer.
 */
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "feature_list.h"
#include "gateway/feature.h"
#include "rig.h"
#include "store/store.h"

/*
 * A minute of SYNC at 4 kHz would cost more than a thousand inputs. So after some ticks
 * the machine seems held up at each, ever longer, and cycles are skipped.
 */
#define EXACT_TICKS 256
#define TICKS_PER_DOUBLING 16
#define MAX_DOUBLINGS 22
/* By then years have passed. */
#define MAX_TICKS 50000
#define MAX_TICKS_ON_WIRE 2000000

#define EMBED(name, path)                                             \
	asm(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n" \
	    ".byte 0\n.popsection");                                  \
	extern const char name[]

EMBED(drive_eds, "tools/examples/drive.eds");
EMBED(io_eds, "tools/examples/io.eds");

struct gateway gateway;

static struct {
	struct loop loop;
	struct watch turn;
	struct plan *plan;
	const struct wire_ops *wire;
	unsigned int ticks;
	u64 end;
	bool (*is_done)(const void *data);
	const void *data;
} rig;

static void tick(void)
{
	u64 next = co_timers_next(&rig.loop.timers), soonest = fake_now;

	check(++rig.ticks < (rig.wire ? MAX_TICKS_ON_WIRE : MAX_TICKS));
	if (!rig.wire && rig.ticks > EXACT_TICKS)
		soonest += NSEC_PER_MSEC << min_t(unsigned int, MAX_DOUBLINGS,
						  (rig.ticks - EXACT_TICKS) /
							  TICKS_PER_DOUBLING);
	fake_now = min_t(u64, next > soonest ? next : soonest, rig.end);
	/* Else it waits for something that nothing will bring. */
	check(fake_now != CO_NEVER);
	while (co_timers_fire_one(&rig.loop.timers, fake_now))
		;
}

static void turn(struct watch *watch, u32 events)
{
	if (rig.loop.batch_size > 1 || !loop_is_idle(&rig.loop))
		return;
	if (fake_now >= rig.end || (rig.is_done && rig.is_done(rig.data)))
		rig.loop.stopping = true;
	else
		tick();
}

static void run(void)
{
	rig.loop.stopping = false;
	loop_run(&rig.loop);
	rig.end = CO_NEVER;
	rig.is_done = NULL;
}

void rig_run(u64 ns)
{
	rig.end = fake_now + ns;
	run();
}

void rig_run_until(bool (*is_done)(const void *data), const void *data)
{
	rig.is_done = is_done;
	rig.data = data;
	run();
}

bool rig_configure(struct config *config, const void *text, size_t len)
{
	static char *path;

	if (!path) {
		path = strdup(sandbox_path("cia309.conf"));
		sandbox_put("drive.eds", drive_eds, strlen(drive_eds));
		sandbox_put("io.eds", io_eds, strlen(io_eds));
	}
	sandbox_put("cia309.conf", text, len);
	config_init(config);
	config->engine = ENGINE_SIMULATED;
	config->state_dir = sandbox_dir();
	if (rig.plan)
		plan_free(rig.plan);
	rig.plan = NULL;
	if (config_read(config, path))
		return false;
	config_complete(config);
	rig.plan = plan_make(config);
	return !plan_report(rig.plan);
}

const struct plan *rig_plan(void)
{
	return rig.plan;
}

const struct config *rig_plant(const char *text)
{
	static struct config config;

	if (!config.path)
		check(rig_configure(&config, text, strlen(text)));
	return &config;
}

/* One serves all inputs, for each must leave it empty. */
static void prepare_loop(void)
{
	if (!rig.turn.ready) {
		check(!loop_init(&rig.loop) && now_ns() == fake_now);
		rig.turn = (struct watch){ eventfd(1, 0), EPOLLIN, turn };
		check(!loop_watch(&rig.loop, &rig.turn));
	}
	rig.ticks = 0;
	rig.end = CO_NEVER;
}

void rig_use_wire(const struct wire_ops *wire)
{
	rig.wire = wire;
}

bool rig_start(const struct config *config)
{
	unsigned int errors = errors_logged;

	prepare_loop();
	gateway_init(&gateway, &rig.loop, rig.plan, features);
	if (store_load(&gateway)) {
		gateway_close(&gateway, 0);
	} else {
		gateway_use(&gateway,
			    rig.wire ?
				    engine_open_user(&rig.loop, "test",
						     rig.wire) :
				    engine_open_simulated(&rig.loop, config));
		if (!networks_start(&gateway, NULL))
			return true;
		rig_stop();
	}
	check(errors_logged > errors);
	return false;
}

struct reload {
	struct plan *plan;
	struct change changes[CIA309_MAX_NETWORKS];
	struct fiber *fiber;
};

static void reload(void *data)
{
	struct reload *it = data;
	struct buf why = { 0 };

	networks_check(&gateway, it->changes, true, it->fiber, &why);
	check(!why.len);
	networks_change(&gateway, it->plan, it->changes, it->fiber, &why);
	check(!why.len);
}

static void reloaded(void *data)
{
	((struct reload *)data)->fiber = NULL;
}

static bool is_reloaded(const void *data)
{
	return !((const struct reload *)data)->fiber;
}

void rig_reload(u8 node)
{
	struct reload it = { .plan = plan_follow(rig.plan->config,
						 rig.plan->outlines) };

	plan_compare(rig.plan, it.plan, it.changes);
	check(it.changes[0].is_kept &&
	      !memchr(it.changes[0].nodes, true, sizeof(it.changes[0].nodes)));
	it.changes[0].nodes[node] = true;
	it.fiber = fiber_start(&rig.loop, reload, reloaded, &it);
	rig_run_until(is_reloaded, &it);
	plan_free(rig.plan);
	rig.plan = it.plan;
}

void rig_stop(void)
{
	gateway.stopping = true;
	networks_stop(&gateway);
	gateway_close(&gateway, 0);
	check(loop_is_idle(&rig.loop) && !rig.loop.timers.first);
	check(!gateway.unsent);
	/* So that what it alone points to is seen as a leak. */
	memset(&gateway, 0, sizeof(gateway));
}

void rig_forget_state(void)
{
	unlink(sandbox_path("state.ini"));
}
