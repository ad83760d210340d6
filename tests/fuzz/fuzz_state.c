// SPDX-License-Identifier: GPL-2.0-or-later
/* The input is state.ini; and after a form feed, commands that change what it has set. */
#include "gateway/od.h"
#include "rig.h"

static const char plant[] = "[network 1]\n"
			    "interface = sim0\n"
			    "bitrate = 500k\n"
			    "heartbeat = 1s\n";

/* Such a number reads the same whether it was ever written or not. */
static bool is_initial(const struct object_value *value)
{
	const struct od_row *row = od_entry(&gateway, value->index,
					    value->subindex);

	return row && type_by_name(row->type)->size &&
	       objects_get(&gateway.net[1].objects, value->index,
			   value->subindex, 0) == row->initial;
}

/* Asked of the engine, and not through what is being tested. */
static void describe_network(struct buf *out)
{
	const struct object_value *value;
	unsigned int i;

	buf_add_le(out, gateway.net[1].bitrate, 4);
	for (i = 1; i < CO_PARAMS; i++)
		if (i != CIA309_PARAM_INTERLOCK)
			buf_add_le(out, gateway_param(&gateway.net[1], i), 4);
	for (i = 0; i < 2 * CIA309_MAX_PDOS; i++) {
		struct cia309_pdo_config pdo = gateway_pdo(&gateway.net[1],
							   i % 2, i / 2 + 1);

		pdo.generation = 0;
		if (pdo.count || pdo.cob != CIA309_COB_INVALID)
			buf_add(out, &pdo, sizeof(pdo));
	}
	for (i = 1; i <= CIA309_MAX_NODE; i++) {
		struct cia309_node node = { .node = i };

		check(!gateway_call(&gateway.net[1], CIA309_IOC_NODE,
				    &node.hdr));
		buf_add_le(out,
			   (u64)node.emcy_cob << 24 | node.time_ms << 8 |
				   node.life_factor,
			   7);
	}
	buf_for_each(value, &gateway.net[1].objects.values) {
		if (is_initial(value))
			continue;
		buf_add_le(out, value->index << 8 | value->subindex, 3);
		buf_add(out, value->bytes.data, value->bytes.len);
	}
}

void fuzz(struct input *in)
{
	const struct config *config = rig_plant(plant);
	struct input text = take_until(in, "\f");
	struct buf commands = { 0 }, first = { 0 }, second = { 0 };

	sandbox_put("state.ini", text.data, text.len);
	buf_add(&commands, in->data, in->len);
	if (rig_start(config)) {
		rig_do(buf_text(&commands));
		check(rig_do("store\n"));
		describe_network(&first);
		rig_stop();

		check(rig_start(config));
		rig_run(0);
		describe_network(&second);
		check(buf_equal(&first, &second));
		rig_stop();
	}
	rig_forget_state();
	buf_free(&commands);
	buf_free(&first);
	buf_free(&second);
}
