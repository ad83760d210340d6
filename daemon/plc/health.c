// SPDX-License-Identifier: GPL-2.0-or-later
/* The registers that tell a live value from a stale one. */
#include "base/pace.h"
#include "canopen/value.h"
#include "canopen/names.h"
#include "manager/manager.h"
#include "plc/state.h"

#define FLAG_FRESH BIT(0)
#define FLAG_BOOTED BIT(1)
#define FLAG_OFFLINE BIT(2)
#define FLAG_WATCHDOG BIT(3)

/* Of each node. Node 0 has the inputs that are nobody's. */
struct view {
	struct plc *plc;
	const struct cia309_inputs *image;
	bool has_inputs[CIA309_MAX_NODE + 1], is_stale[CIA309_MAX_NODE + 1];
};

static void mark(struct view *view, u8 node, bool is_live)
{
	view->has_inputs[node] = true;
	view->is_stale[node] |= !is_live;
}

static void find_stale(struct view *view)
{
	const struct cia309_input *pdos = view->image->pdos;
	struct plc *plc = view->plc;
	const struct buf *links = buffer_links(plc);
	const struct cia309_pdo_config *link;
	size_t i;

	for (i = 0; i < plc->point_count && !plc->points[i].is_output; i++)
		mark(view, plc->points[i].node,
		     point_is_fresh(plc, view->image, &plc->points[i]));
	for (; i < plc->point_count; i++)
		view->is_stale[plc->points[i].node] |=
			plc->readings[i].failure.len > 0;
	buf_for_each(link, links) {
		canid_t id = co_cob_to_id(link->cob);

		if (!link->hdr.flags)
			mark(view, co_peer_of_pdo(id, false),
			     pdos[link->number - 1].quality ==
				     CIA309_QUALITY_LIVE);
	}
}

static struct boot_report report_of(const struct plc *plc, u8 node)
{
	return manager_report(plc->net, node, NULL);
}

static bool has_error(const struct plc *plc, const struct cia309_inputs *image,
		      u8 node)
{
	return image->nodes[node].health == CIA309_HEALTH_LOST ||
	       manager_has_error(plc->net, node) ||
	       (plc->sync.is_lost && plc_node_needs_sync(plc, node));
}

u8 health_first_error(const struct plc *plc, const struct cia309_inputs *image)
{
	u8 node;

	for (node = 1; node <= CIA309_MAX_NODE; node++)
		if (has_error(plc, image, node))
			return node;
	return 0;
}

static bool has_pdos(const struct plc *plc, u8 node)
{
	return plc->nodes[node].has_mapped_inputs ||
	       plc->nodes[node].first_output;
}

static bool runs(const struct plc *plc, u8 node)
{
	return manager_activity(plc->net, node) == ACTIVITY_RUNNING;
}

static bool is_working(const struct view *view, u8 node)
{
	const struct cia309_inputs *image = view->image;
	struct plc *plc = view->plc;
	enum boot_phase phase = report_of(plc, node).phase;

	if (view->is_stale[node] || image->detached ||
	    image->link < CIA309_LINK_PASSIVE || has_error(plc, image, node) ||
	    (phase && phase != PHASE_BOOTED))
		return false;
	if (has_pdos(plc, node))
		return image->state == CIA309_STATE_OPERATIONAL &&
		       runs(plc, node) &&
		       (!plc_node_needs_sync(plc, node) || sync_is_coming(plc));
	/* SDO needs no start, so one that is only polled may never be given any. */
	if (phase)
		return runs(plc, node) ||
		       (view->has_inputs[node] &&
			od_number(plc->net, INDEX_STARTUP, 0) &
				STARTUP_START_NONE);
	if (view->has_inputs[node])
		return true;
	return image->nodes[node].health >= CIA309_HEALTH_ALIVE &&
	       image->nodes[node].state == CIA309_STATE_OPERATIONAL;
}

static u16 network_flags(const struct view *view)
{
	struct plc *plc = view->plc;
	u16 flags = FLAG_BOOTED | FLAG_FRESH;
	u8 node;

	if (view->is_stale[0] || view->image->detached)
		flags &= ~FLAG_FRESH;
	for (node = 1; node <= CIA309_MAX_NODE; node++) {
		enum boot_phase phase = report_of(plc, node).phase;

		if (phase && phase != PHASE_BOOTED)
			flags &= ~FLAG_BOOTED;
		if (view->has_inputs[node] || has_pdos(plc, node) ?
			    !is_working(view, node) :
			    phase == PHASE_BOOTED &&
				    has_error(plc, view->image, node))
			flags &= ~FLAG_FRESH;
	}
	return flags | (plc->is_offline ? FLAG_OFFLINE : 0) |
	       (view->image->watchdog_expired ? FLAG_WATCHDOG : 0);
}

static u16 network_register(const struct view *view, unsigned int which)
{
	struct cia309_status status;

	switch (which) {
	case 0:
		return network_flags(view);
	case 1:
		return view->image->link;
	case 2:
		return view->image->state;
	case 3:
		return health_first_error(view->plc, view->image);
	case 4:
		gateway_status(view->plc->net, &status);
		return status.bitrate ? 100ULL * status.bits_per_second /
						status.bitrate :
					0;
	case 5:
		return view->image->cycle;
	case 6:
		return view->plc->plan->layout_crc >> 16;
	case 7:
		return view->plc->plan->layout_crc;
	default:
		return 0;
	}
}

static u16 node_register(const struct view *view, unsigned int table, u8 node)
{
	struct boot_report report = report_of(view->plc, node);
	struct plc *plc = view->plc;
	struct cia309_node info;

	if (table == TABLE_STATE)
		return od_number(plc->net, INDEX_NMT_REQUEST, node);
	/* Status L is no fault, and a PLC compares the whole register with 3. */
	if (table == TABLE_FLAGS)
		return (report.phase == PHASE_BOOTED ?
				FLAG_BOOTED :
				(u32)report.status << 8) |
		       (is_working(view, node) ? FLAG_FRESH : 0);
	info = gateway_node(plc->net, node);
	return table == TABLE_EMCY ? info.emergencies[0].code :
				     info.emergencies[0].error_register;
}

void health_read(struct plc *plc, const struct cia309_inputs *image,
		 unsigned int offset, unsigned int count, u16 *values)
{
	struct view view = { .plc = plc, .image = image };

	find_stale(&view);
	for (; count--; offset++, values++) {
		if (offset / HEALTH_TABLE_SIZE == TABLE_NETWORK)
			*values = network_register(&view, offset);
		else if (co_is_node(offset % HEALTH_TABLE_SIZE))
			*values = node_register(&view,
						offset / HEALTH_TABLE_SIZE,
						offset % HEALTH_TABLE_SIZE);
	}
}

static void add_node(const struct view *view, u8 id, struct buf *out)
{
	struct network *net = view->plc->net;
	const struct node_config *section = net->config->nodes[id];
	const struct cia309_node node = gateway_node(net, id);
	struct buf text = { 0 };
	struct boot_report report = manager_report(net, id, &text);

	if (section || report.phase || node.state != CIA309_STATE_UNKNOWN ||
	    node.health || node.emcy_count) {
		buf_printf(out, "%snode %u", out->len ? " " : "", id);
		buf_add_pair(out, "name", section ? section->name ?: "" : "");
		buf_printf(
			out,
			" state \"%s\" health \"%s\" boot \"%s\" status \"%.1s\"",
			state_name(node.state), health_name(node.health),
			boot_phase_name(report.phase), &report.status);
		buf_add_pair(out, "text", buf_text(&text));
		buf_printf(out, " works %u emergencies %u last_emergency %u",
			   is_working(view, id), node.emcy_count,
			   node.emcy_count ? node.emergencies[0].code : 0);
		buf_printf(out, " drive_fault %u",
			   drive_has_fault(view->plc, id));
	}
	buf_free(&text);
}

FIBER_SERVICE(list_nodes, SCOPE_NETWORK, 0)
{
	struct view view = { .plc = plc_of(net_of(call)) };
	u8 id;

	if (!view.plc->net) {
		call_set_error(call, ERROR_STATE, "that needs the daemon");
		return;
	}
	view.image = view.plc->image;
	find_stale(&view);
	fiber_pace(call->fiber, true, NULL);
	for (id = 1; id <= CIA309_MAX_NODE; id++, give_way())
		add_node(&view, id, &call->data);
}

SERVICE(plc_state, SCOPE_NETWORK, 0)
{
	const struct plc *plc = plc_of(net_of(call));

	buf_printf(&call->data, "plc \"%s\"",
		   plc->is_offline ? "offline" :
		   plc->is_driven  ? "online" :
				     "none");
	call_finish(call);
}
