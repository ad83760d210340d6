// SPDX-License-Identifier: GPL-2.0-or-later
/* A simulated device's PDOs, as its dictionary configures them. */
#include <stdlib.h>

#include "canopen/emergency.h"
#include "base/memory.h"
#include "canopen/indices.h"
#include "sim/device.h"

static bool transmits(const struct sim_pdo *pdo)
{
	return pdo->index >= CO_INDEX_TPDO;
}

/* Reads the mapped objects into @value, or writes them; returns their bits. */
static unsigned int move(struct sim_pdo *pdo, u64 *value, bool write)
{
	struct sim_dictionary *dict = &pdo->dev->dict;
	u16 map = pdo->index + CO_PDO_MAPPING;
	unsigned int i, offset = 0;

	if (!write)
		*value = 0;
	for (i = 1; i <= sim_get(dict, map, 0); i++) {
		u32 entry = sim_get(dict, map, i), bits = entry & 0xff;
		u16 index = entry >> 16;
		u8 subindex = entry >> 8 & 0xff;

		if (!bits || offset + bits > 64)
			break;
		if (write) {
			sim_set(dict, index, subindex,
				*value >> offset & co_mask(bits));
			if (pdo->dev->sim->took)
				pdo->dev->sim->took(pdo->dev, index, subindex);
			sim_object_written(pdo->dev, index);
		} else {
			*value |=
				(sim_get(dict, index, subindex) & co_mask(bits))
				<< offset;
		}
		offset += bits;
	}
	return offset;
}

static void start_timer(struct sim_pdo *pdo)
{
	u64 event_ms = sim_get(&pdo->dev->dict, pdo->index, SUB_TIMER);
	struct sim *sim = pdo->dev->sim;

	if (event_ms && pdo->transmission >= CIA309_PDO_EVENT_VENDOR)
		sim_start_timer(sim, &pdo->event, event_ms * NSEC_PER_MSEC);
}

static void transmit(struct sim_pdo *pdo, bool only_if_changed)
{
	struct can_frame frame = { .can_id = pdo->id };
	struct sim *sim = pdo->dev->sim;
	u64 value;

	frame.len = (move(pdo, &value, false) + 7) / 8;
	if (only_if_changed && pdo->has_value && value == pdo->value)
		return;
	pdo->value = value;
	pdo->has_value = true;
	co_put_le(frame.data, value, frame.len);
	sim->send(sim, &frame);
	start_timer(pdo);
}

static void event_expired(struct co_timer *timer)
{
	transmit(container_of(timer, struct sim_pdo, event), false);
}

void sim_pdo_update(struct sim_device *dev)
{
	struct sim_pdo *pdo;

	sim_drive_run(dev);
	for (pdo = dev->pdos; pdo && pdo < dev->pdos + dev->pdo_count; pdo++) {
		if (!transmits(pdo) ||
		    pdo->transmission < CIA309_PDO_EVENT_VENDOR)
			continue;
		if (!dev->options.timer_only)
			transmit(pdo, true);
		else if (!pdo->event.pending)
			start_timer(pdo);
	}
}

/* The RPDOs come first in the table, so the TPDOs show their effect. */
static void on_sync(struct sim_pdo *pdo)
{
	if (pdo->transmission > CIA309_PDO_SYNC_MAX)
		return;
	if (!transmits(pdo)) {
		if (pdo->has_value)
			move(pdo, &pdo->value, true);
		pdo->has_value = false;
	} else if (++pdo->syncs >= pdo->transmission) {
		pdo->syncs = 0;
		sim_drive_run(pdo->dev);
		transmit(pdo, !pdo->transmission);
	}
}

static void on_frame(struct sim_pdo *pdo, const struct can_frame *frame)
{
	u64 ignored;

	if (8U * frame->len < move(pdo, &ignored, false)) {
		sim_send_emcy(pdo->dev, EMCY_PDO_SHORT);
		return;
	}
	pdo->value = co_get_le(frame->data, frame->len);
	pdo->has_value = pdo->transmission <= CIA309_PDO_SYNC_MAX;
	if (!pdo->has_value)
		move(pdo, &pdo->value, true);
}

void sim_pdo_receive(struct sim_device *dev, const struct can_frame *frame)
{
	bool is_sync, took = false;
	size_t i;

	if (!dev->pdo_count)
		return;
	is_sync = frame->can_id ==
		  co_cob_to_id(sim_get(&dev->dict, INDEX_SYNC_COB, 0) ?:
				       CO_ID_SYNC);
	for (i = 0; i < dev->pdo_count; i++) {
		struct sim_pdo *pdo = &dev->pdos[i];

		if (is_sync)
			on_sync(pdo);
		else if (transmits(pdo) && !dev->options.needs_bit_30 &&
			 frame->can_id == (pdo->id | CAN_RTR_FLAG))
			transmit(pdo, false);
		else if (!transmits(pdo) && frame->can_id == pdo->id)
			on_frame(pdo, frame);
		else
			continue;
		took = true;
	}
	if (took)
		sim_pdo_update(dev);
}

static bool is_on(struct sim_device *dev, u16 index)
{
	u32 cob = sim_get(&dev->dict, index, SUB_COB);

	return cob && !(cob & CIA309_COB_INVALID);
}

static size_t collect(struct sim_device *dev, struct sim_pdo *pdos)
{
	const struct sim_entry *entry;
	size_t count = 0;

	buf_for_each(entry, &dev->dict.entries) {
		u16 index = entry->index;

		if (!is_pdo_communication(index) ||
		    entry->subindex != SUB_COB || !is_on(dev, index) ||
		    !sim_get(&dev->dict, index + CO_PDO_MAPPING, 0))
			continue;
		if (pdos)
			pdos[count] = (struct sim_pdo){
				.dev = dev,
				.index = index,
				.id = co_cob_to_id(
					sim_get(&dev->dict, index, SUB_COB)),
				.transmission = sim_get(&dev->dict, index,
							SUB_TYPE),
				.event.expired = event_expired,
			};
		count++;
	}
	return count;
}

void sim_pdo_restart(struct sim_device *dev)
{
	while (dev->pdo_count)
		co_timer_stop(dev->sim->timers,
			      &dev->pdos[--dev->pdo_count].event);
	free(dev->pdos);
	dev->pdos = NULL;
	if (dev->state != CIA309_STATE_OPERATIONAL)
		return;
	dev->pdos = must_alloc((collect(dev, NULL) + 1) * sizeof(*dev->pdos));
	dev->pdo_count = collect(dev, dev->pdos);
	sim_pdo_update(dev);
}

static u32 check_count(struct sim_device *dev, u16 index, u32 count)
{
	unsigned int bits = 0;

	for (; count; count--) {
		u32 entry = sim_get(&dev->dict, index, count);

		if (!entry)
			return SDO_ABORT_NOT_MAPPABLE;
		bits += entry & 0xff;
	}
	return bits > 64 ? SDO_ABORT_PDO_LENGTH : 0;
}

static bool is_mappable(const struct sim_device *dev, u16 index, u8 subindex)
{
	const struct eds_entry *entry = eds_find(dev->options.eds, index,
						 subindex);

	return entry ? entry->mappable : index >= 0x2000;
}

/* A PDO that cannot be switched off is in use only while the device is operational. */
static bool is_in_use(struct sim_device *dev, u16 index)
{
	struct sim_entry *cob;

	if (dev->options.lax ||
	    sim_dictionary_find(&dev->dict, index, SUB_COB, &cob))
		return false;
	return is_on(dev, index) && (cob->access & EDS_WRITE ||
				     dev->state == CIA309_STATE_OPERATIONAL);
}

static u32 check_communication(struct sim_device *dev, u16 index, u8 subindex,
			       u32 value)
{
	u32 old = sim_get(&dev->dict, index, subindex);

	if (dev->options.needs_bit_30 && sim_is_tpdo_cob(index, subindex) &&
	    !(value & CIA309_COB_NO_RTR))
		return SDO_ABORT_VALUE;
	if (!is_in_use(dev, index))
		return 0;
	if (dev->options.strict)
		return subindex == SUB_COB &&
				       (value | CIA309_COB_NO_RTR) ==
					       (old | CIA309_COB_INVALID |
						CIA309_COB_NO_RTR) ?
			       0 :
			       SDO_ABORT_VALUE;
	if (value == old)
		return 0;
	return subindex == SUB_INHIBIT || (subindex == SUB_COB &&
					   !(value & CIA309_COB_INVALID)) ?
		       SDO_ABORT_VALUE :
		       0;
}

/* As strict as CiA 301, 7.5.2.36, and as real drives are. */
u32 sim_pdo_check(struct sim_device *dev, u16 index, u8 subindex, u32 value)
{
	struct sim_entry *mapped;

	if (!is_pdo_index(index))
		return 0;
	if (dev->options.strict && dev->state == CIA309_STATE_OPERATIONAL)
		return SDO_ABORT_STATE;
	if (!(index & CO_PDO_MAPPING))
		return check_communication(dev, index, subindex, value);
	if (is_in_use(dev, index & ~CO_PDO_MAPPING) ||
	    (subindex && !dev->options.lax && sim_get(&dev->dict, index, 0)))
		return SDO_ABORT_ACCESS;
	if (!subindex)
		return check_count(dev, index, value);
	if (value >> 16 < CO_FIRST_REAL_OBJECT)
		return 0;
	if (!is_mappable(dev, value >> 16, value >> 8 & 0xff) ||
	    sim_dictionary_find(&dev->dict, value >> 16, value >> 8 & 0xff,
				&mapped) ||
	    (value & 0xff) > 8U * mapped->size)
		return SDO_ABORT_NOT_MAPPABLE;
	return 0;
}
