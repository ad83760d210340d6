// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Every COB-ID that will be in use on a network, whether the boot sets it or a file
 * leaves it on. Each may have one sender, and an output may reach only its own node.
 */
#include <stdlib.h>

#include "core/bus.h"
#include "plan/planner.h"

/* Of two uses that clash, the lower gives way if it can. */
enum rank {
	RANK_STRAY, /* a file leaves it on, at a COB-ID that is not the node's own */
	RANK_GUESSED, /* the node has no file, and is taken to have the pre-defined set */
	RANK_LEFT, /* a file leaves it on */
	RANK_CHOSEN, /* the DCF or a set line asks for it */
	RANK_MAPPED, /* it carries named values */
	RANK_GATEWAY,
};

/**
 * struct use - one use of a COB-ID
 * @id: its identifier
 * @draft: the node; NULL for the gateway
 * @index: the object that holds it
 * @rank: how it came about
 * @listens: the node takes the frames, and does not send them
 * @is_chosen: the user has given the COB-ID
 * @is_off: it has given way
 * @was_named: an error has named it
 */
struct use {
	canid_t id;
	struct draft *draft;
	u16 index;
	enum rank rank;
	bool listens, is_chosen, is_off, was_named;
};

static u8 subindex_of(u16 index)
{
	return is_pdo_index(index) ? SUB_COB : 0;
}

static void add_use(struct buf *uses, struct draft *draft, u16 index, u32 cob)
{
	u8 owner = predefined_owner(cob), subindex = subindex_of(index);
	struct use use = {
		.id = co_cob_to_id(cob),
		.draft = draft,
		.index = index,
		.rank = RANK_LEFT,
		.listens = index >= CO_INDEX_RPDO && index < CO_INDEX_TPDO,
		.is_chosen = model_is_chosen(draft, index, subindex),
	};

	if (objects_find(&draft->mapped, index, subindex))
		use.rank = RANK_MAPPED;
	else if (use.is_chosen)
		use.rank = RANK_CHOSEN;
	else if (!model_entry(draft, index, subindex))
		use.rank = RANK_GUESSED;
	else if (owner != draft->node->id &&
		 !model_follows_node(draft, index, subindex))
		use.rank = RANK_STRAY;
	buf_add(uses, &use, sizeof(use));
}

static bool may_have_pdo(const struct draft *draft, u16 index)
{
	return model_entry(draft, index, SUB_COB) ||
	       objects_find(&draft->written, index, SUB_COB) ||
	       (!draft->node->eds && predefined_cob(index, 0));
}

static void add_pdo(struct buf *uses, struct draft *draft, u16 index)
{
	bool is_mapped = objects_find(&draft->mapped, index, SUB_COB);
	u16 map = index + CO_PDO_MAPPING;
	u32 cob = model_cob(draft, index);
	bool is_on = cob && !(cob & CIA309_COB_INVALID) &&
		     (is_mapped || !model_entry(draft, map, 0) ||
		      model_value(draft, map, 0));

	if (is_on)
		add_use(uses, draft, index, cob);
	/* The device may have stored something else than its file says. */
	if (!is_mapped && !(is_on && model_is_chosen(draft, index, SUB_COB)) &&
	    (draft->network->pdos[0].len || draft->network->pdos[1].len))
		buf_add(&draft->plan->unused_pdos, &index, sizeof(index));
}

static bool produces_sync(const struct draft *draft)
{
	return model_value(draft, INDEX_SYNC_COB, 0) & CIA309_COB_PRODUCE &&
	       model_value(draft, INDEX_SYNC_PERIOD, 0);
}

/* A file that has another node's has forgotten $NODEID. The boot looks whether that is so. */
static u32 emergency_cob(struct draft *draft)
{
	u32 cob = model_value(draft, INDEX_EMCY_COB, 0);
	u32 own = CO_ID_EMCY + draft->node->id;

	if (cob & CIA309_COB_INVALID || cob == own)
		return cob;
	if (co_cob_to_id(cob) <= CO_ID_EMCY)
		return own;
	if (!co_is_node(cob - CO_ID_EMCY) ||
	    model_is_chosen(draft, INDEX_EMCY_COB, 0))
		return cob;
	objects_set(&draft->plan->expected, INDEX_EMCY_COB, 0, own);
	objects_set(&draft->plan->lenient, INDEX_EMCY_COB, 0, true);
	return own;
}

static void note_sdo_channels(const struct draft *draft)
{
	unsigned int i;

	for (i = 0; i < 4 * SDO_CHANNELS; i++) {
		u32 cob = model_value(draft, INDEX_SDO_SERVER + i / 2,
				      SUB_REQUEST + i % 2);

		if (!(cob & CIA309_COB_INVALID))
			spare_cobs_note(draft->spares, co_cob_to_id(cob), true);
	}
}

static void add_node(struct buf *uses, struct draft *draft)
{
	u32 emcy = emergency_cob(draft);
	u32 time = model_value(draft, INDEX_TIME_COB, 0);
	u16 index;

	for (index = CO_INDEX_RPDO; is_pdo_index(index); index++)
		if (is_pdo_communication(index) && may_have_pdo(draft, index))
			add_pdo(uses, draft, index);
	if (!(emcy & CIA309_COB_INVALID))
		add_use(uses, draft, INDEX_EMCY_COB, emcy);
	if (produces_sync(draft))
		add_use(uses, draft, INDEX_SYNC_COB,
			model_value(draft, INDEX_SYNC_COB, 0));
	if (time & CIA309_COB_PRODUCE)
		add_use(uses, draft, INDEX_TIME_COB, time);
}

static bool gateway_produces_sync(const u32 *settings)
{
	return settings[CIA309_PARAM_SYNC_COB] & CIA309_COB_PRODUCE &&
	       settings[CIA309_PARAM_SYNC_PERIOD_US];
}

/* It takes a SYNC or a TIME that it does not send, but no PDO may look like one. */
static void add_gateway(struct buf *uses, const struct draft *draft)
{
	const u32 *settings = draft->network->baseline.values;
	u32 emcy = settings[CIA309_PARAM_EMCY_COB] ?:
			   CO_ID_EMCY + settings[CIA309_PARAM_NODE_ID];
	const struct use own[] = {
		{ co_cob_to_id(settings[CIA309_PARAM_SYNC_COB]), NULL,
		  INDEX_SYNC_COB, RANK_GATEWAY,
		  .listens = !gateway_produces_sync(settings) },
		{ co_cob_to_id(settings[CIA309_PARAM_TIME_COB]), NULL,
		  INDEX_TIME_COB, RANK_GATEWAY,
		  .listens = !(settings[CIA309_PARAM_TIME_COB] &
				       CIA309_COB_PRODUCE &&
			       settings[CIA309_PARAM_TIME_PERIOD_MS]) },
		{ co_cob_to_id(emcy), NULL, INDEX_EMCY_COB, RANK_GATEWAY,
		  .is_off = emcy & CIA309_COB_INVALID },
	};
	struct use pdo = { .index = CO_INDEX_TPDO, .rank = RANK_GATEWAY };

	buf_add(uses, own, sizeof(own));
	for (;
	     draft->network->config->is_anybus && predefined_cob(pdo.index, 0);
	     pdo.index++) {
		pdo.id = predefined_cob(pdo.index,
					settings[CIA309_PARAM_NODE_ID]);
		buf_add(uses, &pdo, sizeof(pdo));
	}
}

static void describe(const struct use *use, struct buf *out)
{
	if (is_pdo_index(use->index))
		buf_printf(out, "%s %u", use->listens ? "RPDO" : "TPDO",
			   use->index % CIA309_MAX_PDOS + 1);
	else
		buf_add_text(out,
			     use->index == INDEX_SYNC_COB ? "the SYNC" :
			     use->index == INDEX_TIME_COB ? "the TIME" :
							    "the emergency");
	if (use->draft)
		buf_printf(out, " of node %u", use->draft->node->id);
	else
		buf_add_text(out, " of the gateway");
}

/* The line of the first named value that it carries, or NULL. */
static const struct config_line *line_of(const struct use *use)
{
	u16 number = objects_get(&use->draft->mapped, use->index, SUB_COB, 0);
	const struct point *point;

	buf_for_each(point, &use->draft->network->points)
		if (number && point->pdo == number &&
		    point->is_output == use->listens)
			return point->line;
	return NULL;
}

/* Starts a message. @other is NULL for a COB-ID that CiA 301 keeps for another service. */
static void describe_clash(const struct use *use, const struct use *other,
			   struct buf *out)
{
	const struct node_config *node = use->draft->node;
	u8 subindex = subindex_of(use->index);
	const struct eds *file =
		use->is_chosen || !eds_find(node->eds, use->index, subindex) ?
			node->dcf :
			node->eds;
	const struct eds_entry *entry = eds_find(file, use->index, subindex);

	if (entry && use->rank != RANK_MAPPED)
		buf_printf(out, "%s:%u: ", file->path, entry->value_line);
	describe(use, out);
	buf_printf(out, " has COB-ID 0x%X, which is taken by ",
		   use->id & CAN_EFF_MASK);
	if (other)
		describe(other, out);
	else if (predefined_owner(use->id))
		buf_printf(out, "node %u, if there is one",
			   predefined_owner(use->id));
	else
		buf_add_text(out, "another service of CANopen");
}

static void warn(const struct use *use, const struct use *other,
		 const char *outcome)
{
	struct buf text = { 0 };

	describe_clash(use, other, &text);
	plan_warning(use->draft, line_of(use), "%s; %s", buf_text(&text),
		     outcome);
	buf_free(&text);
}

static void refuse(struct use *use, const struct use *other)
{
	struct buf text = { 0 };

	if (!use->draft || use->was_named)
		return;
	use->was_named = true;
	describe_clash(use, other, &text);
	plan_error(use->draft, line_of(use), "%s", buf_text(&text));
	buf_free(&text);
}

/* Only what nobody has asked for is switched off. */
static bool gives_way(struct use *use, const struct use *other)
{
	bool is_produced = use->index == INDEX_SYNC_COB ||
			   use->index == INDEX_TIME_COB;
	u8 subindex = subindex_of(use->index);
	u32 cob;

	if (use->rank == RANK_GUESSED) {
		if (is_pdo_index(use->index) && other->rank == RANK_MAPPED)
			warn(use, other,
			     "if the device has that PDO on, its boot switches it off");
		else
			warn(use, other,
			     "make sure that the device does not use it");
		return true;
	}
	if (use->rank > RANK_LEFT ||
	    !model_is_writable(use->draft, use->index, subindex))
		return false;
	cob = subindex ? model_cob(use->draft, use->index) :
			 model_value(use->draft, use->index, 0);
	model_write_number(use->draft, use->index, subindex,
			   is_produced ? cob & ~CIA309_COB_PRODUCE :
					 cob | CIA309_COB_INVALID,
			   4);
	use->is_off = true;
	warn(use, other, "it is switched off");
	return true;
}

/* The gateway is the sender of an RPDO that carries named outputs. */
static bool has_sender(const struct use *use)
{
	return !use->listens || use->rank == RANK_MAPPED;
}

/* @low does not outrank @high. */
static void settle(struct use *low, struct use *high)
{
	const struct use *listener = has_sender(low) ? high : low;
	const struct use *sender = listener == low ? high : low;

	if (!low->draft || !has_sender(sender))
		return;
	if (!listener->draft && listener->listens &&
	    listener->index == sender->index)
		return;
	/* One device may be meant to take another's PDO, or two the same outputs. */
	if (!has_sender(listener) && listener->draft &&
	    (listener->is_chosen || (sender->is_chosen && !sender->listens))) {
		if (sender->listens)
			warn(listener, sender, "both nodes take those outputs");
		return;
	}
	if (gives_way(low, high) || (high->draft && gives_way(high, low)))
		return;
	/* No named value is at stake, so it is no reason to keep a plant from running. */
	if (high->rank <= RANK_LEFT ||
	    (!has_sender(low) && high->draft && !high->listens)) {
		warn(low, high, "it cannot be switched off");
		return;
	}
	refuse(low, high);
	refuse(high, low);
}

/* A node that has no section may be on the bus all the same. */
static void check_alone(struct use *use)
{
	u8 owner = predefined_owner(use->id);

	if (!use->draft || use->is_off || use->was_named)
		return;
	if (co_id_is_fixed(use->id) ||
	    (use->rank == RANK_MAPPED && use->id <= CO_ID_TIME)) {
		if (!gives_way(use, NULL))
			refuse(use, NULL);
	} else if (use->rank == RANK_STRAY && owner &&
		   !use->draft->network->nodes[owner] &&
		   !(use->draft->plan->has_points && gives_way(use, NULL))) {
		warn(use, NULL, "it is left on");
	}
}

static int compare(const void *first, const void *second)
{
	const struct use *a = first, *b = second;

	if (a->id != b->id)
		return a->id < b->id ? -1 : 1;
	if (a->rank != b->rank)
		return a->rank < b->rank ? -1 : 1;
	if (a->draft != b->draft)
		return a->draft > b->draft ? -1 : 1;
	return b->index - a->index;
}

static void settle_all(struct use *uses, size_t count)
{
	size_t i, j;

	qsort(uses, count, sizeof(*uses), compare);
	for (i = 0; i < count; i++) {
		for (j = i + 1; j < count && uses[j].id == uses[i].id &&
				!uses[i].is_off && !uses[i].was_named;
		     j++)
			if (!uses[j].is_off)
				settle(&uses[i], &uses[j]);
		check_alone(&uses[i]);
	}
}

static void check_sync(struct draft *draft, bool has_producer)
{
	u32 cob = draft->network->baseline.values[CIA309_PARAM_SYNC_COB];
	u32 held = model_value(draft, INDEX_SYNC_COB, 0);

	if (!has_producer && cob & CIA309_COB_PRODUCE)
		plan_warning(
			draft, NULL,
			"it has a synchronous PDO, and nothing sends SYNC: give network %u a sync_period, or 'sync_cob = 0x%X' if another device sends it",
			draft->node->network, cob & ~CIA309_COB_PRODUCE);
	cob &= ~CO_COB_CONTROL;
	if (!model_entry(draft, INDEX_SYNC_COB, 0))
		return;
	if (co_cob_to_id(held ?: CO_ID_SYNC) == co_cob_to_id(cob))
		;
	else if (model_is_chosen(draft, INDEX_SYNC_COB, 0) ||
		 !model_is_writable(draft, INDEX_SYNC_COB, 0) ||
		 !model_allows(draft, INDEX_SYNC_COB, 0, cob))
		plan_error(
			draft, NULL,
			"its 1005:00 takes SYNC on 0x%X, and the network's sync_cob is 0x%X",
			held & ~CO_COB_CONTROL, cob);
	else
		model_write_number(draft, INDEX_SYNC_COB, 0, cob, 4);
	objects_set(&draft->plan->expected, INDEX_SYNC_COB, 0, cob);
}

void plan_bus(struct draft *drafts, size_t count)
{
	bool has_sync = gateway_produces_sync(drafts->network->baseline.values);
	struct buf uses = { 0 };
	const struct use *use;
	size_t i;

	add_gateway(&uses, drafts);
	for (i = 0; i < count; i++) {
		add_node(&uses, &drafts[i]);
		note_sdo_channels(&drafts[i]);
	}
	buf_for_each(use, &uses)
		spare_cobs_note(drafts->spares, use->id, has_sender(use));
	if (uses.failed)
		plan_error(drafts, NULL, "out of memory");
	else
		settle_all((void *)uses.data, uses.len / sizeof(struct use));
	buf_free(&uses);

	for (i = 0; i < count; i++)
		has_sync |= produces_sync(&drafts[i]);
	for (i = 0; i < count; i++)
		if (drafts[i].plan->needs_sync)
			check_sync(&drafts[i], has_sync);
}
