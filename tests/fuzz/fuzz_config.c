// SPDX-License-Identifier: GPL-2.0-or-later
/* The input is a configuration file; and after a form feed, the file own.eds beside it. */
#include <stdlib.h>

#include "canopen/concise.h"
#include "canopen/indices.h"
#include "canopen/map.h"
#include "plan/plan.h"
#include "rig.h"

/* Each costs as much as a whole input does otherwise. */
#define MAX_STARTED_NETWORKS 2

static void check_points(const struct network_plan *network)
{
	const struct named_bit *bit;
	const struct point *point;
	unsigned int free_from = 0;

	buf_for_each(point, &network->points) {
		unsigned int first = point->is_output ? MAP_OUTPUTS :
							MAP_INPUTS;

		check(point->address >= first && point->address >= free_from);
		free_from = point->address + point->registers;
		check(free_from <= first + NAMED_REGISTERS);
		check(point->poll_ms || point->pdo || point->is_output);
		check(point->bits && point->offset + point->bits <= 64);
	}
	free_from = 0;
	buf_for_each(bit, &network->bits) {
		check(bit->address >= free_from &&
		      (u32)bit->address - map_first_bit(bit->is_output) <
			      NAMED_BITS);
		free_from = bit->address + 1;
		check(bit->point && bit->number < bit->point->bits);
	}
}

static void check_network(const struct network_plan *network)
{
	const struct object_value *value;

	check_points(network);
	buf_for_each(value, &network->objects.values)
		check(value->index != INDEX_CONCISE_DCF ||
		      concise_is_valid(&value->bytes));
}

/* What --check has passed starts, and boots its nodes. */
static void check_config(const struct config *config)
{
	unsigned int i, count = 0;

	for (i = 0; i < CIA309_MAX_NETWORKS; i++) {
		check_network(&rig_plan()->networks[i]);
		count += !!config->networks[i].interface[0];
	}
	if (count > MAX_STARTED_NETWORKS)
		return;
	check(rig_start(config));
	rig_run(10 * NSEC_PER_MSEC);
	rig_stop();
}

void fuzz(struct input *in)
{
	static struct config config;
	struct input text = take_until(in, "\f");
	bool is_taken;

	sandbox_put("own.eds", in->data, in->len);
	is_taken = rig_configure(&config, text.data, text.len);
	check(is_taken == !errors_logged);
	if (is_taken)
		check_config(&config);
	config_free(&config);
}
