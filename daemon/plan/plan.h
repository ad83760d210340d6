/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The plan: what follows from the configuration and the device files. That is the
 * PDOs, the COB-IDs, the writes of each boot and the registers, and every check of them.
 * It is a value: the same configuration gives the same plan, and nothing changes it.
 */
#ifndef PLAN_PLAN_H
#define PLAN_PLAN_H

#include "config/config.h"

#define PREDEFINED_PDOS 4
#define PDO_BITS 64

/**
 * struct point - a named value
 * @line: that names it
 * @name: for the PLC programmer
 * @type: of its value
 * @node: whose object it is
 * @subindex: likewise
 * @index: likewise
 * @is_output: it goes from the PLC to the device
 * @registers: how many it has; none if only bits of it are named
 * @address: of the first
 * @pdo: the number of the gateway's PDO; 0 if it goes by SDO
 * @offset: of its bits in that
 * @bits: how many
 * @poll_ms: its period, if it is polled
 * @scale: if not 0, its registers hold an r32: its value times this
 * @zero: plus this
 * @unit: of what they hold, or NULL
 */
struct point {
	const struct config_line *line;
	char *name;
	const struct type *type;
	u8 node, subindex;
	u16 index;
	bool is_output;
	u8 registers;
	u16 address, pdo;
	u8 offset, bits;
	u32 poll_ms;
	double scale, zero;
	char *unit;
};

/**
 * struct named_bit - one bit of a point, as a discrete input or a coil
 * @line: that names it
 * @name: for the PLC programmer
 * @point: whose it is; NULL until the points are in their order
 * @node: of that
 * @subindex: likewise
 * @index: likewise
 * @is_output: likewise
 * @number: of the bit, from the lowest
 * @address: as a coil
 */
struct named_bit {
	const struct config_line *line;
	char *name;
	const struct point *point;
	u8 node, subindex;
	u16 index;
	bool is_output;
	u8 number;
	u16 address;
};

/* For any two of those. */
#define is_same_object(a, b)                                   \
	((a)->node == (b)->node && (a)->index == (b)->index && \
	 (a)->subindex == (b)->subindex && (a)->is_output == (b)->is_output)

/* That of its registers. */
static inline const struct type *point_type(const struct point *point)
{
	return point->scale ? type_by_name("r32") : point->type;
}

/**
 * struct node_plan - what a node's boot needs beside its writes, which are in 1F22h
 * @config: its section
 * @heartbeat_ms: that it is given, or 0
 * @consumer_ms: how long the gateway waits for that, or 0
 * @expected: the values that the gateway's PDOs rely on, written or not
 * @lenient: has the objects that the node can run without: a refused write, or
 *	another value, is only a warning
 * @unused_pdos: of u16: the indices of its other PDOs, which must keep off the
 *	gateway's COB-IDs
 * @has_points: it has named values
 * @has_inputs: some of them are inputs
 * @needs_sync: one of their PDOs is synchronous
 * @finds_monitor: its section names no heartbeat or guarding, so the boot looks for one
 */
struct node_plan {
	const struct node_config *config;
	u32 heartbeat_ms, consumer_ms;
	struct objects expected, lenient;
	struct buf unused_pdos;
	bool has_points, has_inputs, needs_sync, finds_monitor;
};

/**
 * struct outline - what a network's next plan needs to know of this one
 * @interface: empty if there is no such network
 * @given: a bit for each setting that the plan names
 * @is_scheduled: so does its priority, CPU or spin
 * @basis: a digest of what cannot change while the network runs; 0 if that is not known
 * @nodes: by node-ID. The digest is of all that its boot does and its PDOs carry; it is 0
 *	with no section, and DIGEST_UNKNOWN if that is so. Its PDOs are numbered from
 *	their top down.
 */
struct outline {
	char interface[CIA309_NAME_SIZE];
	u64 given;
	bool is_scheduled;
	u64 basis;
	struct node_outline {
		u64 digest;
		struct pdo_block {
			u16 top, count;
		} pdos[2];
	} nodes[CIA309_MAX_NODE + 1];
};

#define DIGEST_UNKNOWN 1

/**
 * struct network_plan - that of one network
 * @config: its section
 * @settings: those that the section gives, or the nodes need
 * @baseline: the same, with the default of each other one
 * @objects: of the gateway's dictionary, over those of the section
 * @points: of struct point, by address
 * @bits: of struct named_bit, by address
 * @layout_crc: of what those registers mean; 0 if there are none
 * @pdos: by direction: those of the points
 * @places: by direction and number: one more than its place among those, or 0
 * @outline: see there
 * @nodes: by node-ID; NULL for one that has no section
 */
struct network_plan {
	const struct network_config *config;
	struct settings settings, baseline;
	struct objects objects;
	struct buf points, bits, pdos[2];
	u16 places[2][CIA309_MAX_PDOS + 1];
	const struct outline *outline;
	u32 layout_crc;
	struct node_plan *nodes[CIA309_MAX_NODE + 1];
};

/* @text starts with the file and the @line. From the offset @cause on, it says what is wrong. */
struct finding {
	struct list_head node;
	bool is_error;
	unsigned int line;
	size_t cause;
	struct buf text;
};

/* A plan with errors, of its own or of its configuration, must not be run. */
struct plan {
	const struct config *config;
	struct network_plan networks[CIA309_MAX_NETWORKS];
	struct outline outlines[CIA309_MAX_NETWORKS];
	struct list_head findings;
	unsigned int errors;
};

/*
 * It reads no file and logs nothing. @config must outlast the plan. The nodes' PDOs are
 * numbered from 512 down; but those that fit keep the numbers that they have in @running,
 * for a PDO that changes its number loses its value. That may be NULL.
 */
struct plan *plan_follow(const struct config *config,
			 const struct outline running[CIA309_MAX_NETWORKS]);

static inline struct plan *plan_make(const struct config *config)
{
	return plan_follow(config, NULL);
}

void plan_free(struct plan *plan);

/* Whether the PDO is one of @plan->pdos. */
static inline bool pdo_is_named(const struct network_plan *plan, u32 flags,
				u16 number)
{
	return number <= CIA309_MAX_PDOS && plan->places[flags][number];
}

/* model.c. Of the PDO with these communication parameters; 0 past the fourth. */
u32 predefined_cob(u16 index, u8 node);
/* The node that has @cob in the pre-defined set, for a PDO or its emergencies; or 0. */
u8 predefined_owner(u32 cob);

/* pdo.c: the number that the device has for one of @plan->pdos. */
unsigned int plan_device_pdo(const struct network_plan *plan,
			     const struct cia309_pdo_config *own);

/* own.c: the named one, or the default of a slave or an Anybus, or none. */
struct cia309_pdo_config plan_pdo(const struct network_plan *plan, u32 flags,
				  u16 number, u8 node_id);

/* How long the gateway waits for a heartbeat of that period. */
u16 plan_consumer_time(u32 period_ms);

/* report.c. The first logs the findings, and returns -1 if the plan has errors. */
int plan_report(const struct plan *plan);
void plan_print_load(const struct plan *plan);

#endif
