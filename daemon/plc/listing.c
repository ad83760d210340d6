// SPDX-License-Identifier: GPL-2.0-or-later
/* The values with their names, for people. */
#include <stdio.h>

#include "base/pace.h"
#include "canopen/value.h"
#include "plc/state.h"

#define MANY 64
#define TYPICAL_SIZE 128

static void add(struct buf *out, u8 node, const char *name,
		const struct field *field, u64 bits, bool is_live)
{
	u8 bytes[sizeof(bits)];

	co_put_le(bytes, field_get(field, bits), sizeof(bytes));
	buf_printf(out, "%s%u ", out->len ? " " : "", node);
	buf_add_quoted(out, name, strlen(name));
	buf_add_text(out, " \"");
	value_format(field->type, bytes, field->type->size, out);
	buf_printf(out, "\" %s", is_live ? "live" : "stale");
}

static void list_pdo(const struct cia309_pdo_config *config,
		     const struct cia309_input *input, struct buf *out)
{
	canid_t id = co_cob_to_id(config->cob);
	struct layout layout;
	unsigned int i;

	mapping_lay_out(config, &layout);
	for (i = 0; i < layout.count; i++) {
		struct buf name = { 0 };

		buf_printf(&name, "RPDO %u, value %u", config->number, i + 1);
		add(out, co_peer_of_pdo(id, false) ?: co_peer_of_pdo(id, true),
		    buf_text(&name), &layout.fields[i],
		    co_get_le(input->data, sizeof(input->data)),
		    input->quality == CIA309_QUALITY_LIVE);
		buf_free(&name);
	}
}

/* A reload ends it early. */
static void list_points(struct plc *plc, const struct cia309_inputs *image,
			struct buf *out)
{
	u32 replans = plc->replans;
	size_t i;

	for (i = 0; replans == plc->replans && i < plc->point_count &&
		    !plc->points[i].is_output;
	     i++, give_way()) {
		const struct point *point = &plc->points[i];
		const struct field field = { .bits = point->bits,
					     .type = point->type };
		char number[sizeof("FFFF:FF")];

		snprintf(number, sizeof(number), "%04X:%02X", point->index,
			 point->subindex);
		if (point->registers)
			add(out, point->node,
			    *point->name ? point->name : number, &field,
			    point_now(plc, image, point),
			    point_is_fresh(plc, image, point));
	}
}

FIBER_SERVICE(list_inputs, SCOPE_NETWORK, 0)
{
	struct plc *plc = plc_of(net_of(call));
	u32 replans;
	struct cia309_inputs image;
	size_t i;

	if (!plc->net) {
		call_set_error(call, ERROR_STATE, "that needs the daemon");
		return;
	}
	if (plc->point_count > MANY &&
	    !call_has_room(call, plc->point_count * TYPICAL_SIZE))
		return;
	fiber_pace(call->fiber, true, NULL);
	do {
		replans = plc->replans;
		buf_free(&call->data);
		plc_snapshot(plc, &image);
		list_points(plc, &image, &call->data);
	} while (replans != plc->replans);
	for (i = 1; i <= CIA309_MAX_PDOS; i++) {
		struct cia309_pdo_config config;

		if (!image.pdos[i - 1].len || pdo_is_named(plc->plan, 0, i))
			continue;
		config = gateway_pdo(plc->net, 0, i);
		list_pdo(&config, &image.pdos[i - 1], &call->data);
		give_way();
	}
}
