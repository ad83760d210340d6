// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From registers to TPDOs. The registers show what is sent.
 *
 * A PDO goes out whole, and a PLC may write one of its values. So once a PDO has
 * stopped, its registers are zeroed: no old output comes back with a new one. The device
 * may still hold those, so the next write to a node sends all of its PDOs.
 */
#include "manager/manager.h"
#include "plc/state.h"

#define for_each_output(number) \
	for ((number) = 1; (number) <= CIA309_MAX_PDOS; (number)++)

#define for_each_node_output(number, plc, node)                      \
	for ((number) = (plc)->nodes[node].first_output;             \
	     (number) && (number) <= (plc)->nodes[node].last_output; \
	     (number)++)

#define for_each_touched(number, plc)                   \
	for ((number) = next_touched(plc, 0); (number); \
	     (number) = next_touched(plc, number))

/* The first after @number, or 0. */
static u16 next_touched(const struct plc *plc, unsigned int number)
{
	for (; number < CIA309_MAX_PDOS; number = (number | 63) + 1) {
		u64 rest = plc->touched[number / 64] >> number % 64;

		if (rest)
			return number + __builtin_ctzll(rest) + 1;
	}
	return 0;
}

static bool is_touched(const struct plc *plc, u16 number)
{
	return plc->touched[(number - 1) / 64] >> (number - 1) % 64 & 1;
}

void output_touch(struct plc *plc, u16 number)
{
	plc->touched[(number - 1) / 64] |= 1ULL << (number - 1) % 64;
}

static void untouch(struct plc *plc, u16 number)
{
	plc->touched[(number - 1) / 64] &= ~(1ULL << (number - 1) % 64);
}

void outputs_untouch(struct plc *plc)
{
	memset(plc->touched, 0, sizeof(plc->touched));
}

static struct output *output_of(struct plc *plc, u16 number)
{
	return &plc->outputs[number - 1];
}

/* Fixed mappings may have an object in several PDOs. */
void outputs_touch_point(struct plc *plc, const struct point *point)
{
	const struct slot *slot;
	u16 number;

	for_each_node_output(number, plc, point->node)
		buf_for_each(slot, &output_of(plc, number)->slots)
			if (slot->point == point)
				output_touch(plc, number);
}

void output_take(struct plc *plc, const struct point *point, u64 value)
{
	if (point->pdo)
		point_set(plc, point, value);
	else
		point_send(plc, point, value);
}

static struct cia309_pdo_config config_of(struct plc *plc, u16 number)
{
	return gateway_pdo(plc->net, CIA309_PDO_TRANSMIT, number);
}

/* As an Anybus's, it keeps its value over any fault, and needs no write. */
static bool runs_always(struct plc *plc, u16 number)
{
	return plc->net->config->sends_unwritten &&
	       !output_of(plc, number)->node;
}

static u64 pack(struct plc *plc, const struct cia309_pdo_config *config)
{
	const struct output *output = output_of(plc, config->number);
	u64 bits = output->node ? 0 : buffer_pack(plc, config);
	const struct slot *slot;

	buf_for_each(slot, &output->slots)
		bits |= reading_of(plc, slot->point)->bits << slot->offset;
	return bits;
}

static void unpack(struct plc *plc, u16 number, u64 bits)
{
	const struct output *output = output_of(plc, number);
	struct cia309_pdo_config config;
	const struct slot *slot;

	if (!output->node) {
		config = config_of(plc, number);
		buffer_unpack(plc, &config, bits);
	}
	buf_for_each(slot, &output->slots)
		point_set(plc, slot->point, bits >> slot->offset);
}

static void forget(struct plc *plc, u16 number)
{
	unpack(plc, number, 0);
	output_of(plc, number)->is_live = false;
	output_of(plc, number)->is_held = false;
}

static bool read_live(struct plc *plc, u16 number, u64 *bits)
{
	struct cia309_pdo pdo = { .hdr.flags = CIA309_PDO_TRANSMIT,
				  .number = number };
	int err = gateway_call(plc->net, CIA309_IOC_PDO_READ, &pdo.hdr);

	*bits = co_get_le(pdo.data, sizeof(pdo.data));
	return !err && pdo.quality == CIA309_QUALITY_LIVE;
}

/* A safe action, a client or an application may have changed it. Returns whether it has stopped. */
static bool follow(struct plc *plc, u16 number)
{
	struct output *output = output_of(plc, number);
	bool was_live = output->is_live;
	u64 bits;

	output->is_live = read_live(plc, number, &bits);
	if (output->is_live && (!was_live || bits != output->sent)) {
		output->sent = bits;
		unpack(plc, number, bits);
	}
	if (was_live && !output->is_live && !runs_always(plc, number))
		forget(plc, number);
	return was_live && !output->is_live;
}

void outputs_follow(struct plc *plc)
{
	u16 number, other;

	for_each_touched(number, plc)
		if (follow(plc, number))
			for_each_node_output(other, plc,
					     output_of(plc, number)->node)
				follow(plc, other);
}

static int stage(struct plc *plc, u16 number, bool is_last)
{
	const struct cia309_pdo_config config = config_of(plc, number);
	struct output *output = output_of(plc, number);
	struct cia309_pdo pdo = {
		.hdr.flags = (is_last ? CIA309_PDO_COMMIT : CIA309_PDO_STAGE) |
			     (output->resends ? 0 : CIA309_PDO_IF_CHANGED),
		.number = number,
		.len = mapping_len(&config),
	};

	/* An application may have given the number to a PDO of its own. */
	if (config.node != output->node)
		pdo.len = 0;
	output->sent = pack(plc, &config);
	co_put_le(pdo.data, output->sent, sizeof(pdo.data));
	return gateway_call(plc->net, CIA309_IOC_PDO_WRITE, &pdo.hdr);
}

static void take_result(struct plc *plc, u16 number, int err)
{
	struct output *output = output_of(plc, number);

	output->was_sent |= !err;
	output->resends &= !!err;
	/* Where another PDO has failed, this one goes on with its old value. */
	output->is_live = !err || (output->is_live &&
				   read_live(plc, number, &output->sent));
	output->is_held = err && !output->is_live && !output->node &&
			  (err == -EL2HLT || runs_always(plc, number));
	if (err && !output->is_held)
		unpack(plc, number, output->is_live ? output->sent : 0);
}

/* So that one that fails keeps no other back. */
static void send_alone(struct plc *plc, u16 number)
{
	take_result(plc, number, stage(plc, number, true));
}

/* Until its node has been checked and given the mapping, a PDO could mean anything. */
static bool may_send(struct plc *plc, u16 number)
{
	const struct output *output = output_of(plc, number);

	return !output->node ||
	       (!plc->nodes[output->node].is_retired &&
		manager_activity(plc->net, output->node) &&
		(output->is_live || plc_node_is_booted(plc, output->node)));
}

/* What was written goes last: it may be the controlword that makes a drive act on the rest. */
static void send_unwritten(struct plc *plc, u8 node)
{
	u16 number;

	plc->nodes[node].is_unsure |= plc_node_is_booted(plc, node) &&
				      manager_activity(plc->net, node) ==
					      ACTIVITY_STARTED;
	for_each_node_output(number, plc, node)
		if (!is_touched(plc, number) &&
		    !output_of(plc, number)->is_live && may_send(plc, number))
			send_alone(plc, number);
}

int outputs_send(struct plc *plc)
{
	u16 number;
	u8 node = 0;
	int err = 0;

	for_each_touched(number, plc) {
		if (!may_send(plc, number)) {
			untouch(plc, number);
			forget(plc, number);
			plc->has_dropped = true;
		} else if (output_of(plc, number)->node != node) {
			node = output_of(plc, number)->node;
			if (node)
				send_unwritten(plc, node);
		}
	}
	for_each_touched(number, plc)
		err = err ?: stage(plc, number, !next_touched(plc, number));
	for_each_touched(number, plc) {
		take_result(plc, number, err);
		plc->has_dropped |= err && !output_of(plc, number)->is_held;
	}
	outputs_untouch(plc);
	/* The health registers tell of the state and of the bus. */
	return err == -EBUSY || err == -ENOENT || err == -EMSGSIZE ? err : 0;
}

static void touch_all(struct plc *plc)
{
	u16 number;

	buffer_touch(plc, 0, BUFFER_SIZE);
	for_each_output(number)
		if (output_of(plc, number)->node)
			output_touch(plc, number);
}

void outputs_refresh(struct plc *plc, bool drops_held)
{
	u16 number;

	touch_all(plc);
	for_each_touched(number, plc) {
		follow(plc, number);
		if (drops_held && output_of(plc, number)->is_held &&
		    !runs_always(plc, number))
			forget(plc, number);
	}
	outputs_untouch(plc);
}

/* A PDO that is changed starts afresh, with no value. */
static void halt(struct plc *plc, u16 number)
{
	struct cia309_pdo_config config = config_of(plc, number);

	config.cob ^= CIA309_COB_INVALID;
	gateway_call(plc->net, CIA309_IOC_SET_PDO, &config.hdr);
	config.cob ^= CIA309_COB_INVALID;
	gateway_call(plc->net, CIA309_IOC_SET_PDO, &config.hdr);
}

void outputs_stop(struct plc *plc, u8 node)
{
	u16 number;
	u64 bits;

	plc->nodes[node].is_unsure = false;
	points_stop(plc, node, false);
	for_each_node_output(number, plc, node) {
		if (read_live(plc, number, &bits))
			halt(plc, number);
		forget(plc, number);
	}
}

void outputs_confirm(struct plc *plc, u8 node)
{
	u16 number;

	if (!plc->nodes[node].is_unsure)
		return;
	plc->nodes[node].is_unsure = false;
	for_each_node_output(number, plc, node) {
		follow(plc, number);
		output_of(plc, number)->resends = true;
		if (output_of(plc, number)->is_live)
			send_alone(plc, number);
	}
}

void outputs_resend_buffer(struct plc *plc)
{
	u16 number;

	for_each_output(number)
		output_of(plc, number)->resends |=
			!output_of(plc, number)->node;
}

void outputs_release(struct plc *plc)
{
	bool is_stopped = plc->is_offline && plc->net->config->offline_action ==
						     CIA309_ACTION_STOP;
	u16 number;

	if (is_stopped || plc->image->state != CIA309_STATE_OPERATIONAL)
		return;
	buffer_touch(plc, 0, BUFFER_SIZE);
	outputs_follow(plc);
	for_each_touched(number, plc) {
		const struct output *output = output_of(plc, number);

		if (!output->is_live &&
		    (output->is_held || runs_always(plc, number)))
			send_alone(plc, number);
	}
	outputs_untouch(plc);
}

/* Only one that was to run is started again. */
static void note_parked(struct plc *plc, u16 number, u64 time_ns)
{
	const struct cia309_pdo_config config = config_of(plc, number);
	u8 node = config.node ?: co_peer_of_pdo(co_cob_to_id(config.cob), true);

	if (node && !(config.cob & CIA309_COB_INVALID) &&
	    manager_was_to_run(plc->net, node, time_ns))
		plc->nodes[node].is_parked = true;
}

void outputs_note_parked(struct plc *plc, u64 time_ns)
{
	u16 number;

	for_each_output(number)
		note_parked(plc, number, time_ns);
}

/*
 * A device holds the last value that it got, even if the engine has stopped that PDO.
 * The highest number is that of the first output line, which is mostly the controlword.
 */
void outputs_make_safe(struct plc *plc)
{
	u32 action = plc->net->config->offline_action;
	u16 number;
	u8 node;

	for (number = CIA309_MAX_PDOS; number; number--) {
		struct output *output = output_of(plc, number);
		bool can_send = may_send(plc, number);

		if (action == CIA309_ACTION_HOLD &&
		    (output->is_live || runs_always(plc, number)))
			continue;
		if (output->was_sent && action == CIA309_ACTION_STOP)
			note_parked(plc, number, now_ns());
		if (output->is_live && action == CIA309_ACTION_STOP)
			halt(plc, number);
		if (output->was_sent || output->is_held)
			forget(plc, number);
		if (output->was_sent && action == CIA309_ACTION_ZERO &&
		    can_send)
			send_alone(plc, number);
	}
	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		if (action != CIA309_ACTION_HOLD)
			points_stop(plc, node, action == CIA309_ACTION_ZERO);
		if (action == CIA309_ACTION_STOP && plc->nodes[node].is_parked)
			job_spawn(plc->net, node, &service_preop_node);
	}
}

void outputs_make_up(struct plc *plc, u8 node)
{
	u16 number;

	if (plc->net->config->offline_action != CIA309_ACTION_ZERO)
		return;
	for (number = plc->nodes[node].last_output;
	     number && number >= plc->nodes[node].first_output; number--)
		if (output_of(plc, number)->was_sent &&
		    !output_of(plc, number)->is_live)
			send_alone(plc, number);
}

static void find_slots(struct plc *plc, const struct cia309_pdo_config *config)
{
	struct output *output = output_of(plc, config->number);
	struct plc_node *node = &plc->nodes[config->node];
	struct slot slot = { 0 };
	u32 i, place;

	if (output->node != config->node)
		*output = (struct output){ .node = config->node };
	node->first_output = config->number;
	node->last_output = node->last_output ?: config->number;
	for (i = 0; i < config->count; slot.offset += config->map[i++] & 0xff) {
		for_each_node_point(place, plc, config->node) {
			slot.point = &plc->points[place];
			if (slot.point->is_output && slot.point->pdo &&
			    CIA309_PDO_ENTRY(
				    slot.point->index, slot.point->subindex,
				    slot.point->bits) == config->map[i])
				buf_add(&output->slots, &slot, sizeof(slot));
		}
	}
	if (output->is_live)
		unpack(plc, config->number, output->sent);
}

void outputs_start(struct plc *plc, const bool *is_changed)
{
	const struct cia309_pdo_config *config;
	unsigned int i;

	outputs_free(plc);
	for_each_output(i)
		if (output_of(plc, i)->node &&
		    is_changed[output_of(plc, i)->node])
			*output_of(plc, i) = (struct output){ 0 };
	for (i = 1; i <= CIA309_MAX_NODE; i++) {
		plc->nodes[i].first_output = 0;
		plc->nodes[i].last_output = 0;
		plc->nodes[i].is_retired = false;
	}
	buf_for_each(config, &plc->plan->pdos[CIA309_PDO_TRANSMIT])
		find_slots(plc, config);
}

void outputs_adopt(struct plc *plc)
{
	bool has_any = false;
	u16 number;

	outputs_refresh(plc, false);
	for_each_output(number) {
		struct output *output = output_of(plc, number);

		output->was_sent = output->is_live;
		has_any |= output->is_live;
	}
	if (has_any)
		plc_went_online(plc, NULL);
}

bool outputs_retire(struct plc *plc, u8 node, bool zeroes)
{
	struct plc_node *it = &plc->nodes[node];
	bool has_sent = false;
	u16 number;

	for (number = it->last_output;
	     zeroes && number && number >= it->first_output; number--) {
		if (!output_of(plc, number)->was_sent || !may_send(plc, number))
			continue;
		forget(plc, number);
		send_alone(plc, number);
		has_sent = true;
	}
	points_stop(plc, node, false);
	it->is_retired = true;
	it->is_parked = false;
	return has_sent;
}

void outputs_free(struct plc *plc)
{
	u16 number;

	for_each_output(number)
		buf_free(&output_of(plc, number)->slots);
}
