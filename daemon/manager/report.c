// SPDX-License-Identifier: GPL-2.0-or-later
/* The error status of IEC 61375-3-3, table 14: in the log, as an event, and on request. */
#include "base/log.h"
#include "canopen/names.h"
#include "manager/slave.h"

#define MAX_REMARKS 5

static const char *usual_advice(char status)
{
	return status && strchr("BEF", status) ?
		       "check its power, cable, node-ID and bit rate" :
		       NULL;
}

static void describe_values(const struct boot_report *report, struct buf *text)
{
	if (report->lacks_found)
		buf_printf(text, ": expected 0x%08X, and none was read",
			   report->expected);
	else if (report->expected || report->found)
		buf_printf(text, ": expected 0x%08X, found 0x%08X",
			   report->expected, report->found);
}

static void describe_cause(const struct call *call, struct buf *text)
{
	if (!call->error && !call->detail.len)
		return;
	buf_add_text(text, ": ");
	if (call->error)
		call_describe_error(call, text);
	else
		buf_add_text(text, buf_text(&call->detail));
	if (call->error == ERROR_ABORT)
		buf_printf(text, " (abort code 0x%08X)", call->abort_code);
}

/* Why a booted node exchanges no PDOs, if that is not its own doing. */
static void describe_wait(const struct slave *slave, struct buf *text)
{
	const struct manager *manager = slave->manager;
	u8 missing = manager->is_starting ? manager_missing_mandatory(manager) :
					    0;

	if (slave->report.phase != PHASE_BOOTED ||
	    slave->node == gateway_node_id(manager->net))
		return;
	if (slave->supervision.repeats)
		buf_printf(text, "; it does not obey the command to be %s",
			   state_name(slave->supervision.asked));
	else if (missing &&
		 (slave->owes_start ||
		  gateway_state(manager->net) != CIA309_STATE_OPERATIONAL))
		buf_printf(text, "; it waits for mandatory node %u", missing);
	else if (gateway_state(manager->net) != CIA309_STATE_OPERATIONAL)
		buf_printf(text, "; it waits for %s to start the gateway",
			   manager->net->config->waits_for_plc ? "the PLC" :
								 "a client");
	else if (slave->owes_start)
		buf_add_text(text, "; it waits for the other nodes");
	else if (slave->supervision.activity == ACTIVITY_IDLE)
		buf_add_text(
			text,
			"; it waits for a start command, such as cia309ctl nmt start");
}

/* A node that is not heard may be innocent. A stalled bus may only lack this node. */
static void describe_bus(const struct slave *slave, struct buf *text)
{
	struct cia309_status status;

	if (usual_advice(slave->report.status) &&
	    !gateway_status(slave->net, &status) &&
	    status.link < CIA309_LINK_STALLED)
		buf_printf(text,
			   "; but first see to the CAN interface, which is %s",
			   link_name(status.link));
}

static void log_node(const struct slave *slave, bool is_warning,
		     const char *text)
{
	const struct node_config *config = plan_of(slave)->config;

	(is_warning ? log_warning : log_info)(
		"node %u.%u%s%s: %s", slave->net->number, slave->node,
		config && config->name ? ", " : "",
		config && config->name ? config->name : "", text);
}

void slave_warn(struct slave *slave, bool stays, const char *format, ...)
{
	struct buf text = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	log_node(slave, true, buf_text(&text));
	if (stays && ++slave->remark_count <= MAX_REMARKS)
		buf_printf(&slave->remarks, "; %s", buf_text(&text));
	else if (stays && slave->remark_count == MAX_REMARKS + 1)
		buf_add_text(&slave->remarks, "; the log has more");
	buf_free(&text);
}

/* @text says it in words, and is taken over. */
static void publish(struct slave *slave, struct boot_report report,
		    struct buf *text)
{
	struct cia309_event event = {
		.type = GATEWAY_EVENT_BOOT,
		.network = slave->net->number,
		.node = slave->node,
	};
	bool is_news = (report.phase != slave->report.phase ||
			report.status != slave->report.status) &&
		       (report.phase != PHASE_BOOTING || report.status);
	size_t len = text->len;

	slave->report = report;
	buf_free(&slave->text);
	slave->text = *text;
	supervise(slave);
	if (!is_news)
		return;

	describe_wait(slave, &slave->text);
	describe_bus(slave, &slave->text);
	log_node(slave,
		 report.phase == PHASE_BOOTING || report.phase == PHASE_FAILED,
		 buf_text(&slave->text));
	buf_truncate(&slave->text, len);
	memcpy(event.payload, &report, sizeof(report));
	gateway_emit(slave->net->gw, &event);
}

void slave_report(struct slave *slave, enum boot_phase phase, char status,
		  const char *why)
{
	struct buf text = { 0 };

	if (status)
		buf_printf(&text, "status %c: %s", status,
			   why ?: boot_status_meaning(status));
	else if (phase == PHASE_BOOTED)
		buf_add_text(&text, "booted: checked and configured");
	else
		buf_add_text(&text, why ?: "booting");
	if (!why && usual_advice(status))
		buf_printf(&text, "; %s", usual_advice(status));
	publish(slave, (struct boot_report){ .phase = phase, .status = status },
		&text);
}

/* What has only asked goes on asking. What has written is tried again from a reset, if time ran out. */
static enum boot_phase phase_after(struct slave *slave, char status)
{
	const struct call *call = &slave->job.call;
	bool has_written = strchr("JK", status) ||
			   (status == 'F' && slave->arrival == ARRIVAL_BOOTED);

	if (!has_written)
		return strchr("BEF", status) ? PHASE_BOOTING : PHASE_FAILED;
	slave->may_retry |= status != 'J' ||
			    (call->error && !sdo_was_refused(call) &&
			     call->error != ERROR_SYNTAX);
	slave->may_retry &= slave->retries < BOOT_RETRIES &&
			    slave->node != gateway_node_id(slave->net);
	return slave->may_retry ? PHASE_BOOTING : PHASE_FAILED;
}

static bool fail(struct slave *slave, struct boot_report report,
		 const char *advice)
{
	const struct call *call = &slave->job.call;
	struct buf text = { 0 };

	if (call->cancelled)
		return false;
	report.phase = phase_after(slave, report.status);
	report.abort_code = call->abort_code;
	buf_printf(&text, "status %c: %s", report.status,
		   boot_status_meaning(report.status));
	describe_values(&report, &text);
	if (report.status != 'B')
		describe_cause(call, &text);
	if (slave->may_retry)
		buf_add_text(&text, "; it is reset, and tried again");
	else if (advice || usual_advice(report.status))
		buf_printf(&text, "; %s",
			   advice ?: usual_advice(report.status));
	publish(slave, report, &text);
	return false;
}

bool slave_fail(struct slave *slave, char status, const char *advice)
{
	return fail(slave, (struct boot_report){ .status = status }, advice);
}

bool slave_mismatch(struct slave *slave, char status, u32 expected,
		    const u32 *found, const char *advice)
{
	return fail(slave,
		    (struct boot_report){ .expected = expected,
					  .found = found ? *found : 0,
					  .lacks_found = !found,
					  .status = status },
		    advice);
}

void manager_note(struct network *net, u8 node, const struct buf *note)
{
	struct slave *slave = manager_of(net)->slaves[node];

	if (!slave)
		return;
	buf_free(&slave->note);
	buf_add(&slave->note, note->data, note->len);
}

struct boot_report manager_report(struct network *net, u8 node,
				  struct buf *text)
{
	const struct slave *slave = manager_of(net)->slaves[node];

	if (slave && text && (slave->report.phase || slave->report.status)) {
		buf_add(text, slave->text.data, slave->text.len);
		describe_wait(slave, text);
		describe_bus(slave, text);
	}
	if (slave && text && slave->report.phase == PHASE_BOOTED) {
		buf_add(text, slave->note.data, slave->note.len);
		buf_add(text, slave->remarks.data, slave->remarks.len);
	}
	return slave ? slave->report : (struct boot_report){ 0 };
}

const char *boot_phase_name(enum boot_phase phase)
{
	static const char *const names[] = { "unmanaged", "booting", "booted",
					     "failed" };

	return names[phase];
}

u32 manager_device_type(struct network *net, u8 node)
{
	const struct slave *slave = manager_of(net)->slaves[node];

	return slave ? slave->device_type : 0;
}

SERVICE(boot_report, SCOPE_NODE, 0)
{
	struct boot_report report = manager_report(net_of(call), call->node,
						   NULL);

	buf_add(&call->data, &report, sizeof(report));
	manager_report(net_of(call), call->node, &call->data);
	call_finish(call);
}
