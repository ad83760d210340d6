// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From registers to TPDOs.
 *
 * A PDO goes out whole, and a PLC may write one of its values. So once the engine has
 * stopped a PDO, its other registers are zeroed: no old output comes back with a new one.
 */
#include "plc/state.h"
#include "service/services.h"

#define for_each_output(number) \
	for ((number) = 1; (number) <= CIA309_MAX_PDOS; (number)++)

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

static struct cia309_pdo_config config_of(struct plc *plc, u16 number)
{
	return gateway_pdo(plc->gw, plc->network, CIA309_PDO_TRANSMIT, number);
}

/* 0 for one of the buffer. */
static u8 node_of(struct plc *plc, u16 number)
{
	u32 point = output_of(plc, number)->point;

	return point ? plc->points[point - 1].node : 0;
}

static u16 *registers_of(struct plc *plc, u32 point)
{
	return &plc->named[plc->points[point - 1].address - MAP_OUTPUTS];
}

static u64 pack(struct plc *plc, const struct cia309_pdo_config *config)
{
	u32 point = output_of(plc, config->number)->point;
	u64 bits = point ? 0 : buffer_pack(plc, config);

	for (; point; point = plc->readings[point - 1].next)
		point_put(plc, &plc->points[point - 1],
			  registers_of(plc, point), &bits);
	return bits;
}

static void unpack(struct plc *plc, u16 number, u64 bits)
{
	u32 point = output_of(plc, number)->point;
	struct cia309_pdo_config config;

	if (!point) {
		config = config_of(plc, number);
		buffer_unpack(plc, &config, bits);
	}
	for (; point; point = plc->readings[point - 1].next)
		point_get(plc, &plc->points[point - 1], bits,
			  registers_of(plc, point));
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
	int err = gateway_call(plc->gw, plc->network, CIA309_IOC_PDO_READ,
			       &pdo.hdr);

	*bits = co_get_le(pdo.data, sizeof(pdo.data));
	return !err && pdo.quality == CIA309_QUALITY_LIVE;
}

static bool has_stopped(struct plc *plc, u16 number)
{
	const struct output *output = output_of(plc, number);
	u64 bits;

	return output->is_live &&
	       (!read_live(plc, number, &bits) || bits != output->sent);
}

void outputs_drop_old(struct plc *plc)
{
	u16 number;

	for_each_touched(number, plc)
		if (has_stopped(plc, number))
			forget(plc, number);
}

static int stage(struct plc *plc, u16 number, bool is_last)
{
	const struct cia309_pdo_config config = config_of(plc, number);
	struct output *output = output_of(plc, number);
	struct cia309_pdo pdo = {
		.hdr.flags = (is_last ? CIA309_PDO_COMMIT : CIA309_PDO_STAGE) |
			     (output->resends ? 0 : CIA309_PDO_IF_CHANGED),
		.number = number,
	};
	unsigned int i, bits = 0;

	for (i = 0; i < config.count; i++)
		bits += config.map[i] & 0xff;
	pdo.len = (bits + 7) / 8;
	/* An application may have given the number to a PDO of its own. */
	if (config.node != node_of(plc, number))
		pdo.len = 0;
	output->sent = pack(plc, &config);
	co_put_le(pdo.data, output->sent, sizeof(pdo.data));
	return gateway_call(plc->gw, plc->network, CIA309_IOC_PDO_WRITE,
			    &pdo.hdr);
}

/* Until its node has been checked and given the mapping, a PDO could mean anything. */
static void hold_back_unbooted(struct plc *plc)
{
	u16 number;

	for_each_touched(number, plc) {
		struct output *output = output_of(plc, number);

		if (output->point && !output->is_live &&
		    !plc_node_is_booted(plc, node_of(plc, number))) {
			untouch(plc, number);
			output->is_held = true;
		}
	}
}

static int send_touched(struct plc *plc)
{
	u16 number;
	int err = 0;

	for_each_touched(number, plc)
		err = err ?: stage(plc, number, !next_touched(plc, number));

	for_each_touched(number, plc) {
		struct output *output = output_of(plc, number);

		untouch(plc, number);
		output->is_held = err == -EL2HLT;
		output->was_sent |= !err;
		output->resends &= !!err;
		/* Where another PDO has failed, this one goes on with its old value. */
		output->is_live = !err ||
				  (output->is_live &&
				   read_live(plc, number, &output->sent));
		if (err && !output->is_held)
			unpack(plc, number, output->is_live ? output->sent : 0);
	}
	/* The health registers tell of the state and of the bus. */
	return err == -EBUSY || err == -ENOENT || err == -EMSGSIZE ? err : 0;
}

int outputs_send(struct plc *plc)
{
	hold_back_unbooted(plc);
	return send_touched(plc);
}

void outputs_adopt(struct plc *plc)
{
	bool has_any = false;
	u16 number;

	buffer_touch(plc, 0, BUFFER_SIZE);
	for_each_output(number)
		if (output_of(plc, number)->point)
			output_touch(plc, number);
	for_each_touched(number, plc) {
		struct output *output = output_of(plc, number);

		output->is_live = read_live(plc, number, &output->sent);
		if (output->is_live)
			unpack(plc, number, output->sent);
		output->was_sent = output->is_live;
		has_any |= output->is_live;
	}
	outputs_untouch(plc);
	if (has_any)
		plc_went_online(plc, NULL);
}

/* A PDO that is changed starts afresh, with no value. */
static void halt(struct plc *plc, u16 number)
{
	struct cia309_pdo_config config = config_of(plc, number);

	config.cob ^= CIA309_COB_INVALID;
	gateway_call(plc->gw, plc->network, CIA309_IOC_SET_PDO, &config.hdr);
	config.cob ^= CIA309_COB_INVALID;
	gateway_call(plc->gw, plc->network, CIA309_IOC_SET_PDO, &config.hdr);
}

void outputs_forget(struct plc *plc, u8 node)
{
	u16 number;

	for_each_output(number) {
		const struct output *output = output_of(plc, number);

		if (node && node != node_of(plc, number))
			continue;
		if (node && output->is_live && !has_stopped(plc, number))
			halt(plc, number);
		if (output->is_held || has_stopped(plc, number))
			forget(plc, number);
	}
}

void outputs_resend(struct plc *plc, u8 node)
{
	u16 number;

	for_each_output(number)
		if (!node || !node_of(plc, number) ||
		    node == node_of(plc, number))
			output_of(plc, number)->resends = true;
}

/* What the PLC has put into the buffer before it let the gateway start. */
void outputs_release(struct plc *plc)
{
	u16 number;

	for_each_output(number)
		if (output_of(plc, number)->is_held && !node_of(plc, number))
			output_touch(plc, number);
	outputs_send(plc);
}

/* Whom the engine takes for its receiver. */
static u8 receiver_of(struct plc *plc, u16 number)
{
	const struct cia309_pdo_config config = config_of(plc, number);

	return config.node ?: co_peer_of_pdo(co_cob_to_id(config.cob), true);
}

void outputs_note_parked(struct plc *plc)
{
	u16 number;

	for_each_output(number)
		if (output_of(plc, number)->was_sent)
			plc->is_parked[receiver_of(plc, number)] = true;
}

/* A device holds the last value that it got, even if the engine has stopped that PDO. */
void outputs_make_safe(struct plc *plc)
{
	u32 action = plc->net->config->offline_action;
	u16 number;
	u8 node;

	for_each_output(number) {
		struct output *output = output_of(plc, number);

		if (output->is_live && action == CIA309_ACTION_HOLD)
			continue;
		if (output->is_live && action == CIA309_ACTION_STOP)
			halt(plc, number);
		if (output->was_sent || output->is_held)
			forget(plc, number);
		/* Alone, so that one that fails keeps no other from its zeros. */
		if (output->was_sent && action == CIA309_ACTION_ZERO) {
			output_touch(plc, number);
			send_touched(plc);
		}
	}
	if (action != CIA309_ACTION_STOP)
		return;
	outputs_note_parked(plc);
	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (plc->is_parked[node])
			job_spawn(plc->gw, plc->network, node,
				  &service_preop_node);
}
