/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A simulated drive: drive.c has its power states, and motion.c its modes. */
#ifndef SIM_DRIVE_H
#define SIM_DRIVE_H

#include "canopen/drive.h"
#include "core/timer.h"

struct sim_device;

/* A speed is in increments a second, and a ramp of 0 is none. */
struct sim_move {
	double target, speed, acceleration, deceleration;
};

/**
 * struct sim_drive - what is not in the dictionary
 * @is_present: the device's file has 6502h
 * @state: its power state
 * @mode: as in 6061h
 * @control: the controlword that it has last acted on
 * @time: up to which it has moved
 * @position: as in 6064h, but exact
 * @velocity: likewise 606Ch
 * @origin: the @position of where it stood when it was switched on
 * @moves: the one under way, and the next
 * @move_count: how many of those there are
 * @since_step: in cyclic position mode, the seconds since the target changed
 * @step_lasts: and between its last two changes
 * @mode_bits: what the mode has set in the statusword, for as long as it lasts
 * @tick: runs while it moves
 */
struct sim_drive {
	bool is_present;
	enum drive_state state;
	int mode;
	u16 control;
	u64 time;
	double position, velocity, origin;
	struct sim_move moves[2];
	unsigned int move_count;
	double since_step, step_lasts;
	u16 mode_bits;
	struct co_timer tick;
};

/* drive.c. These do nothing if the device is no such drive. */
void sim_drive_reset(struct sim_device *dev);
/* Moves on to now, obeys what has been written, and shows the outcome. */
void sim_drive_run(struct sim_device *dev);
/* It has left the operational state, which is a fault if it is enabled. */
void sim_drive_lose_master(struct sim_device *dev);

/* motion.c */
void sim_motion_end(struct sim_device *dev);
/* @rising: the bits that the controlword has newly set. Returns an error code, or 0. */
u16 sim_motion_command(struct sim_device *dev, u16 rising);
bool sim_motion_is_busy(struct sim_device *dev);
void sim_motion_step(struct sim_device *dev, double seconds);
void sim_motion_brake(struct sim_device *dev, double seconds);
u16 sim_motion_status(struct sim_device *dev);

#endif
