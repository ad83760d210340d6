// SPDX-License-Identifier: GPL-2.0-or-later
/* What a plan says to people: its findings, and an estimate of the bus load. */
#include <stdio.h>

#include "core/bits.h"
#include "base/log.h"
#include "canopen/mapping.h"
#include "plan/plan.h"

#define FASTEST 1000000
#define USUAL_TIMER_MS 1000
#define BUSY_PERCENT 80

int plan_report(const struct plan *plan)
{
	const struct finding *finding;

	list_for_each_entry(finding, &plan->findings, node)
		if (finding->is_error)
			log_error("%s", buf_text(&finding->text));
		else
			log_warning("%s", buf_text(&finding->text));
	return plan->errors ? -1 : 0;
}

/* With the most stuff bits that it can have. */
static double frame_bits(u32 cob, unsigned int bytes)
{
	return (cob & CIA309_COB_EXTENDED ? 80 : 55) + 10 * bytes;
}

static double per_second(double bits, u32 period_ms)
{
	return period_ms ? 1000 * bits / period_ms : 0;
}

/* Adds to the bits of the fullest cycle, and returns those of a second. */
static double pdo_load(const struct cia309_pdo_config *pdo, u32 sync_us,
		       double *cycle)
{
	double bits = frame_bits(pdo->cob, mapping_len(pdo));

	if (pdo->transmission > CIA309_PDO_SYNC_MAX)
		return per_second(bits, pdo->event_ms		     ?:
						pdo->deadline_ms / 3 ?:
						USUAL_TIMER_MS);
	*cycle += bits;
	return sync_us ? 1e6 * bits / sync_us / (pdo->transmission ?: 1) : 0;
}

static double other_load(const struct network_plan *network)
{
	double load =
		per_second(frame_bits(0, 1),
			   network->settings.values[CIA309_PARAM_HEARTBEAT_MS]);
	const struct point *point;
	unsigned int node;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (network->nodes[node])
			load += per_second(frame_bits(0, 1),
					   network->nodes[node]->heartbeat_ms);
	buf_for_each(point, &network->points)
		load += per_second(2 * frame_bits(0, CAN_MAX_DLEN),
				   point->poll_ms);
	return load;
}

static void estimate(const struct network_plan *network, unsigned int number)
{
	u32 sync_us = network->settings.values[CIA309_PARAM_SYNC_PERIOD_US];
	double cycle = frame_bits(0, 1),
	       rate = network->config->bitrate ?: FASTEST;
	double load = other_load(network) +
		      (sync_us ? 1e6 * cycle / sync_us : 0);
	const struct cia309_pdo_config *pdo;
	unsigned int flags;

	for (flags = 0; flags < 2; flags++)
		buf_for_each(pdo, &network->pdos[flags])
			load += pdo_load(pdo, sync_us, &cycle);

	printf("Network %u: about %.0f bit/s, or %.0f %% of %.0f kbit/s%s; changes of event-driven PDOs come on top.\n",
	       number, load, 100 * load / rate, rate / 1000,
	       network->config->bitrate ? "" : " (no bitrate is given)");
	if (sync_us && 1e6 * cycle / rate > sync_us)
		log_warning(
			"network %u: a cycle takes %.0f us, and does not fit the sync_period of %u us",
			number, 1e6 * cycle / rate, sync_us);
	else if (sync_us && 1e6 * (cycle + CO_FULL_FRAME_BITS) / rate > sync_us)
		log_warning(
			"network %u: a cycle takes %.0f us, and leaves no room for another frame in the sync_period of %u us",
			number, 1e6 * cycle / rate, sync_us);
	else if (100 * load / rate > BUSY_PERCENT)
		log_warning(
			"network %u: the bus load leaves little room for SDO and events",
			number);
}

void plan_print_load(const struct plan *plan)
{
	unsigned int i;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++)
		if (plan->networks[i].points.len)
			estimate(&plan->networks[i], i + 1);
}
