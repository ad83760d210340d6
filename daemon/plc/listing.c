// SPDX-License-Identifier: GPL-2.0-or-later
/* The values with their names, for people. */
#include "base/text.h"
#include "base/pace.h"
#include "canopen/drive.h"
#include "canopen/profile.h"
#include "canopen/value.h"
#include "manager/manager.h"
#include "plc/state.h"

#define MANY 64
#define TYPICAL_SIZE 256

/* One line of a list. An input of the buffer has no @point. */
struct row {
	u8 node;
	const char *name;
	const struct point *point;
	const struct named_bit *bit;
	const struct type *type;
	u64 value; /* as wide as its type */
	bool is_live;
};

struct listing {
	const struct plc *plc;
	u32 replans;
	const struct cia309_inputs *image;
	void (*add)(const struct listing *list, const struct row *row);
	struct buf *out;
};

static void add_name(const struct plc *plc, const struct point *point,
		     struct buf *out)
{
	size_t start = out->len;

	if (*point->name)
		buf_add_printable(out, point->name, strlen(point->name));
	else if (!point->registers)
		format_object_name(plc->net, point->node, point->index,
				   point->subindex, out);
	if (out->len == start)
		buf_printf(out, "%04X:%02X", point->index, point->subindex);
}

static u64 widened(const struct point *point, u64 value)
{
	return field_get(&(struct field){ .bits = point->bits,
					  .type = point->type },
			 value);
}

static void add_raw(const struct type *type, u64 value, struct buf *out)
{
	u8 bytes[sizeof(value)];

	co_put_le(bytes, value, sizeof(bytes));
	value_format(type, bytes, type->size, out);
}

/* As its registers have it. */
static void add_value(const struct point *point, u64 value, struct buf *out)
{
	add_raw(point_type(point), point_shown(point, value), out);
}

/* Other profiles have other things at that index. */
static const char *drive_state_of(const struct plc *plc,
				  const struct point *point, u64 value)
{
	return !point->is_output && !point->subindex &&
			       profile_index(point->index) ==
				       DRIVE_STATUSWORD &&
			       (u16)manager_device_type(
				       plc->net, point->node) == PROFILE_DRIVE ?
		       drive_state_name(value) :
		       NULL;
}

bool drive_has_fault(const struct plc *plc, u8 node)
{
	u32 i;

	for_each_node_point(i, plc, node) {
		const struct point *point = &plc->points[i];
		u64 value = point_now(plc, plc->image, point);

		if (drive_state_of(plc, point, value) && value & DRIVE_FAULT &&
		    point_is_fresh(plc, plc->image, point))
			return true;
	}
	return false;
}

static void add_input(const struct listing *list, const struct row *row)
{
	struct buf *out = list->out;

	if (row->point &&
	    (row->point->is_output || row->bit || !row->point->registers))
		return;
	buf_printf(out, "%s%u ", out->len ? " " : "", row->node);
	buf_add_quoted(out, row->name, strlen(row->name));
	buf_add_text(out, " \"");
	add_raw(row->type, row->value, out);
	buf_printf(out, "\" %s", row->is_live ? "live" : "stale");
}

static void add_place(const struct row *row, struct buf *out)
{
	const struct point *point = row->point;

	buf_printf(out, " object \"%04X:%02X\"", point->index, point->subindex);
	if (row->bit)
		buf_printf(out, " bit %u address %u", row->bit->number,
			   row->bit->address);
	else if (point->registers)
		buf_printf(out, " address %u", point->address);
}

static const char *quality_of(bool is_output, bool is_live)
{
	return is_live ? "live" : is_output ? "idle" : "stale";
}

static void add_pairs(const struct listing *list, const struct row *row)
{
	const struct point *whole = row->bit ? NULL : row->point;
	const char *state =
		whole ? drive_state_of(list->plc, whole, row->value) : NULL;
	bool is_output = row->point && row->point->is_output;
	struct buf *out = list->out;

	if (whole && !whole->registers && !state)
		return;
	buf_printf(out, "%snode %u", out->len ? " " : "", row->node);
	buf_add_pair(out, "name", row->name);
	buf_add_pair(out, "direction", is_output ? "output" : "input");
	if (row->point)
		add_place(row, out);
	buf_add_pair(out, "type",
		     (whole ? point_type(whole) : row->type)->name);
	buf_add_text(out, " value \"");
	if (whole)
		add_value(whole, row->value, out);
	else
		add_raw(row->type, row->value, out);
	buf_add_byte(out, '"');
	if (whole && whole->unit)
		buf_add_pair(out, "unit", whole->unit);
	buf_add_pair(out, "quality", quality_of(is_output, row->is_live));
	if (state && row->is_live)
		buf_add_pair(out, "state", state);
}

static void list_named_value(const struct listing *list, struct named named,
			     u64 value, bool is_live)
{
	const struct named_bit *bit = named.bit;
	struct buf name = { 0 };

	if (bit && *bit->name)
		buf_add_text(&name, bit->name);
	else
		add_name(list->plc, named.point, &name);
	if (bit && !*bit->name)
		buf_printf(&name, " bit %u", bit->number);
	list->add(list,
		  &(struct row){
			  .node = named.point->node,
			  .name = buf_text(&name),
			  .point = named.point,
			  .bit = bit,
			  .type = bit ? type_by_name("b") : named.point->type,
			  .value = bit ? value : widened(named.point, value),
			  .is_live = is_live,
		  });
	buf_free(&name);
}

void named_describe(const struct plc *plc, struct named named, u64 value,
		    bool is_live, struct buf *out)
{
	list_named_value(&(struct listing){ plc, .add = add_pairs, .out = out },
			 named, value, is_live);
}

void named_describe_briefly(struct named named, u64 value, bool is_live,
			    struct buf *out)
{
	buf_add_text(out, " value \"");
	if (named.bit)
		buf_add_decimal(out, value);
	else
		add_value(named.point, value, out);
	buf_add_byte(out, '"');
	buf_add_pair(out, "quality",
		     quality_of(named.point->is_output, is_live));
}

/* Returns false if a reload has ended it early. */
static bool list_named(const struct listing *list)
{
	const struct plc *plc = list->plc;
	size_t i;

	for (i = 0; list->replans == plc->replans && i < named_count(plc);
	     i++, give_way()) {
		struct named named = named_at(plc, i);

		list_named_value(list, named,
				 named_part(named, point_now(plc, list->image,
							     named.point)),
				 point_is_fresh(plc, list->image, named.point));
	}
	return list->replans == plc->replans;
}

static void list_pdo(const struct listing *list, u16 number)
{
	const struct cia309_pdo_config config = gateway_pdo(list->plc->net, 0,
							    number);
	const struct cia309_input *input = &list->image->pdos[number - 1];
	canid_t id = co_cob_to_id(config.cob);
	struct layout layout;
	unsigned int i;

	mapping_lay_out(&config, &layout);
	for (i = 0; i < layout.count; i++) {
		struct buf name = { 0 };

		buf_printf(&name, "RPDO %u, value %u", number, i + 1);
		list->add(list,
			  &(struct row){
				  .node = co_peer_of_pdo(id, false) ?:
						  co_peer_of_pdo(id, true),
				  .name = buf_text(&name),
				  .type = layout.fields[i].type,
				  .value = field_get(
					  &layout.fields[i],
					  co_get_le(input->data,
						    sizeof(input->data))),
				  .is_live = input->quality ==
					     CIA309_QUALITY_LIVE,
			  });
		buf_free(&name);
	}
}

static void list_all(struct call *call, void (*add)(const struct listing *list,
						    const struct row *row))
{
	struct plc *plc = plc_of(net_of(call));
	struct cia309_inputs image;
	struct listing list = { plc, .image = &image, add, &call->data };
	size_t i;

	if (!plc->net) {
		call_set_error(call, ERROR_STATE, "that needs the daemon");
		return;
	}
	i = named_count(plc);
	if (i > MANY && !call_has_room(call, i * TYPICAL_SIZE))
		return;
	fiber_pace(call->fiber, true, NULL);
	do {
		list.replans = plc->replans;
		buf_free(&call->data);
		plc_snapshot(plc, &image);
	} while (!list_named(&list));
	for (i = 1; i <= CIA309_MAX_PDOS; i++) {
		if (!image.pdos[i - 1].len || pdo_is_named(plc->plan, 0, i))
			continue;
		list_pdo(&list, i);
		give_way();
	}
}

FIBER_SERVICE(list_inputs, SCOPE_NETWORK, 0)
{
	list_all(call, add_input);
}

FIBER_SERVICE(list_values, SCOPE_NETWORK, 0)
{
	if (plc_of(net_of(call))->net)
		outputs_refresh(plc_of(net_of(call)), false);
	list_all(call, add_pairs);
}

static const struct cia309_pdo_config *pdo_on(const struct plc *plc, canid_t id)
{
	const struct cia309_pdo_config *pdo;
	unsigned int flags;

	for (flags = 0; plc->net && flags < 2; flags++)
		buf_for_each(pdo, &plc->plan->pdos[flags])
			if (co_cob_to_id(pdo->cob) == id)
				return pdo;
	return NULL;
}

static const struct point *point_in(const struct plc *plc,
				    const struct cia309_pdo_config *pdo,
				    const struct field *field)
{
	u32 i;

	for_each_node_point(i, plc, pdo->node)
		if (plc->points[i].index == field->index &&
		    plc->points[i].subindex == field->subindex &&
		    plc->points[i].is_output == pdo->hdr.flags &&
		    plc->points[i].bits == field->bits)
			return &plc->points[i];
	return NULL;
}

static void describe_point(const struct plc *plc, const struct point *point,
			   u64 value, struct buf *out)
{
	const char *state = drive_state_of(plc, point, value);

	add_name(plc, point, out);
	buf_add_text(out, " = ");
	add_value(point, value, out);
	if (point->unit)
		buf_printf(out, " %s", point->unit);
	if (state)
		buf_printf(out, " (%s)", state);
}

bool plc_describe_pdo(struct network *net, const struct can_frame *frame,
		      struct buf *out)
{
	const struct plc *plc = plc_of(net);
	const struct cia309_pdo_config *pdo = pdo_on(plc, frame->can_id);
	const char *separator = ": ";
	struct layout layout;
	unsigned int i;

	if (!pdo)
		return false;
	buf_printf(out, "node %u: %cPDO %u", pdo->node,
		   pdo->hdr.flags ? 'R' : 'T', plan_device_pdo(plc->plan, pdo));
	mapping_lay_out(pdo, &layout);
	if (frame->len < layout.len) {
		buf_printf(out, ", too short: it must have %u bytes",
			   layout.len);
		return true;
	}
	for (i = 0; i < layout.count; i++) {
		const struct field *field = &layout.fields[i];
		const struct point *point = point_in(plc, pdo, field);

		if (!point)
			continue;
		buf_add_text(out, separator);
		describe_point(plc, point,
			       co_get_le(frame->data, frame->len) >>
					       field->offset &
				       co_mask(field->bits),
			       out);
		separator = ", ";
	}
	return true;
}
