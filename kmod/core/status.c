// SPDX-License-Identifier: GPL-2.0-or-later
/* The state of a network, its counters and its load. */
#include "bus.h"

static void measure_load(struct co_bus *bus)
{
	u64 bits = bus->counters[CIA309_COUNT_BITS];
	struct co_load *load = &bus->load;

	if (bus->now - load->since < NSEC_PER_SEC)
		return;
	load->bits_per_second = div64_u64((bits - load->bits) * NSEC_PER_SEC,
					  bus->now - load->since);
	load->since = bus->now;
	load->bits = bits;
}

void co_status_count(struct co_bus *bus, const struct can_frame *frame,
		     enum cia309_counter counter)
{
	measure_load(bus);
	bus->counters[counter]++;
	bus->counters[CIA309_COUNT_BITS] += co_usual_bits(frame->can_id,
							  frame->len);
}

static int status_get(struct co_bus *bus, struct co_request *req)
{
	struct cia309_status *status = req->arg;

	measure_load(bus);
	memcpy(status->interface, bus->interface, sizeof(status->interface));
	status->link = bus->link.state;
	status->node_id = co_node_id(bus);
	status->state = bus->local.state;
	status->watchdog_expired = bus->watchdog.expired;
	status->bitrate = bus->link.bitrate;
	status->bits_per_second = bus->load.bits_per_second;
	status->echo = bus->link.state == CIA309_LINK_ABSENT ?
			       CIA309_ECHO_UNKNOWN :
			       bus->link.echo;
	memset(status->padding, 0, sizeof(status->padding));
	memset(status->reserved, 0, sizeof(status->reserved));
	memcpy(status->counters, bus->counters, sizeof(status->counters));
	return 0;
}

const struct co_request_type co_status_request = {
	.op = CIA309_IOC_STATUS,
	.effect = CO_OBSERVES,
	.start = status_get,
};
