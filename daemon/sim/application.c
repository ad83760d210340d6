// SPDX-License-Identifier: GPL-2.0-or-later
/* What a simulated device's objects from 2000h do. */
#include "sim/device.h"

/* The power states of CiA 402, without their transitions. */
static u16 statusword_for(u16 controlword)
{
	if ((controlword & 0x0f) == 0x0f)
		return 0x0437; /* operation enabled */
	if ((controlword & 0x07) == 0x07)
		return 0x0433; /* switched on */
	if ((controlword & 0x06) == 0x06)
		return 0x0431; /* ready to switch on */
	return 0x0440; /* switch on disabled */
}

/* As if the outputs of a CiA 401 module were wired to its inputs. */
static void loop_back(struct sim_dictionary *dict, u16 outputs, u16 inputs)
{
	u64 i;

	for (i = sim_get(dict, outputs, 0) & UINT8_MAX; i; i--)
		sim_set(dict, inputs, i, sim_get(dict, outputs, i));
}

void sim_application_written(struct sim_device *dev, u16 index)
{
	struct sim_dictionary *dict = &dev->dict;

	if (dev->drive.is_present &&
	    (index == DRIVE_CONTROLWORD || index == DRIVE_MODE ||
	     index == DRIVE_TARGET_POSITION))
		return;
	switch (index) {
	case 0x2004:
		if (!dev->options.eds)
			sim_send_emcy(dev, sim_get(dict, index, 0));
		break;
	case 0x6200:
		loop_back(dict, index, 0x6000);
		break;
	case 0x6411:
		loop_back(dict, index, 0x6401);
		break;
	case DRIVE_CONTROLWORD:
		sim_set(dict, DRIVE_STATUSWORD, 0,
			statusword_for(sim_get(dict, index, 0)));
		break;
	case DRIVE_MODE:
		sim_set(dict, DRIVE_MODE_DISPLAY, 0, sim_get(dict, index, 0));
		break;
	case DRIVE_TARGET_POSITION:
		sim_set(dict, DRIVE_POSITION, 0, sim_get(dict, index, 0));
		break;
	}
}
