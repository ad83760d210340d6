// SPDX-License-Identifier: GPL-2.0-or-later
/* The values of TPDOs: who writes them, and what happens when that stops. */
#include "bus.h"

static struct co_tpdo *tpdo_of(struct co_bus *bus, const struct cia309_pdo *arg)
{
	return container_of(co_pdo_of(bus, true, arg->number), struct co_tpdo,
			    pdo);
}

static int write_error(const struct co_bus *bus)
{
	return co_pdo_error(bus) ?: bus->watchdog.expired ? -EOWNERDEAD : 0;
}

static void set_value(struct co_tpdo *tpdo, u64 value, bool if_changed)
{
	struct co_pdo *pdo = &tpdo->pdo;
	bool changed = pdo->quality != CIA309_QUALITY_LIVE ||
		       pdo->value != (value & pdo->mask);

	tpdo->zeroed = false;
	co_pdo_refresh(pdo, value);
	if (changed || !if_changed)
		co_tpdo_trigger(tpdo);
}

void co_tpdo_scan(struct co_tpdo *tpdo)
{
	struct co_bus *bus = tpdo->pdo.bus;
	u64 value;

	if (bus->image.mapped && !write_error(bus) &&
	    co_image_take(bus, tpdo->pdo.config.number - 1, &tpdo->seen,
			  &value))
		set_value(tpdo, value, true);
}

void co_tpdo_skip_image(struct co_bus *bus)
{
	struct co_tpdo *tpdo;

	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active)
		tpdo->seen = co_image_skip(bus, tpdo->pdo.config.number - 1);
}

/* A store to memory wakes nobody, so the image has to be looked at. */
static void scan_expired(struct co_timer *timer)
{
	struct co_bus *bus = container_of(timer, struct co_bus, pdos.scan);
	struct co_tpdo *tpdo;

	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active)
		co_tpdo_scan(tpdo);
	co_bus_repeat_timer(bus, timer, co_param_ns(bus, CIA309_PARAM_SCAN_US));
}

void co_tpdo_scan_changed(struct co_bus *bus)
{
	if (bus->image.mapped)
		co_bus_start_timer(bus, &bus->pdos.scan, 0);
}

static int check_access(const struct co_tpdo *tpdo,
			const struct co_request *req)
{
	if (!co_pdo_is_on(&tpdo->pdo))
		return -ENOENT;
	return tpdo->claimant && tpdo->claimant != req->owner ? -EBUSY : 0;
}

static void take_write(struct co_tpdo *tpdo, u64 value, bool if_changed)
{
	/* What the image holds is older than this. */
	tpdo->seen = co_image_skip(tpdo->pdo.bus, tpdo->pdo.config.number - 1);
	tpdo->stager = NULL;
	set_value(tpdo, value, if_changed);
}

static void end_staging(struct co_bus *bus, const void *owner, bool commits)
{
	struct co_tpdo *tpdo;

	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active) {
		if (!tpdo->stager || tpdo->stager != owner)
			continue;
		tpdo->stager = NULL;
		if (commits && (!tpdo->claimant || tpdo->claimant == owner))
			take_write(tpdo, tpdo->staged, tpdo->staged_if_changed);
	}
}

static int write_start(struct co_bus *bus, struct co_request *req)
{
	struct cia309_pdo *arg = req->arg;
	bool stages = arg->hdr.flags & (CIA309_PDO_STAGE | CIA309_PDO_COMMIT);
	bool if_changed = arg->hdr.flags & CIA309_PDO_IF_CHANGED;
	u64 value = co_get_le(arg->data, sizeof(arg->data));
	struct co_tpdo *tpdo = tpdo_of(bus, arg);
	struct co_pdo *pdo = &tpdo->pdo;
	int err = check_access(tpdo, req) ?: write_error(bus);

	if (!err && arg->len != pdo->len)
		err = -EMSGSIZE;
	if (err && stages)
		end_staging(bus, req->owner, false);
	if (err)
		return err;

	arg->hdr.result |= CIA309_RESULT_STARTED;
	if (stages) {
		tpdo->stager = req->owner;
		tpdo->staged = value;
		tpdo->staged_if_changed = if_changed;
		if (arg->hdr.flags & CIA309_PDO_COMMIT)
			end_staging(bus, req->owner, true);
		return 0;
	}
	take_write(tpdo, value, if_changed);
	if (if_changed || pdo->config.transmission < CIA309_PDO_EVENT_VENDOR)
		return 0;
	return co_request_wait(bus, req, &pdo->waiters, 0);
}

const struct co_request_type co_pdo_write_request = {
	.op = CIA309_IOC_PDO_WRITE,
	.flags = CIA309_PDO_TRANSMIT | CIA309_PDO_IF_CHANGED |
		 CIA309_PDO_STAGE | CIA309_PDO_COMMIT,
	.effect = CO_SENDS,
	.check = co_pdo_check,
	.start = write_start,
};

static int claim_start(struct co_bus *bus, struct co_request *req)
{
	const struct cia309_pdo *arg = req->arg;
	struct co_tpdo *tpdo = tpdo_of(bus, arg);
	int err = check_access(tpdo, req);

	if (!err)
		tpdo->claimant = arg->hdr.flags & CIA309_PDO_RELEASE ?
					 NULL :
					 req->owner;
	return err;
}

const struct co_request_type co_pdo_claim_request = {
	.op = CIA309_IOC_PDO_CLAIM,
	.flags = CIA309_PDO_TRANSMIT | CIA309_PDO_RELEASE,
	.effect = CO_CHANGES,
	.check = co_pdo_check,
	.start = claim_start,
};

/* Zeros go out whatever the transmission type: nobody may be left to ask. */
static void send_zeros(struct co_tpdo *tpdo)
{
	struct co_pdo *pdo = &tpdo->pdo;

	tpdo->may_repeat = true;
	pdo->value = 0;
	pdo->time_ns = pdo->bus->now;
	pdo->quality = CIA309_QUALITY_LIVE;
	if (pdo->bus->closing ||
	    pdo->config.transmission == CIA309_PDO_RTR_SYNC ||
	    pdo->config.transmission == CIA309_PDO_RTR)
		co_tpdo_send(tpdo, 0);
	else
		co_tpdo_trigger(tpdo);
}

/* Returns whether it sends zeros now. */
static bool make_safe(struct co_tpdo *tpdo)
{
	struct co_pdo *pdo = &tpdo->pdo;
	struct co_bus *bus = pdo->bus;
	u32 action = pdo->config.safe_action ?:
			     bus->params[CIA309_PARAM_SAFE_ACTION];
	bool has_value = pdo->quality != CIA309_QUALITY_NONE;

	co_timer_stop(&bus->timers, &pdo->deadline);
	if (action == CIA309_ACTION_HOLD)
		return false;
	co_tpdo_halt(tpdo, -EOWNERDEAD);
	if (action == CIA309_ACTION_STOP && pdo->node)
		co_node_park(co_node(bus, pdo->node));
	tpdo->zeroed = action == CIA309_ACTION_ZERO && has_value;
	if (!tpdo->zeroed || co_link_error(bus) ||
	    bus->local.state != CIA309_STATE_OPERATIONAL)
		return false;
	send_zeros(tpdo);
	return true;
}

void co_tpdo_resume_zeros(struct co_bus *bus)
{
	struct co_tpdo *tpdo;

	if (co_pdo_error(bus))
		return;
	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active)
		if (tpdo->zeroed)
			send_zeros(tpdo);
}

bool co_tpdo_make_all_safe(struct co_bus *bus)
{
	struct co_tpdo *tpdo;
	bool needs_sync = false;

	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active)
		needs_sync |= make_safe(tpdo) &&
			      co_pdo_is_synchronous(&tpdo->pdo);
	return needs_sync;
}

static void deadline_expired(struct co_timer *timer)
{
	struct co_tpdo *tpdo = container_of(timer, struct co_tpdo,
					    pdo.deadline);

	co_tpdo_scan(tpdo);
	if (timer->pending)
		return;
	tpdo->pdo.bus->counters[CIA309_COUNT_PDO_DEADLINES]++;
	co_bus_alarm(tpdo->pdo.bus, CIA309_ALARM_TPDO_DEADLINE, &tpdo->pdo);
	make_safe(tpdo);
}

void co_tpdo_abandon(struct co_bus *bus, const void *owner)
{
	struct co_tpdo *tpdo;

	end_staging(bus, owner, false);
	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active) {
		if (tpdo->claimant != owner)
			continue;
		tpdo->claimant = NULL;
		co_bus_alarm(bus, CIA309_ALARM_TPDO_ABANDONED, &tpdo->pdo);
		if (!bus->closing)
			make_safe(tpdo);
	}
}

void co_tpdo_node_booted(struct co_bus *bus, u8 node)
{
	struct co_tpdo *tpdo;

	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active)
		if (tpdo->pdo.node == node)
			co_tpdo_halt(tpdo, -ECONNRESET);
}

void co_output_init(struct co_bus *bus)
{
	unsigned int i;

	bus->pdos.scan.expired = scan_expired;
	for (i = 0; i < CIA309_MAX_PDOS; i++)
		bus->pdos.tx[i].pdo.deadline.expired = deadline_expired;
}
