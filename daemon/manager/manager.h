/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The CANopen manager (IEC 61375-3-3, clause 9). It acts on the objects from 1F20h. */
#ifndef MANAGER_MANAGER_H
#define MANAGER_MANAGER_H

#include "gateway/feature.h"

enum boot_phase {
	PHASE_UNMANAGED,
	PHASE_BOOTING,
	PHASE_BOOTED,
	PHASE_FAILED,
};

const char *boot_phase_name(enum boot_phase phase);

/* The payload of GATEWAY_EVENT_BOOT. @status is a letter of table 14, or 0. */
struct boot_report {
	u32 expected, found;
	u8 phase;
	char status;
	bool lacks_found; /* the node gave no value to hold against @expected */
	u32 abort_code; /* of the transfer that failed, or 0 */
};

enum activity {
	ACTIVITY_IDLE, /* it is not booted, or not to be operational, or has left that */
	ACTIVITY_STARTED, /* it has been told to be, and has not shown it yet */
	ACTIVITY_RUNNING,
};

extern const struct feature manager_feature;

/* The PLC lets the start-up end. Returns false if there is none that waits for nodes. */
bool manager_release(struct network *net);
/* 1F25h. Returns false if the node is not assigned. */
bool manager_reconfigure(struct network *net, u8 node);
struct boot_report manager_report(struct network *net, u8 node,
				  struct buf *text);

/* 0 until a boot has read it. */
u32 manager_device_type(struct network *net, u8 node);

/* Adds @note to that text from now on, in the place of the last note. */
void manager_note(struct network *net, u8 node, const struct buf *note);
enum activity manager_activity(struct network *net, u8 node);
/* False for a managed node that was idle at that time already. */
bool manager_was_to_run(struct network *net, u8 node, u64 time_ns);
/* Whether it has failed, is lost, or is not in the state that it was told to be in. */
bool manager_has_error(struct network *net, u8 node);
/* Starts a booted node. Its PDOs may be sent at once. */
void manager_start_node(struct network *net, u8 node);
/* Leaves a struct boot_report in the data, and its text after that. */
extern const struct service service_boot_report;

/* flash.c. The data is the image, and the first argument its software ID or 0. */
extern const struct service service_flash;

/* monitoring.c. The engine has one monitor for each node, which both clients and its boot set. */
/* None without a time; guarding with a factor; else a heartbeat consumer. */
struct monitoring {
	u16 time_ms;
	u8 life_factor;
};

static inline bool monitoring_is_same(struct monitoring a, struct monitoring b)
{
	return a.time_ms == b.time_ms && a.life_factor == b.life_factor;
}

/* What the node's boot starts, with the assignment that @objects have. */
struct monitoring monitoring_planned(const struct network_plan *plan,
				     const struct objects *objects, u8 node);
/* Whether the boot of a [node] section puts its own in the place of @other. */
bool monitoring_is_replaced(const struct network_plan *plan,
			    const struct objects *objects, u8 node,
			    struct monitoring other);

/* That which runs, unless it is the file's. */
struct monitoring monitoring_to_store(struct network *net, u8 node);
/* Goes back to @stored, or else to the boot's. Returns 0 or a negative errno. */
int monitoring_restore(struct network *net, u8 node, struct monitoring stored);
/*
 * Stops a consumer that an earlier daemon left for a node that is now to be
 * guarded. Returns whether it did, for the node then needs a boot.
 */
bool monitoring_adopt(struct network *net, u8 node, struct monitoring stored);

#endif
