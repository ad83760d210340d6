// SPDX-License-Identifier: GPL-2.0-or-later
/* A booting node's program and configuration (IEC 61375-3-3, 9.5 g and 9.5.1). */
#include "base/log.h"
#include "device/concise.h"
#include "device/program.h"
#include "manager/slave.h"

/* A device that reboots at each attempt must not wear its flash out. */
#define MAX_UPDATES 3
#define RESTORE_ALL 1
#define RESTORE_COMMUNICATION 2
#define STORE_TIMEOUT_MS 10000

/* A client may replace the object while the process waits. */
static bool copy_planned(struct slave *slave, u16 index, struct buf *copy)
{
	const struct buf *bytes = objects_find(slave->manager->plan, index,
					       slave->node);

	if (bytes)
		buf_add(copy, bytes->data, bytes->len);
	return !copy->failed ||
	       call_set_error(&slave->job.call, ERROR_MEMORY, NULL);
}

static bool update(struct slave *slave, u32 expected)
{
	struct call *call = &slave->job.call;
	struct buf image = { 0 };

	if (copy_planned(slave, INDEX_PROGRAMS, &image) && !image.len)
		call_set_error(call, ERROR_STATE, "1F58h has no image");
	if (slave->updates >= MAX_UPDATES)
		call_set_error(call, ERROR_STATE, "it has failed %u times",
			       MAX_UPDATES);
	if (!call->error) {
		log_info("node %lld.%u: updating its program", call->network,
			 slave->node);
		slave->updates++;
		slave->expects_boot_up = true;
		if (flash_program(call, &image, expected))
			slave->boot_ups = boot_node_info(slave).boot_ups;
		slave->expects_boot_up = false;
	}
	buf_free(&image);
	return !call->error;
}

bool check_software(struct slave *slave)
{
	u32 found = 0, expected = planned(slave, INDEX_EXPECTED_SOFTWARE);
	u32 assignment = planned(slave, INDEX_ASSIGNMENT);
	struct call *call = &slave->job.call;

	if (!(assignment & ASSIGNED_VERIFY))
		return true;
	if (!sdo_read_number(call, INDEX_SOFTWARE_ID, 1, &found) &&
	    !sdo_was_refused(call))
		return slave_fail(slave, 'B', 0, 0);
	call_forgive(call);
	if (!expected)
		return slave_fail(slave, 'G', 0, found);
	if (found != expected && !(assignment & ASSIGNED_UPDATE))
		return slave_fail(slave, 'H', expected, found);
	if (found != expected && !update(slave, expected))
		return slave_fail(slave, 'I', expected, found);
	if (found == expected)
		slave->updates = 0;
	return true;
}

static bool is_up_to_date(struct slave *slave)
{
	struct call *call = &slave->job.call;
	bool same = planned(slave, INDEX_EXPECTED_DATE) ||
		    planned(slave, INDEX_EXPECTED_DATE + 1);
	unsigned int i;
	u32 found;

	for (i = 0; i < 2 && same; i++)
		same = sdo_read_number(call, INDEX_CONFIGURATION, i + 1,
				       &found) &&
		       found == planned(slave, INDEX_EXPECTED_DATE + i);
	call_forgive(call);
	return same;
}

static bool send_write(struct call *call, const struct concise_write *write)
{
	struct call inner;

	sdo_nest(call, &inner, &service_download, write->index,
		 write->subindex);
	if (write->index == INDEX_STORE || write->index == INDEX_RESTORE)
		inner.timeout_ms = STORE_TIMEOUT_MS;
	buf_add(&inner.data, write->data, write->size);
	call_try(call, &inner);
	return call_adopt(call, &inner);
}

static bool restore(struct slave *slave)
{
	u8 signature[4],
		kind = planned(slave, INDEX_RESTORE_KIND) ?: RESTORE_ALL;
	const struct concise_write load = { INDEX_RESTORE, kind,
					    sizeof(signature), signature };

	/* A boot-up that came late, or twice, must not bring another reset. */
	if (slave->was_restored)
		return true;
	slave->was_restored = true;
	co_put_le(signature, SIGNATURE_LOAD, sizeof(signature));
	if (send_write(&slave->job.call, &load))
		return boot_reset(slave, kind == RESTORE_COMMUNICATION ?
						 &service_reset_communication :
						 &service_reset_node);
	buf_printf(&slave->job.call.detail, "writing 1011:%02X", kind);
	return false;
}

/* Leaves the call's error as it is. */
static bool reads_as(struct call *call, const struct concise_write *write,
		     u32 *found)
{
	struct call inner;
	bool same;

	sdo_nest(call, &inner, &service_upload, write->index, write->subindex);
	inner.length = write->size > sizeof(*found) ? write->size :
						      sizeof(*found);
	same = call_try(call, &inner) && inner.data.len >= write->size &&
	       !memcmp(inner.data.data, write->data, write->size);
	*found = co_get_le((const u8 *)inner.data.data,
			   min_t(size_t, inner.data.len, sizeof(*found)));
	same &= write->size >= sizeof(*found) || !(*found >> 8 * write->size);
	call_destroy(&inner);
	return same;
}

static bool comes_again(const struct concise_write *write,
			const struct buf *writes, size_t at)
{
	struct concise_write later;

	while (concise_next(writes, &at, &later))
		if (later.index == write->index &&
		    later.subindex == write->subindex)
			return true;
	return false;
}

/*
 * A device may refuse to change what it has fixed, such as a mapping. That is no
 * failure if the value is the wanted one. Switching a mapping off may be only
 * a step on the way, so what follows decides.
 */
static bool download_one(struct slave *slave, const struct concise_write *write,
			 const struct buf *writes, size_t at)
{
	u32 found = 0, value = co_get_le(write->data, min_t(u32, write->size,
							    sizeof(value)));
	bool is_mapping = is_pdo_index(write->index) &&
			  write->index & CO_PDO_MAPPING;
	struct call *call = &slave->job.call;

	if (send_write(call, write)) {
		/* Some controllers keep the fields of an entry in another order. */
		if (!is_mapping || !write->subindex ||
		    reads_as(call, write, &found) || !found)
			return true;
		call_set_error(
			call, ERROR_STATE,
			"it reads back otherwise; declare the layout by hand");
	} else if (sdo_was_refused(call) &&
		   ((is_mapping && !write->subindex && !value &&
		     comes_again(write, writes, at)) ||
		    reads_as(call, write, &found))) {
		call_forgive(call);
		return true;
	}
	buf_printf(&call->detail, "%swriting %04X:%02X",
		   call->detail.len ? ": " : "", write->index, write->subindex);
	return slave_fail(slave, 'J', value, found);
}

static bool load_writes(struct slave *slave, struct buf *writes)
{
	const struct buf *text = objects_find(slave->manager->plan, INDEX_DCF,
					      slave->node);
	struct eds eds;

	if (!copy_planned(slave, INDEX_CONCISE_DCF, writes))
		return false;
	if (writes->len > sizeof(u32) || !text || !text->len)
		return true;
	if (eds_parse(&eds, "1F20h", text))
		return call_set_error(&slave->job.call, ERROR_STATE,
				      "1F20h holds no DCF");
	if (concise_add_dcf(writes, &eds, slave->node) || writes->failed)
		call_set_error(&slave->job.call, ERROR_STATE,
			       "1F20h has a value that cannot be used");
	eds_free(&eds);
	return !slave->job.call.error;
}

bool check_configuration(struct slave *slave)
{
	struct concise_write write;
	struct buf writes = { 0 };
	size_t at = 0;
	bool done;

	if (!slave->must_configure && is_up_to_date(slave))
		return true;
	done = load_writes(slave, &writes) &&
	       (!(planned(slave, INDEX_ASSIGNMENT) & ASSIGNED_RESTORE) ||
		restore(slave));
	if (!done)
		slave_fail(slave, 'J', 0, 0);
	while (done && concise_next(&writes, &at, &write))
		done = download_one(slave, &write, &writes, at);
	buf_free(&writes);
	return done;
}
