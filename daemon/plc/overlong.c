// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Finds the PDOs that are longer than their mapping. The engine takes them in silence,
 * so their frames come here too: only those of RPDOs that map less than eight bytes.
 */
#include "plc/state.h"

struct short_pdo {
	canid_t id;
	u8 len;
	bool was_overlong;
};

static void take_frame(struct observer *observer,
		       const struct cia309_event *event)
{
	struct plc *plc = container_of(observer, struct plc, overlong.frames);
	struct short_pdo *pdo;

	buf_for_each(pdo, &plc->overlong.pdos) {
		bool is_overlong = event->frame.len > pdo->len &&
				   plc->image->state ==
					   CIA309_STATE_OPERATIONAL;

		if (pdo->id != event->frame.can_id)
			continue;
		if (is_overlong && !pdo->was_overlong)
			emergency_pdo_too_long(plc);
		pdo->was_overlong = is_overlong;
	}
}

static void refresh(struct co_timer *timer)
{
	struct plc *plc = container_of(timer, struct plc, overlong.refresh);
	struct overlong *watch = &plc->overlong;
	struct can_filter *filter = &watch->frames.filter;
	const struct buf *links = buffer_links(plc);
	const struct cia309_pdo_config *link;

	buf_free(&watch->pdos);
	buf_for_each(link, links) {
		struct short_pdo pdo = { .id = co_cob_to_id(link->cob),
					 .len = mapping_len(link) };

		if (link->hdr.flags || pdo.len == CAN_MAX_DLEN)
			continue;
		/* One filter: the bits that all of them share. */
		if (!watch->pdos.len)
			*filter = (struct can_filter){ pdo.id, ~0U };
		filter->can_mask &= ~(filter->can_id ^ pdo.id);
		buf_add(&watch->pdos, &pdo, sizeof(pdo));
	}
	network_observe(plc->net, &watch->frames,
			watch->pdos.len ? CO_EVENT(FRAME) : 0);
}

void overlong_refresh(struct plc *plc)
{
	struct overlong *watch = &plc->overlong;

	if (!plc->net->config->is_anybus || !plc->net->config->emergencies ||
	    watch->refresh.pending)
		return;
	watch->frames.event = take_frame;
	watch->refresh.expired = refresh;
	loop_start_timer(plc->net->loop, &watch->refresh, 0);
}
