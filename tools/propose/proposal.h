/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Between the parts of a proposal.
 *
 * A section is drafted from what its device has answered so far. Whatever else the draft
 * looks at is asked of the device, and the section is then drafted anew, until nothing is
 * left to ask. At last the daemon's own plan checks the whole, and what it refuses
 * becomes a comment.
 */
#ifndef PROPOSE_PROPOSAL_H
#define PROPOSE_PROPOSAL_H

#include "canopen/indices.h"
#include "canopen/profile.h"
#include "plan/plan.h"
#include "propose/propose.h"

/**
 * struct line - a line of a section
 * @text: with no semicolon
 * @is_comment: it gets one
 * @is_notice: a comment that is also logged
 * @refusal: why the plan has made it a comment, or empty
 * @number: in the text that was last written
 * @registers: of an input or an output; else 0
 * @is_output: likewise
 * @is_polled: likewise
 * @address: that it is pinned to, or 0
 */
struct line {
	struct buf text;
	bool is_comment, is_notice;
	struct buf refusal;
	unsigned int number;
	u8 registers;
	bool is_output, is_polled;
	u16 address;
};

/**
 * struct device - a node-ID
 * @bus: whose it is
 * @node: which
 * @presence: of a device there
 * @answers: the bytes of its objects; none for one that it has but does not show
 * @asked: has each object that has been a question
 * @questions: of u32: those that are still to be asked
 * @silences: how often the first of those has timed out
 * @is_doubted: it has to show that it is still there
 * @call: that is under way
 * @present: its section in the present configuration, or NULL
 * @eds: its description, or NULL
 * @modules: the list that this has been read with
 * @profiles: by logical device; 0 for none
 * @lines: of struct line
 * @bases: of its input and output registers, or 0
 * @refusal: why the plan has made all of the section a comment, or empty
 * @first_line: of the section in the text that was last written
 * @last_line: likewise
 */
struct device {
	struct bus *bus;
	u8 node;
	enum {
		UNHEARD,
		ANSWERS,
		FELL_SILENT,
	} presence;
	struct objects answers, asked;
	struct buf questions;
	unsigned int silences;
	bool is_doubted;
	struct remote_call *call;

	const struct node_config *present;
	const struct eds *eds;
	struct buf modules;
	u16 profiles[LOGICAL_DEVICES];
	struct buf lines;
	u16 bases[2];
	struct buf refusal;
	unsigned int first_line, last_line;
};

/**
 * struct bus - a network
 * @proposal: whose it is
 * @asked_as: its number on the gateway
 * @number: and in the configuration
 * @interface: its name
 * @bitrate: or 0
 * @node_id: the gateway's own, as it is to be
 * @present: its part of the present plan, which may be empty
 * @is_new: that has no section for it
 * @is_empty: nor for any of its nodes
 * @sync_ms: the period of the SYNC that such a one needs, or 0
 * @senders: by the lower 24 bits of a COB-ID: the device that has a TPDO on there
 * @has_cob: by identifier: a line has it
 * @devices: by node-ID
 */
struct bus {
	struct proposal *proposal;
	unsigned int asked_as, number;
	char interface[CIA309_NAME_SIZE];
	u32 bitrate;
	u8 node_id;
	const struct network_plan *present;
	bool is_new, is_empty;
	u32 sync_ms;
	struct objects senders;
	bool has_cob[CAN_SFF_MASK + 1];
	struct device devices[CIA309_MAX_NODE + 1];
};

/**
 * struct proposal - all of it
 * @request: what it answers
 * @text: of the present configuration, in UTF-8; empty if there is none
 * @config: that
 * @saved: what its file has, if the text is a draft; else NULL
 * @plan: and its plan
 * @files: of struct library_file
 * @sheets: of struct eds *: those that devices have
 * @buses: of struct bus *
 * @reads: how many answers there have been
 */
struct proposal {
	const struct propose_request *request;
	struct buf text;
	struct config config, *saved;
	struct plan *plan;
	struct buf files, sheets, buses;
	unsigned int reads;
};

#define for_each_device(dev, bus)        \
	for ((dev) = (bus)->devices + 1; \
	     (dev) <= (bus)->devices + CIA309_MAX_NODE; (dev)++)

static inline void show_progress(const struct proposal *proposal,
				 const char *what, unsigned int count)
{
	if (proposal->request->progress)
		proposal->request->progress(what, count);
}

/* survey.c */
/* Whether the device has the object. If that is not known, it will be asked. */
bool device_has(struct device *dev, u16 index, u8 subindex);
/* The same for a number of @size bytes; 0 if it has none. */
u32 device_number(struct device *dev, u16 index, u8 subindex,
		  unsigned int size);
/* Its 1000h, or that sub-index of its 1018h. */
u32 identity_of(struct device *dev, u8 part);
/* These two log their errors. The first finds the networks, and who is on them. */
int survey_find_devices(struct proposal *proposal);
/* Returns how many answers it has got, or -1. */
int survey_ask(struct proposal *proposal);
/* Its NMT state, by its heartbeat. */
const char *survey_state(const struct device *dev);

/* library.c */
int library_read(struct proposal *proposal);
void library_free(struct proposal *proposal);
/* Sets @dev->eds if it can, and adds the lines that name it or say why not. */
void library_choose(struct device *dev);
/* Likewise for a device that has a section, if it has further modules at the end of its rack. */
void library_extend(struct device *dev);

/* section.c */
/* The line lasts until the next is added. */
__printf(2, 3) struct line *add_line(struct device *dev, const char *format,
				     ...);
#define add_comment(...) (add_line(__VA_ARGS__)->is_comment = true)
#define add_notice(...) make_notice(add_line(__VA_ARGS__))

static inline void make_notice(struct line *line)
{
	line->is_comment = line->is_notice = true;
}

void lines_free(struct device *dev);
void draft_sections(struct bus *bus);
/* The gateway is to send SYNC, so the device must not. */
void yield_sync(struct device *dev);

/* values.c: the input or output lines, and those of their PDOs. Returns whether there are any. */
bool draft_values(struct device *dev, bool are_outputs);

/* places.c */
void choose_addresses(struct bus *bus);

/* text.c. Notes where each line is. */
void write_proposal(struct proposal *proposal, struct buf *text);

#endif
