// SPDX-License-Identifier: GPL-2.0-or-later
/* A booting node's configuration (IEC 61375-3-3, 9.5.1). */
#include "base/offload.h"
#include "manager/slave.h"

#define RESTORE_ALL 1
#define RESTORE_COMMUNICATION 2
#define STORE_TIMEOUT_MS 10000

static bool is_up_to_date(struct slave *slave)
{
	bool same = planned(slave, INDEX_EXPECTED_DATE) ||
		    planned(slave, INDEX_EXPECTED_DATE + 1);
	unsigned int i;
	u32 found;

	for (i = 0; i < 2 && same; i++)
		same = boot_read(slave, INDEX_CONFIGURATION, i + 1, &found) &&
		       found == planned(slave, INDEX_EXPECTED_DATE + i);
	return same;
}

/* Many devices send their boot-up long before they listen. Unlike a write, a read can be repeated. */
static bool get_ready(struct slave *slave)
{
	struct call *call = &slave->job.call;
	u32 ignored;

	if (!slave->is_ready)
		boot_read(slave, INDEX_DEVICE_TYPE, 0, &ignored);
	slave->may_be_running |= boot_node_info(slave).state ==
				 CIA309_STATE_OPERATIONAL;
	if (!call->error && slave->may_be_running)
		boot_halt(slave);
	return !call->error || slave_fail(slave, 'B', NULL);
}

static bool send_write(struct call *call, const struct concise_write *write)
{
	struct call inner;

	sdo_nest(call, &inner, &service_download, write->index,
		 write->subindex);
	if (write->index == INDEX_STORE || write->index == INDEX_RESTORE)
		SDO(&inner)->timeout_ms = STORE_TIMEOUT_MS;
	buf_add(&inner.data, write->data, write->size);
	return call_run_inner(call, &inner);
}

bool send_number(struct call *call, u16 index, u8 subindex, u32 value)
{
	u8 bytes[sizeof(value)];

	co_put_le(bytes, value, sizeof(bytes));
	return send_write(call,
			  &(struct concise_write){ index, subindex,
						   sizeof(bytes), bytes });
}

static bool restore(struct slave *slave)
{
	u8 kind = planned(slave, INDEX_RESTORE_KIND) ?: RESTORE_ALL;
	struct call *call = &slave->job.call;

	/* A boot-up that came late, or twice, must not bring another reset. */
	if (slave->was_restored ||
	    !(planned(slave, INDEX_ASSIGNMENT) & ASSIGNED_RESTORE))
		return true;
	if (!get_ready(slave))
		return false;
	slave->was_restored = true;
	if (send_number(call, INDEX_RESTORE, kind, SIGNATURE_LOAD))
		return boot_reset(slave, kind == RESTORE_COMMUNICATION ?
						 &service_reset_communication :
						 &service_reset_node) ||
		       slave_fail(slave, 'B', NULL);
	slave->was_restored = false;
	buf_printf(&call->detail, "writing 1011:%02X", kind);
	return slave_fail(slave, 'J', "take 'restore' out of its section");
}

static u32 number_of(const struct concise_write *write)
{
	return co_get_le(write->data, min_t(u32, write->size, sizeof(u32)));
}

static bool is_cob(const struct concise_write *write)
{
	return is_pdo_communication(write->index) &&
	       write->subindex == SUB_COB && write->size == sizeof(u32);
}

/*
 * A PDO that is on takes no other identifier, not even to switch off. And bit 30 says what
 * the device can do: one that has it set may refuse a value without, and the reverse.
 */
static bool send_cob(struct slave *slave, const struct concise_write *write,
		     bool is_last)
{
	struct call *call = &slave->job.call;
	u32 held, cob = number_of(write);
	u16 index = write->index;

	if (!boot_read(slave, index, SUB_COB, &held) ||
	    !is_possible_value(index, SUB_COB, held))
		return !call->error && send_write(call, write);
	if (!(held & CIA309_COB_INVALID) && slave->switched_off != index &&
	    (cob & CIA309_COB_INVALID ||
	     co_cob_to_id(cob) != co_cob_to_id(held))) {
		if (!send_number(call, index, SUB_COB,
				 held | CIA309_COB_INVALID))
			return false;
		slave->switched_off = index;
	}
	if (!(cob & CIA309_COB_INVALID))
		slave->switched_off = 0;
	if (cob & CIA309_COB_INVALID &&
	    (!is_last || co_cob_to_id(cob) == co_cob_to_id(held)))
		return true;

	/* Only a PDO that is sent on request needs the bit clear. */
	if (boot_read(slave, index, SUB_TYPE, &cob) &&
	    (cob == CIA309_PDO_RTR || cob == CIA309_PDO_RTR_SYNC))
		return send_write(call, write);
	cob = number_of(write) | (held & CIA309_COB_NO_RTR);
	if (call->error || send_number(call, index, SUB_COB, cob))
		return !call->error;
	if (!sdo_was_refused(call) || !((cob ^ held) & CIA309_COB_NO_RTR))
		return false;
	call_forgive(call);
	return send_number(call, index, SUB_COB, cob & ~CIA309_COB_NO_RTR);
}

/* Leaves the call's error as it is. Returns the first bytes in @found, or NULL. */
static const u32 *read_back(struct call *call,
			    const struct concise_write *write, u32 *found,
			    bool *is_same)
{
	struct call inner;
	bool was_read;

	sdo_nest(call, &inner, &service_upload, write->index, write->subindex);
	SDO(&inner)->length = write->size > sizeof(*found) ? write->size :
							     sizeof(*found);
	was_read = call_try(call, &inner);
	*found = co_get_le((const u8 *)inner.data.data,
			   min_t(size_t, inner.data.len, sizeof(*found)));
	*is_same = was_read && inner.data.len >= write->size &&
		   !memcmp(inner.data.data, write->data, write->size) &&
		   (write->size >= sizeof(*found) ||
		    *found == number_of(write));
	call_destroy(&inner);
	return was_read ? found : NULL;
}

/* Switching a PDO or its mapping off is only a step on the way, so what follows decides. */
static bool is_step(const struct concise_write *write, bool is_last)
{
	if (is_cob(write))
		return !is_last && number_of(write) & CIA309_COB_INVALID;
	return !is_last && is_pdo_mapping(write->index) && !write->subindex &&
	       !number_of(write);
}

/* It may refuse because it has started itself. Leaves the call's error as it is. */
static bool is_running(struct slave *slave)
{
	struct call *call = &slave->job.call;
	u32 abort_code = call->abort_code;
	bool runs;

	call_forgive(call);
	runs = is_operational(slave);
	call_set_error(call, ERROR_ABORT, NULL);
	call->abort_code = abort_code;
	return runs;
}

static const char *advice_for(const struct slave *slave,
			      const struct concise_write *write)
{
	if (!sdo_was_refused(&slave->job.call))
		return "check its wiring, or give the network a longer sdo_timeout";
	if (is_pdo_mapping(write->index))
		return "if its mapping is fixed, declare the layout in a tpdo or rpdo line";
	if (is_pdo_index(write->index))
		return "give a tpdo or rpdo line the value that the device has";
	return "correct the line that writes it, or skip it if it is the DCF's";
}

/* A device may refuse to change what it has fixed. That is no failure if the value will do. */
static bool take_refusal(struct slave *slave, const struct concise_write *write,
			 bool is_last)
{
	struct call *call = &slave->job.call;
	bool is_same, is_number = write->size <= sizeof(u32);
	const u32 *found = NULL;
	u32 value;

	if (sdo_was_refused(call)) {
		if (is_step(write, is_last))
			return true;
		found = read_back(call, write, &value, &is_same);
		if (is_same || (found && is_number &&
				is_as_good(slave, write->index, write->subindex,
					   number_of(write), value)))
			return true;
		if (is_pdo_index(write->index) ||
		    call->abort_code == SDO_ABORT_STATE)
			slave->may_retry = is_running(slave);
		slave->may_be_running |= slave->may_retry;
		if (!slave->may_retry &&
		    objects_find(&plan_of(slave)->lenient, write->index,
				 write->subindex)) {
			slave_warn(
				slave, true,
				"it refuses %04X:%02X (abort code 0x%08X)%s",
				write->index, write->subindex, call->abort_code,
				write->index < INDEX_HEARTBEAT ?
					", and may not notice a dead gateway" :
					"");
			return true;
		}
	}
	buf_printf(&call->detail, "%swriting %04X:%02X",
		   call->detail.len ? ": " : "", write->index, write->subindex);
	if (!is_number)
		return slave_fail(slave, 'J', advice_for(slave, write));
	return slave_mismatch(slave, 'J', number_of(write), found,
			      advice_for(slave, write));
}

struct dcf {
	struct buf text, *writes;
	u8 node;
};

static int take_dcf(void *data)
{
	const struct dcf *dcf = data;
	struct eds eds;
	bool is_spoilt;

	if (eds_parse(&eds, "1F20h", &dcf->text))
		return -EINVAL;
	is_spoilt = dcf_add_writes(dcf->writes, &eds, dcf->node);
	eds_free(&eds);
	return dcf->writes->failed ? -ENOMEM : is_spoilt ? -ERANGE : 0;
}

static bool load_writes(struct slave *slave, struct buf *writes)
{
	struct dcf dcf = { .writes = writes, slave->node };
	struct call *call = &slave->job.call;
	int err = 0;

	if (copy_planned(slave, INDEX_CONCISE_DCF, writes) &&
	    writes->len <= sizeof(u32) &&
	    copy_planned(slave, INDEX_DCF, &dcf.text) && dcf.text.len)
		err = offload(call->fiber,
			      (struct offload){ take_dcf, .data = &dcf });
	buf_free(&dcf.text);
	if (err == -EINVAL || err == -ERANGE)
		return call_set_error(
			call, ERROR_SYNTAX, "1F20h %s",
			err == -EINVAL ? "holds no DCF" :
					 "has a value that cannot be used");
	return call_check(call, err ? -ENOMEM : 0) && !call->error;
}

/* @last has, for each object, where its last write ends; or 0 if that was refused. */
static bool download(struct slave *slave, const struct buf *writes,
		     struct objects *last)
{
	struct call *call = &slave->job.call;
	struct concise_write write;
	size_t at = 0;

	while (concise_next(writes, &at, &write))
		if (!objects_set(last, write.index, write.subindex, at)) {
			call_set_error(call, ERROR_MEMORY, NULL);
			return slave_fail(slave, 'J', NULL);
		}
	if (at && !get_ready(slave))
		return false;

	slave->switched_off = 0;
	for (at = 0; concise_next(writes, &at, &write);) {
		bool is_last = objects_get(last, write.index, write.subindex,
					   0) == at;

		if (is_cob(&write) ? send_cob(slave, &write, is_last) :
				     send_write(call, &write))
			continue;
		if (!take_refusal(slave, &write, is_last))
			return false;
		call_forgive(call);
		if (is_last)
			objects_set(last, write.index, write.subindex, 0);
	}
	return true;
}

static bool verify_writes(struct slave *slave, const struct buf *writes,
			  const struct objects *last)
{
	struct concise_write write;
	size_t at = 0;

	while (concise_next(writes, &at, &write))
		if (objects_get(last, write.index, write.subindex, 0) == at &&
		    !verify_write(slave, &write))
			return false;
	return true;
}

bool check_configuration(struct slave *slave)
{
	struct objects last = { 0 };
	struct buf writes = { 0 };
	bool done;

	if (!slave->must_configure && is_up_to_date(slave) &&
	    pdos_are_right(slave))
		return true;
	if (slave->job.call.error)
		return slave_fail(slave, 'B', NULL);
	done = (load_writes(slave, &writes) || slave_fail(slave, 'J', NULL)) &&
	       restore(slave) && download(slave, &writes, &last) &&
	       verify_pdos(slave, true) && verify_writes(slave, &writes, &last);
	objects_free(&last);
	buf_free(&writes);
	return done;
}
