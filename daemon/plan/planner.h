/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the parts of the plan. */
#ifndef PLAN_PLANNER_H
#define PLAN_PLANNER_H

#include "canopen/concise.h"
#include "base/words.h"
#include "canopen/indices.h"
#include "plan/plan.h"

/**
 * struct spare_cobs - which COB-IDs of a network are still to be had
 * @claims: the PDOs that want one
 * @are_shared: those have been given theirs
 * @is_used: by identifier
 * @is_sent: likewise: and not only listened to
 */
struct spare_cobs {
	struct buf claims;
	bool are_shared;
	bool is_used[CAN_SFF_MASK + 1], is_sent[CAN_SFF_MASK + 1];
};

/**
 * struct draft - a node while it is planned
 * @whole: the plan that is being made
 * @network: the node's part of that
 * @spares: of the network
 * @node: its section
 * @plan: its own part
 * @eds: its EDS, else its DCF; or NULL
 * @is_taken_on_trust: it has neither, but a mapping line: it is offered the usual objects
 * @writes: those of its boot, as a concise DCF
 * @written: the last value that those give to each object below 2000h
 * @chosen: has those objects whose values are the user's: from the DCF or a set line
 * @mapped: has the COB-ID object of each PDO that carries named values; its value is
 *	the number of the gateway's PDO
 * @first_point: the offset of its own among the network's points
 * @first_bit: likewise
 */
struct draft {
	struct plan *whole;
	struct network_plan *network;
	struct spare_cobs *spares;
	const struct node_config *node;
	struct node_plan *plan;
	const struct eds *eds;
	bool is_taken_on_trust;
	struct buf writes;
	struct objects written, chosen, mapped;
	size_t first_point, first_bit;
};

/* While a node is planned, its points and its bits are the last. */
#define for_each_own(item, buf, first)                   \
	for ((item) = (void *)(buf_text(buf) + (first)); \
	     (const char *)(item) < buf_text(buf) + (buf)->len; (item)++)
#define for_each_own_point(point, draft) \
	for_each_own(point, &(draft)->network->points, (draft)->first_point)
#define for_each_own_bit(bit, draft) \
	for_each_own(bit, &(draft)->network->bits, (draft)->first_bit)

#define for_each_line(line, draft, name)          \
	buf_for_each(line, &(draft)->node->lines) \
		if (!strcmp((line)->key, name))

/* One of the manager's objects, at the node's sub-index. */
static inline u32 draft_object(const struct draft *draft, u16 index)
{
	return objects_get(&draft->network->objects, index, draft->node->id, 0);
}

/* plan.c. @line may be NULL for the section's own. The first returns false. */
__printf(3, 4) bool plan_error(struct draft *draft,
			       const struct config_line *line,
			       const char *format, ...);
__printf(3, 4) void plan_warning(const struct draft *draft,
				 const struct config_line *line,
				 const char *format, ...);

/* For a warning with a form of its own; the caller adds to the text. */
struct buf *plan_remark(const struct draft *draft, unsigned int line);

/* model.c: the device as it will be after the writes so far. */
/* From its EDS, else from its DCF; or NULL. */
const struct eds_entry *model_entry(const struct draft *draft, u16 index,
				    u8 subindex);
u32 model_value(const struct draft *draft, u16 index, u8 subindex);
/* With no file, everything is. */
bool model_is_writable(const struct draft *draft, u16 index, u8 subindex);
bool model_allows(const struct draft *draft, u16 index, u8 subindex, u32 value);
/* Whether the file gives its first value with $NODEID. */
bool model_follows_node(const struct draft *draft, u16 index, u8 subindex);
/* Of the PDO with these communication parameters; 0 if none is known. */
u32 model_cob(const struct draft *draft, u16 index);
void model_write(struct draft *draft, u16 index, u8 subindex, const void *data,
		 size_t size);
/* The same, for a value of the user's. */
void model_choose(struct draft *draft, const struct concise_write *write);
/* @size holds if the file gives none. */
void model_write_number(struct draft *draft, u16 index, u8 subindex, u32 value,
			unsigned int size);
/* The same, for what the node can run without. */
void model_offer(struct draft *draft, u16 index, u8 subindex, u32 value,
		 unsigned int size);
/* Moves the writes to a PDO out of the list. Their values stay, as those that it is to have. */
void model_withdraw_pdo(struct draft *draft, u16 index, struct buf *withdrawn);
bool model_is_chosen(const struct draft *draft, u16 index, u8 subindex);

/* line.c */
/*
 * Takes the object at the start of a line: a number, or a name of as many words as
 * the EDS knows. If that lacks it, @entry has only the number, and no type. @words get
 * what follows, in @text, which the caller frees.
 */
bool line_take_object(struct draft *draft, const struct config_line *line,
		      struct eds_entry *entry, struct words *words,
		      struct buf *text);
/* The unit may be a word of its own. */
const char *line_take_time(struct words *words, u64 unit_ns, u64 *count);

/* parameters.c */
void plan_dcf(struct draft *draft);
void plan_set_lines(struct draft *draft);

/* watch.c */
/* For a node with outputs. */
void plan_consumer(struct draft *draft);
void plan_error_control(struct draft *draft);
/* Once every node has been planned, for any may give the gateway its heartbeat. */
void check_consumers(struct draft *draft);

/* registers.c: for one network. */
void plan_registers(struct draft *drafts, size_t count);

/* own.c: what of the gateway's cannot have its COB-ID, or NULL. */
const char *plan_own_clash(const struct network_plan *plan);

/* outline.c: also gives the PDOs their numbers. @running may be NULL. */
void plan_outline(struct network_plan *network, struct outline *outline,
		  const struct outline *running);

/* layout.c */
u32 layout_crc(const struct network_plan *network);

/* spare.c */
void spare_cobs_note(struct spare_cobs *spares, canid_t id, bool is_sent);
/* @preferred, unless that is 0 or has a sender; else a free one, or 0 if there is none. */
u32 spare_cobs_take(struct draft *draft, u16 index, u32 preferred);
void spare_cobs_share(struct spare_cobs *spares,
		      const struct network_plan *network);

/* bus.c: for one network. It may add writes. */
void plan_bus(struct draft *drafts, size_t count);

#endif
