/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the parts of the manager. */
#ifndef MANAGER_SLAVE_H
#define MANAGER_SLAVE_H

#include "canopen/concise.h"
#include "manager/manager.h"
#include "service/service.h"

/* How a boot process finds its node. */
enum arrival {
	ARRIVAL_UNKNOWN, /* it is reset first */
	ARRIVAL_BOOTED, /* it has just been reset, or has sent its boot-up */
	ARRIVAL_ADOPTED, /* it is never reset, and left alone if it runs */
	ARRIVAL_REQUESTED, /* it is reset first, even if it is to be kept alive */
};

/**
 * struct supervision - a booted node's state, against the one that it should have
 * @timer: looks again
 * @asked: by the last NMT command on the bus; CIA309_STATE_UNKNOWN for none
 * @asked_ns: when that was
 * @first_ns: when that state was first asked for
 * @since_ns: what it did before this is no sign that it has obeyed
 * @halted_ns: when it was last told to leave operational
 * @doubted_ns: when it was first heard in another state after the last command, or 0
 * @repeats: of the command, which it has not obeyed
 * @obeyed_ns: when it was last seen in that state, or 0
 * @activity: as it was last announced
 * @probe: reads from one that has neither heartbeat nor guarding
 * @probed_ns: when it last did
 * @silences: of those reads, in a row
 * @recoveries: that were followed by no long run
 */
struct supervision {
	struct co_timer timer;
	u8 asked;
	u64 asked_ns, first_ns, since_ns, halted_ns, doubted_ns, obeyed_ns;
	unsigned int repeats;
	enum activity activity;
	struct job probe;
	u64 probed_ns;
	u8 silences, recoveries;
};

/**
 * struct slave - what the manager knows of a node
 * @job: its boot process
 * @manager: whose it is
 * @net: likewise
 * @node: its node-ID
 * @device_type: its 1000h, as the last boot read it
 * @report: how far that has come
 * @text: the same in words
 * @remarks: what the boot has found amiss, and has put up with
 * @remark_count: how many of those
 * @note: see manager_note()
 * @arrival: for the present process
 * @next: for the one that follows if @again
 * @again: the present one has been cancelled for that
 * @was_tried: the process has had its first outcome
 * @is_lent: a client is flashing it
 * @is_retired: a reload has stopped it, and will say what becomes of it
 * @expects_boot_up: its boot-up is of our own doing
 * @has_booted: that has come
 * @boot_ups: the engine's count of those that the process knows of
 * @updates: program downloads that have failed in a row
 * @owes_start: it is booted, and waits for the gateway's start
 * @must_configure: whatever its date says
 * @was_restored: it has been, and has not finished a boot since
 * @is_ready: it has answered since its last reset
 * @may_be_running: it may be operational after a reset
 * @switched_off: the PDO that this download has switched off last
 * @retries: of this boot process
 * @may_retry: its last failure may pass
 * @boot_after_ns: no boot begins earlier
 * @wake_after_ns: nor is it reset earlier for not answering
 * @halt: stops it for a reload
 * @later: begins a boot again for which there was no memory
 * @found: see manager_found_monitoring()
 * @supervision: once it is booted
 */
struct slave {
	struct job job;
	struct manager *manager;
	struct network *net;
	u8 node;
	u32 device_type;
	struct boot_report report;
	struct buf text, remarks, note;
	unsigned int remark_count;
	enum arrival arrival, next;
	bool again, was_tried, is_lent, is_retired, expects_boot_up, has_booted;
	u32 boot_ups;
	u8 updates;
	bool owes_start, must_configure, was_restored;
	bool is_ready, may_be_running, may_retry;
	u16 switched_off;
	u8 retries;
	u64 boot_after_ns, wake_after_ns;
	struct job halt;
	struct co_timer later;
	struct monitoring found;
	struct supervision supervision;
};

/**
 * struct manager - that of one network
 * @net: that; NULL until it has started
 * @observer: of its events
 * @is_starting: the NMT start-up has not ended
 * @is_released: the PLC has let it end
 * @self_start: for a slave that starts all nodes
 * @replacement: the LSS routine
 * @slaves: by node-ID; made when first needed
 */
struct manager {
	struct network *net;
	struct observer observer;
	bool is_starting, is_released;
	struct co_timer self_start;
	struct job replacement;
	struct slave *slaves[CIA309_MAX_NODE + 1];
};

static inline struct manager *manager_of(struct network *net)
{
	return state_of(net, manager_feature, struct manager);
}

static inline u32 planned(const struct slave *slave, u16 index)
{
	return objects_get(&slave->net->objects, index, slave->node, 0);
}

/* An empty one for a node that has no section. */
static inline const struct node_plan *plan_of(const struct slave *slave)
{
	static const struct node_plan none;

	return slave->net->plan->nodes[slave->node] ?: &none;
}

static inline struct slave *slave_of(struct call *call)
{
	return container_of(call, struct slave, job.call);
}

#define for_each_node(node) \
	for ((node) = 1; (node) <= CIA309_MAX_NODE; (node)++)

/* manager.c */
/* The node's 1F81h; 0 if it is not ours to manage. */
u32 manager_assignment(const struct manager *manager, u8 node);
/* Whether any node is managed. */
bool manager_is_used(const struct manager *manager);
struct slave *manager_slave(struct manager *manager, u8 node);
/* Starts its boot process, or has the one that runs start again. */
void slave_begin(struct slave *slave, enum arrival arrival);
/* It is lost, or as good as lost. @why may be NULL. */
void slave_lose(struct slave *slave, char status, const char *why);
/* It may have lost its configuration. */
void slave_rebooted(struct slave *slave, enum arrival arrival);

/* 1F80h or 1F81h has changed. */
void manager_replan(struct network *net, u32 parts);
/* The heartbeat or guarding that its boot has found, where the section names none. */
struct monitoring manager_found_monitoring(struct network *net, u8 node);

/* Between these two the call's node is left alone. The first may set its error. */
bool manager_lend(struct call *call);
void manager_take_back(struct call *call);

/* reload.c */
void manager_retire(struct network *net, const struct change *change,
		    struct fiber *fiber);
void manager_take_plan(struct network *net, const struct change *change,
		       struct buf *why);

/* objects.c */
extern const struct od_row manager_objects[];

/* flash.c */
bool flash_program(struct call *call, const struct buf *image, u32 expected_id);

/* startup.c */
/* The value of 1F80h. */
u32 manager_startup(const struct manager *manager);
void manager_start_up(struct manager *manager, enum arrival arrival);
void manager_advance(struct manager *manager);
void manager_went_operational(struct manager *manager);
/* The first that is not booted, or 0. */
u8 manager_missing_mandatory(const struct manager *manager);

/* report.c */
/* These return false. The call's error is the cause, and @advice says what to try. */
bool slave_fail(struct slave *slave, char status, const char *advice);
/* @found is NULL if the node gave none. */
bool slave_mismatch(struct slave *slave, char status, u32 expected,
		    const u32 *found, const char *advice);
void slave_report(struct slave *slave, enum boot_phase phase, char status,
		  const char *why);
/* One that @stays is also in the report of this boot. */
__printf(3, 4) void slave_warn(struct slave *slave, bool stays,
			       const char *format, ...);

/* boot.c */
#define BOOT_RETRIES 3
extern const struct service service_boot;
/* Resets the node, and waits for its boot-up. */
bool boot_reset(struct slave *slave, const struct service *how);
/* Makes it pre-operational, and sees to it that it is if it can tell. */
bool boot_halt(struct slave *slave);
void boot_heard_boot_up(struct slave *slave);
struct cia309_node boot_node_info(const struct slave *slave);
/* Whether @found is what 1F84h + @part asks for. */
bool identity_matches(const struct slave *slave, unsigned int part, u32 found);
/* Returns @value, or NULL; if the node has refused, the call then has no error. */
const u32 *boot_read(struct slave *slave, u16 index, u8 subindex, u32 *value);

/* A client may replace the object while the process waits. */
bool copy_planned(struct slave *slave, u16 index, struct buf *copy);

/* The steps of a boot. They return false after slave_fail(), or with an error in the call. */
/* software.c */
bool check_software(struct slave *slave);
/* configure.c */
bool check_configuration(struct slave *slave);

bool send_number(struct call *call, u16 index, u8 subindex, u32 value);
/* verify.c */
/* Whether @found serves as well as @wanted. */
bool is_as_good(const struct slave *slave, u16 index, u8 subindex, u32 wanted,
		u32 found);
bool is_possible_value(u16 index, u8 subindex, u32 value);
/* Whether its PDOs are as the gateway needs them. Only asks, and reports nothing. */
bool pdos_are_right(struct slave *slave);
/* The same as a step. With @mends, it switches off a PDO that is in the way. */
bool verify_pdos(struct slave *slave, bool mends);
bool verify_write(struct slave *slave, const struct concise_write *write);
/* monitor.c */
/* Whether it says so, from now on. */
bool is_operational(struct slave *slave);
/* 9.5.2. Returns 0 if the engine knows the state now, or else the error status. */
char check_state(struct slave *slave);
/* From the configuration, or else from 1016h. */
u16 consumer_time(const struct slave *slave);
bool start_error_control(struct slave *slave, bool runs);

/* supervise.c */
void supervision_init(struct slave *slave);
/* It has been told to be in @state. What it did before @since_ns is no sign that it is. */
void supervision_expect(struct slave *slave, u8 state, u64 since_ns);
/* Something is known of it that was not. */
void supervise(struct slave *slave);

/* replace.c */
extern const struct service service_replace;

#endif
