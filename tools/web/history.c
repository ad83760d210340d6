// SPDX-License-Identifier: GPL-2.0-or-later
/* The load and the errors of each network, second by second, for the last ten minutes. */
#include "web/stream.h"

#define HISTORY_SAMPLES 600

static const char *const sampled[] = { "sync_missed", "sdo_timeouts",
				       "emergencies", "bus_offs",
				       "overruns",    "tx_stalls",
				       "nodes_lost" };

struct sample {
	u64 time, bits_per_second, counters[ARRAY_SIZE(sampled)];
};

/* Of struct sample. */
static struct buf histories[CIA309_MAX_NETWORKS + 1];

void history_add_sample(unsigned int network, struct json_object *status)
{
	struct buf *history = &histories[network];
	struct sample sample = {
		wall_clock_ns() / NSEC_PER_SEC,
		.bits_per_second = json_number(status, "bits_per_second")
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(sampled); i++)
		sample.counters[i] = json_number(
			json_object_object_get(status, "counters"), sampled[i]);
	if (history->len == HISTORY_SAMPLES * sizeof(sample))
		buf_consume(history, sizeof(sample));
	buf_add(history, &sample, sizeof(sample));
}

void get_history(struct request *req)
{
	const struct sample *sample;
	struct buf list = { 0 };
	size_t i;

	if (live_lacks_network(req->network)) {
		refuse(req, MHD_HTTP_NOT_FOUND, "No such network");
		return;
	}
	buf_for_each(sample, &histories[req->network]) {
		struct json_object *json = json_object_new_object();

		json_add_number(json, "time", sample->time);
		json_add_number(json, "bits_per_second",
				sample->bits_per_second);
		for (i = 0; i < ARRAY_SIZE(sampled); i++)
			json_add_number(json, sampled[i], sample->counters[i]);
		json_append_text(&list, json);
	}
	reply_list(req, &list);
}

void histories_free(void)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(histories); i++)
		buf_free(&histories[i]);
}
