// SPDX-License-Identifier: GPL-2.0-or-later
/* The status in Prometheus's text format. */
#include "canopen/names.h"
#include "ctl.h"

static void print_samples(struct json_object *networks, const char *key,
			  const char *metric, const char *type)
{
	struct json_object *network;

	printf("# TYPE cia309_%s %s\n", metric, type);
	json_for_each(network, networks) {
		struct json_object *value = json_object_object_get(network,
								   key);
		bool is_text = json_object_is_type(value, json_type_string);

		printf("cia309_%s{network=\"%s\"", metric,
		       json_field(network, "network"));
		/* It has no control character, so JSON's escapes are Prometheus's. */
		if (is_text)
			printf(",%s=%s", key,
			       json_object_to_json_string_ext(
				       value, JSON_C_TO_STRING_NOSLASHESCAPE));
		printf("} %llu\n",
		       is_text ? 1 : (u64)json_object_get_uint64(value));
	}
}

static void print_metrics(struct json_object *status)
{
	static const char *const gauges[] = {
		"interface",	    "link",    "state",		 "node_id",
		"watchdog_expired", "bitrate", "bits_per_second"
	};
	struct json_object *networks = json_object_object_get(status,
							      "networks");
	char metric[64];
	size_t i;

	for (i = 0; i < ARRAY_SIZE(gauges); i++)
		print_samples(networks, gauges[i], gauges[i], "gauge");
	for (i = 0; i < CIA309_MAX_COUNTERS; i++) {
		bool is_gauge = i == CIA309_COUNT_SYNC_WORST_NS;

		if (!counter_name(i))
			continue;
		snprintf(metric, sizeof(metric), "%s%s", counter_name(i),
			 is_gauge ? "" : "_total");
		print_samples(networks, counter_name(i), metric,
			      is_gauge ? "gauge" : "counter");
	}
}

int ctl_metrics(struct ctl *ctl, int count, char **args)
{
	return ctl_show_status(ctl, print_metrics);
}
