/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Simulated CANopen devices. Their host gives them frames and runs their timers. */
#ifndef SIM_DEVICE_H
#define SIM_DEVICE_H

#include "canopen/sdo_server.h"
#include "core/timer.h"
#include "sim/dictionary.h"
#include "sim/drive.h"

#define SIM_CONSUMERS 4

/* The part of a PDO that is not in the dictionary. */
struct sim_pdo {
	struct sim_device *dev;
	u16 index; /* of its communication parameters */
	canid_t id;
	u8 transmission, syncs;
	bool has_value; /* an RPDO's waits for SYNC; a TPDO's has been sent */
	u64 value;
	struct co_timer event;
};

struct sim_consumer {
	struct sim_device *dev;
	struct co_timer timer;
};

struct sim_device {
	struct sim *sim;
	struct sim_device *next;
	u8 node; /* LSS_UNCONFIGURED: it speaks nothing but LSS */
	u8 state;
	struct sim_options
		options; /* what happens only so often is counted down here */
	struct sim_dictionary dict;
	struct co_timer heartbeat;
	u8 guard_toggle;
	struct co_timer life; /* runs out if nobody guards it */
	bool is_dead; /* it has no power, or has not booted yet */
	struct co_timer waking, drop_out;
	unsigned int boot_ups; /* sent since the last reset */
	unsigned int resets, starts; /* so far */
	u64 deaf_until, busy_until, requests;
	bool has_error; /* has sent 8130h since the last reset */
	u32 software_id; /* 0: it has no program */
	bool is_halted; /* its program */
	bool forgets; /* its stored parameters, at the next reset */
	struct sim_consumer consumers[SIM_CONSUMERS];
	struct sim_pdo *pdos; /* those that are switched on */
	size_t pdo_count;
	struct sim_drive drive;

	struct sdo_server sdo;
	unsigned int blocks; /* counts the chances to lose a segment */
	struct buf delayed; /* SDO responses, oldest first */
	struct co_timer delay;

	struct {
		bool configuring;
		u8 pending_node, matched, scan_part;
		u32 pending_bitrate;
		u64 heard_ns;
	} lss;
};

/*
 * The devices on one bus. @send must not call back. @took is optional, and is told of
 * each entry that an RPDO has written.
 */
struct sim {
	struct co_timers *timers;
	u64 (*now)(void);
	void (*send)(struct sim *sim, const struct can_frame *frame);
	void (*took)(struct sim_device *dev, u16 index, u8 subindex);
	struct sim_device *first, *devices[CIA309_MAX_NODE + 1];
	u32 bitrate; /* LSS changes it for all together */
};

void sim_init(struct sim *sim, struct co_timers *timers, u64 (*now)(void),
	      void (*send)(struct sim *sim, const struct can_frame *frame));
/* @node must be free, or LSS_UNCONFIGURED. The device boots at once. */
struct sim_device *sim_add_device(struct sim *sim, u8 node,
				  const struct sim_options *options);
void sim_remove_device(struct sim_device *dev);
void sim_receive(struct sim *sim, const struct can_frame *frame);
void sim_destroy(struct sim *sim);

/* What can befall a device. If it has power already, sim_power_on() reboots it. */
void sim_power_off(struct sim_device *dev);
void sim_power_on(struct sim_device *dev);
/* It sends emergency 8130h, and leaves the operational state. */
void sim_drop_out(struct sim_device *dev);

/* Between the parts of a device. */

static inline void sim_start_timer(struct sim *sim, struct co_timer *timer,
				   u64 delay_ns)
{
	co_timer_start(sim->timers, timer, sim->now() + delay_ns);
}

void sim_send_emcy(struct sim_device *dev, u16 code);
void sim_object_written(struct sim_device *dev, u16 index);
void sim_application_written(struct sim_device *dev, u16 index);
void sim_respond(struct sim_device *dev, const struct can_frame *frame);
void sim_take_node_id(struct sim_device *dev, u8 node);
void sim_lss_receive(struct sim_device *dev, const u8 *request);
void sim_program_show(struct sim_device *dev);
/* Returns false if a write to @index is no command. */
bool sim_command(struct sim_device *dev, u16 index, const struct buf *value,
		 u32 *code);
void sim_sdo_init(struct sim_device *dev);
void sim_sdo_receive(struct sim_device *dev, const struct can_frame *frame);
void sim_sdo_reset(struct sim_device *dev);
/* Returns 0, or the abort code if a PDO's parameter may not take @value now. */
u32 sim_pdo_check(struct sim_device *dev, u16 index, u8 subindex, u32 value);
/* Starts them afresh from the dictionary, or stops them, as the state says. */
void sim_pdo_restart(struct sim_device *dev);
void sim_pdo_receive(struct sim_device *dev, const struct can_frame *frame);
/* Runs the drive, and sends the event-driven TPDOs whose values have changed. */
void sim_pdo_update(struct sim_device *dev);

#endif
