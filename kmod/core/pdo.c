// SPDX-License-Identifier: GPL-2.0-or-later
/* PDOs: their configuration, and what both directions share. */
#include "bus.h"

#define MAX_BITS 64

struct co_pdo *co_pdo_of(struct co_bus *bus, bool transmit, unsigned int number)
{
	unsigned int slot = array_index_nospec(number - 1, CIA309_MAX_PDOS);

	return transmit ? &bus->pdos.tx[slot].pdo : &bus->pdos.rx[slot].pdo;
}

int co_pdo_error(const struct co_bus *bus)
{
	if (bus->closing)
		return -ESHUTDOWN;
	if (bus->local.state != CIA309_STATE_OPERATIONAL)
		return -EL2HLT;
	return co_link_error(bus);
}

void co_pdo_halt(struct co_bus *bus)
{
	int error = co_pdo_error(bus) ?: -ECOMM;
	struct co_rpdo *rpdo;
	struct co_tpdo *tpdo;

	list_for_each_entry(rpdo, &bus->pdos.active_rx, pdo.active)
		co_rpdo_halt(rpdo, error);
	list_for_each_entry(tpdo, &bus->pdos.active_tx, pdo.active) {
		co_tpdo_halt(tpdo, error);
		tpdo->syncs = 0;
		tpdo->started = false;
	}
}

void co_pdo_refresh(struct co_pdo *pdo, u64 value)
{
	pdo->value = value & pdo->mask;
	pdo->time_ns = pdo->bus->now;
	pdo->quality = CIA309_QUALITY_LIVE;
	if (pdo->config.deadline_ms)
		co_bus_start_timer(pdo->bus, &pdo->deadline,
				   pdo->config.deadline_ms *
					   (u64)NSEC_PER_MSEC);
}

static bool is_number(unsigned int number)
{
	return number >= 1 && number <= CIA309_MAX_PDOS;
}

static int get_check(const void *arg)
{
	const struct cia309_pdo_config *config = arg;

	return is_number(config->number) ? 0 : -EINVAL;
}

static int get_config(struct co_bus *bus, struct co_request *req)
{
	struct cia309_pdo_config *config = req->arg;
	const struct cia309_header hdr = config->hdr;

	*config = co_pdo_of(bus, hdr.flags, config->number)->config;
	config->hdr = hdr;
	return 0;
}

const struct co_request_type co_get_pdo_request = {
	.op = CIA309_IOC_GET_PDO,
	.flags = CIA309_PDO_TRANSMIT,
	.effect = CO_OBSERVES,
	.check = get_check,
	.start = get_config,
};

static int set_check(const void *arg)
{
	const struct cia309_pdo_config *c = arg;
	unsigned int i;

	if (!is_number(c->number) || !co_is_zero(c->reserved) ||
	    !co_cob_is_valid(c->cob & ~CO_COB_CONTROL) ||
	    (c->transmission > CIA309_PDO_SYNC_MAX &&
	     c->transmission < CIA309_PDO_RTR_SYNC) ||
	    c->sync_start > CIA309_PDO_SYNC_MAX || c->node > CIA309_MAX_NODE ||
	    c->safe_action > CIA309_ACTION_ZERO ||
	    c->count > CIA309_PDO_ENTRIES ||
	    (!c->count && !(c->cob & CIA309_COB_INVALID)))
		return -EINVAL;

	for (i = 0; i < CIA309_PDO_ENTRIES; i++)
		if (i < c->count ? !(c->map[i] & 0xff) :
				   c->map[i] || c->types[i])
			return -EINVAL;
	return 0;
}

/* Returns the length in bits, and the mask if that is no more than MAX_BITS. */
static unsigned int lay_out(const struct cia309_pdo_config *config, u64 *mask)
{
	unsigned int i, offset = 0;

	for (*mask = 0, i = 0; i < config->count; i++) {
		unsigned int bits = config->map[i] & 0xff;

		if (offset + bits <= MAX_BITS &&
		    config->map[i] >> 16 >= CO_FIRST_REAL_OBJECT)
			*mask |= co_mask(bits) << offset;
		offset += bits;
	}
	return offset;
}

static int set_config(struct co_bus *bus, struct co_request *req)
{
	const size_t skip = sizeof(struct cia309_header);
	struct cia309_pdo_config *config = req->arg;
	bool transmit = config->hdr.flags,
	     on = !(config->cob & CIA309_COB_INVALID);
	struct co_pdo *pdo = co_pdo_of(bus, transmit, config->number);
	struct co_tpdo *tpdo = container_of(pdo, struct co_tpdo, pdo);
	u64 mask;
	unsigned int bits = lay_out(config, &mask);
	int err;

	config->generation = pdo->config.generation;
	if (!memcmp((const u8 *)&pdo->config + skip, (const u8 *)config + skip,
		    sizeof(*config) - skip))
		return 0;
	if (bits > MAX_BITS)
		return -EMSGSIZE;
	if (transmit && tpdo->claimant && tpdo->claimant != req->owner)
		return -EBUSY;
	err = on ? co_listen(bus, &pdo->listener, config->cob) : 0;
	if (err)
		return err;

	list_del_init(&pdo->active);
	if (on)
		list_add_tail(&pdo->active, transmit ? &bus->pdos.active_tx :
						       &bus->pdos.active_rx);
	else
		co_unlisten(bus, &pdo->listener);

	config->generation++;
	pdo->config = *config;
	pdo->config.hdr = (struct cia309_header){};
	pdo->len = on ? (bits + 7) / 8 : 0;
	pdo->mask = mask;
	pdo->node = config->node ?: co_peer_of_pdo(pdo->listener.id, transmit);
	pdo->value = 0;
	pdo->time_ns = 0;
	pdo->quality = CIA309_QUALITY_NONE;

	if (transmit) {
		co_tpdo_halt(tpdo, -ENOENT);
		tpdo->syncs = 0;
		tpdo->started = false;
		tpdo->zeroed = false;
		co_timer_stop(&bus->timers, &pdo->deadline);
		tpdo->claimant = on ? tpdo->claimant : NULL;
	} else {
		co_rpdo_halt(container_of(pdo, struct co_rpdo, pdo), -ENOENT);
	}
	return 0;
}

const struct co_request_type co_set_pdo_request = {
	.op = CIA309_IOC_SET_PDO,
	.flags = CIA309_PDO_TRANSMIT,
	.effect = CO_CHANGES,
	.check = set_check,
	.start = set_config,
};

int co_pdo_check(const void *arg)
{
	const struct cia309_pdo *pdo = arg;

	if (!is_number(pdo->number) || !co_is_zero(pdo->reserved) ||
	    pdo->timeout_ms > CO_MAX_WAIT_MS)
		return -EINVAL;
	return 0;
}

void co_pdo_describe(const struct co_pdo *pdo, struct cia309_pdo *arg)
{
	arg->len = pdo->len;
	arg->quality = pdo->quality;
	arg->time_ns = pdo->time_ns;
	co_put_le(arg->data, pdo->value, sizeof(arg->data));
}

static int pdo_read(struct co_bus *bus, struct co_request *req)
{
	struct cia309_pdo *arg = req->arg;
	const struct co_pdo *pdo = co_pdo_of(bus, arg->hdr.flags, arg->number);

	if (!co_pdo_is_on(pdo))
		return -ENOENT;
	co_pdo_describe(pdo, arg);
	return 0;
}

const struct co_request_type co_pdo_read_request = {
	.op = CIA309_IOC_PDO_READ,
	.flags = CIA309_PDO_TRANSMIT,
	.effect = CO_OBSERVES,
	.check = co_pdo_check,
	.start = pdo_read,
};

static void init_one(struct co_bus *bus, struct co_pdo *pdo,
		     unsigned int number)
{
	pdo->bus = bus;
	pdo->config.number = number;
	pdo->config.cob = CIA309_COB_INVALID;
	pdo->config.transmission = CIA309_PDO_EVENT;
	INIT_LIST_HEAD(&pdo->active);
	INIT_LIST_HEAD(&pdo->waiters);
}

void co_pdo_init(struct co_bus *bus)
{
	struct co_pdos *pdos = &bus->pdos;
	unsigned int i;

	INIT_LIST_HEAD(&pdos->active_rx);
	INIT_LIST_HEAD(&pdos->active_tx);
	for (i = 0; i < CIA309_MAX_PDOS; i++) {
		init_one(bus, &pdos->rx[i].pdo, i + 1);
		co_rpdo_init(&pdos->rx[i]);
		init_one(bus, &pdos->tx[i].pdo, i + 1);
		co_tpdo_init(&pdos->tx[i]);
	}
	co_output_init(bus);
}
