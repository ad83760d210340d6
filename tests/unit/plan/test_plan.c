// SPDX-License-Identifier: GPL-2.0-or-later
/* The plan as a value: made with no loop and no engine, from a configuration that it leaves alone. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../bench.h"
#include "canopen/concise.h"
#include "canopen/indices.h"
#include "feature_list.h"

#define NETWORK "[network 1]\ninterface = can0\n"
#define DRIVE(node)                                                           \
	"[node 1." #node "]\neds = /proc/self/cwd/tools/examples/drive.eds\n" \
	"input = 6041:00\noutput = 6040:00\nheartbeat = 100ms\n"

static struct config configs[2];

static struct plan *plan_of(struct config *config, const char *text)
{
	char path[] = "/tmp/plan-XXXXXX";
	int fd = mkstemp(path);

	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	close(fd);
	config_init(config);
	assert_int_equal(config_read(config, path), 0);
	unlink(path);
	config->path = "plant.conf";
	config_complete(config);
	return plan_make(config);
}

static int free_configs(void **state)
{
	config_free(&configs[0]);
	config_free(&configs[1]);
	memset(configs, 0, sizeof(configs));
	return 0;
}

static const struct buf *writes_of(const struct plan *plan, u8 node)
{
	const struct buf *writes = objects_find(&plan->networks[0].objects,
						INDEX_CONCISE_DCF, node);

	assert_non_null(writes);
	return writes;
}

static u32 last_write(const struct plan *plan, u8 node, u16 index, u8 subindex)
{
	struct concise_write write;
	u32 value = ~0U;
	size_t at = 0;

	while (concise_next(writes_of(plan, node), &at, &write))
		if (write.index == index && write.subindex == subindex)
			value = co_get_le(write.data, write.size);
	return value;
}

static void named_values_get_registers_and_the_predefined_cob_ids(void **state)
{
	struct plan *plan = plan_of(configs, NETWORK DRIVE(5));
	const struct point *points = (void *)plan->networks[0].points.data;

	assert_int_equal(plan->errors, 0);
	assert_int_equal(plan->networks[0].points.len, 2 * sizeof(*points));
	assert_int_equal(points[0].address, 3000);
	assert_int_equal(points[1].address, 8000);
	assert_int_equal(last_write(plan, 5, 0x1800, 1), 0x185);
	assert_int_equal(last_write(plan, 5, 0x1a00, 1), 0x60410010);
	assert_int_equal(last_write(plan, 5, 0x1400, 1), 0x205);
	assert_int_equal(last_write(plan, 5, 0x1017, 0), 100);
	plan_free(plan);
}

/* Outputs give the gateway a heartbeat and a time-out, and each node its consumer time. */
static void configuration_is_left_as_it_is(void **state)
{
	struct plan *plan = plan_of(configs, NETWORK DRIVE(5));
	const struct network_config *network = configs->networks;

	assert_true(settings_have(&plan->networks[0].settings,
				  CIA309_PARAM_HEARTBEAT_MS));
	assert_false(
		settings_have(&network->settings, CIA309_PARAM_HEARTBEAT_MS));
	assert_non_null(objects_find(&plan->networks[0].objects,
				     INDEX_OFFLINE_TIMEOUT, 0));
	assert_null(objects_find(&network->objects, INDEX_OFFLINE_TIMEOUT, 0));
	assert_null(objects_find(&network->objects, INDEX_CONCISE_DCF, 5));
	assert_true(plan->networks[0].nodes[5]->consumer_ms > 100);
	assert_int_equal(network->nodes[5]->consumer_ms, 0);
	plan_free(plan);
}

static void same_configuration_gives_the_same_bytes(void **state)
{
	struct plan *first = plan_of(configs, NETWORK DRIVE(5) DRIVE(6));
	struct plan *second = plan_make(configs);

	assert_true(first->networks[0].pdos[0].len &&
		    first->networks[0].pdos[1].len);
	assert_true(buf_equal(writes_of(first, 6), writes_of(second, 6)));
	assert_true(buf_equal(&first->networks[0].pdos[0],
			      &second->networks[0].pdos[0]));
	assert_true(buf_equal(&first->networks[0].pdos[1],
			      &second->networks[0].pdos[1]));
	plan_free(first);
	assert_int_equal(last_write(second, 6, 0x1400, 1), 0x206);
	plan_free(second);
}

static void another_node_leaves_the_writes_of_a_boot_alone(void **state)
{
	struct plan *old = plan_of(&configs[0], NETWORK DRIVE(5));
	struct plan *new = plan_of(&configs[1], NETWORK DRIVE(5) DRIVE(2));

	assert_true(buf_equal(writes_of(old, 5), writes_of(new, 5)));
	assert_null(old->networks[0].nodes[2]);
	assert_non_null(new->networks[0].nodes[2]);
	plan_free(old);
	plan_free(new);
}

/* CiA 301, 7.3.3 and 7.3.5 give these identifiers to other services. */
static void own_cob_id_that_is_taken_is_an_error(void **state)
{
	static const struct {
		const char *keys, *loser;
	} cases[] = {
		{ "sync_cob = 0x81", "sync_cob" },
		{ "sync_cob = 0x100", "time_cob" },
		{ "time_cob = 0x705", "time_cob" },
		{ "emcy_cob = 0x80", "emcy_cob" },
		{ "role = slave\nnode_id = 5\nsync_cob = 0x185", "a TPDO" },
		{ "role = slave\nnode_id = 5\ntime_cob = 0x205", "an RPDO" },
		{ "sync_cob = 0x100\ntime_cob = 0x80\nemcy_cob = 0x85", NULL },
	};
	const struct finding *finding;
	char text[128];
	size_t i;

	for (i = 0; i < ARRAY_SIZE(cases); i++) {
		struct plan *plan;

		snprintf(text, sizeof(text), NETWORK "%s\n", cases[i].keys);
		plan = plan_of(configs, text);
		assert_int_equal(plan->errors, !!cases[i].loser);
		list_for_each_entry(finding, &plan->findings, node)
			assert_non_null(
				strstr(finding->text.data, cases[i].loser));
		plan_free(plan);
		free_configs(state);
	}
}

static void every_error_is_a_finding_with_its_line(void **state)
{
	struct plan *plan = plan_of(
		configs, NETWORK "[node 1.127]\n[node 1.5]\nset = 2000:00 1\n");
	static const char *const starts[] = { "plant.conf:5: set = ",
					      "plant.conf:3: [node 1.127]: " };
	const struct finding *finding;
	unsigned int count = 0;

	assert_int_equal(plan->errors, 2);
	list_for_each_entry(finding, &plan->findings, node) {
		if (!finding->is_error)
			continue;
		assert_memory_equal(finding->text.data, starts[count],
				    strlen(starts[count]));
		count++;
	}
	assert_int_equal(count, 2);
	plan_free(plan);
}

/* A set line needs no type for a communication object that the gateway has too. */
static void set_line_knows_the_types_of_the_gateways_own_objects(void **state)
{
	const struct gateway gw = { .features = features };
	unsigned int index, subindex;

	for (index = 0x1000; index < 0x2000; index++) {
		for (subindex = 0; subindex <= UINT8_MAX; subindex++) {
			const struct od_row *row = od_entry(&gw, index,
							    subindex);

			if (type_of_object(index, subindex) !=
			    (row ? type_by_name(row->type) : NULL))
				fail_msg("%04X:%02X", index, subindex);
		}
	}
}

#define PLAN_TEST(name) cmocka_unit_test_teardown(name, free_configs)

int main(void)
{
	const struct CMUnitTest tests[] = {
		PLAN_TEST(
			named_values_get_registers_and_the_predefined_cob_ids),
		PLAN_TEST(configuration_is_left_as_it_is),
		PLAN_TEST(same_configuration_gives_the_same_bytes),
		PLAN_TEST(another_node_leaves_the_writes_of_a_boot_alone),
		PLAN_TEST(every_error_is_a_finding_with_its_line),
		PLAN_TEST(own_cob_id_that_is_taken_is_an_error),
		PLAN_TEST(set_line_knows_the_types_of_the_gateways_own_objects),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
