/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Simulated CANopen devices. Their host gives them frames and runs their timers. */
#ifndef SIM_DEVICE_H
#define SIM_DEVICE_H

#include "core/timer.h"
#include "device/sdo_server.h"
#include "sim/dictionary.h"
#include "sim/options.h"

struct sim_device {
	struct sim *sim;
	u8 node, state;
	struct sim_options options;
	struct sim_dictionary dict;
	struct co_timer heartbeat;

	struct sdo_server sdo;
	unsigned int blocks; /* counts the chances to lose a segment */
	struct buf delayed; /* SDO responses, oldest first */
	struct co_timer delay;
};

/* The devices on one bus. @send must not call back. */
struct sim {
	struct co_timers *timers;
	u64 (*now)(void);
	void (*send)(struct sim *sim, const struct can_frame *frame);
	struct sim_device *devices[CIA309_MAX_NODE + 1];
};

void sim_init(struct sim *sim, struct co_timers *timers, u64 (*now)(void),
	      void (*send)(struct sim *sim, const struct can_frame *frame));
/* @node must be free. The device boots at once. */
struct sim_device *sim_add_device(struct sim *sim, u8 node,
				  const struct sim_options *options);
void sim_receive(struct sim *sim, const struct can_frame *frame);
void sim_destroy(struct sim *sim);

/* Between device.c and sdo.c. */
void sim_object_written(struct sim_device *dev, u16 index);
void sim_sdo_init(struct sim_device *dev);
void sim_sdo_receive(struct sim_device *dev, const struct can_frame *frame);
void sim_sdo_reset(struct sim_device *dev);

#endif
