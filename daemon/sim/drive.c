// SPDX-License-Identifier: GPL-2.0-or-later
/* The power states of a drive (CiA 402), for a device whose file has 6502h. */
#include <math.h>

#include "canopen/emergency.h"
#include "sim/device.h"

#define STEP_NS NSEC_PER_MSEC
#define TICK_NS (10 * NSEC_PER_MSEC)
/* With more, a host that has been held up would never catch up. */
#define MAX_STEPS 10000
/* With these values of 605Ah it stays in quick stop. */
#define FIRST_STAYING_OPTION 5

static bool has_power(const struct sim_drive *drive)
{
	return drive->state == DRIVE_ENABLED ||
	       drive->state == DRIVE_QUICK_STOP ||
	       drive->state == DRIVE_FAULT_REACTION;
}

static void enter(struct sim_device *dev, enum drive_state state)
{
	struct sim_drive *drive = &dev->drive;

	if (state == drive->state)
		return;
	drive->state = state;
	sim_motion_end(dev);
	if (!has_power(drive))
		drive->velocity = 0;
}

static void set_error(struct sim_device *dev, u16 code)
{
	sim_set(&dev->dict, DRIVE_ERROR_CODE, 0, code);
	sim_send_emcy(dev, code);
}

static bool stays_in_quick_stop(struct sim_device *dev)
{
	return (s16)sim_get(&dev->dict, DRIVE_QUICK_STOP_OPTION, 0) >=
	       FIRST_STAYING_OPTION;
}

static enum drive_state commanded_state(struct sim_device *dev, u16 control)
{
	enum drive_state state = dev->drive.state;

	if (!(control & CONTROL_VOLTAGE))
		return DRIVE_DISABLED;
	if (!(control & CONTROL_NO_QUICK_STOP))
		return has_power(&dev->drive) ? DRIVE_QUICK_STOP :
						DRIVE_DISABLED;
	if (state == DRIVE_QUICK_STOP)
		return control & CONTROL_SWITCH_ON &&
				       control & CONTROL_ENABLE &&
				       stays_in_quick_stop(dev) ?
			       DRIVE_ENABLED :
			       state;
	if (!(control & CONTROL_SWITCH_ON))
		return DRIVE_READY;
	if (state == DRIVE_DISABLED)
		return state;
	return control & CONTROL_ENABLE ? DRIVE_ENABLED : DRIVE_SWITCHED_ON;
}

static void take_mode(struct sim_device *dev)
{
	int mode = (s8)sim_get(&dev->dict, DRIVE_MODE, 0);
	u32 supported = sim_get(&dev->dict, DRIVE_SUPPORTED_MODES, 0);

	/* A file need not give 6502h a value, and the makers' own modes have no bit. */
	if (mode == dev->drive.mode ||
	    (mode > 0 && supported &&
	     (mode > 16 || !(supported & BIT(mode - 1)))))
		return;
	dev->drive.mode = mode;
	sim_motion_end(dev);
}

static void obey(struct sim_device *dev)
{
	struct sim_drive *drive = &dev->drive;
	u16 control = sim_get(&dev->dict, DRIVE_CONTROLWORD, 0);
	u16 error, rising = control & ~drive->control;

	drive->control = control;
	take_mode(dev);
	if (drive->state == DRIVE_FAULT && rising & CONTROL_FAULT_RESET) {
		enter(dev, DRIVE_DISABLED);
		set_error(dev, 0);
	} else if (drive->state != DRIVE_FAULT &&
		   drive->state != DRIVE_FAULT_REACTION &&
		   !(control & CONTROL_FAULT_RESET)) {
		enter(dev, commanded_state(dev, control));
	}

	error = drive->state == DRIVE_ENABLED ?
			sim_motion_command(dev, rising) :
			0;
	if (error) {
		enter(dev, DRIVE_FAULT_REACTION);
		set_error(dev, error);
	}
}

static void advance(struct sim_device *dev)
{
	struct sim_drive *drive = &dev->drive;
	u64 steps = (dev->sim->now() - drive->time) / STEP_NS;

	drive->time += steps * STEP_NS;
	for (steps = min_t(u64, steps, MAX_STEPS);
	     steps && sim_motion_is_busy(dev); steps--) {
		if (drive->state == DRIVE_ENABLED)
			sim_motion_step(dev, (double)STEP_NS / NSEC_PER_SEC);
		else
			sim_motion_brake(dev, (double)STEP_NS / NSEC_PER_SEC);
	}
}

static void finish_braking(struct sim_device *dev)
{
	if (dev->drive.velocity)
		return;
	if (dev->drive.state == DRIVE_FAULT_REACTION)
		enter(dev, DRIVE_FAULT);
	else if (dev->drive.state == DRIVE_QUICK_STOP &&
		 !stays_in_quick_stop(dev))
		enter(dev, DRIVE_DISABLED);
}

static void show(struct sim_device *dev)
{
	const struct sim_drive *drive = &dev->drive;
	u16 status = drive->state == DRIVE_ENABLED ? sim_motion_status(dev) :
		     drive->velocity		   ? 0 :
						     STATUS_REACHED;

	sim_set(&dev->dict, DRIVE_STATUSWORD, 0,
		drive->state | STATUS_REMOTE | status);
	sim_set(&dev->dict, DRIVE_MODE_DISPLAY, 0, drive->mode);
	sim_set(&dev->dict, DRIVE_POSITION, 0, llround(drive->position));
	sim_set(&dev->dict, DRIVE_VELOCITY, 0, llround(drive->velocity));
}

void sim_drive_run(struct sim_device *dev)
{
	struct sim_drive *drive = &dev->drive;

	if (!drive->is_present || dev->is_dead)
		return;
	advance(dev);
	finish_braking(dev);
	obey(dev);
	finish_braking(dev);
	show(dev);
	if (sim_motion_is_busy(dev) && !drive->tick.pending)
		sim_start_timer(dev->sim, &drive->tick, TICK_NS);
}

static void tick(struct co_timer *timer)
{
	sim_pdo_update(container_of(timer, struct sim_device, drive.tick));
}

void sim_drive_lose_master(struct sim_device *dev)
{
	if (!dev->drive.is_present || dev->drive.state != DRIVE_ENABLED)
		return;
	advance(dev);
	enter(dev, DRIVE_FAULT_REACTION);
	sim_set(&dev->dict, DRIVE_ERROR_CODE, 0, EMCY_COMMUNICATION);
	sim_drive_run(dev);
}

void sim_drive_reset(struct sim_device *dev)
{
	double position = (s32)sim_get(&dev->dict, DRIVE_POSITION, 0);

	co_timer_stop(dev->sim->timers, &dev->drive.tick);
	dev->drive = (struct sim_drive){
		.is_present = eds_find(dev->options.eds, DRIVE_SUPPORTED_MODES,
				       0),
		.state = DRIVE_DISABLED,
		.time = dev->sim->now(),
		.position = position,
		.origin = position,
		.tick.expired = tick,
	};
}
