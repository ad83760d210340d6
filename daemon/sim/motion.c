// SPDX-License-Identifier: GPL-2.0-or-later
/* How a simulated drive moves in each mode. The axis has no mass, and never lags. */
#include <math.h>

#include "sim/device.h"

/* How far the switches and the index pulses are from where the axis was switched on. */
#define HOME_DISTANCE 1000
#define EMCY_FOLLOWING_ERROR 0x8611

static double signed_object(struct sim_device *dev, u16 index, u8 subindex)
{
	return (s32)sim_get(&dev->dict, index, subindex);
}

static double object(struct sim_device *dev, u16 index, u8 subindex)
{
	return (u32)sim_get(&dev->dict, index, subindex);
}

static struct sim_move profile(struct sim_device *dev)
{
	double up = object(dev, DRIVE_ACCELERATION, 0),
	       down = object(dev, DRIVE_DECELERATION, 0);

	return (struct sim_move){ 0, object(dev, DRIVE_PROFILE_VELOCITY, 0), up,
				  down ?: up };
}

static void ramp(struct sim_drive *drive, double wanted,
		 const struct sim_move *move, double seconds)
{
	double change = wanted - drive->velocity;
	double most = seconds * (change * drive->velocity < 0 ?
					 move->deceleration :
					 move->acceleration);

	drive->velocity = most && fabs(change) > most ?
				  drive->velocity + copysign(most, change) :
				  wanted;
	drive->position += drive->velocity * seconds;
}

/* Returns whether it has arrived. */
static bool approach(struct sim_drive *drive, const struct sim_move *move,
		     double seconds)
{
	double way = move->target - drive->position,
	       speed = fmin(move->speed, fabs(way) / seconds);
	double notch = move->deceleration * seconds;

	/* From this speed, steps of one notch down add up to the way. */
	if (notch)
		speed = fmin(speed, sqrt(notch * notch / 4 +
					 2 * move->deceleration * fabs(way)) -
					    notch / 2);
	ramp(drive, copysign(speed, way), move, seconds);
	if (fabs(move->target - drive->position) >= 0.01 ||
	    (notch && fabs(drive->velocity) > 2 * notch))
		return false;
	drive->position = move->target;
	drive->velocity = 0;
	return true;
}

static double within_limits(struct sim_device *dev, double target)
{
	double low = signed_object(dev, DRIVE_POSITION_LIMITS, 1),
	       high = signed_object(dev, DRIVE_POSITION_LIMITS, 2);
	double allowed = low < high ? fmax(low, fmin(high, target)) : target;

	dev->drive.mode_bits &= ~STATUS_LIMITED;
	dev->drive.mode_bits |= allowed != target ? STATUS_LIMITED : 0;
	return allowed;
}

static void take_target(struct sim_device *dev)
{
	struct sim_drive *drive = &dev->drive;
	struct sim_move move = profile(dev);

	move.target = signed_object(dev, DRIVE_TARGET_POSITION, 0);
	if (drive->control & CONTROL_RELATIVE)
		move.target +=
			drive->move_count ?
				drive->moves[drive->move_count - 1].target :
				round(drive->position);
	if (drive->control & CONTROL_AT_ONCE)
		drive->move_count = 0;
	if (drive->move_count == ARRAY_SIZE(drive->moves))
		return;
	move.target = within_limits(dev, move.target);
	drive->moves[drive->move_count++] = move;
	drive->mode_bits |= STATUS_DONE;
}

/* The zero of the application lies the offset beyond the home. */
static void be_homed(struct sim_device *dev)
{
	struct sim_drive *drive = &dev->drive;
	double home = -signed_object(dev, DRIVE_HOME_OFFSET, 0);

	drive->origin += home - drive->position;
	drive->position = home;
	drive->mode_bits = STATUS_DONE;
}

/* Where a method finds the home: -1, 1, or 0 for where the axis is. */
static bool side_of(int method, int *side)
{
	*side = method == 35 || method == 37		    ? 0 :
		method == 2 || method == 18 || method == 34 ? 1 :
							      -1;
	return !*side || (method >= 1 && method <= 6) ||
	       (method >= 17 && method <= 22) || method == 33 || method == 34;
}

static void start_homing(struct sim_device *dev)
{
	double rate = object(dev, DRIVE_HOMING_RAMP, 0),
	       speed = object(dev, DRIVE_HOMING_SPEEDS, 1);
	struct sim_drive *drive = &dev->drive;
	int side;

	drive->mode_bits = 0;
	if (!side_of((s8)sim_get(&dev->dict, DRIVE_HOMING_METHOD, 0), &side) ||
	    (side && !speed)) {
		drive->mode_bits = STATUS_MODE_ERROR;
	} else if (!side) {
		be_homed(dev);
	} else {
		drive->moves[0] = (struct sim_move){
			drive->origin + side * HOME_DISTANCE, speed, rate, rate
		};
		drive->move_count = 1;
	}
}

/* The master's steps are the ramp. The speed is that of the latest, until it is over. */
static u16 follow(struct sim_device *dev)
{
	double target = within_limits(
		dev, signed_object(dev, DRIVE_TARGET_POSITION, 0));
	double window = object(dev, DRIVE_FOLLOWING_WINDOW, 0);
	struct sim_drive *drive = &dev->drive;

	if (window && fabs(target - drive->position) > window)
		return EMCY_FOLLOWING_ERROR;
	if (target == drive->position)
		return 0;
	drive->velocity = drive->since_step ? (target - drive->position) /
						      drive->since_step :
					      0;
	drive->step_lasts = drive->since_step;
	drive->since_step = 0;
	drive->position = target;
	return 0;
}

static double wanted_velocity(struct sim_device *dev)
{
	return dev->drive.mode == MODE_PROFILE_VELOCITY &&
			       !(dev->drive.control & CONTROL_HALT) ?
		       signed_object(dev, DRIVE_TARGET_VELOCITY, 0) :
		       0;
}

void sim_motion_end(struct sim_device *dev)
{
	dev->drive.move_count = 0;
	dev->drive.mode_bits = 0;
	dev->drive.since_step = 0;
}

u16 sim_motion_command(struct sim_device *dev, u16 rising)
{
	struct sim_drive *drive = &dev->drive;
	bool goes_on = drive->control & CONTROL_START;

	switch (drive->mode) {
	case MODE_PROFILE_POSITION:
		if (rising & CONTROL_START)
			take_target(dev);
		if (!goes_on && drive->move_count < ARRAY_SIZE(drive->moves))
			drive->mode_bits &= ~STATUS_DONE;
		break;
	case MODE_HOMING:
		if (rising & CONTROL_START)
			start_homing(dev);
		if (!goes_on || drive->control & CONTROL_HALT)
			drive->move_count = 0;
		break;
	case MODE_CYCLIC_POSITION:
		return follow(dev);
	}
	return 0;
}

bool sim_motion_is_busy(struct sim_device *dev)
{
	const struct sim_drive *drive = &dev->drive;

	return drive->velocity || (drive->state == DRIVE_ENABLED &&
				   (drive->move_count || wanted_velocity(dev) ||
				    drive->mode == MODE_CYCLIC_POSITION));
}

void sim_motion_step(struct sim_device *dev, double seconds)
{
	struct sim_drive *drive = &dev->drive;
	const struct sim_move usual = profile(dev);

	if (drive->mode == MODE_CYCLIC_POSITION) {
		drive->since_step += seconds;
		if (drive->since_step > 2 * drive->step_lasts)
			drive->velocity = 0;
	} else if (!drive->move_count || drive->control & CONTROL_HALT) {
		ramp(drive, wanted_velocity(dev), &usual, seconds);
	} else if (approach(drive, drive->moves, seconds)) {
		drive->moves[0] = drive->moves[1];
		drive->move_count--;
		if (drive->mode == MODE_HOMING)
			be_homed(dev);
	}
}

void sim_motion_brake(struct sim_device *dev, double seconds)
{
	struct sim_move move = profile(dev);

	move.deceleration = object(dev, DRIVE_QUICK_STOP_RAMP, 0) ?:
				    move.deceleration;
	ramp(&dev->drive, 0, &move, seconds);
}

u16 sim_motion_status(struct sim_device *dev)
{
	const struct sim_drive *drive = &dev->drive;
	bool is_halted = drive->control & CONTROL_HALT;

	if (drive->mode == MODE_CYCLIC_POSITION)
		return drive->mode_bits | STATUS_DONE;
	if (drive->mode == MODE_PROFILE_VELOCITY)
		return (drive->velocity == wanted_velocity(dev) ?
				STATUS_REACHED :
				0) |
		       (drive->velocity ? 0 : STATUS_DONE);
	return drive->mode_bits |
	       (!drive->velocity && (!drive->move_count || is_halted) ?
			STATUS_REACHED :
			0);
}
