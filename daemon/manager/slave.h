/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the parts of the manager. */
#ifndef MANAGER_SLAVE_H
#define MANAGER_SLAVE_H

#include "device/indices.h"
#include "manager/manager.h"
#include "service/job.h"
#include "service/services.h"

/* How a boot process finds its node. */
enum arrival {
	ARRIVAL_UNKNOWN, /* it is reset first */
	ARRIVAL_BOOTED, /* it has just sent its boot-up */
	ARRIVAL_ADOPTED, /* it is never reset, and left alone if it runs */
	ARRIVAL_REQUESTED, /* it is reset first, even if it is to be kept alive */
};

/**
 * struct slave - what the manager knows of a node
 * @job: its boot process
 * @manager: whose it is
 * @node: its node-ID
 * @report: how far that has come
 * @text: the same in words
 * @arrival: for the present process
 * @next: for the one that follows if @again
 * @again: the present one has been cancelled for that
 * @was_tried: the process has had its first outcome
 * @is_lent: a client is flashing it
 * @expects_boot_up: its boot-up is of our own doing
 * @has_booted: that has come
 * @boot_ups: the engine's count of those that the process knows of
 * @updates: program downloads that have failed in a row
 * @owes_start: it is booted, and waits for the gateway's start
 * @must_configure: whatever its date says
 * @was_restored: it has been, and has not finished a boot since
 */
struct slave {
	struct job job;
	struct manager *manager;
	u8 node;
	struct boot_report report;
	struct buf text;
	enum arrival arrival, next;
	bool again, was_tried, is_lent, expects_boot_up, has_booted;
	u32 boot_ups;
	u8 updates;
	bool owes_start, must_configure, was_restored;
};

/**
 * struct manager - that of one network
 * @gw: of this
 * @network: its number
 * @plan: the objects
 * @observer: of its events
 * @is_starting: the NMT start-up has not ended
 * @is_released: the PLC has let it end
 * @self_start: for a slave that starts all nodes
 * @replacement: the LSS routine
 * @slaves: by node-ID; made when first needed
 */
struct manager {
	struct gateway *gw;
	unsigned int network;
	const struct objects *plan;
	struct observer observer;
	bool is_starting, is_released;
	struct co_timer self_start;
	struct job replacement;
	struct slave *slaves[CIA309_MAX_NODE + 1];
};

static inline u32 planned(const struct slave *slave, u16 index)
{
	return objects_get(slave->manager->plan, index, slave->node, 0);
}

/* NULL for a node that has no section. */
static inline const struct node_config *config_of(const struct slave *slave)
{
	return slave->manager->gw->net[slave->manager->network]
		.config->nodes[slave->node];
}

static inline struct slave *slave_of(struct call *call)
{
	return container_of(call, struct slave, job.call);
}

#define for_each_node(node) \
	for ((node) = 1; (node) <= CIA309_MAX_NODE; (node)++)

/* manager.c */
u8 manager_own_id(const struct manager *manager);
u8 manager_state(const struct manager *manager);
/* The node's 1F81h; 0 if it is not ours to manage. */
u32 manager_assignment(const struct manager *manager, u8 node);
/* Whether any node is managed. */
bool manager_is_used(const struct manager *manager);
/* Sends an NMT command, and does not wait. */
void manager_command(struct manager *manager, u8 node,
		     const struct service *service);
struct slave *manager_slave(struct manager *manager, u8 node);
/* Starts its boot process, or has the one that runs start again. */
void slave_begin(struct slave *slave, enum arrival arrival);

/* startup.c */
/* The value of 1F80h. */
u32 manager_startup(const struct manager *manager);
void manager_start_up(struct manager *manager, enum arrival arrival);
void manager_advance(struct manager *manager);
void manager_went_operational(struct manager *manager);

/* report.c */
/* Returns false. For status J and I, the call's error is the cause. */
bool slave_fail(struct slave *slave, char status, u32 expected, u32 found);
void slave_report(struct slave *slave, enum boot_phase phase, char status);

/* boot.c */
extern const struct service service_boot;
/* Resets the node, and waits for its boot-up. */
bool boot_reset(struct slave *slave, const struct service *how);
struct cia309_node boot_node_info(const struct slave *slave);
/* Whether @found is what 1F84h + @part asks for. */
bool identity_matches(const struct slave *slave, unsigned int part, u32 found);

/* configure.c. These return false after slave_fail(), or with an error in the call. */
bool check_software(struct slave *slave);
bool check_configuration(struct slave *slave);

/* replace.c */
extern const struct service service_replace;

#endif
